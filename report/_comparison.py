"""Findings on how one plan differs from another."""

from __future__ import annotations

import re

import numpy as np

from ..options import Record
from ..solver.internal import TINY, FloatArray, IntArray, counted, figure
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
# The places of a target's numbers in a record.
_TARGET, _WORST, _MET = range(3)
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


def _figures(record: Record, plan: FloatArray) -> dict[str, float]:
    """A plan's key figures, keyed by their labels in the report."""
    found = {"Parcels": float(np.count_nonzero(plan))}
    for key, label in _FIGURES.items():
        if key in record.values:
            found[label] = record.values[key]
    if record.targets:
        found["Targets met in the worst case"] = sum(row[_MET] for row in record.targets.values())
    return found


def _side_by_side(
    title: str, name: str, label: str, sides: list[dict[str, float]], aliases: list[str]
) -> Table:
    """A table with a row for each figure, and a column for each of the two plans."""
    keys = list({**sides[0], **sides[1]})
    columns = [
        Column(column, alias, np.array([side.get(key, np.nan) for key in keys], dtype=float))
        for column, alias, side in zip(("first", "second"), aliases, sides)
    ]
    return Table(title, [Column(label.lower(), label, keys, "text"), *columns], name=name)


def _target_rows(record: Record, names: list[str]) -> FloatArray:
    """The recorded numbers of each named target, or NaN where the record lacks that target."""
    unknown = [np.nan] * 3
    return np.array([record.targets.get(name, unknown) for name in names]).reshape(-1, 3)


def _targets(records: list[Record]) -> Table:
    """Both plans' targets: first those that only one plan meets, then the greatest changes."""
    names = list({**records[0].targets, **records[1].targets})
    before = _target_rows(records[0], names)
    after = _target_rows(records[1], names)
    columns = [
        Column("feature", "Feature", names, "text"),
        Column("target_1", "Target before", before[:, _TARGET]),
        Column("target_2", "Target after", after[:, _TARGET]),
        Column("worst_1", "Worst case before", before[:, _WORST]),
        Column("worst_2", "Worst case after", after[:, _WORST]),
    ]
    change = np.abs(after[:, _WORST] - before[:, _WORST]) / np.maximum(before[:, _TARGET], TINY)
    order = np.lexsort((-np.nan_to_num(change), before[:, _MET] == after[:, _MET]))
    return Table("Targets", columns, name="targets", order=order)


def _without_folders(settings: dict[str, str]) -> dict[str, str]:
    """The settings with bare file names, since a project that was moved has the same inputs."""
    return {key: _FOLDER.sub("", text) for key, text in settings.items()}


def _settings(records: list[Record], titles: list[str]) -> Table:
    """A table of the settings in which the two runs differ."""
    first = _without_folders(records[0].settings)
    second = _without_folders(records[1].settings)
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


def _change_words(titles: list[str], counts: IntArray, field: str) -> str:
    """Say how many parcels are gained, lost, kept and moved. `counts` run by those codes."""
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
    titles: list[str],
    records: list[Record],
    plans: list[FloatArray],
    earlier: FloatArray,
    field: str = "period",
) -> Findings:
    """The findings on how the second of two plans differs from the first.

    Each of the `plans` holds a value for each of its own parcels: 0 for none, and else 1, a period
    or a zone, as `field` says. `earlier` is the first plan on the second plan's parcels.
    """
    before = earlier > 0
    after = plans[1] > 0
    cases = [before & after & (earlier != plans[1]), before & after, after, before]
    change = np.select(cases, [MOVED, KEPT, GAINED, LOST], NEITHER)
    counts = np.bincount(change, minlength=5)
    sides = [_figures(record, plan) for record, plan in zip(records, plans)]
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
            first = figure(sides[0][label])
            second = figure(sides[1][label])
            findings.say(Part.STUDY, f"{label}: {first} before, and {second} after.")
    return findings
