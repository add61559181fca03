"""Tables and maps of the outputs that no report shows."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..solver import Frontier, InvasionProblem, ReserveProblem, simulate
from ._colours import GREEN, PALE, SKY, equal_to, graded
from ._content import Column, Findings, MapClass, MapStyle, Table

SELECTION_MAP = MapStyle(
    "The reserve",
    [equal_to("Selected", GREEN, reserve=1), equal_to("Not selected", PALE, reserve=0)],
)


def survey_style(survey: Table) -> MapStyle:
    classes = graded("eps_total", survey.column("eps_total").values, "Survey priority")
    return MapStyle("Where to survey", classes or [MapClass("None", PALE)])


def plans_table(frontier: Frontier, ids: Any) -> Table:
    plan, parcel = np.nonzero([point.selected for point in frontier.points])
    columns = [
        Column("point", "Plan", plan + 1, "int"),
        Column("parcel", "Parcel", ids[parcel], "id"),
    ]
    return Table("Plans", columns)


def timeline(
    problem: InvasionProblem, schedule: Any, ids: Any, start_year: int
) -> tuple[Table, MapStyle]:
    """A row for each parcel and period, a year apart, for QGIS's temporal controller."""
    expected, worst = simulate(problem, schedule), simulate(problem, schedule, worst_case=True)
    period, parcel = np.indices(expected.shape).reshape(2, -1)
    begun = (schedule[parcel] > 0) & (schedule[parcel] <= period)
    columns = [
        Column("parcel", "Parcel", ids[parcel], "id"),
        Column("period", "Period", period, "int"),
        Column("year", "Year", start_year + period, "id"),
        Column("expected", "Expected population", expected.ravel()),
        Column("worst", "Worst-case population", worst.ravel()),
        Column("treated", "Treated", 1 * (begun | problem.already_treated[parcel]), "flag"),
    ]
    classes = graded("expected", expected[1:].ravel(), "Population", quantiles=(0.5, 0.8, 0.95))
    for group in classes:
        group.tests.append(["treated", -0.5, 0.5])
    classes += [equal_to("Treated", SKY, treated=1), MapClass("None", PALE)]
    return Table("Spread over time", columns, parcel), MapStyle("Spread over time", classes)


def describe_export(problem: ReserveProblem) -> Findings:
    summary = [
        f"The Marxan project has {problem.parcels:,} planning units and {len(problem.names):,} "
        "features.",
        "It holds the estimates alone, since Marxan has no α or β. The field 'puid' joins its "
        "results to the parcels.",
    ]
    puid = Column("puid", "Marxan's planning unit id", np.arange(1, problem.parcels + 1), "id")
    style = MapStyle("Planning units", [MapClass("Planning unit", PALE)])
    return Findings("Marxan project", summary, fields=[puid], maps=[style])
