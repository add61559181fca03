"""Findings on a zoning."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..solver import Trials, ZoneEvaluation, ZonePlan, ZoneProblem, evaluate_zones
from ..solver.internal import counted, figure, flat_form, zone_costs, zone_totals
from . import _colours as colours
from . import _reserve_parts as parts
from ._content import Chart, Column, Findings, MapStyle, Series, Table
from ._words import compared, percent, proof_words, trial_words

_FIRST_COLOURS = (
    colours.GREEN,
    colours.ORANGE,
    colours.BLUE,
    colours.PINK,
    colours.VERMILION,
    colours.SKY,
)


def _zone_map(names: list[str], codes: Any) -> MapStyle:
    count = len(names) - 1
    is_few = count <= len(_FIRST_COLOURS)
    fills = _FIRST_COLOURS if is_few else colours.ramp(colours.EARLY_TO_LATE, count)
    classes = [
        colours.equal_to(x, fill, zone=code)
        for x, code, fill in zip(names[1:], codes[1:].tolist(), fills)
    ]
    rest = [colours.equal_to(names[0], colours.PALE, zone=int(codes[0]))] * int(codes[0] >= 0)
    return MapStyle("Zones", classes + rest)


def _zone_table(
    problem: ZoneProblem, zones: Any, names: list[str], codes: Any, areas: Any
) -> Table:
    def sums(values: Any = None) -> Any:
        return np.bincount(zones, values, len(names))

    return Table(
        "Zones",
        [
            Column("zone", "Number", codes, "id"),
            Column("zone_name", "Zone", names, "text"),
            Column("parcels", "Parcels", sums(), "int"),
            Column("area_ha", "Area (ha)", np.nan * sums() if areas is None else sums(areas)),
            Column("cost", "Cost", sums(zone_costs(problem, zones))),
        ],
        name="zones",
    )


def describe_zoning(
    problem: ZoneProblem,
    zones: Any,
    evaluation: ZoneEvaluation,
    areas: Any = None,
    codes: Any = None,
    idle: str = "",
) -> Findings:
    """`areas` are in hectares. `codes` go into the field 'zone'. `idle` is a name for no zone."""
    land = problem.landscape
    flat = flat_form(problem)
    codes = np.arange(len(problem.zones) + 1) if codes is None else codes
    names = [idle or "No zone", *(zone.name for zone in problem.zones)]
    table = _zone_table(problem, zones, names, codes, areas)
    targets = parts.target_table(flat, evaluation)
    targets.column("total").values = zone_totals(problem)
    targets.column("expected").alias = "Expected, as it counts"
    counts = zip(table.column("parcels").values[1:], names[1:])
    summary = [
        f"The zoning costs {figure(evaluation.cost)}. Of {counted(land.parcels, 'parcel')}, it has "
        f"{', '.join(f'{count:,} in {name}' for count, name in counts)}.",
        parts.safety(land, evaluation.met, evaluation.names),
    ]
    if evaluation.penalty:
        summary.append(f"Penalties add {figure(evaluation.penalty)} to the objective.")
    findings = Findings(
        "Stress test of a zoning",
        summary,
        ["The worst case is exact. The trials are a sample, and prove nothing."],
        [
            "A parcel has one zone at most, and its amounts count by that zone's contribution. For "
            "a target within a zone, they count in full. Costs are exact.",
            "Each target has its own worst case. Nothing is promised for errors beyond those "
            "stated.",
            *parts.limit_assumptions(land),
        ],
        [f"The plan breaks a rule: {rule}" for rule in evaluation.broken_rules],
        parts.target_chart(flat, evaluation),
        [table, targets],
        [
            Column("zone", "Zone, by number", codes[zones], "int"),
            Column("zone_name", "Zone", [names[number] for number in zones.tolist()], "text"),
            Column("zone_cost", "Cost in that zone", zone_costs(problem, zones)),
            Column("reserve", "In any zone that costs or counts", 1 * (zones > 0), "int"),
        ],
        [_zone_map(names, codes)],
    )
    if isinstance(evaluation, ZonePlan):
        findings.title = "The cheapest zoning"
        findings.proof = proof_words(
            evaluation, "a cost" + " plus penalty" * bool(evaluation.penalty)
        )
    return findings


def zoning_price_words(problem: ZoneProblem, plan: ZonePlan, nominal: ZonePlan) -> str:
    met = evaluate_zones(problem, nominal.zones).met
    what = "with the penalties, it" if plan.penalty or nominal.penalty else "it"
    return (
        f"The price of robustness: {what} costs {compared(plan.objective, nominal.objective)} the "
        f"deterministic plan ({figure(nominal.objective)}, gap {percent(nominal.gap)}). That plan "
        f"would miss {(~met).sum():,} of {counted(len(met), 'target')} in the worst case."
    )


def add_zone_trials(findings: Findings, trials: Trials, misses: Any, nominal: Any = None) -> None:
    """`misses` run by trial and target, and so do the deterministic plan's."""
    table = findings.table("targets")
    rates = misses.mean(axis=0)
    others = np.nan * rates if nominal is None else nominal.mean(axis=0)
    table.columns += [
        Column("miss_rate", "Missed in trials", rates, percent=True),
        Column("miss_nom", "Missed by the deterministic plan", others, percent=True),
    ]
    rate = percent(misses.any(axis=1).mean())
    text = f"This zoning misses at least one target in {rate} of the random trials."
    if nominal is not None:
        text += f" The deterministic plan does in {percent(nominal.any(axis=1).mean())}."
    findings.summary.append(text)
    findings.assumptions.append(trial_words(trials, "every amount"))
    shown = np.lexsort((-np.nan_to_num(others), -rates))[: parts.MOST_BARS]
    series = [Series("This plan", [], 100 * rates[shown])]
    series += [Series("Deterministic plan", [], 100 * others[shown])] * (nominal is not None)
    if any(each.y.any() for each in series):
        names = [table.column("feature").values[k] for k in shown]
        findings.charts.append(
            Chart("The targets that are missed most", "Per cent of the trials", "", series, names)
        )
