"""Tables of amounts: a row for each parcel and feature, or a column for each feature."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...options import AMOUNT_COLUMNS, FEATURE_COLUMNS, PARCEL_COLUMNS, is_darwin_core_status
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, IntArray, counted
from .._names import key_of
from ._ids import parcels_with_ids
from ._table import Table
from ._values import is_number
from ._words import meaning_of
from ._zones import warn_of_zones, zones_of_rows

# A table with a column for each feature may call its parcels by a plain id.
AMOUNT_KEY = (*PARCEL_COLUMNS, "id")
# Such a table often has the parcels' own attributes too.
_NO_FEATURE = re.compile(
    r"zone|cost|status|(shape_)?(area|leng|length)(_?(ha|km2|m2))?|perimeter|[xy](loc)?|"
    r"lon(g|gitude)?|lat(itude)?|locked_?(in|out)|year|date|total|sum"
)


@dataclass(frozen=True, eq=False)
class _Entries:
    """Amounts, each with the number of its feature, its parcel and its row in the table."""

    names: list[str]
    features: IntArray
    parcels: IntArray
    values: FloatArray
    rows: IntArray
    parcel_count: int

    def matrix(self, chosen: BoolArray, values: FloatArray | None = None) -> sparse.csr_matrix:
        """The chosen amounts, or other values of theirs, by feature and parcel. Repeats add up."""
        values = self.values if values is None else values
        places = (self.features[chosen], self.parcels[chosen])
        return sparse.csr_matrix((values[chosen], places), (len(self.names), self.parcel_count))

    def warn_of_repeats(self, table: Table, zones: IntArray) -> None:
        keys = (zones * len(self.names) + self.features) * self.parcel_count + self.parcels
        _, firsts = np.unique(keys, return_index=True)
        repeats = table.flagged(np.unique(np.delete(self.rows, firsts)))
        if repeats.any():
            table.warn(
                f"'{table.name}' repeats a parcel and feature on {counted(repeats.sum(), 'row')}: "
                f"{table.where(repeats)}. They add up."
            )


def _amounts_in(table: Table, column: str | int) -> FloatArray:
    values = table.numbers(column, flags=True)
    if (wrong := (values < 0) | np.isinf(values)).any():
        raise InputError(
            f"{table.title_of(column)} must be finite and not negative. "
            f"Correct {table.where(wrong)}."
        )
    return values


def _parcels_of_rows(table: Table, keys: Sequence[Any]) -> IntArray:
    """Each row's parcel. A row for one that is not planned has −1, and is left out."""
    column = table.heading(AMOUNT_KEY)
    parcels = parcels_with_ids(table.name, table.cells(column), keys)
    if (parcels < 0).all():
        raise InputError(
            f"No value in the column '{column}' of '{table.name}' is a parcel's id. Choose the "
            "parcels' id field that the table uses."
        )
    table.account.leave_out(parcels < 0, "for parcels that are not being planned")
    return parcels


def _absences(table: Table) -> BoolArray:
    """The rows that say, in Darwin Core's column, that nothing was found."""
    absent = np.zeros(len(table.rows), dtype=bool)
    for column in filter(is_darwin_core_status, table.header):
        absent |= np.array([meaning_of(label) is False for label in table.labels(column)], bool)
    return absent


def _long_entries(table: Table, keys: Sequence[Any]) -> _Entries:
    for headings in (FEATURE_COLUMNS, AMOUNT_COLUMNS):
        if not table.heading(headings):
            raise InputError(
                f"'{table.name}' has no column '{headings[0]}'. It needs parcel, feature and "
                "amount. Or beside parcel, it needs just a column for each feature."
            )
    labels = table.labels(table.heading(FEATURE_COLUMNS))
    values = np.where(_absences(table), 0.0, _amounts_in(table, table.heading(AMOUNT_COLUMNS)))
    if (unnamed := np.array([not label for label in labels], dtype=bool)).any():
        raise InputError(f"'{table.name}' names no feature on {table.where(unnamed)}. Fill it in.")
    parcels = _parcels_of_rows(table, keys)
    table.account.leave_out(np.isnan(values), "with no amount")
    spellings: dict[str, tuple[int, str]] = {}
    feature_of_label = {}
    for label in dict.fromkeys(labels):
        key = key_of(label)
        name = key if key.isdigit() else label
        feature_of_label[label], _ = spellings.setdefault(key, (len(spellings), name))
    features = np.fromiter(map(feature_of_label.__getitem__, labels), int, len(labels))
    names = [name for _, name in spellings.values()]
    rows = np.flatnonzero(table.account.kept)
    return _Entries(names, features[rows], parcels[rows], values[rows], rows, len(keys))


def _holds_amounts(table: Table, column: int) -> bool:
    """Whether a column of a wide table is a feature, and no key, text or attribute."""
    name = table.header[column]
    if not name or name == table.heading(AMOUNT_KEY) or _NO_FEATURE.fullmatch(name):
        return False
    if table.numbers_the_rows(column):
        return False
    texts = [cell for cell in dict.fromkeys(table.peek(column)) if cell not in (None, "")]
    return not texts or any(map(is_number, texts))


def _wide_entries(table: Table, keys: Sequence[Any]) -> _Entries:
    columns = [index for index in range(len(table.header)) if _holds_amounts(table, index)]
    if not columns:
        return _long_entries(table, keys)  # That names what is missing.
    parcels = _parcels_of_rows(table, keys)
    by_feature = np.array([_amounts_in(table, column) for column in columns])
    # A zone's own row must be able to say that it holds nothing.
    is_stated = ~np.isnan(by_feature) if "zone" in table.header else by_feature > 0
    features, rows = np.nonzero(is_stated & (parcels >= 0))
    names = [table.headings[column] for column in columns]
    return _Entries(names, features, parcels[rows], by_feature[features, rows], rows, len(keys))


def _entries(table: Table, keys: Sequence[Any]) -> _Entries:
    is_long = table.heading(FEATURE_COLUMNS) or table.heading(AMOUNT_COLUMNS)
    entries = _long_entries(table, keys) if is_long else _wide_entries(table, keys)
    table.warn_of_guess(entries.names)
    table.account.use()
    return entries


@dataclass(frozen=True, eq=False)
class ListedAmounts:
    """The features' `names`, and their amounts in each zone, or with no zones, in just one."""

    names: list[str]
    by_zone: list[sparse.csr_matrix]
    _table: Table
    _entries: _Entries

    def leave_out_other_features(self, chosen: Sequence[str]) -> None:
        """Enter in the table's account that only the `chosen` features count."""
        is_chosen = np.isin(self.names, chosen)[self._entries.features]
        rows = self._entries.rows
        others = self._table.flagged(np.setdiff1d(rows[~is_chosen], rows[is_chosen]))
        self._table.account.skip(others, "of other species")


def read_amounts(table: Table, keys: Sequence[Any], zones: Sequence[str] = ()) -> ListedAmounts:
    """The amounts in the parcels that have these `keys`, and in each of any named `zones`.

    A row with no zone holds in every zone for which that parcel and feature have no row.
    """
    entries = _entries(table, keys)
    if zones:
        numbers = zones_of_rows(table, zones)[entries.rows]
    else:
        warn_of_zones(table, "every row counts, whatever its zone")
        numbers = np.zeros_like(entries.rows)
    entries.warn_of_repeats(table, numbers)
    usual = entries.matrix(numbers == 0)
    by_zone = []
    for number in range(1, max(len(zones), 1) + 1):
        has_own = entries.matrix(numbers == number, np.ones(len(numbers))) > 0
        amounts = usual - usual.multiply(has_own) + entries.matrix(numbers == number)
        amounts.eliminate_zeros()
        by_zone.append(amounts)
    return ListedAmounts(entries.names, by_zone, table, entries)
