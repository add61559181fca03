"""Read the files whose columns Marxan takes by position, and hold their headers against that."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from ...solver.internal import listing
from .._accounts import Account
from ..tables._layout import read_table
from ..tables._table import Table

# What headers call each kind of column, without spaces and underscores.
_SPELLINGS = {
    "feature": r"(species|spec|sp|feature|feat|conservationfeature)(id)?",
    "unit": r"(pu|planningunit|unit|parcel)(id)?",
    "amount": r"amount|value",
    "id1": r"(id|pu|puid)1|from",
    "id2": r"(id|pu|puid)2|to",
    "boundary": r"boundary|bound|value|connection|length",
    "zone": r"zone(id)?",
    "zone1": r"zone(id)?1",
    "zone2": r"zone(id)?2",
    "zone name": r"(zone)?name",
    "cost": r"costid",
    "cost name": r"(cost)?name",
    "figure": r"multiplier|fraction|target|cost",
}


def _in_order(table: Table, order: list[int]) -> Table:
    """The table with just these columns, in this order."""
    width = len(table.header)
    padded = (row if len(row) == width else [*row, *[None] * width] for row in table.rows)
    return replace(
        table,
        header=[table.header[index] for index in order],
        headings=[table.headings[index] for index in order],
        rows=[[row[index] for index in order] for row in padded],
    )


def read_by_position(account: Account, path: Path, *kinds: str) -> Table:
    """A file whose first columns are of these `kinds`. Where its header differs, that wins."""
    table = read_table(account, path, columns=len(kinds))
    plain = [re.sub(r"[\W_]", "", name) for name in table.header]
    named = {}
    for kind in kinds:
        matching = [
            index for index, name in enumerate(plain) if re.fullmatch(_SPELLINGS[kind], name)
        ]
        if matching:
            named[kind] = matching[0]
    # With no known heading beside it, a first column called x or id may be data.
    is_spare = len(plain) > len(kinds) and (not plain[0] or len(named) == len(kinds))
    has_row_numbers = is_spare and table.numbers_the_rows(0)
    others = (x for x in range(int(has_row_numbers), len(plain)) if x not in named.values())
    order = [named[kind] if kind in named else next(others, -1) for kind in kinds]
    if -1 in order or order == list(range(len(kinds))):
        return table
    if order != sorted(order):
        account.warn(
            f"The columns of '{table.name}' are read by their headings, in the order "
            f"{listing(table.headings[index] for index in order)}. Marxan itself goes by their "
            "position, and would solve another problem. Put them in that order."
        )
    return _in_order(table, [*order, *others])
