"""The one place where HiGHS's dual bound on a whole problem is accepted as a proof.

HiGHS's tolerances are absolute, and it has been known to err on numbers that span many orders of
magnitude. So the objective is kept large, every change to the model only eases it, and whatever
HiGHS says is set against the evaluator.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._arrays import BoolArray, FloatArray
from ._limits import contradicts
from ._milp import Milp, MilpResult, solve_milp
from ._search import Search, Source

# HiGHS sees the best plan's objective as at least this, and as more if no search has improved it
# yet. Once a better plan brings it down to the least size, the method starts again in finer units.
_OBJECTIVE_SIZE = 1e3
_POOR_OBJECTIVE_SIZE = 1e5
_LEAST_OBJECTIVE_SIZE = 300
# Its bounds may be off by this much in those units: a hundred times its tolerance.
_BOUND_NOISE = 1e-6
# A smaller bound says little, and is where a far better plan hides under the tolerances.
_LEAST_BOUND = 100
# HiGHS itself calls larger costs excessive.
_LARGE_COST = 1e6
# A cost is cut to this multiple of the best plan's objective, which only lowers the bound.
_MOST_COST_MULTIPLE = 1e4
# With rows of size 100, a larger entry lets the tolerance on whole numbers outweigh the row.
_MOST_ENTRY = 1e7
# Each plan that HiGHS misjudges is ruled out, and costs another solve.
_MOST_SOLVES = 100

# A relaxation leaves a gap of its own, so it is solved this much more finely than the problem.
_FINER = 10
_TOO_WIDE = (
    "The numbers in this problem span too many orders of magnitude for the solver to prove more. "
    "Check for fill values, and for extreme costs, weights or growth."
)


@dataclass(frozen=True, eq=False)
class WholeProblem:
    """A `milp` that admits the incumbent, and any better plan that is under the `ceiling`.

    Its objective counts in `unit`. `plan_of` reads a plan from its first columns, which are
    binary. `columns_of` spreads flags on a plan's entries over those columns.
    """

    milp: Milp
    unit: float
    plan_of: Callable[[FloatArray], np.ndarray]
    columns_of: Callable[[BoolArray], BoolArray]
    ceiling: float = math.inf


def _in_fitting_units(whole: WholeProblem, objective: float, improved: bool) -> tuple[Milp, float]:
    """Rescale the objective to suit HiGHS's tolerances. Returns the model and its new unit.

    `objective` is the incumbent's, and `improved` says whether a search has worked on that plan.
    """
    milp = whole.milp
    size = objective / whole.unit
    fixed = milp.lower == milp.upper
    costs = np.where(fixed, 0.0, milp.costs)
    offset = milp.offset + milp.costs[fixed] @ milp.lower[fixed]
    # A typical cost is 1. With no plan yet, one such cost stands in for its objective.
    boost = _OBJECTIVE_SIZE if math.isinf(size) else 1.0
    boost = min(boost, _LARGE_COST / (np.abs(costs).max(initial=0) or 1.0))
    boost = max(boost, (_OBJECTIVE_SIZE if improved else _POOR_OBJECTIVE_SIZE) / size)
    costs = np.minimum(costs, _MOST_COST_MULTIPLE * size)
    return replace(milp, costs=costs * boost, offset=offset * boost), whole.unit / boost


class _Prover:
    """Solves a whole problem with HiGHS, and cuts off each plan that HiGHS misjudges."""

    def __init__(
        self,
        whole: WholeProblem,
        search: Search,
        start: BoolArray | None,
        give_up: Callable[[int], bool],
    ) -> None:
        self._whole = whole
        self._search = search
        self._start = start
        self._give_up = give_up
        self._milp, self._unit = _in_fitting_units(
            whole, search.objective, improved=start is not None
        )
        self._trusted = np.abs(self._milp.rows.data).max(initial=0) <= _MOST_ENTRY
        self._best_ruled_out = math.inf
        search.rescale_below(_LEAST_OBJECTIVE_SIZE * self._unit)

    def _offer(self, values: FloatArray) -> None:
        self._search.offer(self._whole.plan_of(values))

    def _claim(self, bound: float) -> None:
        """Pass on a bound on the model's plans, capped by the plans that the model leaves out.

        If the incumbent is in the model and refutes the bound, the bound goes uncapped, so that the
        search sees the contradiction.
        """
        search = self._search
        incumbent_in_model = search.objective < self._best_ruled_out
        if not (incumbent_in_model and contradicts(bound, search.objective)):
            bound = min(bound, self._whole.ceiling, self._best_ruled_out)
        if self._trusted:
            search.raise_bound(bound, Source.HIGHS)

    def _claim_dual_bound(self, bound: float) -> None:
        """Claim a bound that is in HiGHS's units, less its noise, unless it is too small."""
        if bound >= _LEAST_BOUND:
            self._claim((bound - _BOUND_NOISE) * self._unit)

    def _on_bound(self, bound: float, nodes: int) -> bool:
        """Take a dual bound from the running solve, and return whether to give up."""
        if math.isfinite(bound):
            self._claim_dual_bound(bound)
        return self._give_up(nodes)

    def _solve(self, gap: float) -> MilpResult:
        """Run HiGHS, and once more without presolve if it fails or finds no solution."""

        def solve(**options: Any) -> MilpResult:
            return solve_milp(
                self._milp,
                self._search,
                gap=gap,
                start=self._start,
                on_solution=self._offer,
                on_bound=self._on_bound,
                **options,
            )

        result = solve()
        # False verdicts of "infeasible" come mostly from the presolve, so ask again without it.
        if result.bound == math.inf or result.failed:
            return solve(presolve="off")
        return result

    def _rule_out(self, values: FloatArray, blamed: BoolArray) -> None:
        """Add a no-good cut against every plan that agrees with `values` where it is `blamed`."""
        columns = self._whole.columns_of(blamed)
        taken = (values[: len(columns)] > 0.5) & columns
        row = np.where(taken, -1.0, columns.astype(float))
        self._milp = self._milp.with_rows(row[None], np.array([1.0 - taken.sum()]))

    def bound_once(self) -> None:
        """Solve a relaxation of the problem, whose own best plan may be far from the true one."""
        self._claim_dual_bound(self._solve(self._search.limits.gap / _FINER).bound)

    def run(self) -> None:
        """Solve and cut until the search is over. Warn if the numbers defeat HiGHS."""
        search = self._search
        for _ in range(_MOST_SOLVES):
            search.checkpoint()
            result = self._solve(search.limits.gap)
            self._claim_dual_bound(result.bound)
            if result.failed or (result.values is None and not self._trusted):
                break
            if result.values is None or not result.finished:
                return
            search.checkpoint()  # This restarts the method if the units are now too coarse.
            plan = self._whole.plan_of(result.values)
            value = search.evaluate(plan)
            reached = (result.bound + _BOUND_NOISE) * self._unit
            if math.isfinite(value) and (reached >= value or reached >= search.eased_value(plan)):
                self._claim(min(value, search.objective))  # equal, but for the tolerances
            search.checkpoint()
            if search.contradicted:
                return
            if math.isfinite(value) and not self._trusted:
                break
            # Its tolerances made HiGHS take this plan for allowed, or for better than it is.
            self._rule_out(result.values, search.to_blame(plan))
            self._best_ruled_out = min(self._best_ruled_out, value)
        search.warn(_TOO_WIDE)


def close_gap(
    whole: WholeProblem,
    search: Search,
    start: BoolArray | None = None,
    give_up: Callable[[int], bool] = lambda nodes: False,
) -> None:
    """Let HiGHS find plans and bounds. `start` gives the first columns of the incumbent.

    `give_up` is told the count of nodes, and returns whether to stop.
    """
    search.checkpoint()
    _Prover(whole, search, start, give_up).run()


def bound_once(relaxation: WholeProblem, search: Search, most_nodes: int) -> None:
    """Take HiGHS's bound on a model that values no plan above its objective, and try its plans."""
    search.checkpoint()
    _Prover(relaxation, search, None, lambda nodes: nodes > most_nodes).bound_once()
