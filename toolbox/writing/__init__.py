"""From a job's outcome to styled layers and files."""

from .destinations import Destinations
from .formats import FormatError, write_file
from .keeping import OUTCOME_FILE, PLAN_FILE, RUN_FILE
from .places import located_sheet
from .rehearsal import rehearse
from .sheets import Sheet, as_text, cells, over_all_rows
from .styling import Dress
from .writer import Writer

__all__ = [
    "OUTCOME_FILE",
    "PLAN_FILE",
    "RUN_FILE",
    "Destinations",
    "Dress",
    "FormatError",
    "Sheet",
    "Writer",
    "as_text",
    "cells",
    "located_sheet",
    "over_all_rows",
    "rehearse",
    "write_file",
]
