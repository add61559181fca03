"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._arrays import TINY, BoolArray, FloatArray, IntArray, Matrix
from ._blocks import for_each_block
from ._errors import counted, exact_percent, figure, listing, percent
from ._kernel import Kernel, kernel_rates
from ._limits import GAP_TOLERANCE, Clock
from .forecast._forecast import MOST_BETA
from .forecast._records import LEAST_PERIODS, require_modest_history
from .invasion.problem._evaluate import as_treatments, first_periods, total_damage, under_treatment
from .invasion.problem._invasion import inflows_in_doubt
from .invasion.problem._model import require_linear
from .invasion.search._solve import require_close_rounding
from .invasion.spread._far_rates import FarRates, Landscape
from .invasion.spread._grid import SmoothKernel
from .invasion.studies._stress import harm_prevented, random_objectives
from .reserve.problem._epsilon import epsilons, parcel_epsilons
from .reserve.problem._goal import goal_for
from .reserve.problem._reserve import MOST_LIMITS, require_chance
from .reserve.problem._summary import PlanSummary, released, summarise
from .reserve.problem._zones import zoning_of
from .reserve.problem._zoning import Zoning
from .reserve.safety._chance import MOST_RELIABILITY, Chance, tie_words
from .reserve.safety._scenarios import OverScenarios
from .reserve.safety._worst_case import WorstCase
from .reserve.search._direct import Solution
from .reserve.search._solve import require_possible
from .reserve.studies._best import Best, best_plan
from .reserve.studies._models import model_of
from .reserve.studies._practice import UsualPractice, amounts_to_raised_targets, usual_practice
from .reserve.studies._rank import rank_parcels
from .reserve.studies._reliability import fresh_trials, run_trials, under_closer_ties
from .reserve.studies._stress import in_the_members

__all__ = [
    "GAP_TOLERANCE",
    "LEAST_PERIODS",
    "MOST_BETA",
    "MOST_LIMITS",
    "MOST_RELIABILITY",
    "TINY",
    "Best",
    "BoolArray",
    "Chance",
    "Clock",
    "FarRates",
    "FloatArray",
    "IntArray",
    "Kernel",
    "Landscape",
    "Matrix",
    "OverScenarios",
    "PlanSummary",
    "SmoothKernel",
    "Solution",
    "UsualPractice",
    "WorstCase",
    "Zoning",
    "amounts_to_raised_targets",
    "as_treatments",
    "best_plan",
    "counted",
    "epsilons",
    "exact_percent",
    "figure",
    "first_periods",
    "for_each_block",
    "fresh_trials",
    "goal_for",
    "harm_prevented",
    "in_the_members",
    "inflows_in_doubt",
    "kernel_rates",
    "listing",
    "model_of",
    "parcel_epsilons",
    "percent",
    "random_objectives",
    "rank_parcels",
    "released",
    "require_chance",
    "require_close_rounding",
    "require_linear",
    "require_modest_history",
    "require_possible",
    "run_trials",
    "summarise",
    "tie_words",
    "total_damage",
    "under_closer_ties",
    "under_treatment",
    "usual_practice",
    "zoning_of",
]
