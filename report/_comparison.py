"""Findings on how one plan differs from another."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..options import Record
from ..solver.internal import counted, figure
from . import _colours as colours
from ._content import Column, Findings, MapClass, MapStyle, Part, Table

NEITHER, KEPT, GAINED, LOST, MOVED = range(5)
_LOOKS = (
    (GAINED, "Gained", colours.BLUE),
    (LOST, "Lost", colours.VERMILION),
    (MOVED, "In another {}", colours.ORANGE),
    (KEPT, "Kept", colours.GREY),
)
_FOLDER = re.compile(r"(?:(?<=\()|^)(?:[A-Za-z]:)?[/\\][^;|]*[/\\]")
_FIGURES = {
    "COST": "Cost",
    "NEW_COST": "New cost",
    "OBJECTIVE": "Objective",
    "GAP_REACHED": "Gap, as a share",
    "EXPECTED_ROBUST_PLAN": "Expected damage",
    "WORST_ROBUST_PLAN": "Worst-case damage",
    "EXPECTED": "Expected damage",
    "WORST": "Worst-case damage",
    "MISS_RATE": "Share of trials with a missed target",
}


def _figures(record: Record, plan: Any) -> dict[str, float]:
    found = {"Parcels": float(np.count_nonzero(plan))}
    found.update(
        (text, record.values[key]) for key, text in _FIGURES.items() if key in record.values
    )
    if record.targets:
        found["Targets met in the worst case"] = sum(row[2] for row in record.targets.values())
    return found


def _side_by_side(
    title: str, name: str, label: str, sides: list[dict], aliases: list[str]
) -> Table:
    keys = list({**sides[0], **sides[1]})
    columns = [
        Column(column, alias, np.array([side.get(key, np.nan) for key in keys], dtype=float))
        for column, alias, side in zip(("first", "second"), aliases, sides)
    ]
    return Table(title, [Column(label.lower(), label, keys, "text"), *columns], name=name)


def _targets(records: list[Record]) -> Table:
    names = list({**records[0].targets, **records[1].targets})
    columns = [Column("feature", "Feature", names, "text")]
    rows = [
        np.array([r.targets.get(x, [np.nan] * 3) for x in names]).reshape(-1, 3) for r in records
    ]
    for place, (field, alias) in enumerate((("target", "Target"), ("worst", "Worst case"))):
        for number, (side, word) in enumerate(zip(rows, ("before", "after")), 1):
            columns.append(Column(f"{field}_{number}", f"{alias} {word}", side[:, place]))
    change = np.abs(rows[1][:, 1] - rows[0][:, 1]) / np.maximum(rows[0][:, 0], 1e-300)
    order = np.lexsort((-np.nan_to_num(change), rows[0][:, 2] == rows[1][:, 2]))
    return Table("Targets", columns, name="targets", order=order)


def _settings(records: list[Record], titles: list[str]) -> Table:
    # A project that was moved has other folders, and the same inputs.
    first, second = (
        {key: _FOLDER.sub("", text) for key, text in record.settings.items()} for record in records
    )
    keys = [key for key in {**first, **second} if first.get(key) != second.get(key)]
    columns = [
        Column(name, title, [side.get(key, "not set, or the default") for key in keys], "text")
        for name, title, side in zip(("first", "second"), titles, (first, second))
    ]
    return Table(
        "Settings that differ",
        [Column("setting", "Setting", keys, "text"), *columns],
        name="settings",
    )


def _change_words(titles: list[str], counts: Any, field: str) -> str:
    words = (
        f"Against '{titles[0]}', '{titles[1]}' gains {counted(counts[GAINED], 'parcel')}, loses "
        f"{counts[LOST]:,} and keeps {counts[KEPT] + counts[MOVED]:,}."
    )
    if not counts[MOVED]:
        return words
    if field == "zone":
        return f"{words} Of those kept, it has {counts[MOVED]:,} in another zone."
    return f"{words} Of those kept, it treats {counts[MOVED]:,} in another period."


def describe_comparison(
    titles: list[str], records: list[Record], plans: list[Any], earlier: Any, field: str = "period"
) -> Findings:
    """`plans` hold 1, a period or a zone, as their `field` does, for each of their own parcels.

    `earlier` is the first plan on the second's parcels.
    """
    before = earlier > 0
    after = plans[1] > 0
    cases = [before & after & (earlier != plans[1]), before & after, after, before]
    change = np.select(cases, [MOVED, KEPT, GAINED, LOST], NEITHER)
    counts = np.bincount(change, minlength=5)
    sides = [_figures(*pair) for pair in zip(records, plans)]
    classes = [
        colours.equal_to(label.format(field), colour, change=code)
        for code, label, colour in _LOOKS
        if code != MOVED or counts[MOVED]
    ]
    findings = Findings(
        "Two plans compared",
        assumptions=["Each plan's figures are those of its own run, under its own settings."],
        tables=[
            _side_by_side("Side by side", "comparison", "Measure", sides, titles),
            _settings(records, titles),
            _targets(records),
        ],
        fields=[
            Column("change", "Change: 0 none, 1 kept, 2 gained, 3 lost, 4 moved", change, "int")
        ],
        maps=[MapStyle("What changed", [*classes, MapClass("In neither", colours.PALE)])],
    )
    findings.say(Part.PLAN, _change_words(titles, counts, field))
    for label in ("Cost", "Targets met in the worst case", "Worst-case damage"):
        if all(label in side for side in sides):
            before_and_after = (figure(side[label]) for side in sides)
            findings.say(
                Part.STUDY, "{}: {} before, and {} after.".format(label, *before_and_after)
            )
    return findings
