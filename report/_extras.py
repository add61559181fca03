"""Tables and maps of the outputs that no report shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..solver import InvasionProblem, ReserveProblem, simulate
from ..solver.internal import (
    counted,
    features_of,
    figure,
    has_chances,
    least_accepted,
    sums_near,
    under_treatment,
)
from ._calendar import Calendar
from ._colours import GREEN, PALE, SKY, equal_to, graded
from ._content import Column, Findings, MapClass, MapStyle, Table
from ._ledger import Ledger

SELECTION_MAP = MapStyle(
    "The reserve",
    [equal_to("Selected", GREEN, reserve=1), equal_to("Not selected", PALE, reserve=0)],
)


def survey_style(survey: Table) -> MapStyle:
    classes = graded("eps_total", survey.column("eps_total").values, "Survey priority")
    return MapStyle("Where to survey", classes or [MapClass("None", PALE)])


def plans_table(points: Sequence[Any], ids: Any) -> Table:
    plan, parcel = np.nonzero([point.selected for point in points])
    columns = [
        Column("point", "Plan", plan + 1, "int"),
        Column("parcel", "Parcel", ids[parcel], "id"),
    ]
    return Table("Plans", columns)


def timeline(
    problem: InvasionProblem, schedule: Any, ids: Any, years: Calendar
) -> tuple[Table, MapStyle]:
    """A row for each parcel and period, for QGIS's temporal controller."""
    expected = simulate(problem, schedule)
    worst = simulate(problem, schedule, worst_case=True)
    period, parcel = np.indices(expected.shape).reshape(2, -1)
    later = [under_treatment(problem, schedule, t) for t in range(1, problem.periods + 1)]
    columns = [
        Column("parcel", "Parcel", ids[parcel], "id"),
        Column("period", "Period", period, "int"),
        Column("year", "Year", years.of(period), "id"),
        Column("expected", "Expected population", expected.ravel()),
        Column("worst", "Worst-case population", worst.ravel()),
        Column("treated", "Treated", 1 * np.ravel([problem.already_treated, *later]), "flag"),
    ]
    classes = graded("expected", expected[1:].ravel(), "Population", quantiles=(0.5, 0.8, 0.95))
    for group in classes:
        group.tests.append(["treated", -0.5, 0.5])
    classes += [equal_to("Treated", SKY, treated=1), MapClass("None", PALE)]
    return Table("Spread over time", columns, parcel), MapStyle("Spread over time", classes)


def describe_export(problem: ReserveProblem) -> Findings:
    summary = [
        f"The Marxan project has {counted(problem.parcels, 'planning unit')} and "
        f"{counted(len(problem.names), 'feature')}.",
        "It holds the estimates alone, since Marxan has no α or β. The field 'puid' joins its "
        "results to the parcels.",
    ]
    puid = Column("puid", "Marxan's planning unit id", np.arange(1, problem.parcels + 1), "id")
    style = MapStyle("Planning units", [MapClass("Planning unit", PALE)])
    return Findings("Marxan project", summary, fields=[puid], maps=[style])


def describe_parcels(names: list[str], areas: Any, size: float) -> Findings:
    summary = (
        f"{counted(len(names), 'parcel')} of {figure(size / 1e4)} ha each, or less at the edge."
    )
    fields = [Column("name", "Name", names, "text"), Column("area_ha", "Area (ha)", areas / 1e4)]
    style = MapStyle("Parcels", [MapClass("Parcel", PALE)])
    return Findings("Parcels", [f"Made: {summary}"], fields=fields, maps=[style])


def _ledger_near(problem: ReserveProblem, selected: Any) -> Ledger:
    """Under a chance or scenarios, sums that are right for this plan, and roughly so near it."""
    members, amounts, excess = sums_near(problem, selected)
    return Ledger(
        names=list(problem.names),
        costs=problem.costs,
        targets=problem.targets + excess,
        floors=least_accepted(problem) + excess,
        budgets=0 * excess,
        betas=0 * excess,
        starts=np.cumsum([0, *map(len, members)]),
        members=np.concatenate(members).astype(np.int32),
        amounts=np.concatenate(amounts),
        ranges=np.zeros(0),
        is_rough=True,
    )


def ledger_of(problem: ReserveProblem, selected: Any) -> Ledger:
    if has_chances(problem) or problem.ensemble_rule:
        return _ledger_near(problem, selected)
    features = features_of(problem)
    stated = [] if problem.ranges is None else [feature.ranges for feature in features]
    return Ledger(
        names=list(problem.names),
        costs=problem.costs,
        targets=problem.targets,
        floors=least_accepted(problem),
        budgets=np.array([feature.budget for feature in features], dtype=float),
        betas=np.asarray(problem.uncertainty.beta, dtype=float) * np.ones(len(features)),
        starts=np.cumsum([0, *(len(feature.members) for feature in features)]),
        members=np.concatenate([feature.members for feature in features]).astype(np.int32),
        amounts=np.concatenate([feature.amounts for feature in features]),
        ranges=np.concatenate([np.zeros(0), *stated]),
    )
