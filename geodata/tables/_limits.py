"""The table of side limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...solver import InputError, SideLimit, Zone, ZoneLimit
from ...solver.internal import MOST_LIMITS, FloatArray, IntArray, counted, figure, listing
from .._names import as_label, key_of, name_key, nearest
from .._notes import Warn
from ._table import NO_TEXT, Table
from ._zones import ParcelValues, warn_of_zones, zones_of_rows

# A limit under 1 that the parcels exceed so many times may be meant as a share.
_MANY_TIMES = 10


def _groups(labels: list[str], per: str, only: str, warn: Warn) -> dict[str, IntArray]:
    """Each group's parcels, under the words that name it."""
    members: dict[str, list[int]] = {}
    keys = {label: key_of(label) for label in dict.fromkeys(labels)}
    for parcel, label in enumerate(labels):
        members.setdefault(keys[label], []).append(parcel)
    if blank := members.pop("", None):
        warn(f"'{per}' is empty for {counted(len(blank), 'parcel')}. That counts as no group.")
    if only in NO_TEXT and key_of(only) not in members:
        only = ""  # It is R's blank, and no group such as North America.
    if only and key_of(only) not in members:
        names = [labels[each[0]] for each in members.values()]
        raise InputError(
            f"No parcel has '{only}' in '{per}'."
            + (nearest(only, names) or f" It holds {listing(names)}.")
        )
    if len(members) > MOST_LIMITS and not only:
        raise InputError(
            f"'{per}' has {len(members):,} groups, and at most {MOST_LIMITS:,} limits fit. Choose "
            "a field with fewer."
        )
    kept = [members[key_of(only)]] if only else members.values()
    return {f" in {per} {labels[each[0]]}": np.array(each) for each in kept}


def _ends(table: Table, column: str) -> tuple[FloatArray, list[bool]]:
    """The numbers, and whether each is a share of the whole, as in 30%."""
    values = table.numbers(column, percent=True)
    if (wrong := np.isinf(values)).any():
        raise InputError(
            f"Column '{column}' of '{table.name}' must be finite, or empty for no limit. Correct "
            f"{table.where(wrong)}."
        )
    return values, [text.endswith("%") for text in table.labels(column)]


@dataclass(frozen=True)
class _Row:
    """One row of the table. An end that is a share of the whole is flagged as such."""

    field: str
    per: str
    only: str
    ends: tuple[tuple[float, bool], ...]
    penalty: float

    def check(self) -> None:
        if not self.field:
            raise InputError("The cell 'field' is empty. Name a field of the parcels.")
        if np.isnan([*(end for end, _ in self.ends), self.penalty]).all():
            raise InputError(
                "It sets nothing under the headings 'least', 'most' or 'penalty'. Fill one in, "
                "or rename a column."
            )
        if self.only not in ("", *NO_TEXT) and not self.per:
            raise InputError(f"Under 'per', name the field that holds the group '{self.only}'.")

    def warn_of_shares(self, total: float, warn: Warn) -> None:
        for end, is_share in self.ends:
            if not is_share and 0 < end < 1 and total > _MANY_TIMES * end:
                warn(
                    f"The limit of {end:g} on '{self.field}' is an amount, and all parcels hold "
                    f"{figure(total)}. For a share, write {end:.0%} as text: a spreadsheet's cell "
                    "that only looks like a percentage holds a plain number."
                )

    def limits(self, numbers: FloatArray, values: ParcelValues, warn: Warn) -> list[SideLimit]:
        """A limit for each group of parcels, or one for them all."""
        self.warn_of_shares(numbers.sum(), warn)
        groups = {"": np.arange(len(numbers))}
        if self.per:
            groups = _groups(values.groups(self.per), self.per, self.only, warn)
        penalty = float(np.nan_to_num(self.penalty))
        limits = []
        for words, members in groups.items():
            own = numbers[members]
            least, most = (
                None if np.isnan(end) else end * (own.sum() if is_share else 1)
                for end, is_share in self.ends
            )
            limits.append(SideLimit(self.field + words, own, least, most, penalty, members))
        return limits


def _warn_of_repeats(table: Table, rows: list[_Row]) -> None:
    """Warn of rows that set the same figure for the same parcels."""
    lines: dict[tuple[str, ...], int] = {}
    for line, row, zone in zip(table.lines, rows, table.peek("zone")):
        figures = (*(end for end, _ in row.ends), row.penalty)
        subject = tuple(map(key_of, (row.field, row.per, row.only, zone)))
        for heading, value in zip(("least", "most", "penalty"), figures):
            earlier = line if np.isnan(value) else lines.setdefault((*subject, heading), line)
            if earlier != line:
                table.warn(
                    f"'{table.name}' sets '{heading}' for '{row.field}' twice, on lines {earlier} "
                    f"and {line}. Both count. Remove one."
                )


def _rows(table: Table) -> list[_Row]:
    ends = zip(zip(*_ends(table, "least")), zip(*_ends(table, "most")))
    groups = [as_label(cell) for cell in table.cells("group")]
    penalties = table.quantities("penalty")
    rows = list(map(_Row, table.labels("field"), table.labels("per"), groups, ends, penalties))
    if not rows:
        table.warn(f"'{table.name}' has no limits in it.")
    for number, row in enumerate(rows):
        with table.about_row(number):
            row.check()
    _warn_of_repeats(table, rows)
    table.account.use()
    return rows


def limits_from(table: Table, values: ParcelValues) -> list[SideLimit]:
    """The limits of a reserve."""
    warn_of_zones(table, "every limit counts the whole reserve")
    limits = []
    for number, row in enumerate(_rows(table)):
        with table.about_row(number):
            limits += row.limits(values.numbers(row.field), values, table.warn)
    return limits


def zone_limits_from(table: Table, values: ParcelValues, zones: Sequence[Zone]) -> list[ZoneLimit]:
    """The limits of a zoning. There `cost` is a parcel's cost in its zone.

    A share of the cost of all zones refers to each parcel in its dearest zone.
    """
    numbers = zones_of_rows(table, [zone.name for zone in zones])
    limits = []
    for index, (row, number) in enumerate(zip(_rows(table), numbers)):
        with table.about_row(index):
            if name_key(row.field) == "cost":
                by_zone = np.array([zone.costs for zone in zones])
            else:
                by_zone = np.tile(values.numbers(row.field), (len(zones), 1))
            whole = by_zone[number - 1].copy() if number else by_zone.max(axis=0)
            if number:
                by_zone[np.arange(len(zones)) != number - 1] = 0
            for limit in row.limits(whole, values, table.warn):
                name = (
                    f"{limit.name} in the zone {zones[number - 1].name}" if number else limit.name
                )
                own = by_zone[:, limit.members]
                limits.append(
                    ZoneLimit(name, own, limit.least, limit.most, limit.penalty, limit.members)
                )
    return limits
