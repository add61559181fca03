"""What there is to show of a result, as plain data for the report, dialog and layers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Column:
    """`kind` is "float", "int", "id", "flag" or "text". NaN stands for no value.

    `percent` marks shares. An `optional` column may be left out of a format with few fields.
    """

    name: str
    alias: str
    values: Any
    kind: str = "float"
    percent: bool = False
    optional: bool = False

    def text(self, row: int) -> str:
        value = self.values[row]
        if self.kind == "text":
            return str(value)
        if not np.isfinite(value):
            return "–" if np.isnan(value) else "any"
        if self.kind in ("id", "flag"):
            return f"{value:.0f}" if self.kind == "id" else "yes" if value else "no"
        if self.name in ("lon", "lat"):
            return f"{value:.5f}"
        if self.percent:
            return f"{value:.1%}"
        if self.kind == "int" or ((abs(value) >= 1e4 or not value % 1) and abs(value) < 1e15):
            return f"{value:,.0f}"
        return f"{value:,.1f}" if 100 <= abs(value) < 1e4 else f"{value:.3g}"


@dataclass
class Table:
    """With `parcels`, each row belongs to that parcel, and can be drawn as it.

    `name` tells it from the other tables of its findings, in any language. Where only some rows
    fit, `order` gives those that matter most first.
    """

    title: str
    columns: list[Column]
    parcels: Any = None
    name: str = ""
    order: Any = None

    def column(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    def __len__(self) -> int:
        return len(self.columns[0].values)


@dataclass
class Series:
    """`style` is "line", "dashed" or "points". Bars use `y` alone."""

    label: str
    x: Any
    y: Any
    style: str = "line"


@dataclass
class Chart:
    """Lines, or with `categories`, horizontal bars.

    `marked` is the index of a point of the first series. `reference` draws a line across bars.
    """

    title: str
    x_label: str
    y_label: str
    series: list[Series]
    categories: list[str] = field(default_factory=list)
    marked: int | None = None
    reference: float | None = None
    log_y: bool = False
    notes: list[str] = field(default_factory=list)


@dataclass
class MapClass:
    """The parcels for which, in each (field, low, high) of `tests`, low < value ≤ high.

    With no tests, all parcels that are in no other class.
    """

    label: str
    colour: str
    tests: list[Any] = field(default_factory=list)

    def holds(self, fields: dict[str, Any]) -> np.ndarray:
        tests = [(fields[name] > low) & (fields[name] <= high) for name, low, high in self.tests]
        return np.all(tests, axis=0)


@dataclass
class MapStyle:
    title: str
    classes: list[MapClass]


@dataclass
class Findings:
    """`fields` hold a value for each parcel, and `maps` colour the parcels by them.

    `facts` stand at the top of the report.
    """

    title: str
    summary: list[str] = field(default_factory=list)
    proof: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    fields: list[Column] = field(default_factory=list)
    maps: list[MapStyle] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)

    def table(self, name: str) -> Table:
        return {table.name: table for table in self.tables}[name]
