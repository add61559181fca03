"""Tables, charts, maps and assumptions that all findings on reserves share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Union

import numpy as np

from ..solver import (
    BudgetRule,
    EnsembleRule,
    ReserveEvaluation,
    ReserveProblem,
    ZoneEvaluation,
    survey_list,
)
from ..solver.internal import (
    counted,
    figure,
    has_chances,
    has_shape_rules,
    link_cost,
    listing,
    parcel_epsilons,
    parcels_in_doubt,
)
from . import _colours as colours
from ._content import Chart, Column, MapClass, MapStyle, Series, Table
from ._words import percent, tie_words

MOST_BARS = 15
Evaluation = Union[ReserveEvaluation, ZoneEvaluation]


def plan_fields(problem: ReserveProblem, selected: Any) -> list[Column]:
    state = np.select([selected & problem.locked_in, selected, problem.locked_out], [2, 1, 3], 0)
    return [
        Column("reserve", "In the reserve", selected.astype(int), "int"),
        Column("res_state", "State: 0 out, 1 selected, 2 locked in, 3 locked out", state, "int"),
    ]


def state_classes(
    problem: ReserveProblem, suffix: str = "", fill: str = colours.GREEN
) -> list[MapClass]:
    classes = [colours.equal_to(f"Selected{suffix}", fill, res_state=1)]
    if problem.locked_in.any():
        classes.append(colours.equal_to(f"Locked in{suffix}", colours.DARK, res_state=2))
    if problem.locked_out.any():
        classes.append(colours.equal_to("Locked out", colours.GREY, res_state=3))
    return [*classes, MapClass("Not selected", colours.PALE)]


def reserve_map(problem: ReserveProblem) -> MapStyle:
    return MapStyle("The reserve", state_classes(problem))


def graded_map(
    problem: ReserveProblem, title: str, column: Column, words: str, none: str
) -> MapStyle:
    """Selected parcels by a value. Those with none of it keep their state's colour."""
    rest = state_classes(problem, f", {none}", colours.SKY)
    for group in rest[: 1 + bool(problem.locked_in.any())]:
        group.tests.append([column.name, -1.0, 0.0])
    return MapStyle(title, colours.graded(column.name, column.values, words) + rest)


def tightest_first(problem: ReserveProblem, reserve: Evaluation) -> Any:
    margins = np.full(len(problem.targets), np.inf)
    np.divide(reserve.worst, problem.targets, out=margins, where=problem.targets > 0)
    return np.argsort(margins, kind="stable")


def new_cost(problem: ReserveProblem, selected: Any) -> float:
    return float(problem.costs[selected & ~problem.locked_in].sum())


def safety(problem: ReserveProblem, met: Any, names: Sequence[str] = ()) -> str:
    if has_chances(problem):  # Whether it does, only trials can tell.
        return f"The aim is that targets hold {guarantee(problem)}."
    if met.all():
        every = "The target holds" if len(met) == 1 else f"All {len(met):,} targets hold"
        return f"{every} {guarantee(problem)}."
    missed = listing((names or problem.names)[k] for k in np.flatnonzero(~met))
    some = f"{met.sum():,} of {counted(len(met), 'target')}"
    return f"{some} {'holds' if met.sum() == 1 else 'hold'} {guarantee(problem)}. Missed: {missed}."


def _worst_words(problem: ReserveProblem) -> str:
    if has_chances(problem):
        return "Reached with that chance"
    return "By the rule on scenarios" if problem.ensemble_rule else "Worst case"


def target_table(problem: ReserveProblem, reserve: Evaluation) -> Table:
    return Table(
        "Targets",
        [
            Column("feature", "Feature", list(problem.names), "text"),
            Column("total", "In all parcels", problem.amounts @ np.ones(problem.parcels)),
            Column("target", "Target", problem.targets),
            Column("expected", "Expected in the reserve", reserve.expected),
            Column("worst", _worst_words(problem), reserve.worst),
            Column("met", "Met in that case", reserve.met.astype(int), "flag"),
        ],
        name="targets",
        order=tightest_first(problem, reserve),
    )


def target_chart(problem: ReserveProblem, reserve: Evaluation) -> list[Chart]:
    aimed = np.flatnonzero(problem.targets > 0)
    shown = tightest_first(problem, reserve)[: min(len(aimed), MOST_BARS)]
    series = [
        Series(label, [], 100 * amounts[shown] / problem.targets[shown])
        for label, amounts in (
            ("Expected", reserve.expected),
            (_worst_words(problem), reserve.worst),
        )
    ]
    title = "Amounts against targets"
    title += f": the {len(shown)} tightest of {len(aimed)}" * (len(shown) < len(aimed))
    names = [problem.names[k] for k in shown]
    return [Chart(title, "Per cent of the target", "", series, names, reference=100.0)] * bool(
        names
    )


def epsilon_fields(
    problem: ReserveProblem, epsilon: Any, weights: Any, each: bool = True
) -> list[Column]:
    total = Column("eps_total", "Unaddressed uncertainty (ε)", parcel_epsilons(epsilon, weights))
    names = enumerate(problem.names if each else ())
    return [total] + [
        Column(f"eps_{k + 1}", name, epsilon[k].toarray().ravel(), optional=True)
        for k, name in names
    ]


def epsilon_table(problem: ReserveProblem, epsilon: Any, ids: Any) -> Table:
    entries = epsilon.tocsc().tocoo()
    return Table(
        "Unaddressed uncertainty",
        [
            Column("parcel", "Parcel", ids[entries.col], "id"),
            Column("feature", "Feature", [problem.names[k] for k in entries.row], "text"),
            Column("epsilon", "Unaddressed uncertainty (ε)", entries.data),
        ],
    )


def survey_table(problem: ReserveProblem, epsilon: Any, weights: Any, ids: Any) -> Table:
    survey = survey_list(epsilon, weights)
    names = [listing((problem.names[k] for k in wanted), 5) for wanted in survey.features]
    return Table(
        "Where to survey",
        [
            Column("rank", "Rank", np.arange(1, len(names) + 1), "int"),
            Column("parcel", "Parcel", ids[survey.parcels], "id"),
            Column("eps_total", "Unaddressed uncertainty (ε)", survey.epsilon),
            Column("covered", "Share covered so far", survey.covered, percent=True),
            Column("look_for", "Look for", names, "text"),
        ],
        survey.parcels,
        name="survey",
    )


def survey_words(survey: Table) -> list[str]:
    if not len(survey):
        return []
    half = int(np.searchsorted(survey.column("covered").values, 0.5)) + 1
    first = "first on the survey list covers" if half == 1 else f"first {half:,} on the list cover"
    return [
        f"Surveys would pay in {counted(len(survey), 'parcel')}. The {first} half of the "
        "unaddressed uncertainty."
    ]


def survey_map(problem: ReserveProblem, total: Column) -> MapStyle:
    return graded_map(problem, "Where to survey", total, "Survey priority", "no survey needed")


def guarantee(problem: ReserveProblem) -> str:
    """What may go wrong, as the end of "The targets hold…"."""
    if not problem.is_robust:
        return "if the estimates are exact"
    if has_chances(problem):
        how = (
            f"together {percent(problem.reliability)} of the time"
            if problem.reliability
            else "each with its own chance"
        )
        return f"{how}, {tie_words(problem.correlation)}"
    if problem.ensemble_rule == EnsembleRule.WORST_ON_AVERAGE and problem.ensemble_level < 1:
        worst = percent(1 - problem.ensemble_level)
        return f"on average over each feature's worst {worst} of the scenarios"
    if problem.ensemble_rule == EnsembleRule.SHARE_OF_MEMBERS:
        return f"in at least {percent(problem.ensemble_level)} of the scenarios, each in its own"
    if problem.ensemble_rule:
        return "in every scenario"
    budgets = parcels_in_doubt(problem)
    # Γ may end in a fraction. Rounding it down keeps the promise true.
    low, high = (f"{math.floor(value):,}" for value in (min(budgets), max(budgets)))
    count = low if low == high else f"{low} to {high} (by feature)"
    betas = np.atleast_1d(np.asarray(problem.uncertainty.beta, dtype=float))
    loss = f"have {percent(betas.max())} less than estimated"
    if betas.min() < betas.max():
        loss = (
            f"have {percent(betas.min())} to {percent(betas.max())} (by feature) less than "
            "estimated"
        )
    loss = loss if problem.ranges is None else "are at the low end of their range"
    if max(budgets) < 1:
        return f"even if any one parcel has {percent(min(budgets))} of its greatest error"
    if count == "1":
        loss = loss.replace("have", "has").replace("are at", "is at").replace("their", "its")
    return f"even if any {count} of the {problem.parcels:,} parcels {loss}"


def assumptions(problem: ReserveProblem) -> list[str]:
    lines = [
        "A parcel is selected whole, and its amounts add to those of the others. Costs are exact.",
        "Each feature has its own worst case. Nothing is promised for errors beyond those stated.",
    ]
    if has_chances(problem):
        lines[1] = (
            "Each amount is off uniformly within its range, or is there with its chance of "
            "presence. Features err independently of each other."
            + " A lost parcel loses them all."
            * bool(problem.loss.any())
        )
    elif problem.ensemble_rule:
        lines[1] = (
            "The scenarios count alike. Nothing is promised for futures that are not among them."
        )
    elif problem.uncertainty.rule == BudgetRule.CONFIDENCE:
        lines.append(
            "The confidence holds for each feature alone, by Bertsimas and Sim's bound, and only "
            "if its errors are independent, symmetric about the estimate, and within their ranges."
        )
    if problem.boundary_penalty:
        lines.append(
            f"Each unit of boundary counts {figure(problem.boundary_penalty)}. An edge with no "
            f"parcel beyond it counts {percent(problem.edge_factor)} of its length."
        )
    if has_shape_rules(problem):
        lines.append("Parcels are neighbours if they share an edge. A corner is not enough.")
    return lines + limit_assumptions(problem)


def limit_assumptions(problem: ReserveProblem) -> list[str]:
    lines = ["The fields of side limits are taken as exact."] * bool(problem.limits)
    if problem.links is not None:
        price = figure(problem.link_penalty)
        lines.append(f"Each unit of a link that leaves the selected parcels counts {price}.")
    return lines


def limit_table(problem: ReserveProblem, selected: Any) -> Table:
    """The tightest come first."""
    limits = problem.limits
    sums = np.array([limit.total(selected) for limit in limits])
    least, most = (np.array([getattr(x, end) for x in limits], float) for end in ("least", "most"))
    room = np.fmin(sums - least, most - sums) / (np.abs(sums) + 1e-300)
    columns = [
        Column("name", "Sum of", [limit.name for limit in limits], "text"),
        Column("least", "At least", least),
        Column("total", "In the plan", sums),
        Column("most", "At most", most),
        Column("penalty", "Penalty paid", sums * [limit.penalty for limit in limits]),
    ]
    return Table("Side limits", columns, name="limits", order=np.argsort(room))


def penalty_words(problem: ReserveProblem, selected: Any, boundary: float) -> list[str]:
    lines = []
    paid = problem.boundary_penalty * boundary
    if problem.boundary_penalty:
        lines.append(f"Its boundary length of {figure(boundary)} adds a penalty of {figure(paid)}.")
    if problem.links is not None:
        lines.append(
            f"Links that leave it add a penalty of {figure(link_cost(problem, selected))}."
        )
        if (ends := problem.links.T @ selected.astype(float)).any():
            within = percent(ends[selected].sum() / ends.sum())
            lines[-1] += f" Of its parcels' links, {within} stay within it."
    if any(limit.penalty for limit in problem.limits):
        paid = sum(limit.penalty * limit.total(selected) for limit in problem.limits)
        lines.append(f"Penalties on fields add {figure(paid)}.")
    return lines


def along(count: int, shown: int) -> Any:
    """The plan on the map, and then others all along the curve."""
    steps = np.r_[shown, np.linspace(0, count - 1, 14).round().astype(int), np.arange(count)]
    return np.array(list(dict.fromkeys(steps.tolist())))
