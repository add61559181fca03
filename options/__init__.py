"""Every option and task, declared once. Private to the plugin.

The Processing parameters, the planner's forms and the jobs' typed values all come from here. QGIS
loads this before any solver package is installed, so it imports nothing heavy.
"""

from . import (
    common,
    fitting,
    helpers,
    marxan,
    outputs,
    reserves,
    returns,
    searching,
    tasks,
    treatments,
    zones,
)
from .declare import Holds, Kind, Option, Returned, Section, Task
from .identity import ParcelKey, find_parcels, has_same_shape, id_text
from .inputs import (
    AMOUNT_COLUMNS,
    FEATURE_COLUMNS,
    GPS,
    MOST_PARCELS,
    PARCEL_COLUMNS,
    RESULT_FIELDS,
    SPECIES_FIELDS,
    STATUS_FIELDS,
    Cells,
    FieldInput,
    Geometries,
    ParcelInput,
    RasterInput,
    Record,
    TableInput,
    VectorInput,
    printable,
    usual_species_field,
)
from .interactions import idle_options
from .numbers import read_entries, read_parcels, write_parcels, write_treatments
from .sliding import sliding_share

__all__ = [
    "AMOUNT_COLUMNS",
    "FEATURE_COLUMNS",
    "GPS",
    "MOST_PARCELS",
    "PARCEL_COLUMNS",
    "RESULT_FIELDS",
    "SPECIES_FIELDS",
    "STATUS_FIELDS",
    "Cells",
    "FieldInput",
    "Geometries",
    "Holds",
    "Kind",
    "Option",
    "ParcelInput",
    "ParcelKey",
    "RasterInput",
    "Record",
    "Returned",
    "Section",
    "TableInput",
    "Task",
    "VectorInput",
    "common",
    "find_parcels",
    "fitting",
    "has_same_shape",
    "helpers",
    "id_text",
    "idle_options",
    "marxan",
    "outputs",
    "printable",
    "read_entries",
    "read_parcels",
    "reserves",
    "returns",
    "searching",
    "sliding_share",
    "tasks",
    "treatments",
    "usual_species_field",
    "write_parcels",
    "write_treatments",
    "zones",
]
