"""Directed links between parcels: a row for each, or a square table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...options import TableInput
from ...solver import InputError
from ...solver.internal import IntArray, Matrix, counted, listing
from .._notes import Warn
from ._table import SQUARE, Table, key_of, table_of
from ._values import Places, as_label

# The first spelling is ours. The others are those of Marxan, and of network tools.
_FROM = ("from", "id1", "source", "from_id")
_TO = ("to", "id2", "target", "to_id")
_VALUE = ("rate", "value", "boundary", "weight", "probability")


def _listed(table: Table, word: str) -> tuple[list[Any], list[Any], Any, list[int]] | None:
    """None where it lacks the columns of a list."""
    names = [next((x for x in each if x in table.header), "") for each in (_FROM, _TO, _VALUE)]
    if not names[1]:
        return None
    if not all(names):
        raise InputError(f"'{table.name}' needs the columns from, to and {word}.")
    return table.cells(names[0]), table.cells(names[1]), table.numbers(names[2]), table.lines


def _square(table: Table, word: str) -> tuple[list[Any], list[Any], Any, list[int]]:
    columns = [index for index, name in enumerate(table.header) if index and name]
    sources = table.cells(0)
    targets = [table.header[index] for index in columns]
    ids = set(map(key_of, sources))
    # R puts an X before a column's name that is a number.
    targets = [x[1:] if key_of(x) not in ids and x.startswith("x") else x for x in targets]
    if ids != set(map(key_of, targets)):
        raise InputError(
            f"'{table.name}' needs the columns from, to and {word}. Or as a square table, it needs "
            "the same parcel ids in its header and in its first column."
        )
    values = np.nan_to_num([table.numbers(index) for index in columns], posinf=np.inf).T
    rows, places = np.nonzero(values)
    return (
        [sources[row] for row in rows],
        [targets[place] for place in places],
        values[rows, places],
        [table.lines[row] for row in rows],
    )


def read_links(source: TableInput, keys: Sequence[Any], warn: Warn, word: str = "rate") -> Matrix:
    """From row to column, among the parcels that have these `keys`. `word` heads the values."""
    try:
        table: Table | None = table_of(source, _TO, warn)
    except InputError as error:
        if "needs a header" not in str(error):
            raise
        table = None
    links = table and _listed(table, word)
    ends_from, ends_to, values, lines = links or _square(table_of(source, SQUARE, warn), word)
    name = source.name
    places = Places("line", lines)
    if (wrong := ~np.isfinite(values) | (values < 0)).any():
        raise InputError(
            f"Each link of '{name}' needs a finite number that is not negative. "
            f"Correct {places.where(wrong)}."
        )
    known = {key_of(key): index for index, key in enumerate(keys)}
    known.pop("", None)

    def parcels(cells: list[Any]) -> IntArray:
        index = {cell: known.get(key_of(cell), -1) for cell in set(cells)}
        return np.array([index[cell] for cell in cells], dtype=int)

    start = parcels(ends_from)
    end = parcels(ends_to)
    found = (start >= 0) & (end >= 0)
    cells = zip([*ends_from, *ends_to], np.r_[start, end])
    if not found.any():
        raise InputError(
            f"'{name}' has no link between two parcels. It has ids such as "
            f"{listing(dict.fromkeys(map(as_label, ends_from)), 3) or 'none'}, and the parcels "
            f"such as {listing(map(as_label, keys), 3)}. Choose the id field that it uses."
        )
    if not found.all():
        strange = dict.fromkeys(as_label(cell) or "a blank" for cell, row in cells if row < 0)
        warn(
            f"'{name}' has {counted((~found).sum(), 'link')} with ids that are not being planned: "
            f"{listing(strange)}. They do not count."
        )
    if own := np.count_nonzero(found & (start == end) & (values > 0)):
        warn(f"'{name}' links {counted(own, 'parcel')} to themselves. That does not count.")
    kept = found & (start != end)
    matrix = sparse.csr_matrix((values[kept], (start[kept], end[kept])), (len(keys), len(keys)))
    if repeats := kept.sum() - matrix.nnz:
        warn(f"'{name}' repeats {counted(repeats, 'link')}. They add up.")
    return matrix
