"""What QGIS may use besides the public names. It needs no solver, and can change at any time."""

from ._colours import BLUE, DARK, GREEN, GREY, PALE, VERMILION, equal_to
from ._ledger import Ledger
from ._page import chart_size, table_columns

__all__ = [
    "BLUE",
    "DARK",
    "GREEN",
    "GREY",
    "PALE",
    "VERMILION",
    "Ledger",
    "chart_size",
    "equal_to",
    "table_columns",
]
