"""Options of the tasks on zones."""

from __future__ import annotations

from dataclasses import replace

from . import declare, reserves
from .common import PARCELS
from .declare import Alternatives, Section, tr

# How tables call a parcel that has no zone.
NO_ZONE = "none"
# The fields in which a result gives each parcel's zone.
NUMBER_FIELD = "zone"
NAME_FIELD = "zone_name"

ZONE_TABLE = replace(
    declare.table(
        "ZONE_TABLE",
        tr("Zones"),
        tr(
            "A row for each zone. cost: a field, or empty for the parcels' cost. multiplier: of "
            "that cost. contribution: the share of each amount that counts. share or amount: a "
            "target within the zone. allowed: a field with 1 where the zone may lie. Further rows "
            "that name a feature give it its own contribution or target."
        ),
        ("zone", "cost", "multiplier", "contribution", "share", "amount", "allowed", "feature"),
        names_fields=True,
    ),
    required=True,
)
EVERY_PARCEL = declare.switch(
    "EVERY_PARCEL",
    tr("Every parcel gets a zone"),
    tr("Otherwise a parcel may have none. Parcels that are locked out never get one."),
)
ZONE_LOCK_FIELD = declare.field(
    "ZONE_LOCK_FIELD",
    tr("Locked to a zone, by field"),
    tr("It holds a zone's name or number, or 'none'. Parcels with a blank or 0 are free."),
    parent=PARCELS,
)
ZONE_BOUNDARY_TABLE = declare.table(
    "ZONE_BOUNDARY_TABLE",
    tr("Boundary costs between zones"),
    tr(
        "The columns from, to and cost multiply the boundary penalty for a pair of zones, both "
        "ways. 'none' stands for no zone. Unlisted pairs count 1 if they differ, and else 0."
    ),
    ("from", "to", "cost"),
)
BUDGET = declare.optional_number(
    "BUDGET",
    tr("Budget"),
    tr("The most that all zones together may cost. With none, every target is met at least cost."),
    kept_by_task=True,
)
SPENDING = Section(tr("Budget"), BUDGET, reserves.AIM)
ZONES = Section(tr("Zones"), ZONE_TABLE, EVERY_PARCEL, ZONE_LOCK_FIELD)
SHAPE = Section(
    tr("Shape"),
    reserves.BOUNDARY_PENALTY,
    ZONE_BOUNDARY_TABLE,
    *reserves.SHAPE_RULES,
    advanced=True,
)

# An export has zones only if they are given.
EXPORTED_TABLE = replace(ZONE_TABLE, required=False, kept_by_task=True)
EXPORTED = Section(
    tr("For Marxan with Zones"),
    EXPORTED_TABLE,
    EVERY_PARCEL,
    ZONE_LOCK_FIELD,
    ZONE_BOUNDARY_TABLE,
    reserves.TABLE_RASTERS,
    advanced=True,
)

PLAN_FIELD = replace(
    reserves.PLAN_FIELD, help=tr("It holds each parcel's zone, by name or number. 0 is none.")
)
PLAN_PARCELS = replace(
    reserves.PLAN_PARCELS, help=tr("In place of a field: parcels and their zones, as 3:1, 7-12:2.")
)
ONE_PLAN = Alternatives((PLAN_FIELD, PLAN_PARCELS), needed=True, exclusive=True)
