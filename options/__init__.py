"""Every option and task, declared once. Private to the plugin.

The Processing parameters, the planner's forms and the jobs' typed values all come from here. QGIS
loads this before any solver package is installed, so it imports nothing heavy.
"""

from . import common, marxan, outputs, reserves, returns, tasks, treatments
from .declare import Holds, Kind, Option, Returned, Section, Task
from .inputs import (
    AMOUNT_COLUMNS,
    FEATURE_COLUMNS,
    MOST_PARCELS,
    PARCEL_COLUMNS,
    SPECIES_FIELDS,
    STATUS_FIELDS,
    Cells,
    FieldInput,
    Geometries,
    ParcelInput,
    RasterInput,
    TableInput,
    VectorInput,
    printable,
    usual_species_field,
)

__all__ = [
    "AMOUNT_COLUMNS",
    "FEATURE_COLUMNS",
    "MOST_PARCELS",
    "PARCEL_COLUMNS",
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
    "Returned",
    "Section",
    "TableInput",
    "Task",
    "VectorInput",
    "common",
    "marxan",
    "outputs",
    "printable",
    "reserves",
    "returns",
    "tasks",
    "treatments",
    "usual_species_field",
]
