"""Options of the tasks on treatments."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from . import declare, records
from .common import AMOUNT_TABLE, PARCELS, STATISTIC
from .declare import Alternatives, Option, Section, tr
from .inputs import VectorInput
from .outputs import FIT_FILES

OCCUPANCY_RASTER = declare.raster(
    "OCCUPANCY_RASTER",
    tr("Population from a raster"),
    tr("Give the invader's starting population as a raster, a field, points or polygons."),
)
OCCUPANCY_BAND = declare.band(
    "OCCUPANCY_BAND", tr("Band"), tr("The band that holds the population."), parent=OCCUPANCY_RASTER
)
OCCUPANCY_FIELD = declare.field(
    "OCCUPANCY_FIELD",
    tr("Population from a field"),
    tr("The starting population of each parcel."),
    parent=PARCELS,
)
OCCUPANCY_POINTS = declare.records(
    "OCCUPANCY_POINTS",
    tr("Population from points"),
    tr(
        "Sightings. Each counts as one, unless there is a count field. Absences do not count, and "
        "a site's latest visit stands. A polygon's count is shared among its parcels."
    ),
)
OCCUPANCY_POLYGONS = declare.polygons(
    "OCCUPANCY_POLYGONS",
    tr("Population from polygons"),
    tr(
        "Infested land. It counts by its square metres in a parcel, or with a count field, by "
        "the parcel's share of each polygon's count."
    ),
)
LAST_PLAN: Option[VectorInput | None] = replace(
    declare.result(
        "LAST_PLAN",
        tr("Last period's schedule"),
        tr("Its starting population moves on by one period, under the treatments that were made."),
    ),
    required=False,
)
FOUND_RECORDS = declare.records(
    "FOUND_RECORDS",
    tr("What was found since"),
    tr("In each parcel that has a record, even of an absence, they replace that forecast."),
)
TREATED_PARCELS = declare.parcel_list(
    "TREATED_PARCELS",
    tr("Treated, by number"),
    tr("Such as 3, 7-12, as in a result's field 'parcel'. They count as already treated."),
)
UNTREATABLE_PARCELS = declare.parcel_list(
    "UNTREATABLE_PARCELS", tr("Cannot be treated, by number"), tr("Such as 3, 7-12.")
)
ROLLING = Section(tr("Rolling forward"), LAST_PLAN, FOUND_RECORDS, TREATED_PARCELS, advanced=True)
RECORD_LAYERS: tuple[Option[Any], ...] = (OCCUPANCY_POINTS, OCCUPANCY_POLYGONS, FOUND_RECORDS)
COUNT_FIELD = records.of_layers(records.COUNT_FIELD, *RECORD_LAYERS)
SPECIES_FIELD = records.of_layers(records.SPECIES_FIELD, *RECORD_LAYERS)
SPECIES = replace(records.SPECIES, parents=(SPECIES_FIELD,))
COUNT_UNIT = records.COUNT_UNIT
READING = Section(
    records.TITLE,
    records.of_layers(records.STATUS_FIELD, *RECORD_LAYERS),
    records.PRESENT_VALUES,
    records.of_layers(records.DATE_FIELD, *RECORD_LAYERS),
    records.DATE_ORDER,
    records.SINCE_YEAR,
    records.of_layers(records.SITE_FIELD, *RECORD_LAYERS),
    records.of_layers(records.UNCERTAINTY_FIELD, *RECORD_LAYERS),
    COUNT_UNIT,
    records.IGNORED_FIELDS,
    advanced=True,
)
PERIODS = declare.whole(
    "PERIODS",
    tr("Periods"),
    tr("How many periods to plan, such as years."),
    5,
    1,
    100,
    for_problem=True,
)
CAPACITY = declare.whole(
    "CAPACITY",
    tr("Treatments in a period"),
    tr("The most parcels that can be treated in one period."),
    5,
    for_problem=True,
)
GROWTH = declare.number(
    "GROWTH",
    tr("Growth in a period"),
    tr("0.2 means that the population grows by 20%."),
    0.2,
    -1,
    as_share=True,
)
SPREAD_DISTANCE = declare.optional_number(
    "SPREAD_DISTANCE",
    tr("How far it moves in a year (m)"),
    tr(
        "The average distance at which an animal, or a plant's offspring, ends a period from where "
        "it began. The population then grows by just its growth."
    ),
)
FIT_FILE = declare.optional_file(
    "FIT_FILE",
    tr("Or a fit to records"),
    tr(
        "From 'Fit the spread to records'. It sets the spread, the growth, the ceiling, the "
        "arrivals and β, and the starting population unless you give one."
    ),
    FIT_FILES,
)
INFESTATION = Section(
    tr("Parcels and infestation"),
    PARCELS,
    OCCUPANCY_RASTER,
    OCCUPANCY_BAND,
    OCCUPANCY_FIELD,
    OCCUPANCY_POINTS,
    OCCUPANCY_POLYGONS,
    COUNT_FIELD,
    SPECIES_FIELD,
    SPECIES,
)
PACE = Section(tr("Effort and growth"), PERIODS, CAPACITY, GROWTH, SPREAD_DISTANCE, FIT_FILE)
POPULATIONS = OCCUPANCY_RASTER, OCCUPANCY_FIELD, OCCUPANCY_POINTS, OCCUPANCY_POLYGONS, AMOUNT_TABLE
ONE_POPULATION = Alternatives((*POPULATIONS, LAST_PLAN), needed=False, exclusive=True)

DISTANCE_UNIT = declare.optional_number(
    "DISTANCE_UNIT",
    tr("Distance unit (m)"),
    tr(
        "A larger unit means more spread. The default is a quarter of the typical "
        "distance between neighbours, which is a guess."
    ),
)
MAX_DISTANCE = declare.optional_number(
    "MAX_DISTANCE",
    tr("Maximum distance (m)"),
    tr("Nothing spreads farther in one period. Above 12,000 parcels, it saves much time."),
)
RETENTION = declare.share(
    "RETENTION",
    tr("Share that stays"),
    tr("The share of a parcel's population that is still there a period later, before growth."),
    1.0,
    noun="The retention",
)
KERNEL = declare.choice(
    "KERNEL",
    tr("Fall with distance"),
    tr("How spread weakens with the distance d, in distance units."),
    [tr("A power: 1 / d^exponent"), tr("Exponential: exp(−d)")],
)
EXPONENT = declare.number(
    "EXPONENT", tr("Exponent"), tr("A higher power keeps the spread more local."), 2.0, 0.1, 20
)
BY_AREA = declare.switch(
    "BY_AREA",
    tr("Larger parcels receive more"),
    tr("Scales each rate by the receiving parcel's area over the median area."),
)
CONSERVING = declare.switch(
    "CONSERVING",
    tr("Spread moves, and does not multiply"),
    tr("What spreads leaves its source, as animals do. Otherwise it adds, as seeds do."),
)
STRENGTH = declare.number(
    "STRENGTH", tr("Strength"), tr("Multiplies the spread by distance. With 0, there is none."), 1.0
)
SPREAD_TABLE = declare.table(
    "SPREAD_TABLE",
    tr("Spread along rivers or roads"),
    tr(
        "Columns from, to and rate, or a square table with a row for each source. Choose the "
        "parcel ids too. It adds to the spread by distance."
    ),
)
ARRIVALS = declare.number(
    "ARRIVALS", tr("Arrivals from outside"), tr("What reaches each parcel in every period."), 0.0
)
ARRIVALS_FIELD = declare.field(
    "ARRIVALS_FIELD",
    tr("Arrivals, by field"),
    tr("Each parcel's own, such as at a port, in place of the common ones."),
    parent=PARCELS,
)
SPREAD = Section(
    tr("Spread"),
    DISTANCE_UNIT,
    MAX_DISTANCE,
    RETENTION,
    KERNEL,
    EXPONENT,
    BY_AREA,
    CONSERVING,
    STRENGTH,
    SPREAD_TABLE,
    ARRIVALS,
    ARRIVALS_FIELD,
    advanced=True,
)

CEILING = declare.optional_number(
    "CEILING", tr("Ceiling"), tr("The most that a parcel can hold. With none, growth never ends.")
)
CEILING_FIELD = declare.field(
    "CEILING_FIELD", tr("Ceiling, by field"), tr("A parcel with 0 holds nothing."), parent=PARCELS
)
CEILING_RASTER = declare.raster(
    "CEILING_RASTER", tr("Ceiling, from a raster"), tr("It is read like the population's raster.")
)
CEILINGS = Section(tr("Ceiling"), CEILING, CEILING_FIELD, CEILING_RASTER, advanced=True)
ONE_SPREAD = (
    Alternatives((SPREAD_DISTANCE, DISTANCE_UNIT, FIT_FILE), needed=False, exclusive=True),
    Alternatives(CEILINGS.options, needed=False, exclusive=True),
)
ALTERNATIVES = (
    ONE_POPULATION,
    Alternatives((*ONE_POPULATION.options, FIT_FILE), needed=True, exclusive=False),
    *ONE_SPREAD,
)

COST_FIELD = declare.field(
    "COST_FIELD", tr("Treatment cost"), tr("What it costs to treat each parcel."), parent=PARCELS
)
BUDGET = declare.optional_number(
    "BUDGET",
    tr("Budget for a period"),
    tr("It applies together with the number of treatments. What is left does not carry over."),
    for_problem=True,
    kept_by_task=True,
)
UNTREATABLE_FIELD = declare.field(
    "UNTREATABLE_FIELD",
    tr("Cannot be treated"),
    tr("Parcels with 1, yes or true are never treated."),
    parent=PARCELS,
)
TREATED_FIELD = declare.field(
    "TREATED_FIELD",
    tr("Already treated"),
    tr("Parcels with 1, yes or true are under treatment from period 1, at no cost."),
    parent=PARCELS,
)
EFFICACY = declare.share(
    "EFFICACY",
    tr("Efficacy"),
    tr("The share of its population that a parcel loses in every period under treatment."),
    1.0,
    0.01,
    noun="The efficacy",
    for_problem=True,
)
DURATION = declare.whole(
    "DURATION",
    tr("Periods that a treatment lasts"),
    tr("The invader can then return, and the parcel can be treated again. 0 lasts for good."),
    0,
    0,
    1000,
    for_problem=True,
)
DISCOUNT = declare.share(
    "DISCOUNT",
    tr("Discount rate"),
    tr("With 0.05, damage counts 5% more than the same damage one period later."),
    0.0,
    noun="The discount rate",
    for_problem=True,
)
TREATMENT = Section(
    tr("Costs and limits of treatment"),
    COST_FIELD,
    BUDGET,
    UNTREATABLE_FIELD,
    UNTREATABLE_PARCELS,
    TREATED_FIELD,
    EFFICACY,
    DURATION,
    DISCOUNT,
    advanced=True,
)

DAMAGE_FIELD = declare.field(
    "DAMAGE_FIELD",
    tr("Damage weight"),
    tr("How much harm one unit of population does in each parcel."),
    parent=PARCELS,
)
GROWTH_FIELD = declare.field(
    "GROWTH_FIELD",
    tr("Growth, by field"),
    tr("Each parcel's own growth, in place of the common one."),
    parent=PARCELS,
)
HOST_RASTER = declare.raster(
    "HOST_RASTER",
    tr("Host raster"),
    tr("Growth is in proportion to the host's density, and in full where that is highest."),
)
START_BETA = declare.number(
    "START_BETA",
    tr("Starting populations may be higher by"),
    tr("As a share of the estimate, since surveys miss things."),
    0.0,
    as_share=True,
)
START_RANGE_FIELD = declare.field(
    "START_RANGE_FIELD",
    tr("Population that may have been missed"),
    tr("An amount for each parcel, which also applies where nothing was seen."),
    parent=PARCELS,
)
BLANK_COUNT = records.BLANK_COUNT
POPULATION = Section(
    tr("More about the population"),
    DAMAGE_FIELD,
    GROWTH_FIELD,
    HOST_RASTER,
    BLANK_COUNT,
    AMOUNT_TABLE,
    STATISTIC,
    advanced=True,
)

GROWTH_BETA = declare.number(
    "GROWTH_BETA",
    tr("Growth may be higher by"),
    tr("As a share of the growth: with 0.5, a growth of 0.2 may be 0.3."),
    0.0,
    0,
    10,
    as_share=True,
    for_problem=True,
)
EFFICACY_BETA = declare.share(
    "EFFICACY_BETA",
    tr("Efficacy may be lower by"),
    tr("As a share of the efficacy: with 0.25, an efficacy of 0.8 may be 0.6."),
    0.0,
    noun="The range of the efficacy",
    for_problem=True,
)
OWN_BETA = declare.switch(
    "OWN_BETA", tr("Use my β with a fit"), tr("Otherwise β is what the fit's hindcasts gave.")
)
DOUBTS = Section(
    tr("More uncertainty"),
    START_BETA,
    START_RANGE_FIELD,
    GROWTH_BETA,
    EFFICACY_BETA,
    OWN_BETA,
    advanced=True,
)
# A fit takes their place.
FITTED = (
    GROWTH, GROWTH_FIELD, HOST_RASTER, MAX_DISTANCE, RETENTION, KERNEL, EXPONENT, BY_AREA,
    CONSERVING, ARRIVALS, *CEILINGS.options,
)  # fmt: skip

MOST_TREATMENTS = declare.whole(
    "MOST_TREATMENTS",
    tr("Up to so many treatments in a period"),
    tr("The end of the curve. With 0, it runs to twice the effort at which the invasion shrinks."),
    0,
)
LEVELS = declare.whole(
    "LEVELS", tr("Points on the curve"), tr("Each is a schedule of its own."), 7, 2, 50
)
EFFORTS = Section(tr("Efforts to compare"), MOST_TREATMENTS, LEVELS, advanced=True)

START_YEAR = declare.whole(
    "START_YEAR",
    tr("Year of the starting population"),
    tr("In the work list and on the time slider, each period is one year after it."),
    2000,
    1,
    9000,
)
OVER_TIME = Section(tr("Spread over time"), START_YEAR, advanced=True)

PLAN_FIELD = declare.field(
    "PLAN_FIELD",
    tr("Plan field"),
    tr("Each parcel's period of treatment, or several, such as 1; 3. Empty or 0 means never."),
    parent=PARCELS,
)
PLAN_PARCELS = declare.parcel_list(
    "PLAN_PARCELS",
    tr("Schedule, by number"),
    tr("In place of a field: each parcel and its period, such as 3:1, 7:2."),
)
ONE_PLAN = Alternatives((PLAN_FIELD, PLAN_PARCELS), needed=True, exclusive=True)
