"""Arrays in, checked plans out. The names below are the public interface."""

from ._errors import InfeasibleError, InputError, NoPlanError, PlanningError
from ._export import write_model
from ._limits import Limits, Method, Monitor, Progress, Proof, StopReason
from ._sweep import SweepCell, sweep_uncertainty
from ._trials import Trials
from ._uncertainty import BudgetRule, Uncertainty, worst_case_loss
from .invasion._evaluate import simulate
from .invasion._model import invasion_model
from .invasion._problem import InvasionProblem
from .invasion._rules import rule_of_thumb
from .invasion._solve import (
    ScheduleComparison,
    TreatmentPlan,
    compare_schedules,
    schedule_treatments,
)
from .invasion._stress import ScheduleStress, stress_schedule
from .reserve._calibrate import Calibration, calibrate_boundary
from .reserve._evaluate import ReserveEvaluation, evaluate_reserve, unaddressed_uncertainty
from .reserve._frontier import Frontier, trace_frontier
from .reserve._model import reserve_model
from .reserve._probes import FrontierPoint
from .reserve._problem import Adjacency, ReserveProblem
from .reserve._rank import ReplacementCosts, replacement_costs, reserve_portfolio
from .reserve._scenarios import EnsembleRule
from .reserve._side_limits import SideLimit
from .reserve._solve import ReservePlan, budget_reserves, select_reserves
from .reserve._stress import ReserveStress, SurveyList, stress_reserve, survey_list
from .reserve._zones import Zone, ZoneProblem
from .reserve._zoning import ZoneEvaluation, ZonePlan, evaluate_zones, zone_model, zone_reserves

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
