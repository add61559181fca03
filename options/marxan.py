"""Options of the tasks on Marxan projects."""

from __future__ import annotations

from . import declare
from .declare import Section, tr

INPUT_FILE = declare.file(
    "INPUT_FILE",
    tr("Marxan's input.dat"),
    tr("The file that names the project's other files."),
    "Marxan files (*.dat *.DAT);;All files (*.*)",
)
BLM = declare.optional_number(
    "BLM", tr("Boundary length modifier (BLM)"), tr("Leave it empty to use the project's own.")
)
UNITS = declare.parcels(
    "PARCELS",
    tr("Planning units"),
    tr("Polygons to show the result on. With none, the result is a table."),
    required=False,
)
ID_FIELD = declare.field(
    "ID_FIELD",
    tr("Their id field"),
    tr("It holds the ids of the planning unit file."),
    parent=UNITS,
)
PROJECT = Section(tr("Project"), INPUT_FILE, BLM, UNITS, ID_FIELD)
