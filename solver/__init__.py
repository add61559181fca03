"""Arrays in, checked plans out. The names below are the public interface."""

from ._errors import InfeasibleError, InputError, NoPlanError, PlanningError
from ._export import write_model
from ._limits import Limits, Method, Monitor, Progress, Proof, StopReason
from ._sweep import SweepCell, sweep_uncertainty
from ._trials import Trials
from ._uncertainty import BudgetRule, Uncertainty, worst_case_loss
from .forecast._fitted import FittedSpread
from .forecast._forecast import SpreadForecast, forecast_spread
from .forecast._hindcast import Hindcast, Verdict
from .forecast._ranges import Forecast
from .forecast._records import InvasionRecords
from .invasion.problem._evaluate import ScheduleEvaluation, evaluate_schedule, simulate
from .invasion.problem._invasion import InvasionProblem
from .invasion.problem._model import invasion_model
from .invasion.studies._effort import EffortCurve, LeastEffort, effort_curve
from .invasion.studies._schedule import (
    ScheduleComparison,
    TreatmentPlan,
    compare_schedules,
    rule_of_thumb,
    schedule_treatments,
)
from .invasion.studies._stress import ScheduleStress, stress_schedule
from .invasion.studies._surveillance import (
    SearchPlan,
    SearchProblem,
    UnseenInfestations,
    plan_search,
    unseen_infestations,
)
from .reserve.problem._goal import Aim
from .reserve.problem._reserve import ReserveProblem
from .reserve.problem._shape import Adjacency
from .reserve.problem._side_limits import SideLimit, ZoneLimit
from .reserve.problem._zone import Zone
from .reserve.problem._zones import ZoneProblem
from .reserve.safety._scenarios import EnsembleRule
from .reserve.studies._calibrate import Calibration, calibrate_boundary
from .reserve.studies._chance_curve import ReliabilityCurve, ReliablePoint, reliability_curve
from .reserve.studies._frontier import Frontier, trace_frontier
from .reserve.studies._models import reserve_model, zone_model
from .reserve.studies._plans import (
    ReserveEvaluation,
    ReservePlan,
    ZoneEvaluation,
    ZonePlan,
    evaluate_reserve,
    evaluate_zones,
    unaddressed_uncertainty,
)
from .reserve.studies._priority import PriorityMap, RankBy, map_priorities
from .reserve.studies._probes import FrontierPoint
from .reserve.studies._rank import ReplacementCosts, replacement_costs, reserve_portfolio
from .reserve.studies._reliability import Reliability, measure_reliability
from .reserve.studies._select import budget_reserves, select_reserves, zone_reserves
from .reserve.studies._stress import ReserveStress, SurveyList, stress_reserve, survey_list

__all__ = [
    "Adjacency",
    "Aim",
    "BudgetRule",
    "Calibration",
    "EffortCurve",
    "EnsembleRule",
    "FittedSpread",
    "Forecast",
    "Frontier",
    "FrontierPoint",
    "Hindcast",
    "InfeasibleError",
    "InputError",
    "InvasionProblem",
    "InvasionRecords",
    "LeastEffort",
    "Limits",
    "Method",
    "Monitor",
    "NoPlanError",
    "PlanningError",
    "PriorityMap",
    "Progress",
    "Proof",
    "RankBy",
    "Reliability",
    "ReliabilityCurve",
    "ReliablePoint",
    "ReplacementCosts",
    "ReserveEvaluation",
    "ReservePlan",
    "ReserveProblem",
    "ReserveStress",
    "ScheduleComparison",
    "ScheduleEvaluation",
    "ScheduleStress",
    "SearchPlan",
    "SearchProblem",
    "SideLimit",
    "SpreadForecast",
    "StopReason",
    "SurveyList",
    "SweepCell",
    "TreatmentPlan",
    "Trials",
    "Uncertainty",
    "UnseenInfestations",
    "Verdict",
    "Zone",
    "ZoneEvaluation",
    "ZoneLimit",
    "ZonePlan",
    "ZoneProblem",
    "budget_reserves",
    "calibrate_boundary",
    "compare_schedules",
    "effort_curve",
    "evaluate_reserve",
    "evaluate_schedule",
    "evaluate_zones",
    "forecast_spread",
    "invasion_model",
    "map_priorities",
    "measure_reliability",
    "plan_search",
    "reliability_curve",
    "replacement_costs",
    "reserve_model",
    "reserve_portfolio",
    "rule_of_thumb",
    "schedule_treatments",
    "select_reserves",
    "simulate",
    "stress_reserve",
    "stress_schedule",
    "survey_list",
    "sweep_uncertainty",
    "trace_frontier",
    "unaddressed_uncertainty",
    "unseen_infestations",
    "worst_case_loss",
    "write_model",
    "zone_model",
    "zone_reserves",
]
