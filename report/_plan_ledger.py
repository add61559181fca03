"""Make the ledger with which QGIS judges changes by hand to a reserve."""

from __future__ import annotations

import numpy as np

from ..solver.internal import PlanSummary, WorstCase
from ._ledger import Ledger


def ledger_of(plan: PlanSummary) -> Ledger:
    """A worst case is kept exactly. Any other safety becomes sums that are right for this plan."""
    zoning = plan.zoning
    safety = zoning.safety
    sums = safety.sums_near(plan.taken)
    none = np.zeros(len(zoning.targets))
    excess = sums.excess
    budgets = none
    betas = none
    ranges = np.zeros(0)
    if isinstance(safety, WorstCase):
        excess = none
        budgets = np.array(safety.budgets, dtype=float)
        betas = zoning.estimates.betas
        if zoning.estimates.stated_ranges is not None:
            ranges = np.concatenate([feature.ranges for feature in safety.features])
    return Ledger(
        names=list(zoning.names),
        costs=zoning.costs,
        targets=zoning.targets + excess,
        floors=safety.least_accepted + excess,
        budgets=budgets,
        betas=betas,
        starts=np.cumsum([0, *map(len, sums.members)]),
        members=np.concatenate(sums.members).astype(np.int32),
        amounts=np.concatenate(sums.values),
        ranges=ranges,
        is_rough=not isinstance(safety, WorstCase),
    )
