"""Records from a table with columns of coordinates: a portal's export, or a crew's sheet."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from operator import itemgetter

import numpy as np

from ...options import (
    MOST_RECORDS,
    Attributes,
    ColumnUse,
    Gatherer,
    TableInput,
    common,
    coordinate_columns,
    degree_columns,
)
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, IntArray
from .._accounts import Account, unheard
from .._names import as_label, name_key, tidy
from ..tables._layout import HEADER_LINES, best_separator, fitting_sheet, width_of
from ..tables._splitting import Rows, Splitter
from ..tables._table import Row
from ..tables._text import has_more_lines, read_lines
from ..tables._values import is_blank, plain_numbers

_SEXAGESIMAL = re.compile(
    r"([NSEWO-]?) ?([0-9.]+) ?[°º d]? ?(?:([0-9.]+) ?['′’ m]? ?)?"
    r"(?:([0-9.]+) ?(?:[\"″”s]|'')?)? ?([NSEWO]?)"
)
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table's records. `points` has NaN where a row has no place, and may be `in_degrees`."""

    attributes: Attributes
    points: FloatArray
    in_degrees: bool


def _coordinate(value: object) -> float:
    """One coordinate: NaN for a blank, and infinity for a text that is none.

    >>> [_coordinate(x) for x in ("4,5", "41°30'00\\" S", "W 3 15.0", "NA", "near the gate")]
    [4.5, -41.5, -3.25, nan, inf]
    """
    text = tidy(value).replace(",", ".").replace("−", "-")
    if is_blank(text):
        return np.nan
    try:
        if (parts := _SEXAGESIMAL.fullmatch(text)) is None:
            return float(text)
        before, *numbers, after = parts.groups()
        size = sum(float(number or 0) / 60**power for power, number in enumerate(numbers))
    except ValueError:
        return np.inf
    return -size if {before, after} & {"-", "S", "W", "O"} else size


def _coordinates(cells: Sequence[object]) -> FloatArray:
    numbers = plain_numbers(cells)
    return np.fromiter(map(_coordinate, cells), float, len(cells)) if numbers is None else numbers


def _place_columns(row: Row, stated: Sequence[str]) -> list[int]:
    """The positions of the two coordinates, if this row is the header."""
    names = [as_label(cell) for cell in row]
    if not stated:
        return [names.index(name) for name in coordinate_columns(names)]
    keys = list(map(name_key, names))
    found = [keys.index(name_key(name)) for name in stated if name_key(name) in keys]
    return found if len(found) == 2 else []


def _header_row(rows: Sequence[Row], stated: Sequence[str]) -> int | None:
    return next((index for index, row in enumerate(rows) if _place_columns(row, stated)), None)


def _separator(source: TableInput, lines: list[str]) -> str:
    def score(rows: list[list[str]]) -> int:
        header_row = _header_row(rows, source.coordinates)
        return -1 if header_row is None else width_of(rows[header_row])

    return best_separator(lines, score)


def header_of(source: TableInput) -> list[str]:
    """The names in the first row of a table that has columns of coordinates. Empty if none has."""
    if source.path:
        lines = read_lines(source.path, source.encoding, lambda x: list(islice(x, HEADER_LINES)))
        separator = _separator(source, lines)
        rows: Sequence[Row] = Splitter(separator).rows(lines).cells if separator else []
    else:
        find = partial(_header_row, stated=source.coordinates)
        rows = fitting_sheet(source, find, unheard(source.name))[:HEADER_LINES]
    header_row = _header_row(rows, source.coordinates)
    return [] if header_row is None else list(map(as_label, rows[header_row]))


def _no_places(name: str) -> InputError:
    return InputError(
        f"'{name}' is a table with no geometry. Call its coordinates 'longitude' and 'latitude', "
        "or make a layer of it with 'Add Delimited Text Layer' or 'Geometry by expression'. "
        "If it lists parcels, give it as "
        f"'{common.AMOUNT_TABLE.label}'."
    )


def _distinct_names(header: Row) -> list[str]:
    """The headings, with a number after one that is repeated."""
    names: list[str] = []
    for cell in header:
        name = as_label(cell)
        repeats = sum(each == name or each.startswith(f"{name} (") for each in names)
        names.append(f"{name} ({repeats + 1})" if name and name in names else name)
    return names


class _Reader:
    """Gathers a table's rows as they come."""

    def __init__(self, source: TableInput, first: Rows, chosen: Collection[str]) -> None:
        header_row = _header_row(first.cells[:HEADER_LINES], source.coordinates)
        if header_row is None:
            raise _no_places(source.name)
        self._name = source.name
        header = first.cells[header_row]
        self.titles = [n for n, row in zip(first.lines[:header_row], first.cells) if width_of(row)]
        del first.cells[: header_row + 1], first.lines[: header_row + 1]
        # R's write.table gives the rows' names no heading.
        if first.cells and all(len(row) == len(header) + 1 and row[-1] for row in first.cells):
            header = ["", *header]
        self.names = _distinct_names(header)
        self.place_columns = _place_columns(header, source.coordinates)
        self._others = [x for x in range(len(header)) if x not in self.place_columns]
        self.gatherer = Gatherer([self.names[index] for index in self._others], chosen)
        self.lines = [np.zeros(0, int)]
        self.points = [np.zeros((0, 2))]
        self.too_wide: list[int] = []
        self._count = 0

    def _whole_rows(self, rows: Rows) -> Rows:
        """The rows without those that are empty, or have more values than there are columns."""
        width = len(self.names)
        x_column = self.place_columns[0]
        if set(map(len, rows.cells)) == {width} and all(map(itemgetter(x_column), rows.cells)):
            return rows
        whole = Rows()
        for line, row in zip(rows.lines, rows.cells):
            if width_of(row) > width:
                self.too_wide.append(line)
            elif width_of(row):
                whole.cells.append([*row, *[""] * (width - len(row))][:width])
                whole.lines.append(line)
        return whole

    def add(self, rows: Rows) -> None:
        rows = self._whole_rows(rows)
        if not rows.cells:
            return
        self._count += len(rows.cells)
        if self._count > MOST_RECORDS:
            raise _too_many(self._name)
        columns = list(zip(*rows.cells))
        self.gatherer.add([columns[index] for index in self._others], len(rows.cells))
        self.points.append(np.column_stack([_coordinates(columns[x]) for x in self.place_columns]))
        self.lines.append(np.array(rows.lines))


def _too_many(name: str) -> InputError:
    return InputError(
        f"'{name}' has more than the {MOST_RECORDS:,} records that can be read. Download those "
        "of one species, or of the study area alone."
    )


def _gathered(source: TableInput, batches: Iterator[Rows], chosen: Collection[str]) -> _Reader:
    first = next(batches, Rows())
    reader = _Reader(source, first, chosen)
    for rows in chain([first], batches):
        reader.add(rows)
    return reader


def _batches_of(rows: Sequence[Row]) -> Iterator[Rows]:
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        cells = [list(row) for row in rows[start : start + _ROWS_AT_ONCE]]
        yield Rows(cells, list(range(start + 1, start + 1 + len(cells))))


def _read(source: TableInput, chosen: Collection[str], account: Account) -> _Reader:
    if not source.path:
        sheet = fitting_sheet(source, partial(_header_row, stated=source.coordinates), account)
        return _gathered(source, _batches_of(sheet), chosen)

    def gather(lines: Iterable[str]) -> _Reader:
        stream = iter(lines)
        first = list(islice(stream, HEADER_LINES))
        separator = _separator(source, first)
        if not separator:
            raise _no_places(source.name)
        return _gathered(source, Splitter(separator).batches(chain(first, stream)), chosen)

    if has_more_lines(source.path, MOST_RECORDS + HEADER_LINES):
        raise _too_many(source.name)
    return read_lines(source.path, source.encoding, gather)


def _are_degrees(points: FloatArray) -> BoolArray:
    return (abs(points[:, 0]) <= 360) & (abs(points[:, 1]) <= 90)


def _leave_out_the_placeless(
    account: Account, points: FloatArray, names: list[str], *, in_degrees: bool
) -> None:
    """Leave out rows with no coordinates, or wrong ones. If most are wrong, refuse the table."""
    blank = np.isnan(points).any(axis=1)
    sound = _are_degrees(points) if in_degrees else np.isfinite(points).all(axis=1)
    wrong = ~blank & ~sound
    kind = "decimal degrees" if in_degrees else "coordinates"
    remedy = "Correct them, or add the file with 'Add Delimited Text Layer' and its CRS."
    if wrong.sum() >= max(sound.sum(), 1):
        raise InputError(
            f"'{names[0]}' and '{names[1]}' of '{account.name}' are no {kind} at "
            f"{account.where(wrong)}. {remedy}"
        )
    account.leave_out(blank, "with no coordinates")
    account.leave_out(wrong, f"whose '{names[0]}' and '{names[1]}' are no {kind}", "Correct them.")
    points[~sound] = np.nan


def read_sheet(source: TableInput, chosen: Collection[str], account: Account) -> Sheet:
    """The records of a table, under any title. Its `chosen` columns are kept whatever they hold."""
    reader = _read(source, chosen, account)
    lines: IntArray = np.concatenate(reader.lines)
    points = np.concatenate(reader.points)
    account.open("record", lines, list(filter(None, reader.names)), place="line")
    account.leave_out_besides(reader.titles, "above the header", is_quiet=True)
    account.leave_out_besides(
        reader.too_wide,
        "with more values than there are columns",
        "Put any value that has a separator in it in quotes.",
    )
    names = [reader.names[index] for index in reader.place_columns]
    given = points[np.isfinite(points).all(axis=1)]
    in_degrees = not source.coordinates and bool(degree_columns(names) or _are_degrees(given).all())
    system = "degrees of WGS 84" if in_degrees else "the parcels' CRS"
    if source.coordinates:
        system = "the layer's CRS"
    elif not degree_columns(names):
        account.warn(
            f"'{names[0]}' and '{names[1]}' of '{source.name}' are taken to be in {system}. If "
            "they are not, add the file with 'Add Delimited Text Layer' and its CRS."
        )
    account.take(ColumnUse(names[0], "X"))
    account.take(ColumnUse(names[1], "Y", f"in {system}", is_guess=not source.coordinates))
    _leave_out_the_placeless(account, points, names, in_degrees=in_degrees)
    return Sheet(reader.gatherer.attributes(), points, in_degrees)
