"""Geometries, rasters and tables in, arrays out. The names below are the public interface."""

from ._ranges import RangeSource, ranges_from_data
from .marxan._export import write_marxan, write_marxan_solution
from .marxan._project import MarxanProject, read_marxan
from .marxan._zones import MarxanZones, read_marxan_zones
from .places._boundary import find_adjacency
from .places._ground import Ground
from .places._overlay import covered_areas, point_shares
from .places._spread import Kernel, Spread, SpreadRates, spread_rates
from .rasters._amounts import RasterAmounts, raster_amounts
from .rasters._cells import Raster
from .tables._targets import TargetTable, read_targets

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
