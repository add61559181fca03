"""Directed links between parcels: a row for each, or a square table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...options import TableInput
from ...solver import InputError
from ...solver.internal import FloatArray, IntArray, Matrix, counted, listing
from .._accounts import Account
from .._names import as_label, key_of
from ._ids import parcels_with_ids
from ._layout import SQUARE, NoHeaderError, table_of
from ._table import Table
from ._values import plain_numbers

# The first spelling is ours. The others are those of Marxan, and of network tools.
_FROM = ("from", "id1", "source", "from_id")
_TO = ("to", "id2", "target", "to_id")
_VALUE = ("rate", "value", "boundary", "weight", "probability")


@dataclass(frozen=True, eq=False)
class _Links:
    """The links of a `table`, and the row on which each stands.

    `starts` and `ends` are positions among the `ids`, which are as they were written.
    """

    table: Table
    ids: list[object]
    starts: IntArray
    ends: IntArray
    values: FloatArray
    rows: IntArray


def _listed_links(table: Table, word: str) -> _Links:
    """The links of a table with a row for each."""
    sources = table.heading(_FROM)
    values = table.heading(_VALUE)
    if not (sources and values):
        raise InputError(f"'{table.name}' needs the columns from, to and {word}.")
    ids = table.cells(sources) + table.cells(table.heading(_TO))
    rows = np.arange(len(table.rows))
    return _Links(table, ids, rows, rows + len(rows), table.numbers(values), rows)


def _without_x(heading: str, ids: set[str]) -> str:
    """R puts an X before a column's name that is a number."""
    return heading if key_of(heading) in ids else heading.removeprefix("x")


def _square_values(table: Table, columns: list[int]) -> FloatArray:
    """The numbers of these columns, by row. Row by row is far quicker, where they are plain."""
    values = np.zeros((len(table.rows), len(columns)))
    is_block = table.separator != ";" and columns == list(range(1, len(columns) + 1))
    for index, row in enumerate(table.rows):
        numbers = plain_numbers(row[1 : len(columns) + 1]) if is_block else None
        if numbers is None:
            return np.transpose([table.numbers(column) for column in columns])
        values[index, : len(numbers)] = numbers
    for column in columns:
        table.take(column)
    return values


def _square_links(table: Table, word: str) -> _Links:
    """The links of a table with a row for each source, and a column for each target."""
    columns = [index for index, name in enumerate(table.header) if index and name]
    sources = table.cells(0)
    ids = {key_of(source) for source in sources}
    targets = [_without_x(table.header[index], ids) for index in columns]
    if differing := sorted(ids ^ {key_of(target) for target in targets}):
        raise InputError(
            f"'{table.name}' needs the columns from, to and {word}. Or as a square table, it needs "
            "the same parcel ids in its header and in its first column. Only one of those has "
            f"{listing((key or 'a blank' for key in differing), 3)}."
        )
    values = _square_values(table, columns)
    rows, places = np.nonzero(~np.isnan(values) & (values != 0))
    ends = places + len(sources)
    return _Links(table, [*sources, *targets], rows, ends, values[rows, places], rows)


def _links_in(source: TableInput, word: str, account: Account) -> tuple[_Links, bool]:
    """The links of a table in either layout, and whether it is square."""
    try:
        table = table_of(source, _TO, account)
    except NoHeaderError:
        return _square_links(table_of(source, SQUARE, account), word), True
    return _listed_links(table, word), False


def _require_values(links: _Links) -> None:
    wrong = ~np.isfinite(links.values) | (links.values < 0)
    if wrong.any():
        table = links.table
        raise InputError(
            f"Each link of '{table.name}' needs a finite number that is not negative. "
            f"Correct {table.where(table.flagged(np.unique(links.rows[wrong])))}."
        )


def read_links(
    source: TableInput, keys: Sequence[object], account: Account, word: str = "rate"
) -> Matrix:
    """The links from row to column, among the parcels that have these `keys`.

    Messages call the column of values by this `word`.
    """
    name = source.name
    links, is_square = _links_in(source, word, account)
    _require_values(links)
    parcels = parcels_with_ids(name, links.ids, keys)
    starts = parcels[links.starts]
    ends = parcels[links.ends]
    found = (starts >= 0) & (ends >= 0)
    if not found.any():
        in_table = listing(dict.fromkeys(map(as_label, links.ids)), 3) or "none"
        raise InputError(
            f"'{name}' has no link between two parcels. It has ids such as {in_table}, and the "
            f"parcels such as {listing(map(as_label, keys), 3)}. Choose the id field that it uses."
        )
    unknown = dict.fromkeys(links.ids[index] for index in np.flatnonzero(parcels < 0))
    strays = f"These are not being planned: {listing(as_label(x) or 'a blank' for x in unknown)}."
    loops = found & (starts == ends)
    if is_square:
        account.leave_out(parcels[: len(links.table.rows)] < 0, "with an unknown id", strays)
    else:
        account.leave_out(~found, "with an unknown id", strays)
        account.skip(loops, "from a parcel to itself")
    account.use()
    if count := np.count_nonzero(loops & (links.values > 0)):
        account.warn(
            f"'{name}' links {counted(count, 'parcel')} to themselves. That does not count."
        )
    kept = found & ~loops
    shape = (len(keys), len(keys))
    matrix = sparse.csr_matrix((links.values[kept], (starts[kept], ends[kept])), shape)
    if repeats := kept.sum() - matrix.nnz:
        account.warn(f"'{name}' repeats {counted(repeats, 'link')}. They add up.")
    return matrix
