"""Geometries, rasters and tables in, arrays out. The names below are the public interface."""

from ._boundary import find_adjacency
from ._cells import Raster
from ._ground import Ground
from ._marxan import MarxanProject, read_marxan
from ._marxan_export import write_marxan, write_marxan_solution
from ._marxan_zones import MarxanZones, read_marxan_zones
from ._overlay import covered_areas, point_shares
from ._ranges import RangeSource, ranges_from_data
from ._rasters import RasterAmounts, raster_amounts
from ._spread import Kernel, Spread, SpreadRates, spread_rates
from ._targets import TargetTable, read_targets

__all__ = [
    "Ground",
    "Kernel",
    "MarxanProject",
    "MarxanZones",
    "RangeSource",
    "Raster",
    "RasterAmounts",
    "Spread",
    "SpreadRates",
    "TargetTable",
    "covered_areas",
    "find_adjacency",
    "point_shares",
    "ranges_from_data",
    "raster_amounts",
    "read_marxan",
    "read_marxan_zones",
    "read_targets",
    "spread_rates",
    "write_marxan",
    "write_marxan_solution",
]
