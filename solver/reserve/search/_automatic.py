"""The automatic method: relax, round, search neighbourhoods, and close with the full model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray
from ..._milp import Milp
from ..._search import Source
from ..problem._goal import Aim, EstimatesHold, Shortfall
from ..problem._model import model_terms
from ..problem._shape import Connected
from ._exact import bound_by_relaxation, full_milp, solve_exactly
from ._formulation import Formulation
from ._program import Program
from ._scaled import Scaled
from .bounds._corridors import Corridors
from .bounds._lagrangian import without_hinges
from .bounds._levels import LevelTree
from .bounds._relaxation import Relaxation
from .bounds._splitting import rising_bounds
from .bounds._tree_cuts import TreeCuts
from .moves._annealing import annealed, can_anneal
from .moves._giving_up import GivingUp
from .moves._neighbourhoods import Neighbourhoods
from .moves._rounding import Rounder

# The relaxation takes these steps before the first plan, and then doubles them between roundings.
_FIRST_STEPS = 5
_MOST_STEPS = 600
# It has converged once the last fifth of its steps, and at least three, closed under 1% of the gap.
_LEAST_STEPS = 8
_RECENT_DIVISOR = 5
_LEAST_RECENT = 3
_USEFUL_RISE = 0.01
_RISE_NOISE = 1e-9
# Until this step its fractional plan must be near its bound too, or it may only be pausing.
_STEPS_TO_SETTLE = 30
# A poor first plan must not make the gap look wider than this.
_WIDEST_GAP = 0.05
_LINEARISATIONS = 3
# A bound this far above the cost of taking everything is no rounding error.
_IMPOSSIBLE_FACTOR = 1.001
_IMPOSSIBLE_EXCESS = 1e-6

# With up to so many free decisions, HiGHS's own search does better than neighbourhoods.
_FEW_DECISIONS = 30
_FEW_IF_LINEAR = 200
_FEW_IF_TIGHT = 3000
_TIGHT_GAP = 0.03
_PATIENCE = 12
_BRIEF_PATIENCE = 2
_DIVING_PATIENCE = 4
# A try is idle unless it closes this share of the gap.
_USEFUL_GAIN = 0.01
# Dives pay where a doubtful decision costs so many times the median.
_LUMPY = 10
# Branching on parcels closes about this much of a gap, and takes turns with the tabu search.
_REACH_OF_SPLITS = 0.002
_SPLITS = 100
_MOST_ENTRIES_TO_SPLIT = 100_000
_DIVING_NOISE = 0.5
_SWAPPING_NOISE = (0.2, 1.0)
# Corridors are rounded to plans after so many rounds, and end once these bring little.
_CORRIDOR_ROUNDS = 10
_MOST_PARCELS_FOR_CORRIDORS = 20_000
# The loop of cuts on the boundary is judged after so many rounds, and ends once these bring little.
_BOUNDARY_ROUNDS = 20
_MOST_PARCELS_FOR_BOUNDARY_CUTS = 5000
# Annealing starts anew with more sweeps for as long as that pays. Under a budget, the first
# patches decide, so it takes many short tries. One try passes over at most so many entries.
_SWEEPS = (1000, 4000, 16_000)
_SWEEPS_UNDER_A_BUDGET = 2500
_ANNEALING_PATIENCE = 5
_MOST_ENTRIES_ANNEALED = 5e9
_LEAST_SWEEPS = 300
# Where the first plan has a wider gap, the relaxation is slow to converge, and is not waited for.
_GAP_TO_ANNEAL_EARLY = 0.1

# A search has stalled once twice the splits, or nodes, leave this share of the gap.
_STALLED_SHARE = 0.98
_FIRST_LOOK_AT_SPLITS = 16
_FIRST_LOOK_AT_NODES = 20_000
# A split on levels must promise this share of what the bound still lacks.
_WORTHWHILE_SPLIT = 0.25
# Other stages first take a turn after so many steps. HiGHS gains most at its root.
_STEPS_BEFORE_PATCHES = 10
_TURN_PATIENCE = 6
_TURN_ROUNDS = 14
_MOST_NODES_WITHOUT_HINGES = 50
# On a larger model, HiGHS would not get past its root within minutes.
_MOST_EXACT_TERMS = 1_500_000


class AutomaticMethod:
    """Effort is counted in steps and never in seconds, so that one seed gives one plan."""

    def __init__(self, scaled: Scaled, starts: Sequence[BoolArray] = ()) -> None:
        self._scaled = scaled
        self._search = scaled.search
        self._starts = [scaled.shuffled(start) for start in starts]
        self._form = form = Formulation(scaled.decisions, scaled.goal)
        self._relaxed = Relaxation(form.fixed, form.doubtful, self._search.checkpoint)
        self._rounder = Rounder(scaled, form, self._relaxed)
        self._neighbourhoods = Neighbourhoods(scaled, form, self._rounder)
        self._bounds: list[float] = []

    def _relax(self, steps: int) -> bool:
        """Take steps towards the relaxation's optimum. Says whether the bound still moves."""
        for _ in range(steps):
            self._relaxed.step()
            self._bounds.append(self._relaxed.bound)
            self._raise_bound(self._relaxed.bound, Source.RELAXATION)
            self._search.checkpoint()
            if self._has_converged():
                return False
        return len(self._bounds) < _MOST_STEPS

    def _has_converged(self) -> bool:
        bound = self._bounds[-1]
        steps = len(self._bounds)
        if steps < _LEAST_STEPS:
            return False
        before = self._bounds[-1 - max(_LEAST_RECENT, steps // _RECENT_DIVISOR)]
        open_gap = min(self._scaled.objective - bound, _WIDEST_GAP * abs(bound))
        settled = abs(self._relaxed.estimate - bound) < open_gap / 2 or steps > _STEPS_TO_SETTLE
        return settled and bound - before <= _USEFUL_RISE * open_gap + _RISE_NOISE

    def _raise_bound(self, bound: float, source: Source) -> None:
        fixed = self._form.fixed
        dearest = np.maximum(fixed.costs, 0).sum() + fixed.penalties.greatest.sum()
        beyond = bound > _IMPOSSIBLE_FACTOR * dearest + _IMPOSSIBLE_EXCESS
        self._scaled.raise_bound(
            math.inf if beyond and self._scaled.goal.minimises_cost else bound, source
        )

    def _branch_on_levels(self) -> None:
        scaled = self._scaled
        search = self._search
        tree = LevelTree(self._relaxed)
        look_at = _FIRST_LOOK_AT_SPLITS
        gap_before = search.gap
        for splits in itertools.count(1):
            cutoff = scaled.objective * (1 - search.limits.gap)
            if not tree.split(_WORTHWHILE_SPLIT * (cutoff - tree.weakest.bound), cutoff):
                return
            self._raise_bound(tree.weakest.bound, Source.LEVELS)
            search.checkpoint()
            if splits == look_at:
                if search.gap > _STALLED_SHARE * gap_before:
                    return
                look_at = 2 * splits
                gap_before = search.gap
                self._rounder.round(tree.weakest, _LINEARISATIONS)
                self._neighbourhoods.search(patience=1)

    def _whole_model(self) -> Milp:
        """The full model, with the relaxation's cuts where it has any."""
        if self._form.is_linear:
            return self._form.fixed.as_milp()
        relaxed = self._relaxed
        features = self._scaled.decisions.features
        milp = full_milp(self._scaled, simplify=True)
        (cuts, floors) = relaxed.cuts()
        index = {feature: k for k, feature in enumerate(features)}
        owners = [index[b.doubt.feature] for b in relaxed.bundles for _ in b.floors]
        lacking = sparse.identity(len(index), format="csr")[np.array(owners, dtype=int)]
        return milp.with_rows(sparse.hstack([cuts, lacking]), floors)

    def _close(self) -> None:
        """The full model, less the decisions that the relaxation has already made."""
        scaled = self._scaled
        search = self._search
        relaxed = self._relaxed
        decisions = scaled.decisions
        start = scaled.plan
        ceiling = math.inf
        if not self._form.is_linear and model_terms(decisions) > _MOST_EXACT_TERMS:
            return
        lower = decisions.lower
        upper = decisions.upper
        if start is not None and not search.contradicted:
            if_flipped = relaxed.bound + np.abs(relaxed.reduced_costs)
            decided = if_flipped >= scaled.objective * (1 - search.limits.gap)
            decided &= (start == (relaxed.reduced_costs < 0)) & decisions.free
            lower = lower | (decided & start)
            upper = upper & ~(decided & ~start)
            ceiling = if_flipped[decided].min(initial=math.inf)
        milp = self._whole_model()
        count = len(decisions)
        milp = replace(
            milp, lower=np.r_[lower, milp.lower[count:]], upper=np.r_[upper, milp.upper[count:]]
        )
        look_at = _FIRST_LOOK_AT_NODES
        gap_before = math.inf

        def stalled(nodes: int) -> bool:
            nonlocal look_at, gap_before
            if nodes < look_at:
                return False
            idle = search.plan is not None and search.gap > _STALLED_SHARE * gap_before
            look_at = 2 * nodes
            gap_before = search.gap
            return idle

        solve_exactly(scaled, milp, start=start, ceiling=ceiling, give_up=stalled)

    def _needs_neighbourhoods(self) -> bool:
        few = _FEW_DECISIONS
        if self._form.is_linear:
            few = _FEW_IF_LINEAR if self._search.gap > _TIGHT_GAP else _FEW_IF_TIGHT
        return len(self._rounder.free) > few

    def _repeat(self, attempt: Callable[[], None], patience: int) -> None:
        search = self._search
        idle = 0
        while idle < patience:
            before = search.objective
            attempt()
            search.checkpoint()
            idle = 0 if before - search.objective > _USEFUL_GAIN * search.gap * before else idle + 1

    @property
    def _is_hard(self) -> bool:
        """One zone, and no row that may fall short at a price."""
        form = self._form
        has_prices = form.fixed.prices.any() or any(doubt.price for doubt in form.doubtful)
        return form.fixed.choice.zones == 1 and not has_prices

    @property
    def _is_plain(self) -> bool:
        """Only hard rows that are linear near a plan, and a plan to start from."""
        is_large = len(self._rounder.free) > _FEW_IF_LINEAR
        is_simple = not self._form.shape_handlers
        return is_large and is_simple and self._is_hard and self._search.plan is not None

    def _dive(self, patience: int) -> None:
        costs = self._scaled.decisions.costs
        shares = self._rounder.guide.shares
        if self._is_plain and not len(self._form.fixed.penalties):
            dearest = costs[shares % 1 > 0].max(initial=0)
            if dearest > _LUMPY * np.median(costs[self._rounder.free]):
                noises = itertools.chain([0.0], itertools.repeat(_DIVING_NOISE))
                self._repeat(lambda: self._rounder.dive(next(noises)), patience)

    def _with_cuts(self) -> Program:
        cuts, floors = self._relaxed.cuts()
        return self._form.fixed.with_rows(cuts, floors, 0 * floors)

    def _lay_corridors(self) -> None:
        """Bound what connection costs, and make plans along the corridors that this suggests."""
        scaled = self._scaled
        search = self._search
        bounds = list[float]()
        if not (scaled.goal.every(Connected) and self._is_hard):
            return
        if len(scaled.decisions) > _MOST_PARCELS_FOR_CORRIDORS:
            return
        corridors = Corridors(self._with_cuts(), scaled.decisions.graph, search)
        while (bound := corridors.step()) is not None:
            bounds.append(bound)
            self._raise_bound(bound, Source.CORRIDORS)
            if len(bounds) % _CORRIDOR_ROUNDS == 0:
                self._rounder.follow(corridors.shares, corridors.reduced_costs)
                if bound - bounds[-_CORRIDOR_ROUNDS] <= _USEFUL_RISE * abs(bound) * search.gap:
                    return

    def _anneal(self) -> None:
        """Let whole patches form anew, which no other move can."""
        form = self._form
        search = self._search
        if not can_anneal(form.fixed) or len(self._rounder.free) <= _FEW_IF_LINEAR:
            return
        guide = self._rounder.guide.shares
        entries = form.linearised(guide).rows.nnz + form.fixed.penalties.matrix.nnz
        most_sweeps = int(_MOST_ENTRIES_ANNEALED / entries)
        if most_sweeps < _LEAST_SWEEPS:
            return

        def attempt(sweeps: int) -> None:
            self._rounder.finish(annealed(form, guide, min(sweeps, most_sweeps), search))

        search.stage = "Forming patches"
        if self._scaled.goal.aim is not None:
            self._repeat(lambda: attempt(_SWEEPS_UNDER_A_BUDGET), _ANNEALING_PATIENCE)
            return
        for tries, sweeps in enumerate(_SWEEPS):
            before = search.objective
            attempt(sweeps)
            if sweeps >= most_sweeps or (tries and search.objective >= before):
                return

    def _bound_the_boundary(self) -> None:
        """Make the relaxation pay for a boundary."""
        search = self._search
        fixed = self._form.fixed
        is_within_reach = (
            _FEW_IF_LINEAR < len(self._rounder.free) <= _MOST_PARCELS_FOR_BOUNDARY_CUTS
        )
        is_plain = self._is_hard and fixed.allowance is None
        if not (len(fixed.penalties) and is_plain and is_within_reach):
            return
        search.stage = "Bounding the boundary"
        cuts = TreeCuts(self._with_cuts(), search)
        bounds = list[float]()
        while (bound := cuts.step()) is not None:
            bounds.append(bound)
            self._raise_bound(bound, Source.BOUNDARIES)
            search.checkpoint()
            if len(bounds) > _BOUNDARY_ROUNDS:
                rise = bound - bounds[-1 - _BOUNDARY_ROUNDS]
                if rise <= _USEFUL_RISE * abs(bound) * search.gap:
                    return

    def _rising_bounds(self) -> Iterator[float]:
        program = self._with_cuts()
        if 0 < program.rows.nnz <= _MOST_ENTRIES_TO_SPLIT and not len(program.penalties):
            yield from rising_bounds(program)

    def _swap(self, patience: int) -> None:
        search = self._search
        bounds = self._rising_bounds()

        def attempt() -> None:
            self._rounder.swap(self._scaled.incumbent, search.rng.uniform(*_SWAPPING_NOISE))
            if search.gap < search.limits.gap + _REACH_OF_SPLITS:
                for bound in itertools.islice(bounds, _SPLITS):
                    self._raise_bound(bound, Source.PARCELS)
                    search.checkpoint()

        if self._is_plain:
            self._repeat(attempt, patience)

    @property
    def _weighs_patches(self) -> bool:
        """Whether shortfalls are set against penalties on pairs, among many decisions.

        The relaxation is then slow, so other stages take turns with it.
        """
        has_pairs = len(self._form.fixed.penalties) > 0
        is_large = len(self._rounder.free) > _FEW_IF_LINEAR
        return has_pairs and is_large and self._scaled.goal.aim is not None

    def _bound_whole_parcels(self) -> None:
        milp = without_hinges(self._relaxed).as_milp()
        bound_by_relaxation(self._scaled, milp, _MOST_NODES_WITHOUT_HINGES)
        self._search.checkpoint()

    def _miss_few(self, objective: Shortfall, *, brief: bool) -> None:
        """The relaxation spreads its money over all targets, and so is a poor guide to this aim."""
        is_large = len(self._rounder.free) > _FEW_DECISIONS
        if is_large:
            GivingUp(self._scaled, objective.weights).run()
        if not (brief and is_large and self._search.plan is not None):
            self._search.stage = "Branching"
            self._close()

    def run(self, *, brief: bool = False) -> None:
        scaled = self._scaled
        search = self._search
        rounder = self._rounder
        search.stage = "Finding a first plan"
        for start in self._starts:
            scaled.offer(start)
        moving = self._relax(_FIRST_STEPS)
        for start in self._starts:
            rounder.finish(start)
        rounder.round(self._relaxed, 1)
        anneals_early = search.gap > _GAP_TO_ANNEAL_EARLY
        if anneals_early and not brief:
            self._anneal()
        search.stage = "Tightening the bound"
        while moving:
            moving = self._relax(len(self._bounds))
            rounder.round(self._relaxed, _LINEARISATIONS)
            if self._weighs_patches and not brief and len(self._bounds) >= _STEPS_BEFORE_PATCHES:
                self._bound_whole_parcels()
                self._neighbourhoods.search(_TURN_PATIENCE, _TURN_ROUNDS)
        if search.plan is None:
            decisions = scaled.decisions
            rounder.finish(decisions.fullest if scaled.goal.needs_targets else decisions.lower)
        if not (brief or anneals_early):
            self._anneal()
        search.stage = "Improving the plan"
        if not brief:
            self._lay_corridors()
        objective = scaled.goal.objective
        if isinstance(objective, Shortfall) and objective.aim == Aim.MISSED_TARGETS:
            self._miss_few(objective, brief=brief)
            return
        self._dive(1 if brief else _DIVING_PATIENCE)
        self._swap(_BRIEF_PATIENCE if brief else _PATIENCE)
        if brief and search.plan is not None and len(rounder.free) > _FEW_DECISIONS:
            self._neighbourhoods.search(_BRIEF_PATIENCE)
            return
        if self._needs_neighbourhoods():
            on_frontier = scaled.goal.every(EstimatesHold)
            if self._form.doubtful and not on_frontier and search.plan is not None:
                self._neighbourhoods.search(patience=1)
                search.stage = "Branching on worst cases"
                self._branch_on_levels()
                search.stage = "Improving the plan"
            self._bound_the_boundary()
            search.stage = "Improving the plan"
            self._neighbourhoods.search(_PATIENCE)
        search.stage = "Branching"
        self._close()
