"""From a job's outcome to styled layers and files."""

from .destinations import Destinations
from .rehearsal import rehearse
from .sheets import Sheet, as_text, cells, over_all_rows
from .styling import Dress
from .writer import Writer

__all__ = [
    "Destinations",
    "Dress",
    "Sheet",
    "Writer",
    "as_text",
    "cells",
    "over_all_rows",
    "rehearse",
]
