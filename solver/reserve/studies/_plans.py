"""What the library gives back for one plan, and how any plan is evaluated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray
from ..._limits import Proof
from ..problem._epsilon import epsilons
from ..problem._reserve import ReserveProblem
from ..problem._summary import PlanSummary, released, summarise
from ..problem._zones import ZoneProblem
from ..problem._zoning import Zoning
from ..search._direct import Solution
from ._reliability import Reliability


@dataclass(frozen=True, eq=False)
class ReserveEvaluation:
    """`boundary` is the length that the penalty applies to. Arrays run by feature.

    Under a reliability, `worst` is what a feature reaches with that chance, in the search's trials.
    Under a rule on scenarios, it is the amount that the rule looks at. `shortfall` is the sum of
    the weighted shortfalls.
    """

    cost: float
    boundary: float
    expected: FloatArray
    worst: FloatArray
    met: BoolArray
    shortfall: float


@dataclass(frozen=True, eq=False)
class ReservePlan(Proof, ReserveEvaluation):
    """A checked reserve: which parcels are `selected`, its evaluation, and its proof.

    A plan for a chance has the `reliability` that it showed in fresh trials.
    """

    selected: BoolArray
    reliability: Reliability | None = None


@dataclass(frozen=True, eq=False)
class ZoneEvaluation:
    """Arrays run by target: each feature's overall one, and then those in zones, as in `names`.

    `boundary` sums each shared edge's length × its boundary cost. `penalty` is all that the
    objective has besides the `cost` or the shortfalls. `worst` is as for a reserve.
    """

    cost: float
    boundary: float
    penalty: float
    names: Sequence[str]
    targets: FloatArray
    expected: FloatArray
    worst: FloatArray
    met: BoolArray
    broken_rules: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ZonePlan(Proof, ZoneEvaluation):
    """A checked zoning. `zones` holds each parcel's number of a zone, from 1, and 0 for none.

    A plan for a chance has the `reliability` that it showed in fresh trials.
    """

    zones: IntArray
    reliability: Reliability | None = None


def reserve_evaluation(summary: PlanSummary) -> ReserveEvaluation:
    return ReserveEvaluation(
        cost=summary.cost,
        boundary=summary.boundary,
        expected=summary.expected,
        worst=summary.secured,
        met=summary.met,
        shortfall=summary.shortfall(),
    )


def _zone_evaluation(summary: PlanSummary) -> ZoneEvaluation:
    return ZoneEvaluation(
        cost=summary.cost,
        boundary=summary.boundary,
        penalty=summary.penalty,
        names=tuple(summary.zoning.names),
        targets=summary.zoning.targets,
        expected=summary.expected,
        worst=summary.secured,
        met=summary.met,
        broken_rules=summary.broken_rules,
    )


def _proof(solution: Solution) -> Proof:
    return Proof(solution.objective, solution.bound, solution.stop_reason, solution.seconds)


def reserve_plan(
    zoning: Zoning,
    solution: Solution,
    budget: float | None = None,
    reliability: Reliability | None = None,
) -> ReservePlan:
    """A solution with one zone, once it has passed the gate."""
    evaluation = reserve_evaluation(released(zoning, solution.taken, budget))
    return ReservePlan(
        **vars(evaluation),
        **vars(_proof(solution)),
        selected=solution.taken,
        reliability=reliability,
    )


def zone_plan(
    zoning: Zoning, solution: Solution, budget: float | None, reliability: Reliability | None
) -> ZonePlan:
    """A solution with zones, once it has passed the gate."""
    summary = released(zoning, solution.taken, budget)
    return ZonePlan(
        **vars(_zone_evaluation(summary)),
        **vars(_proof(solution)),
        zones=summary.zones,
        reliability=reliability,
    )


def evaluate_reserve(problem: ReserveProblem, selected: ArrayLike) -> ReserveEvaluation:
    """What any reserve costs, and what it secures under the problem's kind of safety."""
    zoning = problem._zoning
    return reserve_evaluation(summarise(zoning, zoning.taken(selected)))


def evaluate_zones(problem: ZoneProblem, zones: ArrayLike) -> ZoneEvaluation:
    """What any zoning costs and secures, and which rules it breaks."""
    zoning = problem._zoning
    return _zone_evaluation(summarise(zoning, zoning.taken(zones)))


def unaddressed_uncertainty(problem: ReserveProblem, selected: ArrayLike) -> sparse.csr_matrix:
    """ε by feature and parcel: what must come off the ranges, widest first, for targets to hold.

    Where even the estimates miss a target, all of that feature's ranges are unaddressed.
    """
    zoning = problem._zoning
    return epsilons(zoning, zoning.taken(selected))
