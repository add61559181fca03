"""The one reader of tables: targets, amounts and Marxan files, however they were saved."""

from __future__ import annotations

import codecs
import csv
import difflib
import io
import re
import sys
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...options import TableInput
from ...solver import InputError
from ...solver.internal import FloatArray
from .._notes import Warn
from ._values import Places, as_label, read_numbers, tidy

MOST_TABLE_BYTES = 500_000_000
_HEADER_LINES = 30
# As the key of a table whose header holds ids: its first row that is as wide as any.
SQUARE = ("from",)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def name_key(name: object) -> str:
    """What two spellings of a name have in common."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold().replace("’", "'")


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest match, if there is one."""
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


def _own_code_page() -> str:
    return "mbcs" if sys.platform == "win32" else "cp1252"


def read_text(path: str | Path, declared: str = "") -> tuple[str, str]:
    """The text, and its code page if that had to be guessed.

    A mark decides. Then come the `declared` encoding, UTF-8, and this computer's code page.
    """
    path = Path(path)
    try:
        if path.stat().st_size > MOST_TABLE_BYTES:
            raise InputError(
                f"'{path.name}' is larger than the {MOST_TABLE_BYTES // 10**6} MB that a table "
                "may have. Check that it is the right file."
            )
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"'{path}' cannot be opened. Check that it is there.") from error
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:
        encodings = ["utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"]
    pages = [] if encodings else [_own_code_page(), "cp1252", "latin-1"]
    for encoding in encodings or [declared, "utf-8-sig", *pages]:
        try:
            text = data.decode("utf-8-sig" if data.startswith(codecs.BOM_UTF8) else encoding or "?")
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
            return text, encoding if encoding in pages and encoding != declared else ""
    raise InputError(f"'{path.name}' is not a text table. Save it as CSV, in UTF-8.")


@dataclass(frozen=True)
class Table:
    """`header` holds name keys. `lines` tell where each of the `rows` stood.

    `guessed` is the code page of a file that did not say which it has.
    """

    name: str
    header: list[str]
    rows: list[Sequence[Any]]
    lines: list[int]
    guessed: str = ""
    separator: str = ""

    def warn_of_guess(self, names: Iterable[str], warn: Warn) -> None:
        if self.guessed and (odd := next((name for name in names if not name.isascii()), "")):
            warn(
                f"'{self.name}' is not in UTF-8, so its letters were guessed, as in '{odd}'. If "
                "that is wrong, save it as UTF-8."
            )

    def cells(self, column: str | int) -> list[Any]:
        """A column by name or position. One that is absent is blank."""
        if isinstance(column, str) and self.header.count(column) > 1:
            raise InputError(f"'{self.name}' has two columns '{column}'. Remove one.")
        if isinstance(column, str) and column not in self.header:
            return [None] * len(self.rows)
        index = self.header.index(column) if isinstance(column, str) else column
        return [row[index] if index < len(row) else None for row in self.rows]

    def labels(self, column: str | int) -> list[str]:
        return list(map(as_label, self.cells(column)))

    def warn_of_unused(self, known: Sequence[str], warn: Warn) -> None:
        for unknown in sorted(set(self.header) - {*known, "fid", "id", ""}):
            warn(f"The column '{unknown}' of '{self.name}' is not used." + nearest(unknown, known))

    @contextmanager
    def about_row(self, row: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"Line {self.lines[row]} of '{self.name}': {error}") from error

    def quantities(self, column: str, *, percent: bool = False) -> FloatArray:
        """Finite numbers that are not negative, and NaN for blanks."""
        values = self.numbers(column, percent=percent)
        if (wrong := (values < 0) | np.isinf(values)).any():
            raise InputError(
                f"Column '{column}' of '{self.name}' must be finite and not negative. "
                f"Correct {Places('line', self.lines).where(wrong)}."
            )
        return values

    def _refuse_thousands(self, column: str | int, what: str) -> None:
        """Semicolons go with decimal commas, and then 1.200 beside 950 may be twelve hundred."""
        texts = [text for text in map(tidy, self.cells(column)) if text]
        dotted = [text for text in texts if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text)]
        whole = [text for text in texts if re.fullmatch("[0-9]{1,3}", text)]
        if not dotted or len(dotted) + len(whole) < len(texts):
            return
        cells = (tidy(cell) for row in self.rows for cell in row)
        if set(whole) - {"0"} or any(re.fullmatch("[0-9.]+,[0-9]+%?", cell) for cell in cells):
            raise InputError(
                f"{what} holds '{dotted[0]}', which is ambiguous: its point may separate "
                "thousands. Write it without that, or with a decimal comma."
            )

    def numbers(
        self, column: str | int, *, percent: bool = False, flags: bool = False
    ) -> FloatArray:
        label = f"'{column}'" if isinstance(column, str) else column + 1
        what = f"Column {label} of '{self.name}'"
        lines = Places("line", self.lines)
        if self.separator == ";":
            self._refuse_thousands(column, what)
        return read_numbers(self.cells(column), what, lines, percent=percent, flags=flags)


def _width(row: Sequence[Any]) -> int:
    return next((i + 1 for i in reversed(range(len(row))) if tidy(row[i])), 0)


def _header_at(rows: Sequence[Sequence[Any]], key: Collection[str], columns: int) -> int | None:
    """The first row that names the `key` column. With no key, the last one before the numbers."""
    if key is SQUARE:
        widths = [_width(row) for row in rows[:_HEADER_LINES]]
        return widths.index(max(widths)) if max(widths, default=0) > 2 else None
    for index, row in enumerate(rows[:_HEADER_LINES]):
        names = [name_key(cell) for cell in row if tidy(cell)]
        if set(names) & set(key):
            return index
        numeric = [name.lstrip("+-")[:1].isdigit() for name in names]
        if not key and numeric[:2] == [True, True]:
            return index - 1
        if not key and columns == 2 and numeric == [True, False]:  # an id and its name
            return index - 1
    wide = [i for i, row in enumerate(rows[:_HEADER_LINES]) if _width(row) >= columns]
    return wide[-1] if wide and not key else None


def table_from_rows(
    name: str, rows: Sequence[Sequence[Any]], key: Collection[str] = (), columns: int = 1
) -> Table:
    """Find the header, under any title. It names one of `key`, or else has `columns` columns."""
    at = _header_at(rows, key, columns)
    if at is None:
        wanted = f"a header with the column '{next(iter(key))}'" if key else f"{columns} columns"
        raise InputError(
            f"'{name}' needs {wanted}. "
            "Check that it is the right file and sheet, and in a text file, "
            "separate values by commas, semicolons or tabs."
        )
    header = [name_key(cell) for cell in rows[at]] if at >= 0 else []
    body = [(line, row, _width(row)) for line, row in enumerate(rows[at + 1 :], at + 2)]
    body = [entry for entry in body if entry[2]]
    indent = 0
    while not key and body and not any(tidy(row[indent]) for _, row, _ in body):
        indent += 1
    most = (
        len(header) if key else indent + max(columns, _width(rows[at]) - indent if at >= 0 else 0)
    )
    for line, _, width in body:
        if width > most:
            raise InputError(
                f"Line {line} of '{name}' has more values than there are columns. If it has a "
                "decimal comma, or a name with a separator in it, put that value in quotes."
            )
    return Table(
        name, header[indent:], [row[indent:] for _, row, _ in body], [line for line, _, _ in body]
    )


def _without_padding(text: str) -> str:
    """Tabs that only line up columns, as Marxan allows: no line has a value fewer for it."""
    lines = [line for line in text.split("\n") if "\t" in line.strip()]
    if len({len([cell for cell in line.split("\t") if cell.strip()]) for line in lines}) != 1:
        return text
    return re.sub(r"(?m)^\t+", "", re.sub(r"\t[ \t]*\t", "\t", text))


def read_table(
    path: str | Path, key: Collection[str] = (), columns: int = 1, encoding: str = ""
) -> Table:
    """Read a text table, with whichever separator makes sense of its header."""
    name = Path(path).name
    (text, guessed) = read_text(path, encoding)
    text = _without_padding(text)

    def split(separator: str, lines: Iterable[str]) -> list[list[str]]:
        if separator == " ":
            lines = (line.strip() for line in lines)
        try:
            return list(csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t"))
        except csv.Error as error:
            raise InputError(f"'{name}' has a quote that is never closed. Correct it.") from error

    def sense(separator: str) -> int:
        """The header's width, or with no key, the number of lines that are wide enough."""
        rows = split(separator, text[:20_000].splitlines()[:_HEADER_LINES])
        at = _header_at(rows, key, columns)
        if at is None:
            return -1
        if key:
            return _width(rows[at])
        return sum(_width(row) >= columns for row in rows[max(at, 0) :])

    # On a tie the comma loses, since it may be a decimal mark. Spaces are the last resort.
    separator = max("\t;|,", key=sense)
    separator = " " if sense(separator) < 0 <= sense(" ") else separator
    if key and sense(separator) == 1 and "," in text:
        separator = ","
    rows = split(separator, io.StringIO(text))
    for line, row in enumerate(rows, 1):
        # A remark may run over lines, but hardly with a row's separators on the next.
        later = (part for cell in row if "\n" in cell for part in cell.split("\n")[1:])
        if any(part.count(separator) >= max(len(row) - 2, 1) for part in later):
            raise InputError(
                f"'{name}' has a quote on line {line} that is never closed. Correct it."
            )
    table = table_from_rows(name, rows, key, columns)
    return replace(table, guessed=guessed, separator=separator)


def table_of(source: TableInput, key: Collection[str], warn: Warn) -> Table:
    """Of a workbook's sheets, the first with a `key` column is read."""
    if source.path:
        return read_table(source.path, key, encoding=source.encoding)
    fitting = [name for name, rows in source.sheets.items() if _header_at(rows, key, 1) is not None]
    sheet = (fitting or list(source.sheets))[0]
    if len(fitting) > 1:
        warn(
            f"Several sheets of '{source.name}' could be the table, and '{sheet}' was read. To use "
            "another, add it to the project as a layer."
        )
    return table_from_rows(source.name, source.sheets[sheet], key)
