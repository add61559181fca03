"""The numbers and texts that tasks return."""

from __future__ import annotations

from .declare import Returned, tr

OBJECTIVE = Returned("OBJECTIVE", tr("The plan's objective"))
LOWER_BOUND = Returned("LOWER_BOUND", tr("Proven lower bound"))
GAP_REACHED = Returned("GAP_REACHED", tr("Gap reached"))
STATUS = Returned(
    "STATUS", tr("Status: optimal where the gap is proven, else feasible"), is_text=True
)
STOP_REASON = Returned(
    "STOP_REASON",
    tr("Why the search ended: gap, time, stalled, user or contradiction"),
    is_text=True,
)
PROOF = OBJECTIVE, LOWER_BOUND, GAP_REACHED, STATUS, STOP_REASON

SOLVED = Returned("SOLVED", tr("Settings with a plan"))
INFEASIBLE = Returned("INFEASIBLE", tr("Settings proven infeasible"))
COST = Returned("COST", tr("Cost of the selected parcels"))
NOMINAL_COST = Returned("NOMINAL_COST", tr("Cost of the deterministic plan"))
SUGGESTED_PENALTY = Returned("SUGGESTED_PENALTY", tr("Suggested boundary penalty"))
FOLDER = Returned("FOLDER", tr("Where the packages are"), is_text=True)
IRREPLACEABLE = Returned("IRREPLACEABLE", tr("Irreplaceable parcels"))
PLANS_FOUND = Returned("PLANS_FOUND", tr("Plans in the portfolio"))
POINT = Returned("POINT", tr("The plan on the map"))
EPSILON_TOTAL = Returned("EPSILON_TOTAL", tr("Its summed ε"))
WORST_GAP = Returned("WORST_GAP", tr("Widest gap of any plan"))
EXPECTED_NOMINAL_PLAN = Returned("EXPECTED_NOMINAL_PLAN", tr("Deterministic schedule, as expected"))
EXPECTED_ROBUST_PLAN = Returned("EXPECTED_ROBUST_PLAN", tr("Robust schedule, as expected"))
WORST_ROBUST_PLAN = Returned("WORST_ROBUST_PLAN", tr("Robust schedule, in the worst case"))
WORST_NOMINAL_PLAN = Returned("WORST_NOMINAL_PLAN", tr("Deterministic schedule, in the worst case"))
TARGETS_MET = Returned("TARGETS_MET", tr("Targets met in the worst case"))
LARGEST_BETA = Returned("LARGEST_BETA", tr("Largest β that every target survives"))
MISS_RATE = Returned("MISS_RATE", tr("Share of trials with a missed target"))
NOMINAL_MISS_RATE = Returned("NOMINAL_MISS_RATE", tr("The same for the deterministic plan"))
EXPECTED = Returned("EXPECTED", tr("Objective as expected"))
WORST = Returned("WORST", tr("Objective in the worst case"))
NEW_COST = Returned("NEW_COST", tr("Cost of the selected parcels that are not locked in"))
PARCEL_COUNT = Returned("PARCEL_COUNT", tr("Number of parcels"))
PARCEL_SIZE = Returned("PARCEL_SIZE", tr("Hectares of a whole parcel"))
GAINED = Returned("GAINED", tr("Parcels gained"))
LOST = Returned("LOST", tr("Parcels lost"))
KEPT = Returned("KEPT", tr("Parcels kept"))
VERDICT = Returned("VERDICT", tr("The fit: skilful, weak, unskilled or too few"), is_text=True)
BRIER_RATIO = Returned("BRIER_RATIO", tr("Hindcasts' error, as a share of that of 'no change'"))
FORECAST_TOTAL = Returned("FORECAST_TOTAL", tr("Forecast: newly invaded parcels, or the count"))
FORECAST_LOW = Returned("FORECAST_LOW", tr("The low end of its 90% range"))
FORECAST_HIGH = Returned("FORECAST_HIGH", tr("The high end of its 90% range"))
FITTED_KERNEL = Returned("FITTED_KERNEL", tr("Fitted kernel: 0 a power, 1 exponential"))
FITTED_UNIT = Returned("FITTED_UNIT", tr("Fitted distance unit (m)"))
FITTED_EXPONENT = Returned("FITTED_EXPONENT", tr("Fitted exponent, of a power"))
FITTED_STRENGTH = Returned("FITTED_STRENGTH", tr("Fitted strength"))
FITTED_GROWTH = Returned("FITTED_GROWTH", tr("Fitted growth"))
FITTED_CEILING = Returned("FITTED_CEILING", tr("Fitted ceiling"))
FITTED_ARRIVALS = Returned("FITTED_ARRIVALS", tr("Fitted arrivals"))
FITTED_BETA = Returned("FITTED_BETA", tr("β, from the hindcasts' errors"))
LEAST_EFFORT = Returned("LEAST_EFFORT", tr("Treatments in a period that were found to shrink it"))
TOO_FEW = Returned("TOO_FEW", tr("Treatments in a period that are proven too few"))
TOTAL_EFFORT = Returned("TOTAL_EFFORT", tr("Search effort"))
EXPECTED_HARM = Returned("EXPECTED_HARM", tr("Expected harm with the search"))
EXPECTED_COST = Returned("EXPECTED_COST", tr("That harm plus the effort"))
HARM_UNSEARCHED = Returned("HARM_UNSEARCHED", tr("Expected harm with no search"))
RELIABILITY_REACHED = Returned(
    "RELIABILITY_REACHED", tr("Share of fresh trials in which all targets hold")
)
MEMBERS_MISSED = Returned("MEMBERS_MISSED", tr("Members of the ensemble with a missed target"))
SAFETY = RELIABILITY_REACHED, MEMBERS_MISSED
MARXAN_SCORE = Returned("MARXAN_SCORE", tr("The plan's score, as Marxan gives it"))
STEP_GAP = Returned("STEP_GAP", tr("The most by which a step's mean shortfall may be too high"))
