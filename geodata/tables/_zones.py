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
from .._names import as_label, key_of, nearest
from .._notes import Warn
from ._features import FeatureNames
from ._table import NO_TEXT, Table
from ._targets import require_share
from ._values import Places

_NO_SUCH_ZONE = -2


@dataclass(frozen=True)
class ParcelValues:
    """Look up the parcels' values by a name that a table gives.

    `costs` need be known only for the parcels that are flagged, or for all where None is given.
    """

    numbers: Callable[[str], FloatArray]
    costs: Callable[[str, BoolArray | None], FloatArray]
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
        if (wrong := of_a_feature & np.array(list(map(bool, table.labels(column))))).any():
            raise InputError(
                f"'{column}' belongs to a whole zone, and not to a feature. Clear it on "
                f"{lines.where(wrong)} of '{table.name}'."
            )
    return figures


def _warn_of_doubtful_zones(table: Table, names: list[str]) -> None:
    """Warn of a row that is read as a zone, and looks like a sum or a remark."""
    for name in names:
        if key_of(name) in ("total", "sum"):
            table.warn(
                f"'{name}' of '{table.name}' is read as a zone. If it is a row of sums, remove it."
            )
    *others, last = ([cell for cell in row if as_label(cell)] for row in table.rows)
    is_cut_short = len(table.rows[-1]) < len(table.header)
    stands_out = others and len(last) == 1 and all(len(row) > 1 for row in others)
    if stands_out and (is_cut_short or names[-1].count(" ") > 1):
        table.warn(
            f"Line {table.lines[-1]} of '{table.name}', '{names[-1]}', is read as a zone with full "
            "costs and contributions. If it is a remark, remove it. If not, give it a multiplier."
        )


def _features_of_rows(table: Table, features: Sequence[str]) -> dict[int, list[int]]:
    """The features of each row that has any. A row that names none is for all."""
    known = FeatureNames(features)
    labels = table.labels("feature")
    found = {row: known.called(label or "*", table, row) for row, label in enumerate(labels)}
    figures = {column: table.labels(column) for column in ("contribution", "share", "amount")}
    row_of_subject: dict[tuple[str, str, str], int] = {}
    for row, (zone, label) in enumerate(zip(table.labels("zone"), labels)):
        subject = label if not found[row] or known.is_pattern(label) else features[found[row][0]]
        stated = [column for column, cells in figures.items() if cells[row]]
        for column in stated if label else ():
            kind = "contribution" if column == "contribution" else "target"
            earlier = row_of_subject.setdefault((key_of(zone), key_of(subject), kind), row)
            if earlier != row:
                raise InputError(
                    f"'{table.name}' gives the {kind} of '{subject}' in '{zone}' twice, on lines "
                    f"{table.lines[earlier]} and {table.lines[row]}. Remove one."
                )
    absent = [row for row, matches in found.items() if not matches]
    named = {found[row][0] for row, label in enumerate(labels) if label and len(found[row]) == 1}
    known.leave_out(table, labels, absent, named)
    return {row: matches for row, matches in found.items() if matches}


def zones_from(
    table: Table, features: Sequence[str], totals: FloatArray, values: ParcelValues
) -> tuple[list[Zone], list[BoolArray | None]]:
    """The zones, and the parcels where each may lie, if it may not lie anywhere."""
    if not table.rows:
        raise InputError(f"'{table.name}' has no zones. Give each a row.")
    names, named, costs, allowed = map(table.labels, ("zone", "feature", "cost", "allowed"))
    table.warn_of_guess(names)
    _warn_of_doubtful_zones(table, names)
    figures = _figures(table, np.array(list(map(bool, named)), dtype=bool))
    features_of_row = _features_of_rows(table, features)
    made = []
    places = []
    for key, own in _zone_rows(table, names, named).items():
        shares = np.ones(len(features))
        targets = np.zeros(len(features))
        later = [row for row in features_of_row if key_of(names[row]) == key and row != own]
        for row in (own, *later):
            which = features_of_row[row]
            given = {column: each[row] for column, each in figures.items()}
            if not np.isnan(given["contribution"]):
                shares[which] = given["contribution"]
            if not np.isnan(given["share"]):
                targets[which] = given["share"] * totals[which]
            if not np.isnan(given["amount"]):
                targets[which] = given["amount"]
        multiplier = np.nan_to_num(figures["multiplier"][own], nan=1.0)
        with table.about_row(own):
            where = values.flags(allowed[own]) if allowed[own] else None
            made.append(
                Zone(names[own], multiplier * values.costs(costs[own], where), shares, targets)
            )
        places.append(where)
        table.account.use(table.flagged([own, *later]))
    return made, places


def zone_key(name: object) -> str:
    """A key for a zone's name that outlasts an export to Marxan, which takes no punctuation."""
    return re.sub(r"[\W_]+", "_", key_of(name)).strip("_")


def _known_zones(names: Sequence[str], *, by_number: bool) -> dict[str, int]:
    """The number of each zone by the keys of its spellings. No zone is 0, and a blank −1."""
    known = dict.fromkeys(("", *map(key_of, NO_TEXT)), -1)
    known.update(dict.fromkeys((zones.NO_ZONE, "no_zone", "available", "0"), 0))
    numbers = {str(number): number for number in range(1, len(names) + 1)}
    known.update({f"#{key}": number for key, number in numbers.items()})
    plain_keys = [zone_key(name) for name in names]
    for number, key in enumerate(plain_keys, 1):
        if plain_keys.count(key) == 1:  # A+ and A- have the same.
            known[key] = number
    known.update((key_of(name), number) for number, name in enumerate(names, 1))
    if by_number:
        return {
            **{key: number for key, number in known.items() if not key.isdigit()},
            **numbers,
            "0": 0,
        }
    return known


def _zones_by(known: dict[str, int], cells: Sequence[Any]) -> IntArray:
    """Each cell's number among the `known` zones, or −2."""
    found = {}
    for cell in set(cells):
        key = key_of(cell)
        spelt_plainly = (
            known.get(zone_key(key), _NO_SUCH_ZONE) if key[:1].isalpha() else _NO_SUCH_ZONE
        )
        found[cell] = known.get(key, spelt_plainly)
    return np.array([found.get(cell, -1) for cell in cells], dtype=int)


def zone_numbers(
    cells: Sequence[Any], names: Sequence[str], what: str, places: Places, warn: Warn
) -> IntArray:
    """The numbers of zones that are given by name or number. No zone is 0, and a blank −1.

    Where zones are named by numbers, a column holds either all names or all numbers.
    """
    by_name = _zones_by(_known_zones(names, by_number=False), cells)
    by_number = _zones_by(_known_zones(names, by_number=True), cells)
    if _NO_SUCH_ZONE not in by_name:
        if _NO_SUCH_ZONE not in by_number and (differ := by_name != by_number).any():
            row = int(differ.argmax())
            label = as_label(cells[row])
            warn(
                f"{what} holds '{label}' at {places[row]}, which is ambiguous: a zone's name or "
                f"number. It is read as the name. For zone number {label}, write #{label}."
            )
        return by_name
    if _NO_SUCH_ZONE not in by_number:
        return by_number
    has_numbers_as_names = any(key_of(name).isdigit() for name in names)
    wrong = (by_name if has_numbers_as_names else by_number) == _NO_SUCH_ZONE
    raise InputError(
        f"{what} holds '{as_label(cells[int(wrong.argmax())])}', which is no zone. Correct "
        f"{places.where(wrong)}. The zones are {listing(names, 20)}, or their numbers from 1."
    )


def zone_names(table: Table) -> list[str]:
    """The names of a table's zones, in their order."""
    names = table.labels("zone")
    return [names[row] for row in _zone_rows(table, names, table.labels("feature")).values()]


def zones_of_rows(table: Table, names: Sequence[str]) -> IntArray:
    """The zone that each row of a table of limits or amounts is for, or 0 if it is for any."""
    cells = table.cells("zone")
    distinct = list(dict.fromkeys(cells))
    readings = [_zones_by(_known_zones(names, by_number=each), distinct) for each in (False, True)]
    if (readings[0] != -1).any() and not (np.array(readings) > 0).any():
        table.warn(
            f"The column 'zone' of '{table.name}' is not used, because it names none of the zones "
            f"{listing(names, 20)}. Every row counts for all of them."
        )
        return np.zeros(len(cells), dtype=int)
    what = f"The column 'zone' of '{table.name}'"
    numbers = zone_numbers(cells, names, what, Places("line", table.lines), table.warn)
    if (numbers == 0).any():
        raise InputError(
            f"'{table.name}' has a row for no zone on {table.where(numbers == 0)}, but only "
            "parcels with a zone count. Name a zone there, or leave the cell empty for any zone."
        )
    return numbers.clip(min=0)


def warn_of_zones(table: Table, instead: str) -> None:
    """Say that a table's zones count for nothing in a task without any, and what holds there."""
    table.pass_over("zone")
    if any(as_label(cell) not in ("", *NO_TEXT) for cell in set(table.peek("zone"))):
        table.warn(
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
    cells = table.cells("from") + table.cells("to")
    twice = Places("line", table.lines * 2)
    ends = zone_numbers(cells, names, f"'{table.name}'", twice, table.warn)
    one, other = np.sort(ends.reshape(2, -1), axis=0)
    if (blank := (one < 0) | np.isnan(costs)).any():
        raise InputError(f"'{table.name}' has an empty cell on {lines.where(blank)}. Fill it in.")
    matrix = 1 - np.eye(len(names) + 1)
    matrix[one, other] = matrix[other, one] = costs
    if (clashing := matrix[one, other] != costs).any():
        raise InputError(
            f"'{table.name}' gives the pair on {lines.where(clashing)} again, with another cost. "
            "A cost counts both ways, so keep one."
        )
    table.account.use()
    return matrix
