"""Every option and task, declared once. Private to the plugin.

The Processing parameters, the planner's forms and the jobs' typed values all come from here. QGIS
loads this before any solver package is installed, so it imports nothing heavy.
"""

from . import common, marxan, outputs, reserves, returns, tasks, treatments
from .declare import Holds, Kind, Option, Returned, Section, Task
from .inputs import FieldInput, Geometries, ParcelInput, RasterInput, TableInput, VectorInput

__all__ = [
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
    "reserves",
    "returns",
    "tasks",
    "treatments",
]
