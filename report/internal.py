"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._calendar import Calendar
from ._comparison import describe_comparison
from ._efforts import Lookout, describe_efforts, describe_search
from ._extras import (
    SELECTION_MAP,
    describe_export,
    describe_parcels,
    ledger_of,
    plans_table,
    survey_style,
    timeline,
)
from ._forecast import VERDICTS, describe_forecast, judged
from ._priorities import curves_table, describe_priorities
from ._reserve_parts import epsilon_table, guarantee, limit_table, new_cost, survey_table
from ._safety import (
    add_members,
    add_reliability,
    describe_reliability_curve,
    describe_reliable_point,
    practice_words,
    raised_targets_words,
)
from ._words import percent, worst_spread_words
from ._zoning import add_zone_trials, describe_zoning, zoning_price_words
from .frontier import _describe_point as describe_point

__all__ = [
    "SELECTION_MAP",
    "VERDICTS",
    "Calendar",
    "Lookout",
    "add_members",
    "add_reliability",
    "add_zone_trials",
    "curves_table",
    "describe_comparison",
    "describe_efforts",
    "describe_export",
    "describe_forecast",
    "describe_parcels",
    "describe_point",
    "describe_priorities",
    "describe_reliability_curve",
    "describe_reliable_point",
    "describe_search",
    "describe_zoning",
    "epsilon_table",
    "guarantee",
    "judged",
    "ledger_of",
    "limit_table",
    "new_cost",
    "percent",
    "plans_table",
    "practice_words",
    "raised_targets_words",
    "survey_style",
    "survey_table",
    "timeline",
    "worst_spread_words",
    "zoning_price_words",
]
