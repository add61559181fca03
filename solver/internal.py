"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._arrays import BoolArray, FloatArray, IntArray, Matrix
from ._blocks import for_each_block
from ._errors import counted, figure, listing
from ._kernel import Kernel, kernel_rates
from ._limits import GAP_TOLERANCE, Clock
from .forecast._hindcast import MOST_BETA, Hindcast, SpreadForecast, forecast_spread
from .forecast._records import Records
from .invasion.problem._evaluate import (
    checked_schedule,
    first_periods,
    total_damage,
    under_treatment,
)
from .invasion.problem._invasion import inflows_in_doubt
from .invasion.search._solve import require_close_rounding, require_linear
from .invasion.spread._far import FarRates, Landscape
from .invasion.spread._grid import SmoothKernel
from .invasion.studies._effort import LeastEffort, effort_curve, least_effort
from .invasion.studies._stress import harm_prevented, random_objectives
from .invasion.studies._watch import search_efforts, unseen_infestations
from .reserve.problem._evaluate import (
    broken_limits,
    least_accepted,
    link_cost,
    parcel_epsilons,
    penalty_of,
)
from .reserve.problem._reserve import (
    MOST_LIMITS,
    MOST_RELIABILITY,
    features_of,
    has_chances,
    has_penalties,
    has_shape_rules,
    parcels_in_doubt,
    require_chance,
)
from .reserve.safety._chance import Likeness, Reliability, draws_in_a_trial, measure_reliability
from .reserve.safety._margins import sums_near
from .reserve.search._diagnose import require_possible
from .reserve.studies._chance_curve import ReliablePoint, most_reliable, reliability_curve
from .reserve.studies._practice import UsualPractice, amounts_to_raised_targets, usual_practice
from .reserve.studies._priority import Priorities, priorities
from .reserve.studies._rank import rank_parcels
from .reserve.studies._select import (
    flat_form,
    require_zonable,
    zone_costs,
    zone_misses,
    zone_totals,
)
from .reserve.studies._stress import in_the_members

__all__ = [
    "GAP_TOLERANCE",
    "MOST_BETA",
    "MOST_LIMITS",
    "MOST_RELIABILITY",
    "BoolArray",
    "Clock",
    "FarRates",
    "FloatArray",
    "Hindcast",
    "IntArray",
    "Kernel",
    "Landscape",
    "LeastEffort",
    "Likeness",
    "Matrix",
    "Priorities",
    "Records",
    "Reliability",
    "ReliablePoint",
    "SmoothKernel",
    "SpreadForecast",
    "UsualPractice",
    "amounts_to_raised_targets",
    "broken_limits",
    "checked_schedule",
    "counted",
    "draws_in_a_trial",
    "effort_curve",
    "features_of",
    "figure",
    "first_periods",
    "flat_form",
    "for_each_block",
    "forecast_spread",
    "harm_prevented",
    "has_chances",
    "has_penalties",
    "has_shape_rules",
    "in_the_members",
    "inflows_in_doubt",
    "kernel_rates",
    "least_accepted",
    "least_effort",
    "link_cost",
    "listing",
    "measure_reliability",
    "most_reliable",
    "parcel_epsilons",
    "parcels_in_doubt",
    "penalty_of",
    "priorities",
    "random_objectives",
    "rank_parcels",
    "reliability_curve",
    "require_chance",
    "require_close_rounding",
    "require_linear",
    "require_possible",
    "require_zonable",
    "search_efforts",
    "sums_near",
    "total_damage",
    "under_treatment",
    "unseen_infestations",
    "usual_practice",
    "zone_costs",
    "zone_misses",
    "zone_totals",
]
