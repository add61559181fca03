"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._comparison import describe_comparison
from ._extras import (
    SELECTION_MAP,
    describe_export,
    describe_parcels,
    ledger_of,
    plans_table,
    survey_style,
    timeline,
)
from ._reserve_parts import epsilon_table, guarantee, new_cost
from ._words import percent, worst_spread_words
from .frontier import _describe_point as describe_point

__all__ = [
    "SELECTION_MAP",
    "describe_comparison",
    "describe_export",
    "describe_parcels",
    "describe_point",
    "epsilon_table",
    "guarantee",
    "ledger_of",
    "new_cost",
    "percent",
    "plans_table",
    "survey_style",
    "timeline",
    "worst_spread_words",
]
