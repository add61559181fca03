"""Make the ledger with which QGIS judges changes by hand to a reserve."""

from __future__ import annotations

import numpy as np

from ..solver.internal import PlanSummary, WorstCase
from ._ledger import Ledger, LedgerLimit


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
    pairs = None
    if zoning.shape_rules and zoning.layout.adjacency is not None:
        pairs = zoning.layout.adjacency.pairs.astype(np.int32)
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
        limits=[
            LedgerLimit(
                each.name, each.members.astype(np.int32), each.values, each.least, each.most
            )
            for each in zoning.limits
        ],
        budget=plan.budget,
        pairs=pairs,
        least_neighbours=max((rule.neighbours for rule in zoning.shape_rules), default=0),
        connected=any(rule.one_piece for rule in zoning.shape_rules),
        locked_in=zoning.lower,
        locked_out=~zoning.upper,
        knows_rules=True,
    )
