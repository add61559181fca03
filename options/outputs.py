"""The layers, tables and files that tasks make. Each task gives OUTPUT its own label."""

from __future__ import annotations

from . import declare
from .declare import Holds, tr

FIELD_FILES = "Excel (*.xlsx);;OpenDocument (*.ods);;CSV (*.csv);;GPS waypoints (*.gpx)"
FIT_FILES = "Fits of the spread (*.json)"

OUTPUT = declare.sink(
    "OUTPUT",
    tr("Reserve"),
    tr("The parcels with all their attributes, and the result's fields."),
    Holds.POLYGONS,
    required=True,
)
REPORT = declare.file_output(
    "REPORT",
    tr("Report"),
    tr("One HTML page with the summary, maps, charts and what is proven."),
    "HTML files (*.html)",
    unasked=True,
)
MODEL = declare.file_output(
    "MODEL",
    tr("Model file"),
    tr("The full MILP, to hand to another solver."),
    "LP files (*.lp);;MPS files (*.mps)",
)
SWEEP = declare.sink(
    "SWEEP", tr("Settings"), tr("The objective, gap and status at each α and β."), unasked=True
)
TARGETS = declare.sink(
    "TARGETS", tr("Targets"), tr("Each feature's total, target, expected and worst-case amount.")
)
OUTPUT_RASTER = declare.raster_output(
    "OUTPUT_RASTER",
    tr("Result as a raster"),
    tr("Where the cells of the cost raster are the parcels: a GeoTIFF with a band for each field."),
)
SURVEY = declare.sink(
    "SURVEY",
    tr("Survey list"),
    tr("Parcels by falling ε, each with the features to look for."),
    Holds.POLYGONS,
    located=True,
)
SURVEY_SHEET = declare.sink(
    "SURVEY_SHEET",
    tr("Survey list, as a spreadsheet"),
    tr("The same with no geometry. Save it as .xlsx, .ods or .csv, or as .gpx for a GPS."),
    file_filter=FIELD_FILES,
    located=True,
)
WORK_LIST = declare.sink(
    "WORK_LIST",
    tr("Work list"),
    tr("A row for each treatment, with its place. Save it as a spreadsheet, or as .gpx for a GPS."),
    file_filter=FIELD_FILES,
    located=True,
)
EPSILON = declare.sink(
    "EPSILON",
    tr("Unaddressed uncertainty"),
    tr("A row for each parcel and feature with ε above 0."),
)
TIMELINE = declare.sink(
    "TIMELINE",
    tr("Spread over time"),
    tr("Each parcel in each period, to play with the temporal controller."),
    Holds.POLYGONS,
)
CURVE = declare.sink(
    "CURVE", tr("Penalties"), tr("The cost, boundary length and gap at each penalty."), unasked=True
)
FOLDER = declare.folder_output(
    "FOLDER",
    tr("Project folder"),
    tr(
        "It receives input.dat and the folder 'input'. Another program's project "
        "is never overwritten."
    ),
)
FRONTIER = declare.sink(
    "FRONTIER",
    tr("Frontier"),
    tr("Each plan's cost, summed ε and gap, by rising cost."),
    unasked=True,
)
PLANS = declare.sink("PLANS", tr("All plans"), tr("A row for each plan and each parcel in it."))
BEST_FILE = declare.file_output(
    "BEST_FILE",
    tr("Marxan's best-solution file"),
    tr("The plan, as Marxan writes it."),
    "CSV files (*.csv);;Text files (*.txt)",
)
COMPARISON = declare.sink(
    "COMPARISON",
    tr("Schedules compared"),
    tr("Each schedule as expected, at its worst and in the trials."),
)
DIFFERENCES = declare.sink("DIFFERENCES", tr("Settings that differ"), tr("Each with both values."))
SCORES = declare.sink(
    "SCORES", tr("Hindcast scores"), tr("Each past forecast beside what followed."), unasked=True
)
FIT = declare.file_output(
    "FIT", tr("Fit"), tr("For a schedule or a search on the same parcels."), FIT_FILES, unasked=True
)
EFFORTS = declare.sink(
    "EFFORTS",
    tr("Efforts"),
    tr("The damage and the gap at each number of treatments."),
    unasked=True,
)
SEARCH_LIST = declare.sink(
    "SEARCH_LIST",
    tr("Search list"),
    tr("A row for each parcel to search. Save it as a spreadsheet, or as .gpx for a GPS."),
    file_filter=FIELD_FILES,
    located=True,
)
SCENARIOS = declare.sink(
    "SCENARIOS", tr("Scenarios"), tr("Each feature's amount in each member of an ensemble.")
)
ZONES = declare.sink("ZONES", tr("Zones in figures"), tr("Each zone's parcels, area and cost."))
LIMITS = declare.sink("LIMITS", tr("Side limits"), tr("Each limit beside the plan's sum."))
CURVES = declare.sink(
    "CURVES", tr("Curves"), tr("Each feature's worst case at each budget."), unasked=True
)
INPUTS = declare.sink(
    "INPUTS",
    tr("What was read"),
    tr("A row for each input: what it was taken for, its unit, and what was left out and why."),
)
