"""The one reader of tables: targets, amounts and Marxan files, however they were saved."""

from __future__ import annotations

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...options import TableInput
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray
from .._notes import Warn
from ._text import read_text
from ._values import Places, as_label, read_numbers, tidy

Row = Sequence[object]

# The header is sought among so many lines, and the separator among so many characters.
_HEADER_LINES = 30
_HEADER_CHARACTERS = 20_000
# The key of a table whose header holds ids. That header is its first row that is as wide as any.
SQUARE = ("from",)


class NoHeaderError(InputError):
    """No row of a table has the key column that was asked for."""


def name_key(name: object) -> str:
    """What two spellings of a name have in common."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold().replace("’", "'")


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest match, after a space. Empty where nothing is near."""
    spellings = {name_key(each): each for each in known}
    match = difflib.get_close_matches(name_key(name), spellings, n=1, cutoff=0.4)
    return f" Did you mean '{spellings[match[0]]}'?" if match else ""


def key_of(value: object) -> str:
    """What two spellings of an id have in common.

    >>> key_of(7.0), key_of("007"), key_of("7,00"), key_of(" Lot A")
    ('7', '7', '7', 'lot a')
    """
    key = name_key(as_label(value))
    whole = re.fullmatch(r"0*([0-9]+)([.,]00?)?", key)
    return whole[1] if whole else key


@dataclass(frozen=True)
class Table:
    """The `rows` under a `header` of name keys. `lines` tell where each row stood.

    `guessed` is the code page of a file that did not say which it has. A column is given by its
    name key, or by its position from 0.
    """

    name: str
    header: list[str]
    rows: list[Row]
    lines: list[int]
    guessed: str = ""
    separator: str = ""

    def where(self, wrong: BoolArray) -> str:
        """List the lines of the first few rows that are `wrong`."""
        return Places("line", self.lines).where(wrong)

    def title_of(self, column: str | int) -> str:
        """What messages call a column, at the start of a sentence."""
        if isinstance(column, str):
            return f"Column '{column}' of '{self.name}'"
        return f"Column {column + 1} of '{self.name}'"

    def warn_of_guess(self, names: Iterable[str], warn: Warn) -> None:
        """Warn if any of these names from the table depends on a code page that was guessed."""
        if not self.guessed:
            return
        if doubtful := next((name for name in names if not name.isascii()), ""):
            warn(
                f"'{self.name}' is not in UTF-8, so its letters were guessed, as in '{doubtful}'. "
                "If that is wrong, save it as UTF-8."
            )

    def cells(self, column: str | int) -> list[object]:
        """The cells of a column as they stand. A column that is absent is blank."""
        if isinstance(column, str):
            if self.header.count(column) > 1:
                raise InputError(f"'{self.name}' has two columns '{column}'. Remove one.")
            if column not in self.header:
                return [None] * len(self.rows)
            column = self.header.index(column)
        return [row[column] if column < len(row) else None for row in self.rows]

    def labels(self, column: str | int) -> list[str]:
        """The cells of a column as names or ids."""
        return [as_label(cell) for cell in self.cells(column)]

    def warn_of_unused(self, known: Sequence[str], warn: Warn) -> None:
        """Warn of each column that is neither `known`, nor one that only numbers the rows."""
        for unknown in sorted(set(self.header) - {*known, "fid", "id", ""}):
            warn(f"The column '{unknown}' of '{self.name}' is not used." + nearest(unknown, known))

    @contextmanager
    def about_row(self, row: int) -> Iterator[None]:
        """Begin the message of any InputError with this row's line."""
        try:
            yield
        except InputError as error:
            raise InputError(f"Line {self.lines[row]} of '{self.name}': {error}") from error

    def quantities(self, column: str, *, percent: bool = False) -> FloatArray:
        """Finite numbers that are not negative, and NaN for blanks."""
        values = self.numbers(column, percent=percent)
        wrong = (values < 0) | np.isinf(values)
        if wrong.any():
            raise InputError(
                f"{self.title_of(column)} must be finite and not negative. "
                f"Correct {self.where(wrong)}."
            )
        return values

    def _has_decimal_commas(self) -> bool:
        cells = (tidy(cell) for row in self.rows for cell in row)
        return any(re.fullmatch("[0-9.]+,[0-9]+%?", cell) for cell in cells)

    def _refuse_thousands(self, column: str | int) -> None:
        """Semicolons go with decimal commas, and then 1.200 beside 950 may be twelve hundred."""
        texts = [text for text in map(tidy, self.cells(column)) if text]
        dotted = [text for text in texts if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text)]
        whole = [text for text in texts if re.fullmatch("[0-9]{1,3}", text)]
        if not dotted or len(dotted) + len(whole) < len(texts):
            return
        if set(whole) - {"0"} or self._has_decimal_commas():
            raise InputError(
                f"{self.title_of(column)} holds '{dotted[0]}', which is ambiguous: its point may "
                "separate thousands. Write it without that, or with a decimal comma."
            )

    def numbers(
        self, column: str | int, *, percent: bool = False, flags: bool = False
    ) -> FloatArray:
        """The numbers of a column, as `read_numbers` reads them."""
        if self.separator == ";":
            self._refuse_thousands(column)
        lines = Places("line", self.lines)
        title = self.title_of(column)
        return read_numbers(self.cells(column), title, lines, percent=percent, flags=flags)


def _width(row: Row) -> int:
    """The number of cells up to the last one that is not empty."""
    for index in reversed(range(len(row))):
        if tidy(row[index]):
            return index + 1
    return 0


def _names_in(row: Row) -> list[str]:
    return [name_key(cell) for cell in row if tidy(cell)]


def _header_of_square(rows: Sequence[Row]) -> int | None:
    widths = [_width(row) for row in rows]
    widest = max(widths, default=0)
    return widths.index(widest) if widest > 2 else None


def _header_above_numbers(rows: Sequence[Row], columns: int) -> int | None:
    """The row before the first one of data, or else the last row that is wide enough."""
    for index, row in enumerate(rows):
        numeric = [name.lstrip("+-")[:1].isdigit() for name in _names_in(row)]
        is_id_and_name = columns == 2 and numeric == [True, False]
        if numeric[:2] == [True, True] or is_id_and_name:
            return index - 1
    wide = [index for index, row in enumerate(rows) if _width(row) >= columns]
    return wide[-1] if wide else None


def _header_row(rows: Sequence[Row], key: Collection[str], columns: int) -> int | None:
    """The first row that names a `key` column, or with no key, the last row before the numbers.

    That is −1 where the numbers begin at once, and None where no row fits.
    """
    first_rows = rows[:_HEADER_LINES]
    if key is SQUARE:
        return _header_of_square(first_rows)
    if not key:
        return _header_above_numbers(first_rows, columns)
    for index, row in enumerate(first_rows):
        if set(_names_in(row)) & set(key):
            return index
    return None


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


def table_from_rows(
    name: str, rows: Sequence[Row], key: Collection[str] = (), columns: int = 1
) -> Table:
    """The table under any title. Its header names one of `key`, or it has so many `columns`."""
    header_row = _header_row(rows, key, columns)
    if header_row is None:
        raise _no_header(name, key, columns)
    headings = rows[header_row] if header_row >= 0 else []
    body = []
    lines = []
    widths = []
    for line, row in enumerate(rows[header_row + 1 :], header_row + 2):
        if width := _width(row):
            body.append(row)
            lines.append(line)
            widths.append(width)
    if key:
        indent = 0
        widest = len(headings)
    else:
        indent = _indent(body)
        widest = max(indent + columns, _width(headings))
    for line, width in zip(lines, widths):
        if width > widest:
            raise InputError(
                f"Line {line} of '{name}' has more values than there are columns. If it has a "
                "decimal comma, or a name with a separator in it, put that value in quotes."
            )
    header = [name_key(cell) for cell in headings[indent:]]
    return Table(name, header, [row[indent:] for row in body], lines)


def _without_padding(text: str) -> str:
    """Drop tabs that only line up columns, as Marxan allows, if all lines have as many values."""
    lines = [line for line in text.split("\n") if "\t" in line.strip()]
    value_counts = {len([cell for cell in line.split("\t") if cell.strip()]) for line in lines}
    if len(value_counts) != 1:
        return text
    single_tabs = re.sub(r"\t[ \t]*\t", "\t", text)
    return re.sub(r"(?m)^\t+", "", single_tabs)


def _split(name: str, lines: Iterable[str], separator: str) -> list[list[str]]:
    """The cells of each line of the table with this `name`."""
    if separator == " ":
        lines = (line.strip() for line in lines)
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t"))
    except csv.Error as error:
        raise InputError(f"'{name}' has a quote that is never closed. Correct it.") from error


def _separator(name: str, text: str, key: Collection[str], columns: int) -> str:
    """The separator that makes most sense of the table's first lines."""
    first_lines = text[:_HEADER_CHARACTERS].splitlines()[:_HEADER_LINES]

    def score(separator: str) -> int:
        """The header's width, or with no key, the number of lines that are wide enough."""
        rows = _split(name, first_lines, separator)
        header_row = _header_row(rows, key, columns)
        if header_row is None:
            return -1
        if key:
            return _width(rows[header_row])
        return sum(_width(row) >= columns for row in rows[max(header_row, 0) :])

    # On a tie the comma loses, since it may be a decimal mark. Spaces are the last resort.
    best = max("\t;|,", key=score)
    if score(best) < 0 <= score(" "):
        best = " "
    if key and score(best) == 1 and "," in text:
        return ","
    return best


def _require_closed_quotes(name: str, rows: list[list[str]], separator: str) -> None:
    """A remark may run over lines, but hardly with a whole row's separators on a later line."""
    for line, row in enumerate(rows, 1):
        later_lines = [part for cell in row if "\n" in cell for part in cell.split("\n")[1:]]
        if any(part.count(separator) >= max(len(row) - 2, 1) for part in later_lines):
            raise InputError(
                f"'{name}' has a quote on line {line} that is never closed. Correct it."
            )


def read_table(
    path: str | Path, key: Collection[str] = (), columns: int = 1, encoding: str = ""
) -> Table:
    """Read a text table, with whichever separator makes sense of its header."""
    name = Path(path).name
    text, guessed = read_text(path, encoding)
    text = _without_padding(text)
    separator = _separator(name, text, key, columns)
    rows = _split(name, io.StringIO(text), separator)
    _require_closed_quotes(name, rows, separator)
    table = table_from_rows(name, rows, key, columns)
    return replace(table, guessed=guessed, separator=separator)


def table_of(source: TableInput, key: Collection[str], warn: Warn) -> Table:
    """The table of a job's input. Of a workbook's sheets, the first with a `key` column is read."""
    if source.path:
        return read_table(source.path, key, encoding=source.encoding)
    sheets = source.sheets
    fitting = [name for name, rows in sheets.items() if _header_row(rows, key, 1) is not None]
    sheet = fitting[0] if fitting else next(iter(sheets))
    if len(fitting) > 1:
        warn(
            f"Several sheets of '{source.name}' could be the table, and '{sheet}' was read. To use "
            "another, add it to the project as a layer."
        )
    return table_from_rows(source.name, sheets[sheet], key)
