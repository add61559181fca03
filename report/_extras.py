"""Tables and maps of the outputs that no report shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..solver import InvasionProblem, ReserveProblem, simulate
from ..solver.internal import FloatArray, IntArray, PlanSummary, counted, figure, under_treatment
from ._calendar import Calendar
from ._colours import GREEN, PALE, SKY, equal_to, graded
from ._content import Column, Findings, MapClass, MapStyle, Part, Table

SELECTION_MAP = MapStyle(
    "The reserve",
    [equal_to("Selected", GREEN, reserve=1), equal_to("Not selected", PALE, reserve=0)],
)


def plans_table(plans: Sequence[PlanSummary], ids: IntArray) -> Table:
    """A row for each plan of a curve, and each parcel in it."""
    plan, parcel = np.nonzero([each.selected for each in plans])
    columns = [
        Column("point", "Plan", plan + 1, "int"),
        Column("parcel", "Parcel", ids[parcel], "id"),
    ]
    return Table("Plans", columns)


def timeline(
    problem: InvasionProblem, schedule: IntArray, ids: IntArray, years: Calendar
) -> tuple[Table, MapStyle]:
    """A row for each parcel and period, for QGIS's temporal controller."""
    expected = simulate(problem, schedule)
    worst = simulate(problem, schedule, worst_case=True)
    period, parcel = np.indices(expected.shape).reshape(2, -1)
    later = [under_treatment(problem, schedule, t) for t in range(1, problem.periods + 1)]
    treated = np.ravel([problem.already_treated, *later])
    columns = [
        Column("parcel", "Parcel", ids[parcel], "id"),
        Column("period", "Period", period, "int"),
        Column("year", "Year", years.of(period), "id"),
        Column("expected", "Expected population", expected.ravel()),
        Column("worst", "Worst-case population", worst.ravel()),
        Column("treated", "Treated", treated.astype(int), "flag"),
    ]
    classes = graded("expected", expected[1:].ravel(), "Population", quantiles=(0.5, 0.8, 0.95))
    for group in classes:
        group.tests.append(["treated", -0.5, 0.5])
    classes += [equal_to("Treated", SKY, treated=1), MapClass("None", PALE)]
    return Table("Spread over time", columns, parcel), MapStyle("Spread over time", classes)


def describe_export(problem: ReserveProblem) -> Findings:
    """The findings of an export to Marxan, with each parcel's planning unit id."""
    sentences = [
        f"The Marxan project has {counted(problem.parcels, 'planning unit')} and "
        f"{counted(len(problem.names), 'feature')}.",
        "It holds the estimates alone, since Marxan has no α or β. The field 'puid' joins its "
        "results to the parcels.",
    ]
    puid = Column("puid", "Marxan's planning unit id", np.arange(1, problem.parcels + 1), "id")
    style = MapStyle("Planning units", [MapClass("Planning unit", PALE)])
    findings = Findings("Marxan project", fields=[puid], maps=[style])
    findings.say(Part.PLAN, *sentences)
    return findings


def describe_parcels(names: list[str], areas: FloatArray, size: float) -> Findings:
    """The findings on newly made parcels. `areas` and the full `size` are in square metres."""
    fields = [Column("name", "Name", names, "text"), Column("area_ha", "Area (ha)", areas / 1e4)]
    style = MapStyle("Parcels", [MapClass("Parcel", PALE)])
    findings = Findings("Parcels", fields=fields, maps=[style])
    parcels = counted(len(names), "parcel")
    findings.say(
        Part.PLAN, f"Made: {parcels} of {figure(size / 1e4)} ha each, or less at the edge."
    )
    return findings
