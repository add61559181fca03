"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._arrays import BoolArray, FloatArray, IntArray, Matrix
from ._errors import counted, figure, listing
from ._kernel import Kernel, kernel_rates
from ._limits import GAP_TOLERANCE, Clock
from .forecast._hindcast import MOST_BETA, Hindcast, SpreadForecast, forecast_spread
from .forecast._records import Records
from .invasion._effort import LeastEffort, effort_curve, least_effort
from .invasion._evaluate import checked_schedule, first_periods, total_damage, under_treatment
from .invasion._problem import inflows_in_doubt
from .invasion._solve import require_linear
from .invasion._stress import harm_prevented
from .invasion._watch import search_efforts, unseen_infestations
from .reserve._diagnose import require_possible
from .reserve._evaluate import least_accepted, parcel_epsilons
from .reserve._problem import features_of, has_shape_rules, parcels_in_doubt
from .reserve._rank import rank_parcels

__all__ = [
    "GAP_TOLERANCE",
    "MOST_BETA",
    "BoolArray",
    "Clock",
    "FloatArray",
    "Hindcast",
    "IntArray",
    "Kernel",
    "LeastEffort",
    "Matrix",
    "Records",
    "SpreadForecast",
    "checked_schedule",
    "counted",
    "effort_curve",
    "features_of",
    "figure",
    "first_periods",
    "forecast_spread",
    "harm_prevented",
    "has_shape_rules",
    "inflows_in_doubt",
    "kernel_rates",
    "least_accepted",
    "least_effort",
    "listing",
    "parcel_epsilons",
    "parcels_in_doubt",
    "rank_parcels",
    "require_linear",
    "require_possible",
    "search_efforts",
    "total_damage",
    "under_treatment",
    "unseen_infestations",
]
