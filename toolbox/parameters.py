"""Parameters and returns that all kinds of algorithm share."""

from __future__ import annotations

from . import define, qt
from .define import Parameter
from .qt import tr


def parcels(*, required: bool = True) -> Parameter:
    help_text = tr(
        "The polygons to choose among. Filters, edits and 'selected features only' are honoured."
    )
    return define.source("PARCELS", tr("Parcels"), help_text, qt.POLYGONS, required=required)


def uncertainty() -> list[Parameter]:
    return define.section(
        tr("Uncertainty"),
        define.number(
            "ALPHA",
            tr("Share of estimates wrong at once (α)"),
            tr(
                "The plan holds even if this share of all parcels has wrong estimates. 0 trusts "
                "every estimate."
            ),
            0.25,
            share=True,
        ),
        define.number(
            "BETA",
            tr("How far estimates may be off (β)"),
            tr(
                "As a share of the estimate: 0.2 means 20% less of a feature, or 20% more spread "
                "of an invader."
            ),
            0.2,
            share=True,
        ),
    )


def uncertainty_lists() -> list[Parameter]:
    return define.section(
        tr("Uncertainty"),
        define.text(
            "ALPHAS",
            tr("Values of α"),
            tr("Shares of estimates wrong at once, separated by semicolons."),
            "0.05; 0.1; 0.25",
        ),
        define.text(
            "BETAS",
            tr("Values of β"),
            tr(
                "How far estimates may be off, separated by semicolons. Ranges from data are "
                "multiplied by these."
            ),
            "0; 0.1; 0.2; 0.4; 0.6; 0.8",
        ),
    )


def statistic() -> Parameter:
    help_text = tr(
        "Each cell counts by the share that the parcel covers. Choose the mean for densities and "
        "scores."
    )
    return define.choice(
        "STATISTIC",
        tr("A parcel's value from a raster"),
        help_text,
        [tr("Sum of its cells"), tr("Mean of its cells")],
    )


def search() -> list[Parameter]:
    return define.section(
        tr("Search"),
        define.number(
            "GAP",
            tr("Stop when proven within (gap)"),
            tr(
                "Stop once no plan can be better by more than this share. 0.01 is 1%, and 0 asks "
                "for the very best."
            ),
            0.01,
            share=True,
        ),
        define.number(
            "TIME_LIMIT",
            tr("Time limit (seconds)"),
            tr("For the whole solve. The best plan so far is then returned, with its gap."),
            60.0,
            0.1,
        ),
        define.choice(
            "METHOD",
            tr("Method"),
            tr("The full MILP is far slower. It serves to check the automatic method."),
            [tr("Automatic"), tr("The paper's full MILP")],
        ),
        define.number(
            "SEED",
            tr("Seed"),
            tr("The same seed gives the same plan, unless the time limit cuts in."),
            0,
        ),
        advanced=True,
    )


def trials() -> list[Parameter]:
    return define.section(
        tr("Random trials"),
        define.number(
            "TRIALS",
            tr("Number of trials"),
            tr("Each draws every error uniformly from its range."),
            1000,
            1,
            100_000,
        ),
        define.number(
            "CORRELATION",
            tr("Correlation of errors"),
            tr(
                "0 makes the parcels' errors independent. 1 makes them all err together, as a "
                "biased survey does."
            ),
            0.0,
            0,
            1,
            share=True,
        ),
        advanced=True,
    )


def output(label: str, *, polygons: bool = True) -> list[Parameter]:
    return [
        define.sink(
            "OUTPUT",
            label,
            tr("The parcels with all their attributes, and the result's fields."),
            qt.POLYGONS if polygons else qt.TABLES,
        ),
        define.file_output(
            "REPORT",
            tr("Report"),
            tr("One HTML page with the summary, maps, charts and what is proven."),
            "HTML files (*.html)",
            default=True,
        ),
    ]


def model_file() -> Parameter:
    help_text = tr("The full MILP, to hand to another solver.")
    return define.file_output(
        "MODEL", tr("Model file"), help_text, "LP files (*.lp);;MPS files (*.mps)"
    )


def sweep_table() -> Parameter:
    return define.sink(
        "SWEEP", tr("Settings"), tr("The objective, gap and status at each α and β."), default=True
    )


def proof_returns() -> dict[str, str]:
    return {
        "OBJECTIVE": tr("The plan's objective"),
        "LOWER_BOUND": tr("Proven lower bound"),
        "GAP_REACHED": tr("Gap reached"),
        "STATUS": tr("Status: optimal where the gap is proven, else feasible"),
        "STOP_REASON": tr("Why the search ended: gap, time, stalled or user"),
    }


def sweep_returns() -> dict[str, str]:
    return {"SOLVED": tr("Settings with a plan"), "INFEASIBLE": tr("Settings proven infeasible")}
