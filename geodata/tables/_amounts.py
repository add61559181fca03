"""Long tables of amounts: a row for each parcel and feature."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...options import AMOUNT_COLUMNS, FEATURE_COLUMNS, PARCEL_COLUMNS, STATUS_FIELDS
from ...solver import InputError
from ...solver.internal import counted
from .._notes import Warn
from ._table import Table, key_of, name_key
from ._values import Places, as_label, is_absence


def _column(table: Table, spellings: Sequence[str]) -> str:
    for name in spellings:
        if name in table.header:
            return name
    raise InputError(
        f"'{table.name}' has no column '{spellings[0]}'. It needs parcel, feature and amount."
    )


def read_amounts(table: Table, keys: Sequence[Any], warn: Warn) -> tuple[list[str], Any]:
    """The features' names, and their amounts in the parcels that have these `keys`."""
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
    entries = np.nan_to_num(values[found]), (rows[found], parcels[found])
    amounts = sparse.csr_matrix(entries, (len(names), len(keys)))
    if repeats := found.sum() - amounts.nnz:
        warn(
            f"'{table.name}' repeats a parcel and feature on {counted(repeats, 'row')}. "
            "They add up."
        )
    amounts.eliminate_zeros()
    table.warn_of_guess([label for _, label in names.values()], warn)
    return [label for _, label in names.values()], amounts
