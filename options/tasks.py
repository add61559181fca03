"""Each task: its words, and what it takes and returns. Its Processing algorithm is made of this."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from . import (
    common,
    declare,
    fitting,
    helpers,
    marxan,
    outputs,
    reserves,
    returns,
    searching,
    treatments,
    zones,
)
from .declare import Holds, Option, Section, Task, tr


def _planning_task(**fields: Any) -> Task:
    """A task that reads a plan's inputs. Its last output says what it read."""
    task = Task(**fields)
    return replace(task, contents=(*task.contents, outputs.INPUTS))


def _output(label: str) -> tuple[Section | Option[Any], ...]:
    return common.HEADING, replace(outputs.OUTPUT, label=label), outputs.REPORT


_INVADER = treatments.SPREAD, treatments.CEILINGS, treatments.POPULATION, treatments.READING


def _treatment_inputs(*own: Section, pace: Section = treatments.PACE) -> tuple[Section, ...]:
    """A task's `own` sections include its uncertainty."""
    more = treatments.TREATMENT, *_INVADER, treatments.DOUBTS, treatments.ROLLING, common.NAMES
    return (treatments.INFESTATION, pace, *own, *more, common.SEARCH)


def _reserve_inputs(
    *own: Section, uncertainty: Section = reserves.SAFETY, shape: Section = reserves.SHAPE
) -> tuple[Section, ...]:
    more = *reserves.MORE_INPUTS, shape, reserves.LIMITS, reserves.RANGES
    return (*reserves.LANDSCAPE, *own, uncertainty, *more, common.SEARCH)


def _reserve_outputs(label: str) -> tuple[Section | Option[Any], ...]:
    return (
        *_output(label),
        outputs.TARGETS,
        outputs.SCENARIOS,
        outputs.LIMITS,
        outputs.OUTPUT_RASTER,
    )


# The correlation stands in the section on safety.
_TRIALS = common.RANDOM_TRIALS.without(common.CORRELATION)
_SURVEYS = outputs.SURVEY, outputs.SURVEY_SHEET, outputs.EPSILON

SCHEDULE_TREATMENTS = _planning_task(
    id="scheduletreatments",
    group="treatments",
    title=tr("Schedule treatments"),
    help=tr(
        "Decides which parcels to treat in which period, to keep an invasive species as "
        "scarce as possible even if it spreads faster than estimated. Compares that schedule "
        "with the one that trusts the estimates."
    ),
    contents=(
        *_treatment_inputs(common.UNCERTAINTY),
        *_output(tr("Treatment schedule")),
        treatments.OVER_TIME,
        outputs.TIMELINE,
        outputs.WORK_LIST,
        outputs.MODEL,
    ),
    returns=(
        *returns.PROOF,
        returns.EXPECTED_NOMINAL_PLAN,
        returns.EXPECTED_ROBUST_PLAN,
        returns.WORST_ROBUST_PLAN,
        returns.WORST_NOMINAL_PLAN,
    ),
    alternatives=treatments.ALTERNATIVES,
)

STRESS_TREATMENTS = _planning_task(
    id="testtreatments",
    group="treatments",
    title=tr("Stress-test a schedule"),
    help=tr(
        "Tests any schedule: as expected, in its exact worst case and in random trials. Sets "
        "it beside the deterministic plan and two rules of thumb: most infested first, and "
        "outliers first."
    ),
    contents=(
        *_treatment_inputs(
            Section(tr("The plan to test"), treatments.PLAN_FIELD, treatments.PLAN_PARCELS),
            common.UNCERTAINTY,
        ),
        common.RANDOM_TRIALS,
        *_output(tr("Tested schedule")),
        outputs.COMPARISON,
        treatments.OVER_TIME,
        outputs.TIMELINE,
        outputs.WORK_LIST,
    ),
    returns=(returns.EXPECTED, returns.WORST),
    alternatives=(*treatments.ALTERNATIVES, treatments.ONE_PLAN),
)

SWEEP_TREATMENTS = _planning_task(
    id="sweeptreatments",
    group="treatments",
    title=tr("Price of robustness for treatments"),
    help=tr(
        "Solves for each α and β. Shows the worst-case population at each, and which parcels "
        "are treated throughout."
    ),
    contents=(
        *_treatment_inputs(common.UNCERTAINTIES),
        *_output(tr("Parcels treated throughout")),
        outputs.SWEEP,
    ),
    returns=(returns.SOLVED, returns.INFEASIBLE),
    alternatives=treatments.ALTERNATIVES,
)

TREATMENT_EFFORT = _planning_task(
    id="treatmenteffort",
    group="treatments",
    title=tr("What more treatments buy"),
    help=tr(
        "Draws the damage against the number of treatments in a period. Finds the least effort "
        "at which the invasion ends smaller than it began, even in the worst case."
    ),
    contents=(
        *_treatment_inputs(
            common.UNCERTAINTY,
            treatments.EFFORTS,
            pace=treatments.PACE.without(treatments.CAPACITY),
        ),
        *_output(tr("Least effort")),
        outputs.EFFORTS,
    ),
    returns=(returns.LEAST_EFFORT, returns.TOO_FEW),
    alternatives=treatments.ALTERNATIVES,
)

FIT_SPREAD = _planning_task(
    id="fitspread",
    group="treatments",
    title=tr("Fit the spread to records"),
    help=tr(
        "Learns how the invader spreads from dated records, and forecasts it. It also forecasts "
        "from earlier years, and scores that against what followed, so that you can see how far "
        "to trust it. Those errors give the forecast's range, and β."
    ),
    contents=(
        fitting.DATED,
        fitting.TIME,
        fitting.MORE_RECORDS,
        fitting.READING,
        fitting.CAUSES,
        common.NAMES,
        common.HEADING.without(common.CURRENCY),
        replace(outputs.OUTPUT, label=tr("Forecast")),
        outputs.REPORT,
        outputs.SCORES,
        outputs.FIT,
    ),
    returns=(
        returns.VERDICT,
        returns.BRIER_RATIO,
        returns.FORECAST_TOTAL,
        returns.FORECAST_LOW,
        returns.FORECAST_HIGH,
        returns.FITTED_KERNEL,
        returns.FITTED_UNIT,
        returns.FITTED_EXPONENT,
        returns.FITTED_STRENGTH,
        returns.FITTED_GROWTH,
        returns.FITTED_CEILING,
        returns.FITTED_ARRIVALS,
        returns.FITTED_BETA,
    ),
    alternatives=(fitting.ONE_SOURCE,),
)

PLAN_SEARCH = _planning_task(
    id="plansearch",
    group="treatments",
    title=tr("Plan where to search"),
    help=tr(
        "Shares a search budget among the parcels, by the chance that each holds an unseen "
        "infestation and the harm that it would do. Both come from the spread, or from your own "
        "fields. The model is Hauser and McCarthy's, of 2009."
    ),
    contents=(
        treatments.INFESTATION,
        Section(tr("Spread and growth"), *treatments.PACE.without(treatments.CAPACITY).options),
        searching.EFFORT,
        searching.OWN_FIGURES,
        *_INVADER,
        common.NAMES,
        common.HEADING.without(common.CURRENCY),
        replace(outputs.OUTPUT, label=tr("Where to search")),
        outputs.REPORT,
        outputs.SEARCH_LIST,
    ),
    returns=(
        returns.TOTAL_EFFORT,
        returns.EXPECTED_HARM,
        returns.EXPECTED_COST,
        returns.HARM_UNSEARCHED,
    ),
    alternatives=searching.ALTERNATIVES,
)

SELECT_RESERVES = _planning_task(
    id="selectreserves",
    group="reserves",
    title=tr("Select the cheapest reserve"),
    help=tr(
        "Finds the cheapest set of parcels that meets every feature's target, even if some of "
        "the estimates are too high. With α or β at 0, it is the usual minimum-set problem. "
        "In place of that worst case, ask for a chance, or give scenarios."
    ),
    contents=(*_reserve_inputs(), reserves.START, *_reserve_outputs(tr("Reserve")), outputs.MODEL),
    returns=(*returns.PROOF, returns.COST, returns.NEW_COST, *returns.SAFETY, returns.NOMINAL_COST),
    alternatives=reserves.ALTERNATIVES,
)

BUDGET_RESERVES = _planning_task(
    id="budgetreserves",
    group="reserves",
    title=tr("Select the best reserve for a budget"),
    help=tr(
        "Finds the reserve within a budget that comes closest to the targets in the worst "
        "case: in sum, for the target that is worst off, or by the number of targets met. With a "
        "chance, the first of these aims finds the most reliable reserve instead."
    ),
    contents=(
        *_reserve_inputs(Section(tr("Budget"), reserves.BUDGET, reserves.AIM)),
        reserves.START,
        *_reserve_outputs(tr("Reserve")),
        outputs.MODEL,
    ),
    returns=(*returns.PROOF, returns.COST, returns.NEW_COST, *returns.SAFETY),
    alternatives=reserves.ALTERNATIVES,
)

RESERVE_FRONTIER = _planning_task(
    id="reservefrontier",
    group="reserves",
    title=tr("Cost and uncertainty frontier"),
    help=tr(
        "Shows how much safety each budget buys. Every plan meets the targets as estimated, "
        "and dearer ones absorb more of the uncertainty. What a plan cannot absorb (ε) tells "
        "where a survey pays. With a chance, it draws cost against reliability instead."
    ),
    contents=(
        *_reserve_inputs(
            Section(tr("Frontier"), reserves.POINTS, reserves.SHOWN_BUDGET),
            Section(tr("Scale of ε"), reserves.SCALE_EPSILON, advanced=True),
            uncertainty=reserves.SAFETY.without(*reserves.SCENARIO_RULES),
        ),
        *_reserve_outputs(tr("Frontier plan")),
        outputs.FRONTIER,
        outputs.PLANS,
        *_SURVEYS,
    ),
    returns=(
        *returns.PROOF,
        returns.COST,
        returns.NEW_COST,
        *returns.SAFETY,
        returns.POINT,
        returns.EPSILON_TOTAL,
        returns.WORST_GAP,
    ),
    alternatives=reserves.ALTERNATIVES,
)

RANK_PARCELS = _planning_task(
    id="rankparcels",
    group="reserves",
    title=tr("Rank parcels by importance"),
    help=tr(
        "Finds the cheapest reserve, and what it would cost to do without each of its "
        "parcels. Then finds clearly different plans that are nearly as cheap, and counts how "
        "often each parcel is in them."
    ),
    contents=(
        *_reserve_inputs(
            Section(
                tr("Other plans"), reserves.PLAN_COUNT, reserves.DIFFERENCE, reserves.EXTRA_COST
            )
        ),
        *_reserve_outputs(tr("Ranked parcels")),
    ),
    returns=(
        *returns.PROOF,
        returns.COST,
        returns.NEW_COST,
        *returns.SAFETY,
        returns.IRREPLACEABLE,
        returns.PLANS_FOUND,
    ),
    alternatives=reserves.ALTERNATIVES,
)

CALIBRATE_BOUNDARY = _planning_task(
    id="calibrateboundary",
    group="reserves",
    title=tr("Choose a boundary penalty"),
    help=tr(
        "Solves over a range of boundary penalties, draws cost against boundary length, and "
        "suggests the penalty at the knee of that curve."
    ),
    contents=(
        *_reserve_inputs(
            Section(tr("Penalties"), reserves.STEPS),
            shape=reserves.SHAPE.without(reserves.BOUNDARY_PENALTY),
        ),
        *_reserve_outputs(tr("Compact reserve")),
        outputs.CURVE,
    ),
    returns=(
        *returns.PROOF,
        returns.COST,
        returns.NEW_COST,
        *returns.SAFETY,
        returns.SUGGESTED_PENALTY,
    ),
    alternatives=reserves.ALTERNATIVES,
)

STRESS_RESERVES = _planning_task(
    id="testreserves",
    group="reserves",
    title=tr("Stress-test a reserve"),
    help=tr(
        "Tests any reserve, from this plugin, from Marxan or drawn by hand: its exact worst "
        "case, the largest errors that it survives, and how often it misses a target in "
        "random trials, beside the deterministic plan."
    ),
    contents=(
        *_reserve_inputs(
            Section(
                tr("The plan to test"),
                reserves.PLAN_FIELD,
                reserves.PLAN_PARCELS,
                reserves.KEPT_BUDGET,
            )
        ),
        _TRIALS,
        *_reserve_outputs(tr("Tested reserve")),
        *_SURVEYS,
    ),
    returns=(
        returns.COST,
        returns.NEW_COST,
        *returns.SAFETY,
        returns.TARGETS_MET,
        returns.LARGEST_BETA,
        returns.MISS_RATE,
        returns.NOMINAL_MISS_RATE,
    ),
    alternatives=(*reserves.ALTERNATIVES, reserves.ONE_PLAN),
)

SWEEP_RESERVES = _planning_task(
    id="sweepreserves",
    group="reserves",
    title=tr("Price of robustness for reserves"),
    help=tr(
        "Solves for each α and β. Shows what each costs, where the targets go out of reach, "
        "and which parcels are selected throughout."
    ),
    contents=(
        *_reserve_inputs(uncertainty=common.UNCERTAINTIES),
        *_output(tr("Parcels chosen throughout")),
        outputs.SWEEP,
        outputs.OUTPUT_RASTER,
    ),
    returns=(returns.SOLVED, returns.INFEASIBLE),
    alternatives=reserves.ALTERNATIVES,
)

_ZONING = outputs.TARGETS, outputs.ZONES, outputs.SCENARIOS, outputs.LIMITS, outputs.OUTPUT_RASTER
_MISS_RATES = returns.MISS_RATE, returns.NOMINAL_MISS_RATE, *returns.SAFETY

ZONE_RESERVES = _planning_task(
    id="zonereserves",
    group="reserves",
    title=tr("Plan zones or actions"),
    help=tr(
        "Gives each parcel one zone or none, such as no-take or partial, or protect or restore. "
        "Each zone has its own costs, and counts amounts by its own share. Finds the cheapest "
        "zoning that meets every target, or the best for a budget, and tests it in random trials. "
        "Targets hold in the worst case, with a chance, or over scenarios."
    ),
    contents=(
        *_reserve_inputs(zones.ZONES, zones.SPENDING, shape=zones.SHAPE),
        _TRIALS,
        *_output(tr("Zones")),
        *_ZONING,
        outputs.MODEL,
    ),
    returns=(*returns.PROOF, returns.COST, returns.NEW_COST, returns.NOMINAL_COST, *_MISS_RATES),
    alternatives=reserves.ALTERNATIVES,
)

STRESS_ZONES = _planning_task(
    id="testzones",
    group="reserves",
    title=tr("Stress-test a zoning"),
    help=tr(
        "Tests any zoning: its exact worst case, and how often it misses a target in random "
        "trials, beside the deterministic plan."
    ),
    contents=(
        *_reserve_inputs(
            zones.ZONES,
            Section(
                tr("The plan to test"), zones.PLAN_FIELD, zones.PLAN_PARCELS, reserves.KEPT_BUDGET
            ),
            shape=zones.SHAPE,
        ),
        _TRIALS,
        *_output(tr("Tested zones")),
        *_ZONING,
    ),
    returns=(returns.COST, returns.NEW_COST, returns.TARGETS_MET, *_MISS_RATES),
    alternatives=(*reserves.ALTERNATIVES, zones.ONE_PLAN),
)

PRIORITY_MAP = _planning_task(
    id="prioritymap",
    group="reserves",
    title=tr("Map the priority of every parcel"),
    help=tr(
        "Ranks the whole landscape from 0 to 1, by the targets or by coverage. Draws what each "
        "budget secures of each feature in the worst case."
    ),
    contents=(
        *reserves.LANDSCAPE,
        common.UNCERTAINTY,
        Section(tr("Ranking"), reserves.RANK_BY, reserves.BALANCE, reserves.TIER_FIELD),
        Section(tr("Budgets"), reserves.BUDGET_STEPS, advanced=True),
        *reserves.MORE_INPUTS,
        reserves.RANGES,
        common.SEARCH,
        *_output(tr("Priority map")),
        outputs.CURVES,
        outputs.OUTPUT_RASTER,
    ),
    returns=(returns.STEP_GAP,),
    alternatives=reserves.ALTERNATIVES,
)

SOLVE_MARXAN = _planning_task(
    id="solvemarxan",
    group="marxan",
    title=tr("Solve a Marxan project"),
    help=tr(
        "Opens a project of Marxan or Marxan with Zones as it is, and meets all its targets at the "
        "least cost plus boundary. Set α to 0 for Marxan's own problem, with no uncertainty. The "
        "log lists the settings that are not used."
    ),
    contents=(
        marxan.PROJECT,
        reserves.SAFETY.without(reserves.LOSS_FIELD, *reserves.SCENARIO_RULES),
        Section(tr("More options"), reserves.ALPHA_RULE, *reserves.SHAPE_RULES, advanced=True),
        common.SEARCH,
        common.HEADING,
        replace(outputs.OUTPUT, holds=(Holds.TABLES,)),
        outputs.REPORT,
        outputs.TARGETS,
        outputs.BEST_FILE,
        outputs.MODEL,
    ),
    returns=(
        *returns.PROOF,
        returns.COST,
        returns.NEW_COST,
        *returns.SAFETY,
        returns.NOMINAL_COST,
        returns.MARXAN_SCORE,
    ),
)

EXPORT_MARXAN = _planning_task(
    id="exportmarxan",
    group="marxan",
    title=tr("Export a Marxan project"),
    help=tr(
        "Writes the parcels, features, targets, locks and boundaries as a Marxan project. It "
        "holds the estimates alone, since Marxan has no α or β. With zones, it is for Marxan with "
        "Zones."
    ),
    contents=(
        *reserves.LANDSCAPE,
        *reserves.MORE_INPUTS,
        reserves.SHAPE.without(*reserves.SHAPE_RULES),
        zones.EXPORTED,
        Section(tr("Where to write it"), outputs.FOLDER),
        replace(
            outputs.OUTPUT,
            label=tr("Planning units"),
            help=tr("The parcels, with Marxan's ids in the field puid."),
        ),
    ),
    returns=(),
    alternatives=reserves.ALTERNATIVES,
)

MAKE_PARCELS = Task(
    id="makeparcels",
    group="helpers",
    title=tr("Make parcels"),
    help=tr(
        "Cuts a study area into hexagons or squares of equal ground area, named as on a street "
        "map. They are clipped to the area, and each sliver joins a neighbour."
    ),
    contents=(
        Section(tr("Parcels to make"), helpers.AREA, helpers.SHAPE, helpers.SIZE, helpers.COUNT),
        replace(outputs.OUTPUT, label=tr("Parcels"), help=tr("With their names and hectares.")),
    ),
    returns=(returns.PARCEL_COUNT, returns.PARCEL_SIZE),
    alternatives=(helpers.SIZE_OR_COUNT,),
)

COMPARE_PLANS = Task(
    id="compareplans",
    group="helpers",
    title=tr("Compare two plans"),
    help=tr(
        "Maps what one reserve or schedule gains, loses and keeps against another. Sets their "
        "costs and targets side by side, and lists the settings that differ."
    ),
    contents=(
        Section(tr("Plans"), helpers.FIRST, helpers.SECOND),
        replace(outputs.OUTPUT, label=tr("What changed")),
        outputs.REPORT,
        replace(outputs.COMPARISON, label=tr("Side by side"), help=tr("Each plan's key figures.")),
        replace(outputs.TARGETS, help=tr("Each feature's target and worst case, in both plans.")),
        outputs.DIFFERENCES,
    ),
    returns=(returns.GAINED, returns.LOST, returns.KEPT),
)

WHEELS = declare.folder(
    "WHEELS",
    tr("Folder of downloaded packages"),
    tr("To install with no connection: a folder filled by 'pip download' elsewhere."),
)
INSTALL = Task(
    id="installdependencies",
    group="setup",
    title=tr("Install the solver"),
    help=tr(
        "Downloads highspy, Pyomo, rasterio, shapely and exactextract with pip, about 60 MB, "
        "into your QGIS profile. If QGIS has no working scipy or matplotlib, those are added "
        "too, about 60 MB more. Nothing else is changed, and QGIS keeps its own numpy."
    ),
    contents=(WHEELS,),
    returns=(returns.FOLDER,),
)

PLANNING = (
    SCHEDULE_TREATMENTS, STRESS_TREATMENTS, SWEEP_TREATMENTS, TREATMENT_EFFORT, FIT_SPREAD,
    PLAN_SEARCH,
    SELECT_RESERVES, BUDGET_RESERVES, RESERVE_FRONTIER, RANK_PARCELS, CALIBRATE_BOUNDARY,
    STRESS_RESERVES, SWEEP_RESERVES, ZONE_RESERVES, STRESS_ZONES, PRIORITY_MAP,
    SOLVE_MARXAN, EXPORT_MARXAN,
)  # fmt: skip
HELPERS = MAKE_PARCELS, COMPARE_PLANS
