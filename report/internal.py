"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._extras import SELECTION_MAP, describe_export, plans_table, survey_style, timeline
from ._reserve_parts import epsilon_table, guarantee
from ._words import percent, worst_spread_words
from .frontier import _describe_point as describe_point

__all__ = [
    "SELECTION_MAP",
    "describe_export",
    "describe_point",
    "epsilon_table",
    "guarantee",
    "percent",
    "plans_table",
    "survey_style",
    "timeline",
    "worst_spread_words",
]
