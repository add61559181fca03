"""The fields, map and table of a plan with named zones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..solver.internal import FloatArray, IntArray, PlanSummary
from . import _colours as colours
from ._content import Column, MapStyle, Table

_FIRST_COLOURS = (
    colours.GREEN,
    colours.ORANGE,
    colours.BLUE,
    colours.PINK,
    colours.VERMILION,
    colours.SKY,
)


@dataclass(frozen=True, eq=False)
class ZoneLabels:
    """How to show zones. `hectares` run by parcel.

    `codes` go into the field 'zone', for no zone and for each zone. By default they are 0, 1, 2 and
    so on. A code below 0 cannot occur. `no_zone` is what a parcel with no zone is called.
    """

    hectares: FloatArray | None = None
    codes: IntArray | None = None
    no_zone: str = ""

    def _names(self, plan: PlanSummary) -> list[str]:
        return [self.no_zone or "No zone", *plan.zoning.zone_names]

    def _codes(self, plan: PlanSummary) -> IntArray:
        return np.arange(plan.zoning.zones + 1) if self.codes is None else self.codes

    def fields(self, plan: PlanSummary) -> list[Column]:
        names = self._names(plan)
        return [
            Column("zone", "Zone, by number", self._codes(plan)[plan.zones], "int"),
            Column("zone_name", "Zone", [names[number] for number in plan.zones.tolist()], "text"),
            Column("zone_cost", "Cost in that zone", plan.parcel_costs),
            Column("reserve", "In any zone that costs or counts", plan.selected.astype(int), "int"),
        ]

    def map(self, plan: PlanSummary) -> MapStyle:
        no_zone, *names = self._names(plan)
        no_code, *codes = self._codes(plan).tolist()
        is_few = len(names) <= len(_FIRST_COLOURS)
        fills = _FIRST_COLOURS if is_few else colours.ramp(colours.EARLY_TO_LATE, len(names))
        classes = [
            colours.equal_to(name, fill, zone=code) for name, code, fill in zip(names, codes, fills)
        ]
        if no_code >= 0:
            classes.append(colours.equal_to(no_zone, colours.PALE, zone=no_code))
        return MapStyle("Zones", classes)

    def table(self, plan: PlanSummary) -> Table:
        names = self._names(plan)
        hectares = np.full(len(names), np.nan)
        if self.hectares is not None:
            hectares = np.bincount(plan.zones, self.hectares, len(names))
        columns = [
            Column("zone", "Number", self._codes(plan), "id"),
            Column("zone_name", "Zone", names, "text"),
            Column("parcels", "Parcels", np.bincount(plan.zones, minlength=len(names)), "int"),
            Column("area_ha", "Area (ha)", hectares),
            Column("cost", "Cost", np.bincount(plan.zones, plan.parcel_costs, len(names))),
        ]
        return Table("Zones", columns, name="zones")
