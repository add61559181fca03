"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._accounts import Account, Accounts, unheard
from ._names import as_label, key_of, name_key, nearest, tidy
from ._notes import Warn, warn_user
from .marxan._export import write_zone_solution
from .marxan._project import has_zones, marxan_project, positions
from .marxan._zones import marxan_zones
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
from .records._amounts import (
    IN_SQUARE_METRES,
    SIGHTINGS,
    SQUARE_METRES,
    is_a_known_unit,
    unit_of_field,
    warn_of_unused_amounts,
)
from .records._columns import Columns, RecordChoices, RecordError
from .records._dates import UNKNOWN, day_of, spelt
from .records._reader import Purpose, Records, read_records
from .records._sheet import header_of, read_sheet
from .records._species import names_of_species, species_column, warn_of_several
from .records._visits import keep_each_years_latest, keep_the_latest, years_of_the_next_visit
from .tables._amounts import AMOUNT_KEY, ListedAmounts, read_amounts
from .tables._layout import table_of
from .tables._limits import limits_from, zone_limits_from
from .tables._links import read_links
from .tables._pairing import member_names, misfit, owners_by_name
from .tables._targets import TARGET_KEY, require_share, targets_from
from .tables._values import Places, Values, checked_numbers, read_flags, read_numbers
from .tables._years import year_in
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
    "AMOUNT_KEY",
    "IN_SQUARE_METRES",
    "SIGHTINGS",
    "SQUARE_METRES",
    "TARGET_KEY",
    "UNKNOWN",
    "Account",
    "Accounts",
    "Columns",
    "ListedAmounts",
    "Overlay",
    "ParcelValues",
    "Placement",
    "Places",
    "Purpose",
    "Reading",
    "RecordChoices",
    "RecordError",
    "Records",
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
    "day_of",
    "distances_between",
    "has_zones",
    "header_of",
    "is_a_known_unit",
    "keep_each_years_latest",
    "keep_the_latest",
    "key_of",
    "limits_from",
    "locks_to_no_zone",
    "make_parcels",
    "marxan_project",
    "marxan_zones",
    "member_names",
    "misfit",
    "moving_rates",
    "name_key",
    "names_of_species",
    "nearest",
    "north_of",
    "on_ground",
    "owners_by_name",
    "positions",
    "raster_digest",
    "raster_header",
    "read_amounts",
    "read_flags",
    "read_links",
    "read_numbers",
    "read_rasters",
    "read_records",
    "read_sheet",
    "repaired",
    "require_share",
    "species_column",
    "spelt",
    "table_of",
    "targets_from",
    "tidy",
    "unheard",
    "unit_of_field",
    "warn_of_several",
    "warn_of_unused_amounts",
    "warn_user",
    "weighted_means",
    "with_links",
    "write_zone_solution",
    "year_in",
    "years_of_the_next_visit",
    "zone_key",
    "zone_limits_from",
    "zone_names",
    "zone_numbers",
    "zones_from",
]
