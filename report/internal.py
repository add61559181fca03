"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._calendar import Calendar
from ._calibration import add_calibration
from ._comparison import describe_comparison
from ._curves import (
    describe_chance_curve,
    describe_epsilon_curve,
    describe_point,
    describe_reliable_point,
)
from ._extras import SELECTION_MAP, describe_export, describe_parcels, plans_table, timeline
from ._forecast import VERDICTS
from ._inputs import inputs_table
from ._plan import describe_plan, describe_solution, price_words
from ._plan_ledger import ledger_of
from ._priorities import curves_table
from ._ranking import add_ranking
from ._safety import (
    add_members,
    add_reliability,
    add_zone_trials,
    member_table,
    practice_words,
    raised_targets_words,
)
from ._schedule_parts import period_fields, population_fields
from ._stress import describe_stress
from ._survey import Survey
from ._targets import limit_table
from ._words import percent, worst_spread_words
from ._zones import ZoneLabels

__all__ = [
    "SELECTION_MAP",
    "VERDICTS",
    "Calendar",
    "Survey",
    "ZoneLabels",
    "add_calibration",
    "add_members",
    "add_ranking",
    "add_reliability",
    "add_zone_trials",
    "curves_table",
    "describe_chance_curve",
    "describe_comparison",
    "describe_epsilon_curve",
    "describe_export",
    "describe_parcels",
    "describe_plan",
    "describe_point",
    "describe_reliable_point",
    "describe_solution",
    "describe_stress",
    "inputs_table",
    "ledger_of",
    "limit_table",
    "member_table",
    "percent",
    "period_fields",
    "plans_table",
    "population_fields",
    "practice_words",
    "price_words",
    "raised_targets_words",
    "timeline",
    "worst_spread_words",
]
