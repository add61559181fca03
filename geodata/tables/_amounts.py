"""Long tables of amounts: a row for each parcel and feature."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...options import AMOUNT_COLUMNS, FEATURE_COLUMNS, PARCEL_COLUMNS, STATUS_FIELDS
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, IntArray, counted
from .._notes import Warn
from ._table import Table, key_of, name_key
from ._values import Places, as_label, is_absence
from ._zones import warn_of_zones, zones_of_rows


def _column(table: Table, spellings: Sequence[str]) -> str:
    for name in spellings:
        if name in table.header:
            return name
    raise InputError(
        f"'{table.name}' has no column '{spellings[0]}'. It needs parcel, feature and amount."
    )


@dataclass(frozen=True, eq=False)
class _Entries:
    """Each row's number of a feature and of a parcel, and its amount. A parcel of −1 is unknown."""

    names: list[str]
    features: IntArray
    parcels: IntArray
    values: FloatArray
    parcel_count: int

    def matrix(self, rows: BoolArray, values: FloatArray | None = None) -> sparse.csr_matrix:
        """These rows' amounts, or other values of theirs, by feature and parcel. Repeats add up."""
        rows = rows & (self.parcels >= 0)
        values = self.values if values is None else values
        places = (self.features[rows], self.parcels[rows])
        return sparse.csr_matrix((values[rows], places), (len(self.names), self.parcel_count))

    def warn_of_repeats(self, table: Table, zones: IntArray, warn: Warn) -> None:
        known = self.parcels >= 0
        keys = (zones * len(self.names) + self.features) * self.parcel_count + self.parcels
        if repeats := known.sum() - len(np.unique(keys[known])):
            warn(
                f"'{table.name}' repeats a parcel and feature on {counted(repeats, 'row')}. "
                "They add up."
            )


def _entries(table: Table, keys: Sequence[Any], warn: Warn) -> _Entries:
    parcel, feature, amount = (
        _column(table, names) for names in (PARCEL_COLUMNS, FEATURE_COLUMNS, AMOUNT_COLUMNS)
    )
    lines = Places("line", table.lines)
    labels = [as_label(cell) for cell in table.cells(feature)]
    values = table.numbers(amount, flags=True)
    for status in filter(STATUS_FIELDS.fullmatch, table.header):
        absent = np.array([is_absence(cell) for cell in table.cells(status)], dtype=bool)
        values[absent] = 0
    if (wrong := (values < 0) | np.isinf(values)).any():
        raise InputError(
            f"Column '{amount}' of '{table.name}' must be finite and not negative. "
            f"Correct {lines.where(wrong)}."
        )
    if (unnamed := np.array([not label for label in labels])).any():
        raise InputError(f"'{table.name}' names no feature on {lines.where(unnamed)}. Fill it in.")
    if (blank := np.isnan(values)).any():
        warn(f"'{table.name}' has no amount on {lines.where(blank)}. That counts as 0.")
    known = {key_of(key): index for index, key in enumerate(keys)}
    known.pop("", None)
    parcels = np.array([known.get(key_of(cell), -1) for cell in table.cells(parcel)], dtype=int)
    found = parcels >= 0
    if not found.any():
        raise InputError(
            f"No value in the column '{parcel}' of '{table.name}' is a parcel's id. Choose the "
            "parcels' id field that the table uses."
        )
    if not found.all():
        warn(
            f"'{table.name}' has {counted((~found).sum(), 'row')} for parcels that are not being "
            f"planned: {lines.where(~found)}. They do not count."
        )
    names: dict[str, tuple[int, str]] = {}
    rows = np.array([names.setdefault(name_key(x), (len(names), x))[0] for x in labels])
    spellings = [label for _, label in names.values()]
    table.warn_of_guess(spellings, warn)
    return _Entries(spellings, rows, parcels, np.nan_to_num(values), len(keys))


def read_amounts(
    table: Table, keys: Sequence[Any], warn: Warn
) -> tuple[list[str], sparse.csr_matrix]:
    """The features' names, and their amounts in the parcels that have these `keys`."""
    entries = _entries(table, keys, warn)
    warn_of_zones(table, "every row counts, whatever its zone", warn)
    entries.warn_of_repeats(table, np.zeros(len(table.rows), dtype=int), warn)
    amounts = entries.matrix(np.ones(len(table.rows), dtype=bool))
    amounts.eliminate_zeros()
    return entries.names, amounts


def read_amounts_by_zone(
    table: Table, keys: Sequence[Any], zones: Sequence[str], warn: Warn
) -> tuple[list[str], list[sparse.csr_matrix]]:
    """The features' names, and their amounts in each of the named zones.

    A row with no zone holds in every zone for which that parcel and feature have no row.
    """
    entries = _entries(table, keys, warn)
    numbers = zones_of_rows(table, zones, warn)
    entries.warn_of_repeats(table, numbers, warn)
    usual = entries.matrix(numbers == 0)
    by_zone = []
    for number in range(1, len(zones) + 1):
        has_own = entries.matrix(numbers == number, np.ones(len(numbers))) > 0
        amounts = usual - usual.multiply(has_own) + entries.matrix(numbers == number)
        amounts.eliminate_zeros()
        by_zone.append(amounts)
    return entries.names, by_zone
