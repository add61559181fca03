"""Parameters of the algorithms on treatments."""

from __future__ import annotations

from . import define, parameters, qt
from .define import Parameter
from .qt import tr


def _essentials() -> list[Parameter]:
    return [
        *define.section(
            tr("Parcels and infestation"),
            parameters.parcels(),
            define.raster(
                "OCCUPANCY_RASTER",
                tr("Population from a raster"),
                tr("Give the invader's starting population as a raster, a field or points."),
            ),
            define.band(
                "OCCUPANCY_BAND",
                tr("Band"),
                tr("The band that holds the population."),
                "OCCUPANCY_RASTER",
            ),
            define.field(
                "OCCUPANCY_FIELD",
                tr("Population from a field"),
                tr("The starting population of each parcel."),
            ),
            define.source(
                "OCCUPANCY_POINTS",
                tr("Population from points"),
                tr("Sightings. Each counts as one, unless there is a count field."),
                qt.POINTS,
            ),
            define.field(
                "COUNT_FIELD",
                tr("Count field"),
                tr("The number seen at each point."),
                "OCCUPANCY_POINTS",
            ),
        ),
        *define.section(
            tr("Effort and growth"),
            define.number(
                "PERIODS", tr("Periods"), tr("How many periods to plan, such as years."), 5, 1, 100
            ),
            define.number(
                "CAPACITY",
                tr("Treatments in a period"),
                tr("The most parcels that can be treated in one period."),
                5,
            ),
            define.number(
                "GROWTH",
                tr("Growth in a period"),
                tr("0.2 means that the population grows by 20%."),
                0.2,
                -1,
                share=True,
            ),
        ),
    ]


def _spread() -> list[Parameter]:
    return define.section(
        tr("Spread"),
        define.number(
            "DISTANCE_UNIT",
            tr("Distance unit (m)"),
            tr(
                "A larger unit means more spread. The default is a quarter of the typical "
                "distance between neighbours."
            ),
            None,
        ),
        define.number(
            "MAX_DISTANCE",
            tr("Maximum distance (m)"),
            tr("Nothing spreads farther in one period. Needed above 12,000 parcels."),
            None,
        ),
        define.number(
            "RETENTION",
            tr("Share that stays"),
            tr(
                "The share of a parcel's population that is still there a period later, before "
                "growth."
            ),
            1.0,
            share=True,
        ),
        define.choice(
            "KERNEL",
            tr("Fall with distance"),
            tr("How spread weakens with the distance d, in distance units."),
            [tr("A power: 1 / d^exponent"), tr("Exponential: exp(−d)")],
        ),
        define.number(
            "EXPONENT",
            tr("Exponent"),
            tr("A higher power keeps the spread more local."),
            2.0,
            0.1,
            20,
        ),
        define.switch(
            "BY_AREA",
            tr("Larger parcels receive more"),
            tr("Scales each rate by the receiving parcel's area over the median area."),
        ),
        define.switch(
            "CONSERVING",
            tr("Spread moves, and does not multiply"),
            tr("What spreads leaves its source, as animals do. Otherwise it adds, as seeds do."),
        ),
        advanced=True,
    )


def _land() -> list[Parameter]:
    return [
        *define.section(
            tr("Costs and limits of treatment"),
            define.field(
                "COST_FIELD", tr("Treatment cost"), tr("What it costs to treat each parcel.")
            ),
            define.number(
                "BUDGET",
                tr("Budget for a period"),
                tr(
                    "It applies together with the number of treatments. What is left does not "
                    "carry over."
                ),
                None,
            ),
            define.field(
                "UNTREATABLE_FIELD",
                tr("Cannot be treated"),
                tr("Parcels with 1, yes or true are never treated."),
            ),
            define.field(
                "TREATED_FIELD",
                tr("Already treated"),
                tr("Parcels with 1, yes or true are under treatment from period 1, at no cost."),
            ),
            define.number(
                "EFFICACY",
                tr("Efficacy"),
                tr("The share of its population that a treated parcel loses in every period."),
                1.0,
                0.01,
                share=True,
            ),
            advanced=True,
        ),
        *define.section(
            tr("More about the population"),
            define.field(
                "DAMAGE_FIELD",
                tr("Damage weight"),
                tr("How much harm one unit of population does in each parcel."),
            ),
            define.field(
                "GROWTH_FIELD",
                tr("Growth, by field"),
                tr("Each parcel's own growth, in place of the common one."),
            ),
            define.raster(
                "HOST_RASTER",
                tr("Host raster"),
                tr(
                    "Growth is in proportion to the host's density, and in full where that is "
                    "highest."
                ),
            ),
            define.number(
                "START_BETA",
                tr("Starting populations may be higher by"),
                tr("As a share of the estimate, since surveys miss things."),
                0.0,
                share=True,
            ),
            define.field(
                "START_RANGE_FIELD",
                tr("Population that may have been missed"),
                tr("An amount for each parcel, which also applies where nothing was seen."),
            ),
            define.number(
                "BLANK_COUNT",
                tr("A point with no count stands for"),
                tr("Set 1 if a sighting without a number means at least one."),
                0.0,
            ),
            parameters.statistic(),
            advanced=True,
        ),
    ]


def inputs(*own: Parameter) -> list[Parameter]:
    """The usual inputs. An algorithm's `own` include its uncertainty."""
    return [*_essentials(), *own, *_spread(), *_land(), *parameters.search()]


def timeline() -> list[Parameter]:
    year = define.number(
        "START_YEAR",
        tr("Year of the starting population"),
        tr("On the time slider, each period is one year after it."),
        2000,
        1,
        9000,
    )
    return [
        *define.section(tr("Spread over time"), year, advanced=True),
        define.sink(
            "TIMELINE",
            tr("Spread over time"),
            tr("Each parcel in each period, to play with the temporal controller."),
            qt.POLYGONS,
        ),
    ]
