"""A table's rows and columns. Each column that is asked for is entered in the table's account."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ...options import ColumnUse
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray
from .._accounts import Account
from .._names import as_label, tidy
from ._values import Places, read_numbers

Row = Sequence[object]

# How R, pandas, databases and spreadsheets write a cell with no text.
NO_TEXT = frozenset(("NA", "<NA>", "#N/A", "NaN", "NULL"))
# What R, pandas and GIS call a column that only numbers the rows.
_ROW_NUMBERS = re.compile(
    r"|x(\.[0-9])?|\.\.\.[12]|unnamed: 0(\.[0-9])?|index|field_?1|(ogc_)?fid|(object|o)?id"
)
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")


@dataclass(frozen=True)
class Table:
    """The `rows` under a `header` of name keys. `lines` tell where each row stood.

    `headings` are the header as it was spelt. `guessed` is the code page of a file that did not
    say which it has. A column is given by its name key, or by its position from 0. A reader enters
    in the `account` which rows it uses.
    """

    account: Account
    header: list[str]
    headings: list[str]
    rows: list[Row]
    lines: list[int]
    guessed: str = ""
    separator: str = ""

    def __post_init__(self) -> None:
        width = max(len(self.header), max(map(len, self.rows), default=0))
        positions = {self._entry(index): index for index in range(width)}
        self.account.open(
            "row",
            self.lines,
            [entry for entry, index in positions.items() if self._is_a_column(index)],
            place="line",
            matters=lambda entry: self._matters(positions[entry]),
        )

    def _entry(self, index: int) -> str:
        """What the account calls the column at this position."""
        heading = self.headings[index] if index < len(self.headings) else ""
        return heading or f"number {index + 1}"

    def _is_a_column(self, index: int) -> bool:
        has_heading = index < len(self.header) and bool(self.header[index])
        return has_heading or any(map(tidy, self.peek(index)))

    def numbers_the_rows(self, index: int) -> bool:
        """Whether a column is such as R, pandas or a GIS adds to number the rows."""
        if index >= len(self.header) or not _ROW_NUMBERS.fullmatch(self.header[index]):
            return False
        return index == 0 or self.header[index] not in ("", "x")

    def _matters(self, index: int) -> bool:
        """Whether a column holds anything but blanks, or numbers for the rows."""
        if self.numbers_the_rows(index):
            return False
        return any(tidy(cell) not in ("", *NO_TEXT) for cell in self.peek(index))

    @property
    def name(self) -> str:
        return self.account.name

    def warn(self, text: str) -> None:
        self.account.warn(text)

    def where(self, wrong: BoolArray) -> str:
        """List the lines of the first few rows that are `wrong`."""
        return Places("line", self.lines).where(wrong)

    def flagged(self, rows: Iterable[int]) -> BoolArray:
        """A flag for each row, which is set for these."""
        flags = np.zeros(len(self.rows), dtype=bool)
        flags[list(rows)] = True
        return flags

    def title_of(self, column: str | int) -> str:
        """What messages call a column, at the start of a sentence."""
        if isinstance(column, str):
            return f"Column '{column}' of '{self.name}'"
        return f"Column {column + 1} of '{self.name}'"

    def heading(self, spellings: Sequence[str]) -> str:
        """The first of these spellings that heads a column, or else nothing."""
        return next((name for name in spellings if name in self.header), "")

    def warn_of_guess(self, names: Iterable[str]) -> None:
        """Warn if any of these names from the table depends on a code page that was guessed."""
        if not self.guessed:
            return
        if doubtful := next((name for name in names if not name.isascii()), ""):
            self.warn(
                f"'{self.name}' is not in UTF-8, so its letters were guessed, as in '{doubtful}'. "
                "If that is wrong, save it as UTF-8."
            )

    def _position(self, column: str | int) -> int | None:
        if isinstance(column, int):
            return column
        if self.header.count(column) > 1:
            raise InputError(f"'{self.name}' has two columns '{column}'. Remove one.")
        return self.header.index(column) if column in self.header else None

    def peek(self, column: str | int) -> list[object]:
        """The cells of a column, which is not thereby used. A column that is absent is blank."""
        index = self._position(column)
        if index is None:
            return [None] * len(self.rows)
        return [row[index] if index < len(row) else None for row in self.rows]

    def glance(self, column: str) -> FloatArray:
        """The numbers of a column, which is not thereby used."""
        return read_numbers(self.peek(column), self.title_of(column), Places("line", self.lines))

    def take(self, column: str | int, role: str = "") -> None:
        """Enter a column as used. With no `role`, its heading says what for."""
        index = self._position(column)
        if index is None:
            self.account.sought.append(str(column))
        else:
            self.account.take(ColumnUse(self._entry(index), role))

    def pass_over(self, *columns: str) -> None:
        """Let these columns go unused with no warning."""
        indices = (index for index, name in enumerate(self.header) if name in columns)
        self.account.pass_over(*map(self._entry, indices))

    def cells(self, column: str | int) -> list[object]:
        """The cells of a column as they stand. A column that is absent is blank."""
        self.take(column)
        return self.peek(column)

    def labels(self, column: str | int) -> list[str]:
        """The cells of a column as names or ids. R's NA is blank."""
        cells = self.cells(column)
        labels = {cell: as_label(cell) for cell in set(cells)}
        labels = {cell: "" if label in NO_TEXT else label for cell, label in labels.items()}
        return [labels[cell] for cell in cells]

    @contextmanager
    def about_row(self, row: int) -> Iterator[None]:
        """Begin the message of any InputError with this row's line."""
        try:
            yield
        except InputError as error:
            raise InputError(f"Line {self.lines[row]} of '{self.name}': {error}") from error

    def quantities(self, column: str | int, *, percent: bool = False) -> FloatArray:
        """Finite numbers that are not negative, and NaN for blanks."""
        values = self.numbers(column, percent=percent)
        wrong = (values < 0) | np.isinf(values)
        if wrong.any():
            raise InputError(
                f"{self.title_of(column)} must be finite and not negative. "
                f"Correct {self.where(wrong)}."
            )
        return values

    def _has_decimal_points(self) -> bool:
        """Whether some cell has a point that cannot separate thousands."""
        cells = (tidy(cell) for row in self.rows for cell in row)
        dotted = (cell for cell in cells if re.fullmatch(r"[0-9]*\.[0-9]+ ?%?", cell))
        return any(not _MAYBE_THOUSANDS.fullmatch(cell) for cell in dotted)

    def _refuse_thousands(self, column: str | int) -> None:
        """Semicolons go with decimal commas, and then 1.200 may be twelve hundred."""
        cells = self.peek(column)
        texts = {cell: tidy(cell) for cell in dict.fromkeys(cells)}
        dotted = [cell for cell, text in texts.items() if _MAYBE_THOUSANDS.fullmatch(text)]
        is_settled = any("," in text or text.count(".") > 1 for text in texts.values())
        if dotted and not is_settled and not self._has_decimal_points():
            text = texts[dotted[0]]
            raise InputError(
                f"{self.title_of(column)} holds '{text}' at line "
                f"{self.lines[cells.index(dotted[0])]}, which is ambiguous: its point may separate "
                f"thousands, so it may mean {text.replace('.', '')} or {float(text):g}. Write it "
                "without the point, or with a decimal comma."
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
