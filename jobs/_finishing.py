"""What every plan's outcome gets: its parcels' numbers, names and places, and the key facts."""

from __future__ import annotations

import numpy as np

from ..geodata.internal import positions
from ..options import common, reserves, returns, treatments
from ..report import Column, Table
from ..report.internal import percent
from ..solver.internal import counted, figure
from ._parcels import Parcels
from ._run import Run
from .messages import Outcome


def _add_names(table: Table, parcels: Parcels) -> None:
    """Add names to a table of parcels, and coordinates too if it is for use in the field."""
    names = [column.name for column in table.columns]
    if "parcel" not in names:
        return
    rows = positions(parcels.ids, table.column("parcel").values)
    goes_to_the_field = "look_for" in names or "p_found" in names
    if "label" not in names and (parcels.is_named or goes_to_the_field):
        labels = [str(label) for label in parcels.labels[rows]]
        table.columns.append(Column("label", "Name", labels, "text"))
    if goes_to_the_field and "lon" not in names:
        table.columns += parcels.coordinates(rows)


def name_parcels(outcome: Outcome, parcels: Parcels) -> None:
    """Add the parcels' numbers to the result's fields, and their names to its tables."""
    for findings in [outcome.findings, *outcome.alternatives]:
        if not any(column.name == "parcel" for column in findings.fields):
            findings.fields.append(Column(parcels.number_field, "Parcel", parcels.ids, "id"))
        for table in findings.tables:
            _add_names(table, parcels)
    for table in outcome.tables.values():
        _add_names(table, parcels)
    if parcels.is_named:
        outcome.labels = parcels.labels.tolist()


def _money(run: Run, value: float) -> str:
    """Format a cost with the job's currency, or as hectares where area stands in for cost."""
    if reserves.COST_FIELD in run and not (run[reserves.COST_FIELD] or run[reserves.COST_RASTER]):
        return f"{figure(value / 1e4)} ha, since no costs were given"
    currency = (run[common.CURRENCY] or "").strip()
    if not currency:
        return figure(value)
    if len(currency) < 3:  # A symbol goes in front, and a code or a word behind.
        return f"{currency} {figure(value)}"
    return f"{figure(value)} {currency}"


def state_facts(run: Run, outcome: Outcome) -> None:
    """Put the plan's area and cost among the key facts on the report's first page."""
    findings = outcome.findings
    findings.facts = {**run.facts, **findings.facts}
    fields = {
        column.name: np.nan_to_num(column.values)
        for column in findings.fields
        if column.name in ("reserve", "period", "times")
    }
    if common.CURRENCY not in run or not fields:
        return
    chosen = next(iter(fields.values())) > 0
    facts = {}
    if run.job.parcels is not None and run.job.parcels.crs:
        areas = run.parcels.plane.areas / 1e4
        facts["Area"] = (
            f"{figure(areas[chosen].sum())} ha in {counted(chosen.sum(), 'parcel')}, "
            f"{percent(areas[chosen].sum() / areas.sum())} of the whole"
        )
    if outcome.values.get(returns.NEW_COST.name) is not None:
        facts.update(_reserve_costs(run, outcome))
    elif treatments.COST_FIELD in run and (field := run[treatments.COST_FIELD]):
        times_treated = fields.get("times", chosen)
        facts["Cost of all periods"] = _money(run, run.parcels.numbers(field) @ times_treated)
    findings.facts = {**run.facts, **facts, **findings.facts}


def _reserve_costs(run: Run, outcome: Outcome) -> dict[str, str]:
    """The facts on a reserve's cost: what is new, locked in by hand, and locked in already."""
    new = outcome.values[returns.NEW_COST.name]
    by_hand = run.cost_by_hand
    facts = {"New cost": _money(run, new)}
    if by_hand:
        facts["New cost, with the parcels locked in by hand"] = _money(run, new + by_hand)
    locked = outcome.values[returns.COST.name] - new - by_hand
    if locked > 1e-9 * (new + by_hand):
        facts["Already locked in"] = _money(run, locked)
    return facts
