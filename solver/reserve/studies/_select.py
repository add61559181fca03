"""Judge, solve and stress-test a zoning."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import BoolArray, FloatArray, IntArray
from ..._errors import InfeasibleError, counted, figure, listing
from ..._limits import Clock, Limits, Monitor, Proof
from ..._trials import Trials
from ..problem._decisions import Decisions
from ..problem._evaluate import (
    broken_limits,
    evaluate_reserve,
    goal_value,
    least_accepted,
    link_cost,
    penalty_of,
)
from ..problem._goal import Goal, least_cost
from ..problem._model import build_model
from ..problem._reserve import ReserveProblem
from ..problem._zones import ZoneProblem, zone_decisions
from ..safety._chance import scatters_of
from ..search._clash import clash
from ..search._diagnose import most_attainable
from ..search._solve import ReserveSearch, search_decisions


@dataclass(frozen=True, eq=False)
class ZoneEvaluation:
    """Arrays run by target: each feature's overall one, and then those in zones, as in `names`.

    `boundary` sums each shared edge's length × its boundary cost. `penalty` is all that the
    objective has besides the `cost`.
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
    """A checked zoning. `zones` holds each parcel's number of a zone, from 1, and 0 for none."""

    zones: IntArray


def _boundary(problem: ZoneProblem, zones: IntArray) -> float:
    adjacency = problem.landscape.adjacency
    if adjacency is None:
        return 0.0
    one, other = zones[adjacency.pairs.T]
    return float(adjacency.lengths @ problem.boundaries[one, other])


def _shared_costs(problem: ZoneProblem, zones: IntArray) -> float:
    land = problem.landscape
    return land.boundary_penalty * _boundary(problem, zones) + link_cost(land, zones > 0)


def _barred(problem: ZoneProblem, zones: IntArray) -> int:
    return np.count_nonzero(~problem.allowed[zones, np.arange(len(zones))])


def evaluate_zones(problem: ZoneProblem, zones: ArrayLike) -> ZoneEvaluation:
    taken = problem._taken(zones)
    flat = problem._flat
    numbers = problem._numbers(taken)
    reserve = evaluate_reserve(flat, taken)
    barred = _barred(problem, numbers)
    locks = [f"Its choice is locked out or not allowed in {counted(barred, 'parcel')}."] * bool(
        barred
    )
    return ZoneEvaluation(
        cost=reserve.cost,
        boundary=_boundary(problem, numbers),
        penalty=_shared_costs(problem, numbers) + penalty_of(flat, taken),
        names=flat.names,
        targets=flat.targets,
        expected=reserve.expected,
        worst=reserve.worst,
        met=reserve.met,
        broken_rules=(*locks, *broken_limits(flat, taken)),
    )


class _ZoneSearch(ReserveSearch):
    def __init__(
        self, problem: ZoneProblem, flat: ReserveProblem, goal: Goal, clock: Clock
    ) -> None:
        super().__init__(flat, goal, clock.limits, clock.monitor)
        self._zoned = problem
        self.evaluate = lambda taken: self._beyond(taken) + goal_value(flat, goal, taken)

    def _beyond(self, taken: BoolArray) -> float:
        """What the flat form knows nothing of."""
        problem = self._zoned
        if taken.reshape(-1, len(problem.zones)).sum(axis=1).max() > 1:
            return math.inf
        zones = problem._numbers(taken)
        return math.inf if _barred(problem, zones) else _shared_costs(problem, zones)

    def eased_value(self, plan: BoolArray) -> float:
        return super().eased_value(plan) + self._beyond(plan)


def require_zonable(problem: ZoneProblem) -> None:
    """Raise if some target is out of reach with each parcel in the zone that serves it best."""
    flat = problem._flat
    count = len(problem.zones)
    lines = []
    for name, feature in zip(flat.names, flat._features):
        if (feature.ranges <= feature.amounts).all():  # Otherwise less could be more.
            amounts = np.zeros(flat.parcels)
            amounts[feature.members] = feature.amounts * ~flat.locked_out[feature.members]
            by_parcel = amounts.reshape(-1, count)
            best = (
                by_parcel.argmax(axis=1)[:, None] == np.arange(count)
            ).ravel() & ~flat.locked_out
            if (most := most_attainable(feature, best, best, 1.0)) < feature.floor:
                lines.append(
                    f"{name} needs {figure(feature.target)}, but at most {figure(most, down=True)} "
                    "is safe"
                )
    if lines:
        raise InfeasibleError(
            f"Out of reach in any zoning: {listing(lines)}. Lower those targets or β, raise the "
            "contributions, or allow more zones."
        )


def _searched(
    problem: ZoneProblem,
    flat: ReserveProblem,
    goal: Goal,
    clock: Clock,
    starts: Sequence[BoolArray] = (),
) -> ReserveSearch:
    search = _ZoneSearch(problem, flat, goal, clock)
    search_decisions(zone_decisions(problem, Decisions.of(flat)), goal, search, starts)
    if search.infeasible:
        raise InfeasibleError("No zoning meets all targets at once.")
    search.proof()  # raises if there is no plan
    return search


def zone_reserves(
    problem: ZoneProblem,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    starts: Sequence[ArrayLike] = (),
) -> ZonePlan:
    """The cheapest zoning that meets every target in the worst case."""
    require_zonable(problem)
    clock = Clock(limits or Limits(), monitor)
    flat = problem._flat
    try:
        search = _searched(
            problem, flat, least_cost(flat), clock, list(map(problem._taken, starts))
        )
    except InfeasibleError:
        free = replace(
            problem, landscape=replace(problem.landscape, boundary_penalty=0.0, links=None)
        )
        raise clash(flat, least_cost(flat), clock, lambda *part: _searched(free, *part)) from None
    zones = problem._numbers(search.incumbent)
    return ZonePlan(**vars(evaluate_zones(problem, zones)), **vars(search.proof()), zones=zones)


def zone_model(problem: ZoneProblem) -> Any:
    """The Pyomo model. With Z zones, `select[Z·i + z − 1]` puts parcel i into zone z."""
    return build_model(
        zone_decisions(problem, Decisions.of(problem._flat)), least_cost(problem._flat)
    )


def flat_form(problem: ZoneProblem) -> ReserveProblem:
    """It has the zoning's targets and their names."""
    return problem._flat


def zone_totals(problem: ZoneProblem) -> FloatArray:
    """By target: what all parcels hold of its feature."""
    land = problem.landscape
    return (land.amounts @ np.ones(land.parcels))[[k for _, k in problem._rows]]


def zone_costs(problem: ZoneProblem, zones: IntArray) -> FloatArray:
    """Each parcel's, in its zone."""
    paid = problem._flat.costs * problem._taken(zones)
    return paid.reshape(-1, len(problem.zones)).sum(axis=1)


def zone_misses(problem: ZoneProblem, zones: ArrayLike, trials: Trials) -> BoolArray:
    """By trial and target: whether it is missed. A feature's targets all meet the same errors."""
    taken = problem._taken(zones)
    flat = problem._flat
    count = len(problem.zones)
    amounts = np.tile(evaluate_reserve(flat, taken).expected, (trials.count, 1))
    owners = np.array([k for _, k in problem._rows])
    scatters = scatters_of(flat)
    for k in range(len(problem.landscape.targets)):
        held = [
            scatters[row].within(taken[scatters[row].members])
            for row in np.flatnonzero(owners == k)
        ]
        parcels = np.unique(np.concatenate([each.members // count for each in held]))
        widths = np.zeros((len(parcels), len(held)))
        for column, each in enumerate(held):
            widths[np.searchsorted(parcels, each.members // count), column] = each.ranges
        if widths.any():
            amounts[:, owners == k] += np.vstack(
                [x @ widths for x in trials._errors(len(parcels), k)]
            )
    return amounts < least_accepted(flat)
