"""Options of the tasks around a plan: making parcels, and comparing two results."""

from __future__ import annotations

from dataclasses import replace

from . import declare
from .declare import Alternatives, Holds, tr

AREA = replace(
    declare.overlay(
        "AREA",
        tr("Study area"),
        tr(
            "Polygons, or a raster, whose whole extent is then used. "
            "Or records, with all the land between them."
        ),
    ),
    required=True,
    holds=(Holds.POLYGONS, Holds.RASTERS, Holds.POINTS, Holds.TABLES),
    as_parcels=True,
)
SHAPE = declare.choice(
    "SHAPE",
    tr("Shape"),
    tr("Hexagons have six equal neighbours, and make smoother reserves."),
    [tr("Hexagons"), tr("Squares")],
)
SIZE = declare.optional_number("SIZE", tr("Size (ha)"), tr("The area of a whole parcel."))
COUNT = declare.optional_number(
    "COUNT",
    tr("Number of parcels"),
    tr("In place of a size: about this many. With neither, about 500 are made."),
)
USUAL_COUNT = 500
SIZE_OR_COUNT = Alternatives((SIZE, COUNT), needed=False, exclusive=True)

FIRST = declare.result("FIRST", tr("Earlier plan"), tr("A result layer of this plugin."))
SECOND = replace(
    declare.result(
        "SECOND", tr("Later plan"), tr("A result of the same kind. Its parcels make the map.")
    ),
    as_parcels=True,
)
