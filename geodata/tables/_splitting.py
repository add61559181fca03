"""Split the lines of a text table into cells, whether or not its writer quoted them."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

_LINES_AT_ONCE = 10_000
# No remark runs over more lines than this.
_MOST_LINES_IN_A_ROW = 300


@dataclass
class Rows:
    """The cells of some rows, and the line on which each begins.

    On the lines with `stray_quotes`, a quote was never closed, and is taken as a plain character.
    """

    cells: list[Any] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    stray_quotes: list[int] = field(default_factory=list)


class Splitter:
    """Splits at a `separator`. One quote that is never closed does not swallow the later rows."""

    def __init__(self, separator: str) -> None:
        self.separator = separator

    def _parsed(self, lines: list[str], *, is_strict: bool) -> list[list[str]] | None:
        """The rows by the rules of CSV, or None if the lines break them."""
        pads = self.separator != "\t"
        try:
            return list(
                csv.reader(lines, delimiter=self.separator, skipinitialspace=pads, strict=is_strict)
            )
        except csv.Error:
            return None

    def _literal(self, line: str) -> list[str]:
        """The cells of a line in which only a pair of quotes around a whole cell counts."""
        separator = re.escape(self.separator)
        cell = re.compile(rf'"((?:[^"]|"")*)"(?:{separator})|([^{separator}]*){separator}')
        found = cell.findall(line.rstrip("\n") + self.separator)
        return [quoted.replace('""', '"') or bare for quoted, bare in found]

    def _is_open(self, text: str) -> bool:
        """Whether the text ends within a quoted cell."""
        rows = self._parsed([text, "end"], is_strict=False)
        return rows is None or len(rows) == 1

    def _over_lines(self, lines: list[str], first: int) -> tuple[list[str], int] | None:
        """The row whose quoted cell runs on from a line, and its last line. None if it has no end.

        A remark may run over lines, but hardly with a whole row's separators on a later line.
        """
        for last in range(first + 1, min(first + _MOST_LINES_IN_A_ROW, len(lines))):
            if '"' not in lines[last] or self._is_open("".join(lines[first : last + 1])):
                continue
            rows = self._parsed(lines[first : last + 1], is_strict=True)
            if rows is None or len(rows) > 1:
                return None
            (row,) = rows
            later = [part for cell in row for part in cell.split("\n")[1:]]
            if any(part.count(self.separator) >= max(len(row) - 2, 1) for part in later):
                return None
            return row, last
        return None

    def _one_by_one(self, lines: list[str], count: int, number: int) -> tuple[Rows, int]:
        """The rows that begin in the first `count` lines, and how many lines they take."""
        rows = Rows()
        index = 0
        while index < count:
            line = lines[index]
            rows.lines.append(number + index)
            if not self._is_open(line):
                (cells,) = self._parsed([line], is_strict=False) or [[]]
            elif joined := self._over_lines(lines, index):
                cells, index = joined
            else:
                cells = self._literal(line)
                rows.stray_quotes.append(number + index)
            rows.cells.append(cells)
            index += 1
        return rows, index

    def batches(self, text: Iterable[str]) -> Iterator[Rows]:
        """The rows of these lines, some thousands at a time. The lines keep their line ends."""
        stream = iter(text)
        if self.separator == " ":
            stream = (line.strip() + "\n" for line in stream)
        lines: list[str] = []
        number = 1
        while lines := lines + list(
            islice(stream, _LINES_AT_ONCE + _MOST_LINES_IN_A_ROW - len(lines))
        ):
            count = min(len(lines), _LINES_AT_ONCE)
            cells = self._parsed(lines[:count], is_strict=True)
            if cells is not None and len(cells) == count:
                rows = Rows(cells, list(range(number, number + count)))
            else:
                rows, count = self._one_by_one(lines, count, number)
            yield rows
            number += count
            lines = lines[count:]

    def rows(self, text: Iterable[str]) -> Rows:
        """All rows of these lines."""
        whole = Rows()
        # Ids repeat. One object for each saves memory, and the garbage collector skips tuples.
        shared: dict[str, str] = {}
        for batch in self.batches(text):
            whole.cells += [tuple(map(shared.setdefault, row, row)) for row in batch.cells]
            whole.lines += batch.lines
            whole.stray_quotes += batch.stray_quotes
        return whole
