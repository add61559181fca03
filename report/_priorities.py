"""Findings on a ranking of the whole landscape."""

from __future__ import annotations

import numpy as np

from ..solver import PriorityMap, ReserveProblem
from ..solver.internal import BoolArray, FloatArray, IntArray, counted, figure, zoning_of
from . import _colours as colours
from ._content import Chart, Column, Findings, MapClass, MapStyle, Part, Series, Table
from ._plan import assumptions
from ._words import along, percent, percent_towards, proof_words

_TOPS = (0.02, 0.05, 0.1, 0.25, 0.5, 0.8, 1.0)
_SHOWN_FEATURES = 3
_TELLING_SHARE = 0.3


def _rank_map(problem: ReserveProblem) -> MapStyle:
    """The map's classes, from the top ranks down."""
    fills = colours.ramp(("#67000d", "#ef3b2c", "#fec44f", "#c6dbef", "#4292c6"), len(_TOPS))
    classes = []
    for before, top, fill in zip((0, *_TOPS), _TOPS, fills):
        label = f"{before:.0%} to {top:.0%}" if before else f"Top {top:.0%}"
        classes.append(MapClass(label, fill, [["rank", round(1 - top, 2), round(1 - before, 2)]]))
    if problem.locked_out.any():
        classes.append(MapClass("Locked out", colours.GREY, [["rank", -1.0, 0.0]]))
    return MapStyle("Priority", classes)


def _shares(problem: ReserveProblem, ranking: PriorityMap) -> FloatArray:
    """By step and feature: the worst case, as a share of all there is. NaN for an absent one."""
    totals = problem.amounts @ np.ones(problem.parcels)
    return ranking.worst / np.where(totals > 0, totals, np.nan)


def curves_table(problem: ReserveProblem, ranking: PriorityMap) -> Table:
    """A row for each step and feature, with what the step secures in the worst case."""
    step, feature = np.indices(ranking.worst.shape).reshape(2, -1)
    met = ranking.worst >= zoning_of(problem).safety.least_accepted
    return Table(
        "What each budget secures",
        [
            Column("step", "Step", step, "int"),
            Column("cost", "Cost", ranking.costs[step]),
            Column("feature", "Feature", [problem.names[k] for k in feature], "text"),
            Column("worst", "Worst case", ranking.worst.ravel()),
            Column(
                "share", "As a share of the total", _shares(problem, ranking).ravel(), percent=True
            ),
            Column("met", "Target met", met.ravel().astype(int), "flag"),
        ],
    )


def _wanted(problem: ReserveProblem, ranking: PriorityMap) -> BoolArray:
    """The features that are not avoided."""
    if ranking.avoided is None:
        return np.ones(len(problem.targets), dtype=bool)
    return ~ranking.avoided


def _charts(problem: ReserveProblem, ranking: PriorityMap, met: IntArray) -> list[Chart]:
    """Charts against cost: the features' secured shares, and the count of targets `met`."""
    shares = 100 * _shares(problem, ranking)
    costs = ranking.costs
    present = np.flatnonzero(~np.isnan(shares[0]) & _wanted(problem, ranking))
    if not present.size:
        return []
    series = [Series("Mean of all features", costs, shares[:, present].mean(axis=1))]
    slowest = present[np.argsort(shares[:, present].sum(axis=0))]
    if len(present) > _SHOWN_FEATURES + 1:
        series.append(Series("The lowest at each cost", costs, shares[:, present].min(axis=1)))
        slowest = slowest[:_SHOWN_FEATURES]
    series += [Series(problem.names[k], costs, shares[:, k], "dashed") for k in slowest]
    for k in np.flatnonzero(~_wanted(problem, ranking))[:_SHOWN_FEATURES]:
        series.append(Series(f"{problem.names[k]} (to avoid)", costs, shares[:, k], "dashed"))
    title = "What each budget secures in the worst case"
    charts = [Chart(title, "Cost", "Per cent of the total", series)]
    if ranking.cheapest is not None:
        title = "Targets met in the worst case"
        charts.append(Chart(title, "Cost", "Targets", [Series("Met", costs, met)]))
    return charts


def _coverage_words(problem: ReserveProblem, ranking: PriorityMap) -> str:
    """What the step secures that is nearest to a telling share of the whole cost."""
    step = int(np.abs(ranking.costs - _TELLING_SHARE * ranking.costs[-1]).argmin())
    shares = _shares(problem, ranking)[step, _wanted(problem, ranking)]
    top = percent(ranking.counts[step] / max(len(ranking.order), 1))
    words = f"The top {top} cost {figure(ranking.costs[step])}"
    if np.isnan(shares).all():
        return f"{words}."
    return (
        f"{words}, and secure {percent(np.nanmean(shares))} of a feature on average, and at least "
        f"{percent_towards(np.nanmin(shares), up=False)} of each, "
        f"{zoning_of(problem).safety.guarantee}."
    )


def _summary(problem: ReserveProblem, ranking: PriorityMap, met: IntArray) -> list[str]:
    """Sentences on the ranking, and on the first step at which the most targets are `met`."""
    count = len(ranking.order)
    features = len(problem.targets)
    first = int(met.argmax())
    top = percent(ranking.counts[first] / max(count, 1))
    cost = figure(ranking.costs[first])
    guarantee = zoning_of(problem).safety.guarantee
    if ranking.cheapest is None:
        reach = _coverage_words(problem, ranking)
    elif met[first] == features:
        reach = f"The top {top} cost {cost}, and meet every target {guarantee}."
    else:
        targets = counted(features, "target")
        reach = f"The top {top} cost {cost}, and meet {met[first]:,} of {targets} {guarantee}."
    return [
        f"Ranked: {counted(count, 'parcel')}. The higher the rank, the sooner a parcel is worth "
        "protecting.",
        reach,
        "For one budget, a plan made for just that can do better.",
    ]


def _proof(ranking: PriorityMap) -> list[str]:
    """Sentences on what is proven of the ranking."""
    solved = ranking.gaps[1:][~np.isnan(ranking.gaps[1:])]
    proof = [
        "The curves are exact for these nested plans. It is not proven that no other order is "
        "better."
    ]
    if ranking.cheapest is not None:
        claim, *_ = proof_words(ranking.cheapest, "a cost")
        proof.append(f"The plan for the targets comes first, within any tiers. {claim}")
    if solved.size:
        proof.append(
            f"Given the steps before it, none of {counted(solved.size, 'step')} could have "
            f"come nearer to the targets by over {percent_towards(float(solved.max()), up=True)} "
            "of them, on average."
        )
    return proof


def describe_priorities(problem: ReserveProblem, ranking: PriorityMap) -> Findings:
    """The findings of a priority map: the ranks, and what each budget secures."""
    order = ranking.order
    spent = np.full(problem.parcels, np.nan)
    spent[order] = problem.costs[order].cumsum()
    step = np.full(problem.parcels, np.nan)
    step[order] = np.searchsorted(ranking.counts, np.arange(len(order)), side="right")
    is_met = ranking.worst >= zoning_of(problem).safety.least_accepted
    met = is_met[:, _wanted(problem, ranking)].sum(axis=1)
    steps = Table(
        "Steps",
        [
            Column("step", "Step", np.arange(len(met)), "int"),
            Column("parcels", "Parcels", ranking.counts, "int"),
            Column("cost", "Cost", ranking.costs),
            Column("met", "Targets met", met, "int"),
        ],
        name="steps",
        order=along(len(met), int(met.argmax())),
    )
    findings = Findings(
        "Priority map",
        proof=_proof(ranking),
        assumptions=[
            "Locked-in parcels come first, and then any higher tiers. The lowest rank goes to the "
            "parcel whose loss costs the features least for its price, and so on upwards. A "
            "feature counts the more, the less is left of it. Equal parcels share their rank.",
            *assumptions(zoning_of(problem)),
        ],
        charts=_charts(problem, ranking, met),
        tables=[steps],
        fields=[
            Column("rank", "Priority, from 0 to 1", ranking.rank),
            Column("cum_cost", "Cost of it and all higher ranks", spent),
            Column("step", "Step", step, "int"),
        ],
        maps=[_rank_map(problem)],
    )
    findings.say(Part.STUDY, *_summary(problem, ranking, met))
    return findings
