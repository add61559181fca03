"""Options of the tasks on treatments."""

from __future__ import annotations

from dataclasses import replace

from . import declare
from .common import AMOUNT_TABLE, PARCELS, STATISTIC
from .declare import Alternatives, Option, Section, tr
from .inputs import VectorInput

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
        "Sightings. Each counts as one, unless there is a count field. Absences do not count. "
        "A polygon's count is shared among its parcels."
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
COUNT_FIELD = declare.field_of_layer(
    "COUNT_FIELD",
    tr("Count field"),
    tr("The number seen at each record. Yes and no count as 1 and 0."),
    OCCUPANCY_POINTS,
    OCCUPANCY_POLYGONS,
    FOUND_RECORDS,
)
SPECIES_FIELD = declare.field_name(
    "SPECIES_FIELD",
    tr("Species field"),
    tr("The records' field that names the species. A usual one, such as 'species', is found."),
    OCCUPANCY_POINTS,
    OCCUPANCY_POLYGONS,
    FOUND_RECORDS,
)
SPECIES = declare.field_value(
    "SPECIES",
    tr("Species"),
    tr("Only the records of this species count. Separate several names by semicolons."),
    SPECIES_FIELD,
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
ESSENTIALS = (
    Section(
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
    ),
    Section(tr("Effort and growth"), PERIODS, CAPACITY, GROWTH),
)
ALTERNATIVES = (
    Alternatives(
        (
            OCCUPANCY_RASTER,
            OCCUPANCY_FIELD,
            OCCUPANCY_POINTS,
            OCCUPANCY_POLYGONS,
            AMOUNT_TABLE,
            LAST_PLAN,
        ),
        needed=True,
        exclusive=True,
    ),
)

DISTANCE_UNIT = declare.optional_number(
    "DISTANCE_UNIT",
    tr("Distance unit (m)"),
    tr(
        "A larger unit means more spread. The default is a quarter of the typical "
        "distance between neighbours."
    ),
)
MAX_DISTANCE = declare.optional_number(
    "MAX_DISTANCE",
    tr("Maximum distance (m)"),
    tr("Nothing spreads farther in one period. Needed above 12,000 parcels."),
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
SPREAD = Section(
    tr("Spread"),
    DISTANCE_UNIT,
    MAX_DISTANCE,
    RETENTION,
    KERNEL,
    EXPONENT,
    BY_AREA,
    CONSERVING,
    advanced=True,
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
    tr("The share of its population that a treated parcel loses in every period."),
    1.0,
    0.01,
    noun="The efficacy",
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
BLANK_COUNT = declare.number(
    "BLANK_COUNT",
    tr("A record with no count stands for"),
    tr("Set 1 if a sighting without a number means at least one."),
    0.0,
)
POPULATION = Section(
    tr("More about the population"),
    DAMAGE_FIELD,
    GROWTH_FIELD,
    HOST_RASTER,
    START_BETA,
    START_RANGE_FIELD,
    BLANK_COUNT,
    AMOUNT_TABLE,
    STATISTIC,
    advanced=True,
)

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
    tr("Each parcel's period of treatment. Empty or 0 means never."),
    parent=PARCELS,
)
PLAN_PARCELS = declare.parcel_list(
    "PLAN_PARCELS",
    tr("Schedule, by number"),
    tr("In place of a field: each parcel and its period, such as 3:1, 7:2."),
)
ONE_PLAN = Alternatives((PLAN_FIELD, PLAN_PARCELS), needed=True, exclusive=True)
