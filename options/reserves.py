"""Options of the tasks on reserves."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from . import declare, records
from .common import ALPHA, AMOUNT_TABLE, BETA, CORRELATION, NAMES, PARCELS, STATISTIC
from .declare import Alternatives, Option, Section, tr

PARCELS_OR_CELLS = replace(
    PARCELS,
    help=tr(
        "The polygons to choose among. Filters, edits and 'selected features only' are honoured. "
        "With none, the cells of the cost raster are the parcels."
    ),
    required=False,
)
COST_FIELD = declare.field(
    "COST_FIELD",
    tr("Cost field"),
    tr("With no cost field or raster, a parcel costs its area in square metres."),
    parent=PARCELS,
)
COST_RASTER = declare.raster(
    "COST_RASTER", tr("Cost raster"), tr("In place of a cost field. Its first band is read.")
)
VALUE_RASTERS = declare.rasters(
    "VALUE_RASTERS",
    tr("Features from rasters"),
    tr("Each band is a feature, such as a species or a habitat."),
)
VALUE_FIELDS = declare.fields(
    "VALUE_FIELDS",
    tr("Features from fields"),
    tr("Each field holds one feature's amount in each parcel."),
    parent=PARCELS,
)
VALUE_LAYERS = declare.vectors(
    "VALUE_LAYERS",
    tr("Features from vector layers"),
    tr("Polygons count by their square metres in a parcel, and points by their number."),
)
NAME_FIELD = declare.field_name(
    "NAME_FIELD",
    tr("Their name field"),
    tr("Each name in this field is a feature. With none, each layer is one."),
    VALUE_LAYERS,
)
TARGET = declare.share(
    "TARGET",
    tr("Target, as a share of each total"),
    tr("0.3 protects 30% of what all parcels hold of each feature."),
    0.3,
    noun="The target",
)
TARGET_TABLE = declare.table(
    "TARGET_TABLE",
    tr("Target table"),
    tr(
        "A layer or file with the columns feature, and share or amount. Optional: "
        "alpha, beta, weight, and rules by group or by the size of a range."
    ),
)
TARGET_COLUMNS = ("share", "amount", "alpha", "beta", "weight")
TARGET_RULE_COLUMNS = ("small", "large", "large_share", "cap")
LANDSCAPE = (
    Section(tr("Parcels and costs"), PARCELS_OR_CELLS, COST_FIELD, COST_RASTER),
    Section(
        tr("What to protect"),
        VALUE_RASTERS,
        VALUE_FIELDS,
        VALUE_LAYERS,
        NAME_FIELD,
        TARGET,
        TARGET_TABLE,
    ),
)

LOCKED_IN_FIELD = declare.field(
    "LOCKED_IN_FIELD",
    tr("Locked in, by field"),
    tr("Parcels with 1, yes or true are always selected."),
    parent=PARCELS,
)
LOCKED_OUT_FIELD = declare.field(
    "LOCKED_OUT_FIELD",
    tr("Locked out, by field"),
    tr("Parcels with 1, yes or true are never selected."),
    parent=PARCELS,
)
LOCKED_IN_LAYER = declare.overlay(
    "LOCKED_IN_LAYER",
    tr("Locked in, by layer"),
    tr("Such as existing protected areas. In a raster, cells other than 0 count."),
)
LOCKED_OUT_LAYER = declare.overlay(
    "LOCKED_OUT_LAYER",
    tr("Locked out, by layer"),
    tr("Such as towns. In a raster, cells other than 0 count."),
)
LOCK_COVER = declare.share(
    "LOCK_COVER",
    tr("Share covered that locks a parcel"),
    tr("Points and lines lock every parcel that they touch."),
    0.5,
    noun="The cover that locks",
)
CLASS_RASTERS = declare.rasters(
    "CLASS_RASTERS",
    tr("Features from classes"),
    tr("Such as land cover. Each class of these rasters is a feature, in square metres."),
)
CLASS_NAME_FIELD = declare.optional_text(
    "CLASS_NAME_FIELD",
    tr("Column that names the classes"),
    tr("Of the rasters' attribute tables. With none, the legend or the likeliest column does."),
)
# A field of the parcels with such a name gets a warning, unless one of its options is given.
TELLING_FIELDS: dict[re.Pattern[str], tuple[Option[Any], Option[Any]]] = {
    re.compile("costs?", re.IGNORECASE): (COST_FIELD, COST_RASTER),
    re.compile("lock(ed)?[ _.]?in", re.IGNORECASE): (LOCKED_IN_FIELD, LOCKED_IN_LAYER),
    re.compile("lock(ed)?[ _.]?out", re.IGNORECASE): (LOCKED_OUT_FIELD, LOCKED_OUT_LAYER),
}
READING = Section(
    records.TITLE,
    records.of_layers(records.STATUS_FIELD, VALUE_LAYERS),
    records.PRESENT_VALUES,
    records.of_layers(records.UNCERTAINTY_FIELD, VALUE_LAYERS),
    records.IGNORED_FIELDS,
    advanced=True,
)
LOCKED_IN_PARCELS = declare.parcel_list(
    "LOCKED_IN_PARCELS",
    tr("Locked in, by number"),
    tr("Such as 3, 7-12, as in a result's field 'parcel'. They override other locks."),
)
LOCKED_OUT_PARCELS = declare.parcel_list(
    "LOCKED_OUT_PARCELS", tr("Locked out, by number"), tr("The same, for parcels never to select.")
)
MORE_INPUTS = (
    Section(tr("Locked parcels"), LOCKED_IN_FIELD, LOCKED_OUT_FIELD),
    Section(
        tr("Locks from other layers"),
        LOCKED_IN_LAYER,
        LOCKED_OUT_LAYER,
        LOCK_COVER,
        LOCKED_IN_PARCELS,
        LOCKED_OUT_PARCELS,
        advanced=True,
    ),
    Section(
        tr("More about features"),
        CLASS_RASTERS,
        CLASS_NAME_FIELD,
        AMOUNT_TABLE,
        STATISTIC,
        advanced=True,
    ),
    READING,
    NAMES,
)

BOUNDARY_PENALTY = declare.number(
    "BOUNDARY_PENALTY",
    tr("Boundary penalty"),
    tr(
        "Added to the objective for each metre of boundary, to make the reserve compact. "
        "'Choose a boundary penalty' suggests one."
    ),
    0.0,
    for_problem=True,
    needs_neighbours=True,
)
EDGE_FACTOR = declare.number(
    "EDGE_FACTOR",
    tr("Edge factor"),
    tr("How much an edge with no parcel beyond it counts, such as a coast."),
    0.5,
    as_share=True,
    for_problem=True,
)
MIN_NEIGHBOURS = declare.whole(
    "MIN_NEIGHBOURS",
    tr("Least selected neighbours"),
    tr("Each selected parcel shares an edge with at least this many others."),
    0,
    0,
    20,
    for_problem=True,
    needs_neighbours=True,
)
CONNECTED = declare.switch(
    "CONNECTED",
    tr("One connected reserve"),
    tr("All selected parcels form one piece, joined by shared edges."),
    for_problem=True,
    needs_neighbours=True,
)
SHAPE_RULES: tuple[Option[Any], ...] = (MIN_NEIGHBOURS, CONNECTED)
SHAPE = Section(tr("Shape"), BOUNDARY_PENALTY, EDGE_FACTOR, *SHAPE_RULES, advanced=True)

BUILT_IN_FIELDS = ("area_ha", "cost", "count")
LIMIT_TABLE = declare.table(
    "LIMIT_TABLE",
    tr("Side limits"),
    tr(
        "A field's sum over the selected parcels stays from least to most, such as 500 or 30%. "
        "The fields area_ha, cost and count are always there. With a field under per, that holds "
        "in each of its groups, or in the one under group. penalty × the sum is added to the "
        "objective. In a zoning, a limit with a zone counts only that zone's parcels."
    ),
    ("field", "least", "most", "per", "group", "penalty", "zone"),
    names_fields=True,
)
TABLE_RASTERS = declare.rasters(
    "TABLE_RASTERS",
    tr("Rasters that tables name"),
    tr("A table of limits or zones can name one of these, or its band, in place of a field."),
)
LINK_TABLE = declare.table(
    "LINK_TABLE",
    tr("Links between parcels"),
    tr(
        "The columns from, to and value by the parcel ids, or a square table. A link counts "
        "where it leaves the reserve: from a selected parcel to one that is not."
    ),
)
LINK_PENALTY = declare.number(
    "LINK_PENALTY",
    tr("Link penalty"),
    tr("Added to the objective for each unit of the links that leave the reserve."),
    1.0,
    for_problem=True,
)
LIMITS = Section(
    tr("Limits and links"), LIMIT_TABLE, TABLE_RASTERS, LINK_TABLE, LINK_PENALTY, advanced=True
)

ALPHA_RULE = declare.choice(
    "ALPHA_RULE",
    tr("Meaning of α"),
    tr(
        "A share of all parcels makes every narrow-ranged feature fully pessimistic. A "
        "confidence, such as 0.95, assumes errors that are independent, symmetric and within "
        "their ranges."
    ),
    [
        tr("Share of all parcels"),
        tr("Share of the parcels where the feature occurs and is in doubt"),
        tr("Confidence that a target holds"),
    ],
)
RANGE_SOURCE = declare.choice(
    "RANGE_SOURCE",
    tr("The data below are"),
    tr(
        "They take the place of β. In a worst case, an ensemble's lowest member is the lower "
        "bound. Chances of presence need no data below, if the features' own values are chances."
    ),
    [
        tr("Lower bounds"),
        tr("Standard errors"),
        tr("An ensemble of estimates"),
        tr("Chances of presence"),
    ],
)
RANGE_RASTERS = declare.rasters(
    "RANGE_RASTERS",
    tr("Uncertainty rasters"),
    tr(
        "One band for each feature from rasters, or for an ensemble, one for each member too. "
        "Bands that hold a feature's name go to it. Otherwise they go in order, member by member."
    ),
)
RANGE_FIELDS = declare.fields(
    "RANGE_FIELDS",
    tr("Uncertainty fields"),
    tr("One for each feature from fields, paired by name or else in order."),
    parent=PARCELS,
)
RANGE_MULTIPLE = declare.number(
    "RANGE_MULTIPLE",
    tr("Standard errors in a range"),
    tr("2 covers about 95% of normal errors."),
    2.0,
)
SURVEYED_FIELD = declare.field(
    "SURVEYED_FIELD",
    tr("Surveyed parcels"),
    tr("Parcels with 1, yes or true have been surveyed, so their ranges are narrower."),
    parent=PARCELS,
)
SURVEYED_RANGE = declare.share(
    "SURVEYED_RANGE",
    tr("Share of the range left by a survey"),
    tr(
        "0 takes a surveyed parcel's amounts as exact. It narrows scenarios and chances of "
        "presence too."
    ),
    0.0,
    noun="The range left after a survey",
)
RANGES = Section(
    tr("Uncertainty from data"),
    ALPHA_RULE,
    RANGE_SOURCE,
    RANGE_RASTERS,
    RANGE_FIELDS,
    RANGE_MULTIPLE,
    SURVEYED_FIELD,
    SURVEYED_RANGE,
    advanced=True,
)

RELIABILITY = declare.share(
    "RELIABILITY",
    tr("Chance that all targets hold"),
    tr(
        "Such as 0.95. It takes the place of α: each amount is then off at random, by up to its "
        "range. 0 plans for the worst case."
    ),
    0.0,
    noun="The chance",
)
LOSS_FIELD = declare.field(
    "LOSS_FIELD",
    tr("Chance that a parcel is lost"),
    tr("From 0 to 1, as to fire or bleaching. It counts under a chance, and in random trials."),
    parent=PARCELS,
)
ENSEMBLE_RULE = declare.choice(
    "ENSEMBLE_RULE",
    tr("In an ensemble, a target holds"),
    tr("All but the first take the place of α and β. Each feature has its own worst members."),
    [
        tr("Under α, with each parcel's lowest member"),
        tr("In every member"),
        tr("On average over the worst members (CVaR)"),
        tr("In a share of the members"),
    ],
)
ENSEMBLE_LEVEL = declare.share(
    "ENSEMBLE_LEVEL",
    tr("Level for those members"),
    tr("With 0.75, it holds on average over the worst quarter, or else in three quarters."),
    0.75,
    noun="The level",
)
SCENARIO_RULES: tuple[Option[Any], ...] = ENSEMBLE_RULE, ENSEMBLE_LEVEL
SAFETY = Section(
    tr("How safe?"), ALPHA, RELIABILITY, BETA, CORRELATION, LOSS_FIELD, *SCENARIO_RULES
)

FEATURE_SOURCES = VALUE_RASTERS, VALUE_FIELDS, VALUE_LAYERS, CLASS_RASTERS, AMOUNT_TABLE
ALTERNATIVES = (
    Alternatives(FEATURE_SOURCES, needed=True, exclusive=False),
    Alternatives((PARCELS_OR_CELLS, COST_RASTER), needed=True, exclusive=False),
    Alternatives((COST_FIELD, COST_RASTER), needed=False, exclusive=True),
)

# Each of the following belongs to one task.
BUDGET = declare.number(
    "BUDGET",
    tr("Budget"),
    tr("The most that the reserve may cost, locked-in parcels included."),
    None,
    kept_by_task=True,
)
AIM = declare.choice(
    "AIM",
    tr("Aim, within the budget"),
    tr(
        "A shortfall is the share of a target that is lacking, times the feature's weight. Of "
        "equal plans, the cheaper is taken. Under a chance, the first aim gives the most reliable "
        "plan, and the others use what each feature holds with that chance."
    ),
    [
        tr("Least shortfall, summed over all targets"),
        tr("Least shortfall of the target that is worst off"),
        tr("Fewest missed targets, by weight"),
    ],
)
POINTS = declare.whole(
    "POINTS",
    tr("Number of plans"),
    tr("Spread along the curve, with both ends. 0 finds every plan, to within the gap."),
    25,
    0,
    1000,
)
SHOWN_BUDGET = declare.optional_number(
    "BUDGET",
    tr("Show the plan for this budget"),
    tr("The safest plan at this cost or less goes on the map. The default is the curve's knee."),
    kept_by_task=True,
)
SCALE_EPSILON = declare.switch(
    "SCALE_EPSILON",
    tr("Count ε as a share of each target"),
    tr("Otherwise features add up in their own units, and the largest numbers dominate."),
)
PLAN_COUNT = declare.whole(
    "PLAN_COUNT",
    tr("Number of plans"),
    tr("The most plans in the portfolio, the cheapest included."),
    10,
    1,
    100,
)
DIFFERENCE = declare.share(
    "DIFFERENCE",
    tr("Least difference"),
    tr("Each plan leaves out at least this share of every earlier plan's unlocked parcels."),
    0.1,
    0.001,
    noun="The difference between plans",
)
EXTRA_COST = declare.number(
    "EXTRA_COST",
    tr("Most extra cost"),
    tr("As a share of the cheapest plan's objective."),
    0.1,
    as_share=True,
)
STEPS = declare.whole(
    "STEPS",
    tr("Penalties to try"),
    tr("They run from none to one that outweighs the costs."),
    8,
    3,
    30,
)
BUDGET_STEPS = declare.whole(
    "BUDGET_STEPS",
    tr("Number of budgets"),
    tr("They rise from nothing to the cost of all parcels, in small steps at first."),
    20,
    2,
    200,
)
RANK_BY = declare.choice(
    "RANK_BY",
    tr("Rank by"),
    tr(
        "By the targets, the cheapest plan that meets them all comes first. Coverage needs no "
        "targets, and keeps as much as it can of every feature at every budget. There, a feature "
        "with a negative weight is avoided."
    ),
    [tr("The targets"), tr("Coverage")],
)
BALANCE = declare.number(
    "BALANCE",
    tr("Care for the least covered"),
    tr(
        "How much the features with least left matter. A low value raises the mean coverage, and "
        "a high one the lowest."
    ),
    4.0,
    0,
    10,
)
TIER_FIELD = declare.field(
    "TIER_FIELD",
    tr("Tiers, by field"),
    tr("Every parcel of a higher tier ranks above those of a lower one. An empty tier is 0."),
    parent=PARCELS,
)
PLAN_FIELD = declare.field(
    "PLAN_FIELD",
    tr("Plan field"),
    tr("Parcels with 1, yes or true are in the reserve."),
    parent=PARCELS,
)
PLAN_PARCELS = declare.parcel_list(
    "PLAN_PARCELS", tr("Plan, by number"), tr("In place of a field: its parcels, such as 3, 7-12.")
)
KEPT_BUDGET = declare.optional_number(
    "BUDGET", tr("Budget to keep"), tr("A plan that costs more gets a warning."), kept_by_task=True
)
ONE_PLAN = Alternatives((PLAN_FIELD, PLAN_PARCELS), needed=True, exclusive=True)
START_PARCELS = declare.parcel_list(
    "START_PARCELS",
    tr("Plan to start from"),
    tr("Its parcels, such as 3, 7-12. The search begins there, and may leave it."),
)
START = Section(tr("Solving again"), START_PARCELS, advanced=True)
