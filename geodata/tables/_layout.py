"""Find a table in a file or a sheet: its separator, its header, and the remarks around it."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Collection, Sequence
from itertools import islice
from pathlib import Path
from typing import Optional

from ...options import TableInput
from ...solver import InputError
from .._accounts import Account
from .._names import as_label, name_key, tidy
from ._splitting import Rows, Splitter
from ._table import Row, Table
from ._text import read_text

# Gives the position of the header among the first rows: −1 if there is none, and the data begins
# at once, or None if no row fits.
HeaderFinder = Callable[[Sequence[Row]], Optional[int]]

HEADER_LINES = 30
# The key of a table whose header holds ids. That header is its first row that is as wide as any.
SQUARE = ("from",)
_REMARK = re.compile(
    r"(#|\*\s|(notes?|sources?|nb|n\.b\.)\s*:).*|(\S+ ){3}.*[.!]|(\S+ ){6}.*", re.I
)


class NoHeaderError(InputError):
    """No row of a table has the key column that was asked for."""


def width_of(row: Row) -> int:
    """The number of cells up to the last one that is not empty."""
    for index in reversed(range(len(row))):
        cell = row[index]
        if (isinstance(cell, str) and cell.isalnum()) or tidy(cell):
            return index + 1
    return 0


def _names_in(row: Row) -> list[str]:
    return [name_key(cell) for cell in row if tidy(cell)]


def _header_of_square(rows: Sequence[Row]) -> int | None:
    widths = [width_of(row) for row in rows]
    widest = max(widths, default=0)
    if widest <= 2:
        return None
    first = widths.index(widest)
    lacks_its_corner = first > 0 and widths[first - 1] == widest - 1 and tidy(rows[first - 1][0])
    return first - 1 if lacks_its_corner else first


def _header_above_numbers(rows: Sequence[Row], columns: int) -> int | None:
    """The row before the first one of data, or else the last row that is wide enough."""
    for index, row in enumerate(rows):
        names = _names_in(row)
        numeric = [name.lstrip("+-")[:1].isdigit() for name in names]
        is_id_and_name = columns == 2 and len(names) > 1 and names[0].isdigit()
        if numeric[:2] == [True, True] or is_id_and_name:
            return index - 1
    wide = [index for index, row in enumerate(rows) if width_of(row) >= columns]
    return wide[-1] if wide else None


def _header_with(rows: Sequence[Row], key: Collection[str]) -> int | None:
    named = (index for index, row in enumerate(rows) if set(_names_in(row)) & set(key))
    return next(named, None)


def header_finder(key: Collection[str], columns: int = 1) -> HeaderFinder:
    """Finds the first row that names a `key` column, or with none, the last before the numbers."""
    if key is SQUARE:
        return _header_of_square
    if key:
        return lambda rows: _header_with(rows, key)
    return lambda rows: _header_above_numbers(rows, columns)


def _no_header(name: str, key: Collection[str], columns: int) -> InputError:
    remedy = (
        "Check that it is the right file and sheet, and in a text file, separate values by commas, "
        "semicolons or tabs."
    )
    if key:
        column = next(iter(key))
        return NoHeaderError(f"'{name}' needs a header with the column '{column}'. {remedy}")
    return InputError(f"'{name}' needs {columns} columns. {remedy}")


def _indent(rows: Sequence[Row]) -> int:
    """The number of columns at the left that are empty in all of these rows."""
    indent = 0
    while rows and not any(tidy(row[indent]) for row in rows):
        indent += 1
    return indent


def _has_row_names(headings: Row, body: Sequence[Row], *, is_square: bool) -> bool:
    """Whether each row begins with a name that has no heading, as in R's write.table."""
    if not body or any(len(row) != len(headings) + 1 for row in body):
        return False
    if not tidy(headings[0]):
        return False
    if is_square:
        return True
    # A decimal comma in every row makes the rows as wide, but does not number them.
    return all(as_label(row[0]) == str(number) for number, row in enumerate(body, 1))


def _remarks(body: Sequence[Row], widths: Sequence[int], lines: Sequence[int]) -> set[int]:
    """The rows that are no data: a lone sentence or comment, or a lone cell under a blank line."""
    lone = [index for index, width in enumerate(widths) if width == 1]
    remarks = {index for index in lone if _REMARK.fullmatch(tidy(body[index][0]))}
    end = len(body)
    while end and widths[end - 1] == 1:
        end -= 1
    for index in range(end, len(body)) if end else ():
        if lines[index] > lines[index - 1] + 1 and " " in tidy(body[index][0]):
            return remarks | set(range(index, len(body)))
    return remarks


def _table(
    account: Account,
    rows: Sequence[Row],
    all_lines: Sequence[int],
    key: Collection[str],
    columns: int,
    guessed: str = "",
    separator: str = "",
) -> Table:
    header_row = header_finder(key, columns)(rows[:HEADER_LINES])
    if header_row is None:
        raise _no_header(account.name, key, columns)
    headings = rows[header_row] if header_row >= 0 else []
    all_widths = list(map(width_of, rows))
    filled = [index for index in range(header_row + 1, len(rows)) if all_widths[index]]
    body = [rows[index] for index in filled]
    lines = [all_lines[index] for index in filled]
    widths = [all_widths[index] for index in filled]
    remarks = _remarks(body, widths, lines)
    remark_lines = [lines[index] for index in sorted(remarks)]
    if remarks:
        kept = [index for index in range(len(body)) if index not in remarks]
        body = [body[index] for index in kept]
        lines = [lines[index] for index in kept]
        widths = [widths[index] for index in kept]
    if headings and _has_row_names(headings, body, is_square=key is SQUARE):
        headings = ["", *headings]
    indent = 0 if key else _indent(body)
    widest = len(headings) if key else max(indent + columns, width_of(headings))
    for line, width in zip(lines, widths):
        if width > widest:
            raise InputError(
                f"Line {line} of '{account.name}' has more values than there are columns. If it "
                "has a decimal comma, or a name with a separator in it, put that value in quotes."
            )
    if indent:
        body = [row[indent:] for row in body]
    spelt = [as_label(cell) for cell in headings[indent:]]
    table = Table(account, list(map(name_key, spelt)), spelt, body, lines, guessed, separator)
    titles = [all_lines[index] for index in range(header_row) if all_widths[index]]
    account.leave_out_besides(titles, "above the header", is_quiet=True)
    account.leave_out_besides(
        remark_lines, "taken for a remark", "If it is data, fill in its other cells."
    )
    return table


def table_from_rows(
    account: Account, rows: Sequence[Row], key: Collection[str] = (), columns: int = 1
) -> Table:
    """The table under any title. Its header names one of `key`, or it has so many `columns`."""
    return _table(account, rows, range(1, len(rows) + 1), key, columns)


def _without_padding(text: str) -> str:
    """Drop tabs that only line up columns, as Marxan allows.

    Where all lines have as many tabs, each tab ends a cell, even an empty one.
    """
    if "\t\t" not in text and "\n\t" not in text and "\t " not in text:
        return text
    lines = [line for line in text.split("\n") if "\t" in line.strip()]
    value_counts = {len([cell for cell in line.split("\t") if cell.strip()]) for line in lines}
    tab_counts = {line.count("\t") for line in lines}
    empty_cells = {tuple(not cell.strip() for cell in line.split("\t")) for line in lines}
    if len(value_counts) != 1 or (len(tab_counts) == 1 and len(empty_cells) > 1):
        return text
    single_tabs = re.sub(r"\t[ \t]*\t", "\t", text)
    return re.sub(r"(?m)^\t+", "", single_tabs)


def best_separator(first_lines: list[str], score: Callable[[list[list[str]]], int]) -> str:
    """The separator under which a table's first lines `score` highest. Empty if all are under 0."""
    scores = {each: score(Splitter(each).rows(first_lines).cells) for each in "\t;|,"}
    # On a tie the comma loses, since it may be a decimal mark. Spaces are the last resort.
    best = max(scores, key=scores.__getitem__)
    if scores[best] >= 0:
        return best
    return " " if score(Splitter(" ").rows(first_lines).cells) >= 0 else ""


def _separator(name: str, text: str, key: Collection[str], columns: int) -> str:
    find_header = header_finder(key, columns)

    def score(rows: list[list[str]]) -> int:
        """The header's width, or with no key, the number of lines that are wide enough."""
        header_row = find_header(rows)
        if header_row is None:
            return -1
        if key:
            return width_of(rows[header_row])
        return sum(width_of(row) >= columns for row in rows[max(header_row, 0) :])

    first_lines = list(islice(io.StringIO(text[:2_000_000]), HEADER_LINES))
    separator = best_separator(first_lines, score)
    if not separator:
        raise _no_header(name, key, columns)
    has_one_column = key and score(Splitter(separator).rows(first_lines).cells) == 1
    return "," if has_one_column and "," in text else separator


def _require_closed_quotes(name: str, rows: Rows) -> None:
    if rows.stray_quotes:
        raise InputError(
            f"'{name}' has a quote on line {rows.stray_quotes[0]} that is never closed. Correct it."
        )


def read_table(
    account: Account,
    path: str | Path,
    key: Collection[str] = (),
    columns: int = 1,
    encoding: str = "",
) -> Table:
    """Read a text table, with whichever separator makes sense of its header."""
    text, guessed = read_text(path, encoding)
    text = _without_padding(text)
    separator = _separator(account.name, text, key, columns)
    rows = Splitter(separator).rows(io.StringIO(text))
    _require_closed_quotes(account.name, rows)
    return _table(account, rows.cells, rows.lines, key, columns, guessed, separator)


def fitting_sheet(source: TableInput, find_header: HeaderFinder, account: Account) -> list[Row]:
    """The rows of a workbook's first sheet that has the right header, or else of its very first."""
    sheets = source.sheets
    fitting = [
        name for name, rows in sheets.items() if find_header(rows[:HEADER_LINES]) is not None
    ]
    sheet = fitting[0] if fitting else next(iter(sheets))
    if len(fitting) > 1:
        account.warn(
            f"Several sheets of '{source.name}' could be the table, and '{sheet}' was read. To use "
            "another, add it to the project as a layer."
        )
    return sheets[sheet]


def table_of(source: TableInput, key: Collection[str], account: Account) -> Table:
    """The table of a job's input. Of a workbook's sheets, the first with a `key` column is read."""
    if source.path:
        return read_table(account, source.path, key, encoding=source.encoding)
    return table_from_rows(account, fitting_sheet(source, header_finder(key), account), key)
