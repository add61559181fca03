"""Findings on which parcels of a reserve matter: replacement costs, and a portfolio of plans."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..solver import ReplacementCosts, ReservePlan
from ..solver.internal import GAP_TOLERANCE, Chance, Zoning, counted, figure, summarise
from . import _colours as colours
from ._content import Column, Findings, MapClass, MapStyle, Part
from ._reserve_maps import replacement_map
from ._words import compared

# A replacement cost is loose where its bounds differ by this share of the plan's objective.
_LOOSE = 0.02


def _replacement_words(costs: ReplacementCosts) -> list[str]:
    proven = np.isinf(costs.least)
    lines = [
        "Parcels proven irreplaceable, without which no reserve meets the targets: "
        f"{proven.sum():,}."
    ]
    if failed := np.count_nonzero(np.isinf(costs.found) & ~proven):
        lines.append(
            f"For {counted(failed, 'other')}, no reserve without the parcel passed the trials. "
            "Treat such a parcel as irreplaceable too, though trials are no proof."
        )
    known = costs.found[np.isfinite(costs.found)]
    if known.size:
        lines.append(
            f"For {counted(known.size, 'other')}, a reserve without the parcel was found that "
            f"costs up to {figure(known.max())} more."
        )
    return lines


def _what_is_proven(plan: ReservePlan) -> str:
    """The true cost is measured from the very best plan, which may be cheaper than this one."""
    meaning = (
        "A replacement cost is that of the best reserve found without the parcel, less this plan's."
    )
    if plan.gap <= GAP_TOLERANCE:
        return f"{meaning} The true one is at least the proven least, and at most the one found."
    return (
        f"{meaning} The true one is at least the proven least, and at most the one found plus "
        f"{figure(plan.objective - plan.bound, up=True)}, by which this plan itself may be "
        "too dear."
    )


def _warnings(
    zoning: Zoning, plan: ReservePlan, costs: ReplacementCosts, unranked: int
) -> list[str]:
    warnings = []
    if unranked:
        warnings.append(
            f"The search ended before it had ranked {counted(unranked, 'parcel')}, which may be "
            "irreplaceable too. Allow more time."
        )
    is_known = np.isfinite(costs.found)
    loose = np.count_nonzero(
        costs.found[is_known] - costs.least[is_known] > _LOOSE * plan.objective
    )
    # Under a chance, bounds stay wide however long the search takes, as the proof says.
    if loose and not isinstance(zoning.safety, Chance):
        warnings.append(
            f"For {counted(loose, 'parcel')}, the replacement cost is uncertain by over 2% of the "
            "plan's cost. Ask for a smaller gap, or allow more time."
        )
    return warnings


def _frequency_map() -> MapStyle:
    steps = [(0.999, 1, "In every plan"), (0.5, 0.999, "In most plans"), (0, 0.5, "In some plans")]
    classes = [
        MapClass(label, colour, [["frequency", low, high]])
        for (low, high, label), colour in zip(steps, colours.COOL[:0:-1])
    ]
    return MapStyle("Selection frequency", [*classes, MapClass("In no plan", colours.PALE)])


def add_ranking(
    findings: Findings, zoning: Zoning, plans: Sequence[ReservePlan], costs: ReplacementCosts
) -> None:
    """Extend the findings on the first of a portfolio's `plans`, to which the `costs` belong."""
    first = plans[0]
    summaries = [summarise(zoning, plan.selected) for plan in plans]
    for number, summary in enumerate(summaries[1:], 2):
        findings.warnings += [f"Plan {number} breaks a rule: {x}" for x in summary.broken_rules]
    is_unique = np.isinf(costs.least)
    is_ranked = ~np.isnan(costs.least)
    unranked = np.count_nonzero(is_ranked & np.isnan(costs.found))
    frequency = np.mean([summary.selected for summary in summaries], axis=0)
    found = np.where(np.isinf(costs.found), np.nan, costs.found)
    replacement = Column("repl_cost", "Replacement cost", found)
    least = np.where(is_unique, np.nan, costs.least)

    findings.title = "Which parcels matter"
    findings.fields += [
        replacement,
        Column("repl_least", "Replacement cost, proven at least", least),
        Column("irreplace", "Irreplaceable", np.where(is_ranked, is_unique, np.nan), "flag"),
        Column("frequency", "Share of the plans that select it", frequency, percent=True),
    ]
    for number, summary in enumerate(summaries, 1):
        selected = summary.selected.astype(int)
        findings.fields.append(Column(f"plan_{number}", f"In plan {number}", selected, "int"))
    dearest = max(plan.objective for plan in plans)
    findings.say(
        Part.STUDY,
        " ".join(_replacement_words(costs)),
        f"Clearly different plans found: {len(plans)}. The dearest costs "
        f"{compared(dearest, first.objective)} the first. All of them share "
        f"{counted(np.count_nonzero(frequency == 1), 'parcel')}.",
    )
    findings.proof.append(_what_is_proven(first))
    findings.warnings += _warnings(zoning, first, costs, unranked)
    all_ranked = not (is_ranked & ~is_unique & np.isnan(found)).any()
    findings.maps = [replacement_map(zoning, replacement, all_ranked=all_ranked), _frequency_map()]
