"""Options that all kinds of task share."""

from __future__ import annotations

from dataclasses import replace

from . import declare
from .declare import Section, tr

PARCELS = declare.parcels(
    "PARCELS",
    tr("Parcels"),
    tr("The polygons to choose among. Filters, edits and 'selected features only' are honoured."),
)
LABEL_FIELD = declare.field(
    "LABEL_FIELD",
    tr("Parcel names"),
    tr(
        "Names a parcel in lists, messages and the report. With none, its id does, or else the "
        "number in the result's field 'parcel'."
    ),
    parent=PARCELS,
)
ID_FIELD = declare.field(
    "ID_FIELD",
    tr("Parcel ids"),
    tr(
        "The key by which other tables refer to a parcel. Locks and earlier plans find their "
        "parcels by it too, or with none, by their shapes."
    ),
    parent=PARCELS,
)
NAMES = Section(tr("Names of parcels"), LABEL_FIELD, ID_FIELD, advanced=True)
AMOUNT_TABLE = declare.table(
    "AMOUNT_TABLE",
    tr("Amounts from a table"),
    tr(
        "A layer or file with the columns parcel, feature and amount, or parcel and one for each "
        "feature. Choose the parcel ids too. "
        "In a zoning, a row with a zone gives what the parcel holds if it is in that zone."
    ),
)
STATISTIC = declare.choice(
    "STATISTIC",
    tr("A parcel's value from a raster"),
    tr(
        "Each cell counts by the share that the parcel covers. The sum suits counts in a cell. "
        "Value × area suits densities per km², presence and suitability. The mean ignores a "
        "parcel's size."
    ),
    [tr("Sum of its cells"), tr("Mean of its cells"), tr("Value × area in km²")],
)

ALPHA = declare.share(
    "ALPHA",
    tr("Share of estimates wrong at once (α)"),
    tr(
        "The plan holds even if this share of all parcels has wrong estimates. 0 trusts "
        "every estimate."
    ),
    0.25,
    noun="α",
)
BETA = declare.number(
    "BETA",
    tr("How far estimates may be off (β)"),
    tr(
        "As a share of the estimate: 0.2 means 20% less of a feature, or 20% more spread "
        "of an invader."
    ),
    0.2,
    as_share=True,
)
UNCERTAINTY = Section(tr("Uncertainty"), ALPHA, BETA)

ALPHAS = declare.text(
    "ALPHAS",
    tr("Values of α"),
    tr("Shares of estimates wrong at once, separated by semicolons."),
    "0.05; 0.1; 0.25",
)
BETAS = declare.text(
    "BETAS",
    tr("Values of β"),
    tr(
        "How far estimates may be off, separated by semicolons. Ranges from data are "
        "multiplied by these."
    ),
    "0; 0.1; 0.2; 0.4; 0.6; 0.8",
)
UNCERTAINTIES = Section(tr("Uncertainty"), ALPHAS, BETAS)

GAP = declare.share(
    "GAP",
    tr("Stop when proven within (gap)"),
    tr(
        "Stop once no plan can be better by more than this share. 0.01 is 1%, and 0 asks "
        "for the very best."
    ),
    0.01,
    noun="The gap",
    always_recorded=True,
)
TIME_LIMIT = declare.number(
    "TIME_LIMIT",
    tr("Time limit (seconds)"),
    tr("For the whole solve. The best plan so far is then returned, with its gap."),
    60.0,
    0.1,
)
METHOD = declare.choice(
    "METHOD",
    tr("Method"),
    tr("The full MILP is far slower. It serves to check the automatic method."),
    [tr("Automatic"), tr("The paper's full MILP")],
)
SEED = declare.whole(
    "SEED",
    tr("Seed"),
    tr("The same seed gives the same plan, unless the time limit cuts in."),
    0,
    always_recorded=True,
)
SEARCH = Section(tr("Search"), GAP, TIME_LIMIT, METHOD, SEED, advanced=True)

TRIALS = declare.whole(
    "TRIALS",
    tr("Number of trials"),
    tr("Each draws every error uniformly from its range."),
    1000,
    1,
    100_000,
)
CORRELATION = declare.number(
    "CORRELATION",
    tr("Correlation of errors"),
    tr(
        "0 makes the parcels' errors independent. 1 makes them all err together, as a "
        "biased survey does."
    ),
    0.0,
    0,
    1,
    as_share=True,
)
RANDOM_TRIALS = Section(tr("Random trials"), TRIALS, CORRELATION, advanced=True)

TITLE = replace(
    declare.optional_text("TITLE", tr("Title"), tr("It heads the report, and names the run.")),
    kept_by_task=True,
)
CURRENCY = declare.optional_text(
    "CURRENCY", tr("Currency"), tr("Such as € or NZD, for the report's first page.")
)
HEADING = Section(tr("Report"), TITLE, CURRENCY, advanced=True)
