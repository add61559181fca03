"""Arrays in, checked plans out. The names below are the public interface."""

from ._errors import InfeasibleError, InputError, NoPlanError, PlanningError
from ._export import write_model
from ._limits import Limits, Method, Monitor, Progress, Proof, StopReason
from ._sweep import SweepCell, sweep_uncertainty
from ._trials import Trials
from ._uncertainty import BudgetRule, Uncertainty, worst_case_loss
from .invasion.problem._evaluate import simulate
from .invasion.problem._invasion import InvasionProblem
from .invasion.problem._model import invasion_model
from .invasion.search._rules import rule_of_thumb
from .invasion.search._solve import (
    ScheduleComparison,
    TreatmentPlan,
    compare_schedules,
    schedule_treatments,
)
from .invasion.studies._stress import ScheduleStress, stress_schedule
from .reserve.problem._evaluate import ReserveEvaluation, evaluate_reserve, unaddressed_uncertainty
from .reserve.problem._model import reserve_model
from .reserve.problem._reserve import Adjacency, ReserveProblem
from .reserve.problem._side_limits import SideLimit
from .reserve.problem._zones import Zone, ZoneProblem
from .reserve.safety._scenarios import EnsembleRule
from .reserve.search._solve import ReservePlan, budget_reserves, select_reserves
from .reserve.studies._calibrate import Calibration, calibrate_boundary
from .reserve.studies._frontier import Frontier, trace_frontier
from .reserve.studies._probes import FrontierPoint
from .reserve.studies._rank import ReplacementCosts, replacement_costs, reserve_portfolio
from .reserve.studies._select import (
    ZoneEvaluation,
    ZonePlan,
    evaluate_zones,
    zone_model,
    zone_reserves,
)
from .reserve.studies._stress import ReserveStress, SurveyList, stress_reserve, survey_list

__all__ = [
    "Adjacency",
    "BudgetRule",
    "Calibration",
    "EnsembleRule",
    "Frontier",
    "FrontierPoint",
    "InfeasibleError",
    "InputError",
    "InvasionProblem",
    "Limits",
    "Method",
    "Monitor",
    "NoPlanError",
    "PlanningError",
    "Progress",
    "Proof",
    "ReplacementCosts",
    "ReserveEvaluation",
    "ReservePlan",
    "ReserveProblem",
    "ReserveStress",
    "ScheduleComparison",
    "ScheduleStress",
    "SideLimit",
    "StopReason",
    "SurveyList",
    "SweepCell",
    "TreatmentPlan",
    "Trials",
    "Uncertainty",
    "Zone",
    "ZoneEvaluation",
    "ZonePlan",
    "ZoneProblem",
    "budget_reserves",
    "calibrate_boundary",
    "compare_schedules",
    "evaluate_reserve",
    "evaluate_zones",
    "invasion_model",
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
    "worst_case_loss",
    "write_model",
    "zone_model",
    "zone_reserves",
]
