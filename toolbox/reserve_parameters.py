"""Parameters and returns of the algorithms on reserves."""

from __future__ import annotations

from . import define, parameters, qt
from .define import Parameter
from .qt import tr


def landscape() -> list[Parameter]:
    parcels = parameters.parcels(required=False)
    parcels.setHelp(
        parcels.help() + " " + tr("With none, the cells of the cost raster are the parcels.")
    )
    return [
        *define.section(
            tr("Parcels and costs"),
            parcels,
            define.field(
                "COST_FIELD",
                tr("Cost field"),
                tr("With no cost field or raster, a parcel costs its area in square metres."),
            ),
            define.raster(
                "COST_RASTER",
                tr("Cost raster"),
                tr("In place of a cost field. Its first band is read."),
            ),
        ),
        *define.section(
            tr("What to protect"),
            define.layers(
                "VALUE_RASTERS",
                tr("Features from rasters"),
                tr("Each band is a feature, such as a species or a habitat."),
                qt.RASTERS,
            ),
            define.field(
                "VALUE_FIELDS",
                tr("Features from fields"),
                tr("Each field holds one feature's amount in each parcel."),
                many=True,
            ),
            define.number(
                "TARGET",
                tr("Target, as a share of each total"),
                tr("0.3 protects 30% of what all parcels hold of each feature."),
                0.3,
                share=True,
            ),
            define.source(
                "TARGET_TABLE",
                tr("Target table"),
                tr(
                    "A layer or file with the columns feature, and share or amount. Optional: "
                    "alpha, beta, weight."
                ),
                qt.TABLES,
            ),
        ),
    ]


def more_inputs() -> list[Parameter]:
    return [
        *define.section(
            tr("Locked parcels"),
            define.field(
                "LOCKED_IN_FIELD",
                tr("Locked in, by field"),
                tr("Parcels with 1, yes or true are always selected."),
            ),
            define.field(
                "LOCKED_OUT_FIELD",
                tr("Locked out, by field"),
                tr("Parcels with 1, yes or true are never selected."),
            ),
        ),
        *define.section(
            tr("Locks from other layers"),
            define.overlay(
                "LOCKED_IN_LAYER",
                tr("Locked in, by layer"),
                tr("Such as existing protected areas. In a raster, cells other than 0 count."),
            ),
            define.overlay(
                "LOCKED_OUT_LAYER",
                tr("Locked out, by layer"),
                tr("Such as towns. In a raster, cells other than 0 count."),
            ),
            define.number(
                "LOCK_COVER",
                tr("Share covered that locks a parcel"),
                tr("Points and lines lock every parcel that they touch."),
                0.5,
                share=True,
            ),
            advanced=True,
        ),
        *define.section(
            tr("More about features"),
            define.layers(
                "VALUE_LAYERS",
                tr("Features from vector layers"),
                tr(
                    "Polygons count by their square metres in a parcel, and points by their number."
                ),
                qt.GEOMETRIES,
            ),
            define.text(
                "NAME_FIELD",
                tr("Their name field"),
                tr("Each name in this field is a feature. With none, each layer is one."),
            ),
            parameters.statistic(),
            advanced=True,
        ),
    ]


def alpha_rule() -> Parameter:
    return define.choice(
        "ALPHA_RULE",
        tr("Meaning of α"),
        tr(
            "A share of all parcels makes every narrow-ranged feature fully pessimistic. A "
            "confidence, such as 0.95, assumes errors that are independent, symmetric and within "
            "their ranges."
        ),
        [
            tr("Share of all parcels"),
            tr("Share of the parcels where the feature occurs"),
            tr("Confidence that a target holds"),
        ],
    )


def ranges() -> list[Parameter]:
    return define.section(
        tr("Uncertainty from data"),
        alpha_rule(),
        define.choice(
            "RANGE_SOURCE",
            tr("The data below are"),
            tr("They take the place of β. An ensemble's lowest member is the lower bound."),
            [tr("Lower bounds"), tr("Standard errors"), tr("An ensemble of estimates")],
        ),
        define.layers(
            "RANGE_RASTERS",
            tr("Uncertainty rasters"),
            tr(
                "One band for each feature from rasters, in their order. For an ensemble, all of "
                "them again for each member."
            ),
            qt.RASTERS,
        ),
        define.field(
            "RANGE_FIELDS",
            tr("Uncertainty fields"),
            tr("One for each feature from fields, in their order."),
            many=True,
        ),
        define.number(
            "RANGE_MULTIPLE",
            tr("Standard errors in a range"),
            tr("2 covers about 95% of normal errors."),
            2.0,
        ),
        define.field(
            "SURVEYED_FIELD",
            tr("Surveyed parcels"),
            tr("Parcels with 1, yes or true have been surveyed, so their ranges are narrower."),
        ),
        define.number(
            "SURVEYED_RANGE",
            tr("Share of the range left by a survey"),
            tr("0 takes a surveyed parcel's amounts as exact."),
            0.0,
            share=True,
        ),
        advanced=True,
    )


def connection() -> list[Parameter]:
    return [
        define.number(
            "MIN_NEIGHBOURS",
            tr("Least selected neighbours"),
            tr("Each selected parcel shares an edge with at least this many others."),
            0,
            0,
            20,
        ),
        define.switch(
            "CONNECTED",
            tr("One connected reserve"),
            tr("All selected parcels form one piece, joined by shared edges."),
        ),
    ]


def shape(*, penalty: bool = True, rules: bool = True) -> list[Parameter]:
    weight = define.number(
        "BOUNDARY_PENALTY",
        tr("Boundary penalty"),
        tr(
            "Added to the objective for each metre of boundary, to make the reserve compact. "
            "'Choose a boundary penalty' suggests one."
        ),
        0.0,
    )
    edge = define.number(
        "EDGE_FACTOR",
        tr("Edge factor"),
        tr("How much an edge with no parcel beyond it counts, such as a coast."),
        0.5,
        share=True,
    )
    chosen = [weight] * penalty + [edge] + connection() * rules
    return define.section(tr("Shape"), *chosen, advanced=True)


def inputs(*own: Parameter, penalty: bool = True) -> list[Parameter]:
    """The usual inputs, with an algorithm's `own` after the features."""
    return [
        *landscape(),
        *own,
        *parameters.uncertainty(),
        *more_inputs(),
        *shape(penalty=penalty),
        *ranges(),
        *parameters.search(),
    ]


def target_table() -> Parameter:
    return define.sink(
        "TARGETS",
        tr("Targets"),
        tr("Each feature's total, target, expected and worst-case amount."),
    )


def raster_output() -> Parameter:
    help_text = tr(
        "Where the cells of the cost raster are the parcels: a GeoTIFF with a band for each field."
    )
    return define.raster_output("OUTPUT_RASTER", tr("Result as a raster"), help_text)


def outputs(label: str) -> list[Parameter]:
    return [*parameters.output(label), target_table(), raster_output()]


def survey_outputs() -> list[Parameter]:
    return [
        define.sink(
            "SURVEY",
            tr("Survey list"),
            tr("Parcels by falling ε, each with the features to look for."),
            qt.POLYGONS,
        ),
        define.sink(
            "SURVEY_SHEET",
            tr("Survey list, as a spreadsheet"),
            tr("The same with no geometry. Save it as .xlsx, .ods or .csv."),
        ),
        define.sink(
            "EPSILON",
            tr("Unaddressed uncertainty"),
            tr("A row for each parcel and feature with ε above 0."),
        ),
    ]


def returns() -> dict[str, str]:
    return {**parameters.proof_returns(), "COST": tr("Cost of the selected parcels")}


def priced_returns() -> dict[str, str]:
    return {**returns(), "NOMINAL_COST": tr("Cost of the deterministic plan")}
