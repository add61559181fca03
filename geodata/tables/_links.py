"""Directed links between parcels: a row for each, or a square table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...options import TableInput
from ...solver import InputError
from ...solver.internal import FloatArray, IntArray, Matrix, counted, listing
from .._notes import Warn
from ._table import SQUARE, NoHeaderError, Table, key_of, table_of
from ._values import Places, as_label

# The first spelling is ours. The others are those of Marxan, and of network tools.
_FROM = ("from", "id1", "source", "from_id")
_TO = ("to", "id2", "target", "to_id")
_VALUE = ("rate", "value", "boundary", "weight", "probability")


@dataclass(frozen=True, eq=False)
class _Links:
    """Each link's two ids as they were written, its value, and the line on which it stands."""

    sources: Sequence[object]
    targets: Sequence[object]
    values: FloatArray
    lines: list[int]


def _heading(table: Table, spellings: Sequence[str]) -> str:
    """The first of these spellings that heads a column, or else nothing."""
    return next((name for name in spellings if name in table.header), "")


def _listed_links(source: TableInput, word: str, warn: Warn) -> _Links | None:
    """The links of a table with a row for each, or None if it has no column of targets."""
    try:
        table = table_of(source, _TO, warn)
    except NoHeaderError:
        return None
    sources = _heading(table, _FROM)
    targets = _heading(table, _TO)
    values = _heading(table, _VALUE)
    if not (sources and values):
        raise InputError(f"'{table.name}' needs the columns from, to and {word}.")
    return _Links(table.cells(sources), table.cells(targets), table.numbers(values), table.lines)


def _without_x(heading: str, ids: set[str]) -> str:
    """R puts an X before a column's name that is a number."""
    return heading if key_of(heading) in ids else heading.removeprefix("x")


def _square_links(table: Table, word: str) -> _Links:
    """The links of a table with a row for each source, and a column for each target."""
    columns = [index for index, name in enumerate(table.header) if index and name]
    sources = table.cells(0)
    ids = {key_of(source) for source in sources}
    targets = [_without_x(table.header[index], ids) for index in columns]
    if ids != {key_of(target) for target in targets}:
        raise InputError(
            f"'{table.name}' needs the columns from, to and {word}. Or as a square table, it needs "
            "the same parcel ids in its header and in its first column."
        )
    values = np.nan_to_num([table.numbers(index) for index in columns], posinf=np.inf).T
    rows, places = np.nonzero(values)
    return _Links(
        sources=[sources[row] for row in rows],
        targets=[targets[place] for place in places],
        values=values[rows, places],
        lines=[table.lines[row] for row in rows],
    )


def _parcels_of(ids: Sequence[object], parcel_of_key: dict[str, int]) -> IntArray:
    """The parcel that each id stands for, or −1."""
    parcel_of_id = {each: parcel_of_key.get(key_of(each), -1) for each in set(ids)}
    return np.array([parcel_of_id[each] for each in ids], dtype=int)


def _ends(
    links: _Links, keys: Sequence[object], name: str, warn: Warn
) -> tuple[IntArray, IntArray]:
    """The parcels at which each link starts and ends, with −1 for an id that is not planned."""
    parcel_of_key = {key_of(key): index for index, key in enumerate(keys)}
    parcel_of_key.pop("", None)
    starts = _parcels_of(links.sources, parcel_of_key)
    ends = _parcels_of(links.targets, parcel_of_key)
    found = (starts >= 0) & (ends >= 0)
    if not found.any():
        in_table = listing(dict.fromkeys(map(as_label, links.sources)), 3) or "none"
        raise InputError(
            f"'{name}' has no link between two parcels. It has ids such as {in_table}, and the "
            f"parcels such as {listing(map(as_label, keys), 3)}. Choose the id field that it uses."
        )
    if not found.all():
        ids = [*links.sources, *links.targets]
        unknown = [ids[index] for index in np.flatnonzero(np.r_[starts, ends] < 0)]
        labels = dict.fromkeys(as_label(each) or "a blank" for each in unknown)
        warn(
            f"'{name}' has {counted((~found).sum(), 'link')} with ids that are not being planned: "
            f"{listing(labels)}. They do not count."
        )
    return starts, ends


def read_links(
    source: TableInput, keys: Sequence[object], warn: Warn, word: str = "rate"
) -> Matrix:
    """The links from row to column, among the parcels that have these `keys`.

    Messages call the column of values by this `word`.
    """
    name = source.name
    links = _listed_links(source, word, warn)
    if links is None:
        links = _square_links(table_of(source, SQUARE, warn), word)
    values = links.values
    wrong = ~np.isfinite(values) | (values < 0)
    if wrong.any():
        raise InputError(
            f"Each link of '{name}' needs a finite number that is not negative. "
            f"Correct {Places('line', links.lines).where(wrong)}."
        )
    starts, ends = _ends(links, keys, name, warn)
    found = (starts >= 0) & (ends >= 0)
    if loops := np.count_nonzero(found & (starts == ends) & (values > 0)):
        warn(f"'{name}' links {counted(loops, 'parcel')} to themselves. That does not count.")
    kept = found & (starts != ends)
    matrix = sparse.csr_matrix((values[kept], (starts[kept], ends[kept])), (len(keys), len(keys)))
    if repeats := kept.sum() - matrix.nnz:
        warn(f"'{name}' repeats {counted(repeats, 'link')}. They add up.")
    return matrix
