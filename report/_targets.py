"""A plan against its targets and its limits: sentences, tables and charts."""

from __future__ import annotations

import numpy as np

from ..solver.internal import TINY, Chance, IntArray, PlanSummary, counted, listing
from ._content import Chart, Column, Series, Table

MOST_BARS = 15


def _tightest_first(plan: PlanSummary) -> IntArray:
    targets = plan.zoning.targets
    margins = np.full(len(targets), np.inf)
    np.divide(plan.secured, targets, out=margins, where=targets > 0)
    return np.argsort(margins, kind="stable")


def safety_words(plan: PlanSummary) -> str:
    """Which targets hold, and under which errors."""
    safety = plan.zoning.safety
    count = len(plan.met)
    if isinstance(safety, Chance):  # Whether they do, only trials can tell.
        return f"The aim is that targets hold {safety.guarantee}."
    if plan.met.all() and count == 1:
        return f"The target holds {safety.guarantee}."
    if plan.met.all():
        return f"All {count:,} targets hold {safety.guarantee}."
    missed = listing(plan.zoning.names[k] for k in np.flatnonzero(~plan.met))
    targets = counted(count, "target")
    if plan.met.sum() == 1:
        return f"1 of {targets} holds {safety.guarantee}. Missed: {missed}."
    return f"{plan.met.sum():,} of {targets} hold {safety.guarantee}. Missed: {missed}."


def target_table(plan: PlanSummary) -> Table:
    zoning = plan.zoning
    expected = "Expected, as it counts" if zoning.zone_names else "Expected in the reserve"
    columns = [
        Column("feature", "Feature", list(zoning.names), "text"),
        Column("total", "In all parcels", zoning.totals),
        Column("target", "Target", zoning.targets),
        Column("expected", expected, plan.expected),
        Column("worst", zoning.safety.heading, plan.secured),
        Column("met", "Met in that case", plan.met.astype(int), "flag"),
    ]
    return Table("Targets", columns, name="targets", order=_tightest_first(plan))


def target_charts(plan: PlanSummary) -> list[Chart]:
    """The tightest targets as bars. There is no chart if all targets are 0."""
    zoning = plan.zoning
    aimed = np.count_nonzero(zoning.targets)
    if not aimed:
        return []
    shown = _tightest_first(plan)[: min(aimed, MOST_BARS)]
    targets = zoning.targets[shown]
    series = [
        Series("Expected", [], 100 * plan.expected[shown] / targets),
        Series(zoning.safety.heading, [], 100 * plan.secured[shown] / targets),
    ]
    title = "Amounts against targets"
    if len(shown) < aimed:
        title = f"Amounts against targets: the {len(shown)} tightest of {aimed}"
    names = [zoning.names[k] for k in shown]
    return [Chart(title, "Per cent of the target", "", series, names, reference=100.0)]


def limit_table(plan: PlanSummary) -> Table:
    """Each side limit beside the plan's sum. The tightest come first."""
    limits = plan.zoning.limits
    sums = plan.limit_sums
    least = np.array([limit.least for limit in limits], dtype=float)
    most = np.array([limit.most for limit in limits], dtype=float)
    room = np.fmin(sums - least, most - sums) / (np.abs(sums) + TINY)
    columns = [
        Column("name", "Sum of", [limit.name for limit in limits], "text"),
        Column("least", "At least", least),
        Column("total", "In the plan", sums),
        Column("most", "At most", most),
        Column("penalty", "Penalty paid", sums * [limit.penalty for limit in limits]),
    ]
    return Table("Side limits", columns, name="limits", order=np.argsort(room))
