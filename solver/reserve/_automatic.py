"""The automatic method: relax, round, search neighbourhoods, and close with the full model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import BoolArray, FloatArray, IntArray
from .._milp import Milp, solve_milp
from ._exact import full_milp, solve_exactly
from ._flips import Flips
from ._levels import LevelTree
from ._model import model_terms
from ._program import Formulation, Program
from ._relaxation import Relaxation
from ._scaled import Scaled
from ._shape import completed, graph_of

_MOST_CORE_ENTRIES = 400_000
_MOST_EXACT_TERMS = 1_500_000
_FEW_PARCELS = 30
_NEIGHBOURHOOD_NODES = 200


class AutomaticMethod:
    """Effort is counted in steps and never in seconds, so that one seed gives one plan."""

    def __init__(self, scaled: Scaled, starts: Sequence[BoolArray] = ()) -> None:
        self._scaled, self._search, self._problem = scaled, scaled.search, scaled.problem
        self._starts = [scaled.shuffled(start) for start in starts]
        self._form = Formulation(scaled.problem, scaled.goal)
        self._free = np.flatnonzero(self._form.fixed.upper & ~self._form.fixed.lower)
        self._relaxed = Relaxation(self._form.fixed, self._form.doubtful, self._search.checkpoint)
        # The relaxation whose fractional plan is nearest to good plans.
        self._guide = self._relaxed
        self._bounds: list[float] = []
        self._neighbourhood_size = 50

    def _by_doubt(self, selected: BoolArray, noise: float = 0.0) -> IntArray:
        """The free parcels, from those where the relaxation least agrees with the plan."""
        keenness = self._guide.keenness[self._free]
        agreement = np.where(selected[self._free], keenness, 1 - keenness)
        if noise:
            agreement = agreement * self._search.random.lognormal(0, noise, len(agreement))
        return self._free[np.argsort(agreement, kind="stable")]

    def _weights(self, program: Program, shape: float) -> FloatArray:
        duals = np.zeros(len(program.floors))
        duals[: len(self._guide.duals)] = self._guide.duals
        weights = 0.05 + duals / (self._guide.allowance_price or duals.mean() or 1.0)
        return np.where(self._form.shape_rows(program), shape, weights)

    def _settle(self, program: Program, selected: BoolArray, shape: float) -> BoolArray:
        """Repair and improve a plan, among the doubtful parcels if they suffice."""
        weights, order = self._weights(program, shape), self._by_doubt(selected)
        size = max(500, _MOST_CORE_ENTRIES * len(selected) // max(program.rows.nnz, 1))
        undecided = np.count_nonzero(self._guide.shares % 1)
        for core in (order[: size + undecided], order):
            part, rows = program.within(core, selected)
            flips = Flips(part, selected[core], weights[rows])
            if flips.repair() or len(core) == len(order):
                break
        flips.descend(-self._guide.keenness[core])
        for _ in range(30):
            if self._search.over or flips.breach > 1e-9 or not flips.exchange(np.arange(len(core))):
                break
            flips.descend()
        selected = selected.copy()
        selected[core] = flips.selected
        return selected

    def _finish(self, selected: BoolArray, program: Program | None = None) -> bool:
        """Make a real plan of a rough one, and offer it."""
        problem, form, random = self._problem, self._form, self._search.random
        selected, kept = (selected | problem.locked_in) & ~problem.locked_out, False
        if program is not None or problem._has_shape_rules:
            selected = self._settle(program or form.linearised(1.0 * selected), selected, 0.0)
        for _ in range(4):
            if problem._has_shape_rules:
                prices = problem.costs * (1.05 - self._guide.shares)
                selected = completed(problem, selected, prices)
            before, selected = selected, self._settle(form.around(selected, random), selected, 1e3)
            kept |= self._scaled.offer(selected)
            self._search.checkpoint()
            if np.array_equal(before, selected) or not (form.doubtful or problem.connected):
                break
        return kept

    def _relax(self, steps: int) -> bool:
        """Take steps towards the relaxation's optimum. Says whether the bound still moves."""
        for _ in range(steps):
            self._relaxed.step()
            self._bounds.append(self._relaxed.bound)
            self._raise_bound(self._relaxed.bound)
            self._search.checkpoint()
            if len(self._bounds) > 7:
                bound, before = self._bounds[-1], self._bounds[-1 - max(3, len(self._bounds) // 5)]
                open_gap = min(self._scaled.objective - bound, 0.05 * abs(bound))
                near = (
                    abs(self._relaxed.estimate - bound) < 0.5 * open_gap or len(self._bounds) > 30
                )
                if near and bound - before <= 0.01 * open_gap + 1e-9:
                    return False
        return len(self._bounds) < 600

    def _raise_bound(self, bound: float) -> None:
        fixed = self._form.fixed
        dearest = np.maximum(fixed.costs, 0).sum() + fixed.penalties.sum()
        impossible = self._scaled.goal.minimises_cost and bound > 1.001 * dearest + 1e-6
        self._scaled.raise_bound(math.inf if impossible else bound)

    def _round(self, rounds: int, relaxed: Relaxation | None = None) -> None:
        self._guide, program = relaxed or self._relaxed, self._form.fixed
        for _ in range(rounds if self._form.doubtful else 0):
            # With the worst case held fixed, the relaxation lies close to a real plan.
            program = self._form.linearised(self._guide.shares)
            self._guide = self._guide.linearised(program)
            self._guide.step()
            self._guide.step()
        keenness, shares = self._guide.keenness, self._guide.shares
        count = min(round(shares.sum()), len(shares) - 1)
        level = np.partition(shares, -count - 1)[-count - 1]
        picks = [shares > level]
        if len(program.pairs):
            picks += [shares > threshold for threshold in (0.2, 0.8)]
        for selected in picks:
            self._finish(selected & (keenness > 0), program)

    def _neighbourhood(self, selected: BoolArray, size: int) -> IntArray:
        random = self._search.random
        order = self._by_doubt(selected, noise=random.uniform(0.2, 1.5))
        shaped = self._problem.boundary_penalty or self._problem._has_shape_rules
        if not shaped or random.random() < 0.3:
            return order[:size]
        # Whole patches must be able to appear and vanish, so free a few discs of parcels.
        graph, near = graph_of(self._problem), np.zeros(len(selected))
        near[random.choice(order[: 2 * size], max(3, size // 40))] = 1.0
        while np.count_nonzero(near[order]) < size:
            wider = 1.0 * (near + graph @ near > 0)
            if wider.sum() == near.sum():
                break
            near = wider
        return order[near[order] > 0][: 3 * size // 2]

    def _search_neighbourhoods(self, patience: int) -> None:
        """Let HiGHS rearrange a few dozen parcels at a time, on two threads."""
        scaled, search, form = self._scaled, self._search, self._form
        size, idle = self._neighbourhood_size, 0

        def solve(milp: Milp, start: BoolArray) -> tuple[FloatArray | None, bool]:
            result = solve_milp(
                milp,
                search,
                gap=1e-4,
                start=start,
                mip_max_nodes=_NEIGHBOURHOOD_NODES,
                mip_allow_restart=False,
            )
            return result.values, result.finished

        with ThreadPoolExecutor(2) as pool:
            while idle < patience and (selected := scaled.plan) is not None:
                before, cores, tasks = search.objective, [], []
                for turn in range(2):
                    stretch = search.random.lognormal(0, 0.15 * turn, len(form.doubtful))
                    cores.append(self._neighbourhood(selected, size))
                    program = form.around(selected, search.random, stretch)
                    milp = program.within(cores[-1], selected)[0].as_milp()
                    tasks.append(pool.submit(solve, milp, selected[cores[-1]]))
                results = [task.result() for task in tasks]
                for core, (values, _) in zip(cores, results):
                    if values is not None and ((values[: len(core)] > 0.5) != selected[core]).any():
                        changed = selected.copy()
                        changed[core] = values[: len(core)] > 0.5
                        scaled.offer(changed, on_tie=True)  # Equal costs make wide plateaus.
                        self._finish(changed)
                search.checkpoint()
                easy = sum(finished for _, finished in results)
                size = int(np.clip(size * (0.85, 1.1, 1.4)[easy], 30, len(self._free)))
                self._neighbourhood_size = size
                gain = (before - search.objective) / before
                idle = 0 if gain > 0.01 * search.gap else idle + 1

    def _branch_on_levels(self) -> None:
        scaled, search = self._scaled, self._search
        tree, look_at, gap_before = LevelTree(self._relaxed), 16, search.gap
        for splits in itertools.count(1):
            cutoff = scaled.objective * (1 - search.limits.gap)
            if not tree.split(0.25 * (cutoff - tree.weakest.bound), cutoff):
                return
            self._raise_bound(min(tree.weakest.bound, scaled.objective))
            search.checkpoint()
            if splits == look_at:
                if search.gap > 0.98 * gap_before:
                    return
                look_at, gap_before = 2 * splits, search.gap
                self._round(3, tree.weakest)
                self._search_neighbourhoods(patience=1)

    def _close(self) -> None:
        """The full model, less the parcels that the relaxation has already decided."""
        scaled, search, relaxed, form = self._scaled, self._search, self._relaxed, self._form
        start, parcels, ceiling = scaled.plan, self._problem.parcels, math.inf
        lower, upper = form.fixed.lower, form.fixed.upper
        if start is not None:
            if_flipped = relaxed.bound + np.abs(relaxed.reduced_costs)
            decided = if_flipped >= scaled.objective * (1 - search.limits.gap)
            decided &= (start == (relaxed.reduced_costs < 0)) & upper & ~lower
            lower, upper = lower | (decided & start), upper & ~(decided & ~start)
            ceiling = if_flipped[decided].min(initial=scaled.objective)
        if form.doubtful or self._problem.connected:
            if model_terms(self._problem) > _MOST_EXACT_TERMS:
                return
            milp, (cuts, floors) = full_milp(scaled, simplify=True), relaxed.cuts()
            index = {feature: k for k, feature in enumerate(self._problem._features)}
            owners = [index[b.doubt.feature] for b in relaxed.bundles for _ in b.floors]
            lacking = sparse.identity(len(index), format="csr")[np.array(owners, dtype=int)]
            milp = milp.with_rows(sparse.hstack([cuts, lacking]), floors)
        else:
            milp = form.fixed.as_milp()
        milp = replace(
            milp, lower=np.r_[lower, milp.lower[parcels:]], upper=np.r_[upper, milp.upper[parcels:]]
        )
        look_at, gap_before = 20_000, math.inf

        def stalled(nodes: int) -> bool:
            nonlocal look_at, gap_before
            if nodes < look_at:
                return False
            idle = search.plan is not None and search.gap > 0.98 * gap_before
            look_at, gap_before = 2 * nodes, search.gap
            return idle

        solve_exactly(scaled, milp, start=start, ceiling=ceiling, give_up=stalled)

    def _needs_neighbourhoods(self) -> bool:
        """On a small model with a tight relaxation, HiGHS's own search does better."""
        if self._form.doubtful or self._problem.connected:
            return len(self._free) > _FEW_PARCELS
        return len(self._free) > (200 if self._search.gap > 0.03 else 3000)

    def run(self) -> None:
        search = self._search
        search.stage = "Finding a first plan"
        for start in self._starts:
            self._scaled.offer(start)
        moving = self._relax(5)
        for start in self._starts:
            self._finish(start)
        self._round(1)
        search.stage = "Tightening the bound"
        while moving:
            moving = self._relax(len(self._bounds))
            self._round(3)
        if self._scaled.plan is None:
            self._finish(
                self._form.fixed.upper
                if self._scaled.goal.budget is None
                else self._form.fixed.lower
            )
        if self._needs_neighbourhoods():
            search.stage = "Improving the plan"
            on_frontier = self._scaled.goal.epsilon_weights is not None
            if self._form.doubtful and not on_frontier and search.plan is not None:
                self._search_neighbourhoods(patience=1)
                search.stage = "Branching on worst cases"
                self._branch_on_levels()
                search.stage = "Improving the plan"
            self._search_neighbourhoods(patience=12)
        search.stage = "Branching"
        self._close()


def tidy(scaled: Scaled) -> None:
    """Drop from the best plan any parcel that adds nothing."""
    selected = scaled.plan
    assert selected is not None
    program = Formulation(scaled.problem, scaled.goal).around(selected, scaled.search.random)
    flips = Flips(program, selected, np.ones(len(program.floors)))
    flips.descend()
    scaled.offer(flips.selected, on_tie=True)
