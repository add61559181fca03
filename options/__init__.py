"""Every option and task, declared once. Private to the plugin.

The Processing parameters, the planner's forms and the jobs' typed values all come from here. QGIS
loads this before any solver package is installed, so it imports nothing heavy.
"""

from . import common, helpers, marxan, outputs, reserves, returns, tasks, treatments
from .declare import Holds, Kind, Option, Returned, Section, Task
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
from .numbers import read_parcels, write_parcels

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
    "RasterInput",
    "Record",
    "Returned",
    "Section",
    "TableInput",
    "Task",
    "VectorInput",
    "common",
    "helpers",
    "marxan",
    "outputs",
    "printable",
    "read_parcels",
    "reserves",
    "returns",
    "tasks",
    "treatments",
    "usual_species_field",
    "write_parcels",
]
