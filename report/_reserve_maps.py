"""The fields and maps of a reserve."""

from __future__ import annotations

import numpy as np

from ..solver.internal import PlanSummary, Zoning
from . import _colours as colours
from ._content import Column, MapClass, MapStyle


def reserve_fields(plan: PlanSummary) -> list[Column]:
    """A reserve gets onto a map through these alone, and so only once it has been judged."""
    zoning = plan.zoning
    state = np.select([plan.taken & zoning.lower, plan.taken, ~zoning.upper], [2, 1, 3], 0)
    return [
        Column("reserve", "In the reserve", plan.taken.astype(int), "int"),
        Column("res_state", "State: 0 out, 1 selected, 2 locked in, 3 locked out", state, "int"),
    ]


def _in_the_reserve(zoning: Zoning, fill: str, selected: str, locked_in: str) -> list[MapClass]:
    classes = [colours.equal_to(selected, fill, res_state=1)]
    if zoning.lower.any():
        classes.append(colours.equal_to(locked_in, colours.DARK, res_state=2))
    return classes


def _outside(zoning: Zoning, label: str = "Not selected") -> list[MapClass]:
    rest = MapClass(label, colours.PALE)
    if zoning.upper.all():
        return [rest]
    return [colours.equal_to("Locked out", colours.GREY, res_state=3), rest]


def reserve_map(zoning: Zoning) -> MapStyle:
    inside = _in_the_reserve(zoning, colours.GREEN, "Selected", "Locked in")
    return MapStyle("The reserve", inside + _outside(zoning))


def graded_map(zoning: Zoning, title: str, column: Column, words: str, none: str) -> MapStyle:
    """Selected parcels by a value. Those with `none` of it keep their state's colour."""
    plain = _in_the_reserve(zoning, colours.SKY, f"Selected, {none}", f"Locked in, {none}")
    for group in plain:
        group.tests.append([column.name, -1.0, 0.0])
    graded = colours.graded(column.name, column.values, words)
    return MapStyle(title, graded + plain + _outside(zoning))


def replacement_map(zoning: Zoning, costs: Column, *, all_ranked: bool) -> MapStyle:
    """Selected parcels by what it would cost to do without them."""
    free, *locked_in = _in_the_reserve(
        zoning, colours.SKY, "Selected, free to replace", "Locked in"
    )
    free.tests.append([costs.name, -1.0, 0.0])
    classes = [
        colours.equal_to("Irreplaceable", "#3f007d", irreplace=1),
        *colours.graded(costs.name, costs.values, "Cost to replace"),
        free,
        *locked_in,
        *_outside(zoning, "Not selected" if all_ranked else "Not selected, or not ranked"),
    ]
    return MapStyle("Replacement cost", classes)
