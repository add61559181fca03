"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._notes import Warn, warn_user
from .marxan._export import write_zone_solution
from .marxan._project import has_zones, positions
from .places._distances import distances_between
from .places._ground import north_of, on_ground
from .places._overlay import Overlay
from .places._placement import Placement
from .places._shapes import Shapes, as_shapes, count_overlapping, repaired
from .places._spread import moving_rates, with_links
from .places._systems import System
from .places._tiling import make_parcels
from .rasters._amounts import (
    Reading,
    Statistic,
    are_uneven,
    cells_with_data,
    class_areas,
    read_rasters,
    weighted_means,
)
from .rasters._cells import raster_digest, raster_header
from .tables._amounts import read_amounts, read_amounts_by_zone
from .tables._limits import limits_from, zone_limits_from
from .tables._links import read_links
from .tables._pairing import misfit, owners_by_name
from .tables._table import key_of, name_key, nearest, table_of
from .tables._targets import require_share, targets_from
from .tables._values import (
    Places,
    Values,
    as_label,
    checked_numbers,
    is_absence,
    read_flags,
    read_numbers,
    tidy,
)
from .tables._years import read_years, year_in
from .tables._zones import (
    ParcelValues,
    boundaries_from,
    locks_to_no_zone,
    zone_key,
    zone_names,
    zone_numbers,
    zones_from,
)

__all__ = [
    "Overlay",
    "ParcelValues",
    "Placement",
    "Places",
    "Reading",
    "Shapes",
    "Statistic",
    "System",
    "Values",
    "Warn",
    "are_uneven",
    "as_label",
    "as_shapes",
    "boundaries_from",
    "cells_with_data",
    "checked_numbers",
    "class_areas",
    "count_overlapping",
    "distances_between",
    "has_zones",
    "is_absence",
    "key_of",
    "limits_from",
    "locks_to_no_zone",
    "make_parcels",
    "misfit",
    "moving_rates",
    "name_key",
    "nearest",
    "north_of",
    "on_ground",
    "owners_by_name",
    "positions",
    "raster_digest",
    "raster_header",
    "read_amounts",
    "read_amounts_by_zone",
    "read_flags",
    "read_links",
    "read_numbers",
    "read_rasters",
    "read_years",
    "repaired",
    "require_share",
    "table_of",
    "targets_from",
    "tidy",
    "warn_user",
    "weighted_means",
    "with_links",
    "write_zone_solution",
    "year_in",
    "zone_key",
    "zone_limits_from",
    "zone_names",
    "zone_numbers",
    "zones_from",
]
