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


def _name_in(table: Table, parcels: Parcels) -> None:
    names = [column.name for column in table.columns]
    if "parcel" not in names:
        return
    rows = positions(parcels.ids, table.column("parcel").values)
    goes_to_the_field = "look_for" in names or "p_found" in names
    if "label" not in names and (parcels.is_named or goes_to_the_field):
        table.columns.append(Column("label", "Name", list(map(str, parcels.labels[rows])), "text"))
    if goes_to_the_field and "lon" not in names:
        table.columns += parcels.coordinates(rows)


def name_parcels(outcome: Outcome, parcels: Parcels) -> None:
    """The result holds each parcel's number, and a table that gives one gives the name too."""
    every = outcome.findings, *outcome.alternatives
    for findings in every:
        if not any(column.name == "parcel" for column in findings.fields):
            findings.fields.append(Column(parcels.number_field, "Parcel", parcels.ids, "id"))
    for table in (*(t for findings in every for t in findings.tables), *outcome.tables.values()):
        _name_in(table, parcels)
    if parcels.is_named:
        outcome.labels = parcels.labels.tolist()


def _money(run: Run, value: float) -> str:
    if reserves.COST_FIELD in run and not (run[reserves.COST_FIELD] or run[reserves.COST_RASTER]):
        return f"{figure(value / 1e4)} ha, since no costs were given"
    currency = (run[common.CURRENCY] or "").strip()
    return (
        f"{currency} {figure(value)}".strip()
        if len(currency) < 3
        else f"{figure(value)} {currency}"
    )


def state_facts(run: Run, outcome: Outcome) -> None:
    """For the report's first page."""
    findings = outcome.findings
    values = outcome.values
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
    if (new := values.get(returns.NEW_COST.name)) is not None:
        facts["New cost"] = _money(run, new)
        if by_hand := run.cost_by_hand:
            facts["New cost, with the parcels locked in by hand"] = _money(run, new + by_hand)
        if (locked := values[returns.COST.name] - new - by_hand) > 1e-9 * (new + by_hand):
            facts["Already locked in"] = _money(run, locked)
    elif treatments.COST_FIELD in run and (field := run[treatments.COST_FIELD]):
        facts["Cost of all periods"] = _money(
            run, run.parcels.numbers(field) @ fields.get("times", chosen)
        )
    findings.facts = {**run.facts, **facts, **findings.facts}
