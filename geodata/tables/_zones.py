"""The table of zones, and that of boundary costs between them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...options import zones
from ...solver import InputError, Zone
from ...solver.internal import BoolArray, FloatArray, IntArray, listing
from .._notes import Warn
from ._table import Table, key_of, nearest
from ._targets import features_called, require_share
from ._values import Places, as_label


@dataclass(frozen=True)
class ParcelValues:
    """Look up the parcels' values by a name that a table gives."""

    numbers: Callable[[str], FloatArray]
    flags: Callable[[str], BoolArray]
    groups: Callable[[str], list[str]]


def _zone_rows(table: Table, names: list[str], features: list[str]) -> dict[str, int]:
    """The row that sets up each zone, in their order."""
    lines = Places("line", table.lines)
    rows = dict[str, int]()
    for row, (name, feature) in enumerate(zip(names, features)):
        if key_of(name) in ("", zones.NO_ZONE):
            raise InputError(
                f"The zone on {lines[row]} of '{table.name}' needs a name, and not "
                f"'{zones.NO_ZONE}'."
            )
        if not feature and rows.setdefault(key_of(name), row) != row:
            raise InputError(
                f"'{table.name}' sets up '{name}' again on {lines[row]}. Remove one row, or name "
                "a feature in it."
            )
    for row in (row for row, name in enumerate(names) if key_of(name) not in rows):
        raise InputError(
            f"'{table.name}' names the zone '{names[row]}' on {lines[row]}, and has no row for "
            "that zone with 'feature' empty."
            + (nearest(names[row], (names[each] for each in rows.values())) or " Add one.")
        )
    return rows


def _figures(table: Table, of_a_feature: BoolArray) -> dict[str, FloatArray]:
    lines = Places("line", table.lines)
    figures = {}
    for column in ("multiplier", "contribution", "share", "amount"):
        figures[column] = table.quantities(column, percent=column != "amount")
    for column in ("contribution", "share"):
        for row in np.flatnonzero(figures[column] > 1):
            require_share(figures[column][row], f"The {column} on {lines[row]} of '{table.name}'")
    if (both := ~np.isnan(figures["share"] + figures["amount"])).any():
        raise InputError(
            f"'{table.name}' gives both a share and an amount on {lines.where(both)}. Keep one."
        )
    for column in ("cost", "multiplier", "allowed"):
        if (wrong := of_a_feature & [bool(as_label(x)) for x in table.cells(column)]).any():
            raise InputError(
                f"'{column}' belongs to a whole zone, and not to a feature. Clear it on "
                f"{lines.where(wrong)} of '{table.name}'."
            )
    return figures


def zones_from(
    table: Table, features: Sequence[str], totals: FloatArray, values: ParcelValues, warn: Warn
) -> tuple[list[Zone], list[BoolArray | None]]:
    """The zones, and the parcels where each may lie, if it may not lie anywhere."""
    if not table.rows:
        raise InputError(f"'{table.name}' has no zones. Give each a row.")
    table.warn_of_unused(zones.ZONE_TABLE.columns, warn)
    names, named, costs, allowed = map(table.labels, ("zone", "feature", "cost", "allowed"))
    table.warn_of_guess(names, warn)
    for name in (name for name in names if key_of(name) in ("total", "sum")):
        warn(f"'{name}' of '{table.name}' is read as a zone. If it is a row of sums, remove it.")
    figures = _figures(table, np.array(list(map(bool, named)), dtype=bool))
    made = []
    places = []
    for key, own in _zone_rows(table, names, named).items():
        shares = np.ones(len(features))
        targets = np.zeros(len(features))
        later = [row for row, name in enumerate(names) if key_of(name) == key and row != own]
        for row in (own, *later):
            which = features_called(named[row] or "*", features, table, row, warn)
            given = {column: each[row] for column, each in figures.items()}
            if not np.isnan(given["contribution"]):
                shares[which] = given["contribution"]
            if not np.isnan(given["share"]):
                targets[which] = given["share"] * totals[which]
            if not np.isnan(given["amount"]):
                targets[which] = given["amount"]
        multiplier = np.nan_to_num(figures["multiplier"][own], nan=1.0)
        with table.about_row(own):
            made.append(Zone(names[own], multiplier * values.numbers(costs[own]), shares, targets))
            places.append(values.flags(allowed[own]) if allowed[own] else None)
    return made, places


def zone_key(name: object) -> str:
    """A key for a zone's name that outlasts an export to Marxan, which takes no punctuation."""
    return re.sub(r"[\W_]+", "_", key_of(name)).strip("_")


def zone_numbers(cells: Sequence[Any], names: Sequence[str], what: str, places: Places) -> IntArray:
    """The numbers of zones that are given by name or number. No zone is 0, and a blank −1."""
    known = {"": -1, zones.NO_ZONE: 0, **{str(number): number for number in range(len(names) + 1)}}
    known.update(no_zone=0, available=0)
    for key in (zone_key, key_of):
        known.update((key(name), number) for number, name in enumerate(names, 1))
    found = {cell: known.get(key_of(cell), -2) for cell in set(cells)}
    for cell in (cell for cell in found if found[cell] == -2 and key_of(cell)[:1].isalpha()):
        found[cell] = known.get(zone_key(cell), -2)
    numbers = np.array([found.get(cell, -1) for cell in cells], dtype=int)
    if (wrong := numbers == -2).any():
        first = as_label(cells[int(wrong.argmax())])
        raise InputError(
            f"{what} holds '{first}', which is no zone. Correct {places.where(wrong)}. The zones "
            f"are {listing(names, 20)}, or their numbers from 1."
        )
    return numbers


def zone_names(table: Table) -> list[str]:
    """The names of a table's zones, in their order."""
    names = table.labels("zone")
    return [names[row] for row in _zone_rows(table, names, table.labels("feature")).values()]


def zones_of_rows(table: Table, names: Sequence[str], warn: Warn) -> IntArray:
    """The zone that each row of a table of limits or amounts is for, or 0 if it is for any."""
    cells = table.cells("zone")
    known = {*map(key_of, names), *map(zone_key, names), *map(str, range(1, len(names) + 1))}
    given = {label for label in table.labels("zone") if label}
    if given and not any(key_of(label) in known or zone_key(label) in known for label in given):
        warn(
            f"The column 'zone' of '{table.name}' is not used, because it names none of the zones "
            f"{listing(names, 20)}. Every row counts for all of them."
        )
        return np.zeros(len(cells), dtype=int)
    lines = Places("line", table.lines)
    numbers = zone_numbers(cells, names, f"The column 'zone' of '{table.name}'", lines)
    if (numbers == 0).any():
        raise InputError(
            f"'{table.name}' has a row for no zone on {lines.where(numbers == 0)}, but only "
            "parcels with a zone count. Name a zone there, or leave the cell empty for any zone."
        )
    return numbers.clip(min=0)


def warn_of_zones(table: Table, instead: str, warn: Warn) -> None:
    """Say that a table's zones count for nothing in a task without any, and what holds there."""
    if any(table.labels("zone")):
        warn(
            f"The column 'zone' of '{table.name}' counts only in 'Plan zones or actions'. Here, "
            f"{instead}."
        )


def locks_to_no_zone(cells: Sequence[Any], numbers: IntArray) -> BoolArray:
    """Where a field of locks has a word for no zone, such as 'none'. A blank or 0 locks nothing."""
    is_word = {cell: key_of(cell)[:1].isalpha() for cell in set(cells)}
    return (numbers == 0) & np.array([is_word.get(cell, False) for cell in cells], dtype=bool)


def boundaries_from(table: Table, names: Sequence[str]) -> FloatArray:
    """With a row and a column for no zone, and then for each zone."""
    if not set(zones.ZONE_BOUNDARY_TABLE.columns) <= set(table.header):
        raise InputError(f"'{table.name}' needs the columns from, to and cost.")
    lines = Places("line", table.lines)
    costs = table.quantities("cost")
    one, other = np.sort(
        [zone_numbers(table.cells(x), names, f"'{table.name}'", lines) for x in ("from", "to")], 0
    )
    if (blank := (one < 0) | np.isnan(costs)).any():
        raise InputError(f"'{table.name}' has an empty cell on {lines.where(blank)}. Fill it in.")
    matrix = 1 - np.eye(len(names) + 1)
    matrix[one, other] = matrix[other, one] = costs
    if (clashing := matrix[one, other] != costs).any():
        raise InputError(
            f"'{table.name}' gives the pair on {lines.where(clashing)} again, with another cost. "
            "A cost counts both ways, so keep one."
        )
    return matrix
