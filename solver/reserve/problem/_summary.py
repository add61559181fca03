"""The one summary of a plan, and the gate through which every plan is shown."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._arrays import BoolArray, FloatArray, IntArray
from ._evaluate import (
    aim_value,
    boundary_length,
    broken_rules,
    field_penalties,
    link_cost,
    reaches_targets,
    shortfalls,
)
from ._goal import Aim
from ._zoning import Zoning


@dataclass(frozen=True, eq=False)
class PlanSummary:
    """Every figure of one plan, each computed once, from the plan itself.

    `zones` and `parcel_costs` run by parcel, `limit_sums` by limit, and the other arrays by target.
    `secured` and `met` are under the `zoning`'s kind of safety. `new_cost` leaves out the parcels
    that had no choice.
    """

    zoning: Zoning
    budget: float | None
    taken: BoolArray
    zones: IntArray
    parcel_costs: FloatArray
    cost: float
    new_cost: float
    boundary: float
    link_cost: float
    field_penalties: float
    limit_sums: FloatArray
    expected: FloatArray
    secured: FloatArray
    met: BoolArray
    shortfalls: FloatArray
    broken_rules: tuple[str, ...]

    @property
    def selected(self) -> BoolArray:
        """The parcels that have a zone."""
        return self.zones > 0

    @property
    def boundary_cost(self) -> float:
        return self.zoning.layout.boundary_penalty * self.boundary

    @property
    def penalty(self) -> float:
        """All that the objective has besides the cost or the shortfalls."""
        return self.boundary_cost + self.link_cost + self.field_penalties

    def shortfall(self, aim: Aim = Aim.SUMMED_SHORTFALL) -> float:
        """The weighted shortfalls, as that aim counts them."""
        return aim_value(aim, self.zoning.weights, self.shortfalls)


def summarise(zoning: Zoning, taken: BoolArray, budget: float | None = None) -> PlanSummary:
    """Judge any plan, such as a user's own. The summary names each rule that it breaks."""
    secured = zoning.safety.secured(taken)
    return PlanSummary(
        zoning=zoning,
        budget=budget,
        taken=taken,
        zones=zoning.numbers(taken),
        parcel_costs=(zoning.costs * taken).reshape(-1, zoning.zones).sum(axis=1),
        cost=float(zoning.costs[taken].sum()),
        new_cost=float(zoning.costs[taken & ~zoning.lower].sum()),
        boundary=boundary_length(zoning, taken),
        link_cost=link_cost(zoning, taken),
        field_penalties=field_penalties(zoning, taken),
        limit_sums=np.array([limit.total(taken) for limit in zoning.limits]),
        expected=zoning.safety.expected(taken),
        secured=secured,
        met=reaches_targets(zoning, secured),
        shortfalls=shortfalls(zoning, secured),
        broken_rules=tuple(broken_rules(zoning, taken, budget)),
    )


def released(zoning: Zoning, taken: BoolArray, budget: float | None = None) -> PlanSummary:
    """The gate: summarise a plan of our own making, which must break no rule.

    If it does, the fault is ours, and an error is better than a plan that the user would trust.
    """
    summary = summarise(zoning, taken, budget)
    if summary.broken_rules:
        raise RuntimeError(
            f"A plan was held back, because it breaks a rule. {' '.join(summary.broken_rules)} "
            "Please report this, with the data."
        )
    return summary
