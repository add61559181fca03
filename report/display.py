"""What QGIS may use besides the public names. It needs no solver, and can change at any time."""

from ._colours import BLUE, DARK, GREEN, GREY, PALE, VERMILION, equal_to
from ._inputs import INPUTS_TABLE, inputs_in_words
from ._ledger import Ledger, LedgerLimit, number
from ._page import chart_size, table_columns
from ._summary import below_headline, headline, main_claim, small_print

__all__ = [
    "BLUE",
    "DARK",
    "GREEN",
    "GREY",
    "INPUTS_TABLE",
    "PALE",
    "VERMILION",
    "Ledger",
    "LedgerLimit",
    "below_headline",
    "chart_size",
    "equal_to",
    "headline",
    "inputs_in_words",
    "main_claim",
    "number",
    "small_print",
    "table_columns",
]
