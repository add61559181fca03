"""The table of what was read."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..options import Statement
from ._content import Column, Table

INPUTS_TABLE = "inputs"
_MOST_COLUMNS_NAMED = 20


def _names(columns: Sequence[str]) -> str:
    rest = len(columns) - _MOST_COLUMNS_NAMED
    named = ", ".join(columns[:_MOST_COLUMNS_NAMED])
    return f"{named} and {rest:,} more" if rest > 0 else named


def _columns_used(statement: Statement) -> str:
    """Each column with what it was taken for. One that a heading explains stands alone."""
    described = []
    for use in statement.uses:
        remarks = ", ".join(filter(None, (use.detail, "a guess" if use.is_guess else "")))
        if use.role:
            described.append(f"{use.role}: {use.column}" + (f" ({remarks})" if remarks else ""))
    explained = {use.column for use in statement.uses if use.role}
    plain = [use.column for use in statement.uses if use.column not in explained]
    return "; ".join(filter(None, [*described, _names(plain)]))


def inputs_table(statements: Sequence[Statement]) -> Table:
    """A row for each input: what it was taken for, how much was used, and why the rest was not."""

    def texts(name: str, alias: str, values: list[str]) -> Column:
        return Column(name, alias, values, "text")

    def tallies(*, are_used: bool) -> list[str]:
        return [
            "; ".join(tally.text for tally in each.tallies if tally.is_used == are_used)
            for each in statements
        ]

    given = np.array([each.given for each in statements], dtype=int)
    used = np.array([each.used for each in statements], dtype=int)
    columns = [
        texts("input", "Input", [each.name for each in statements]),
        texts("parameter", "Parameter", [each.option for each in statements]),
        texts("taken_for", "Taken for", [each.taken_for for each in statements]),
        texts("unit", "Unit", [each.unit for each in statements]),
        texts("counted_in", "Counted in", [f"{each.noun}s" for each in statements]),
        Column("given", "Given", given, "int"),
        Column("used", "Used", used, "int"),
        Column("left_out", "Left out", given - used, "int"),
        texts("used_as", "Used as", tallies(are_used=True)),
        texts("reason", "Left out, and why", tallies(are_used=False)),
        texts("columns", "Columns used", [_columns_used(each) for each in statements]),
        texts("unused", "Columns not used", [_names(each.unused_columns) for each in statements]),
    ]
    return Table("What was read", columns, name=INPUTS_TABLE)


def inputs_in_words(table: Table) -> dict[str, str]:
    """The table's rows as a heading and a few sentences each, which suit a narrow page."""
    cells = {column.name: column.values for column in table.columns}
    words = {}
    for row in range(len(table)):
        said = {name: values[row] for name, values in cells.items()}
        noun = said["counted_in"] if said["given"] != 1 else said["counted_in"][:-1]
        sentences = [
            f"{said['given']:,} {noun}: {said['used_as'] or 'none used'}.",
            f"Left out: {said['reason']}." if said["reason"] else "",
            f"Unit: {said['unit']}." if said["unit"] else "",
            f"Columns: {said['columns']}." if said["columns"] else "",
            f"Not used: {said['unused']}." if said["unused"] else "",
        ]
        heading = f"{said['taken_for']}: {said['input']}"
        words[heading if heading not in words else f"{heading} ({row + 1})"] = " ".join(
            filter(None, sentences)
        )
    return words
