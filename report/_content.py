"""What there is to show of a result, as plain data for the report, dialog and layers."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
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


class Part(str, Enum):
    """What a sentence of a summary is about. A summary gives its parts in this order."""

    VERDICT = "verdict"  # the answer of a test, which comes before the plan that was tested
    PLAN = "plan"  # what the plan is, and what it costs
    STUDY = "study"  # what a curve, a ranking or a sweep found beyond that plan
    SAFETY = "safety"  # which targets hold, and under which errors
    SCENARIOS = "scenarios"
    TRIALS = "trials"
    AIM = "aim"  # how near a plan under a budget comes to the targets
    PENALTIES = "penalties"
    PRICE = "price"  # the plan beside the deterministic one
    PRACTICE = "practice"  # the plan beside what is usually done
    SURVEY = "survey"
    NOTES = "notes"


@dataclass
class Findings:
    """All that is shown of one result.

    `summary` holds its sentences, and `parts` names what each of them is about. Add to both with
    `say`. `fields` hold a value for each parcel, and `maps` colour the parcels by them. `facts`
    stand at the top of the report.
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
    parts: list[str] = field(default_factory=list)

    def _named_sentences(self) -> list[tuple[Part, str]]:
        """A sentence that was given with no part counts as one about the plan."""
        unnamed = [Part.PLAN] * (len(self.summary) - len(self.parts))
        return list(zip([*map(Part, self.parts), *unnamed], self.summary))

    def say(self, part: Part, *sentences: str) -> None:
        """Add sentences to one part of the summary. Empty ones are left out.

        >>> findings = Findings("A reserve")
        >>> findings.say(Part.SAFETY, "It is safe.")
        >>> findings.say(Part.PLAN, "It costs 5.", "")
        >>> findings.summary
        ['It costs 5.', 'It is safe.']
        """
        named = self._named_sentences() + [(part, text) for text in sentences if text]
        named.sort(key=lambda pair: list(Part).index(pair[0]))
        self.parts = [part.value for part, _ in named]
        self.summary = [text for _, text in named]

    def said(self, *parts: Part) -> list[str]:
        """The sentences of these parts of the summary."""
        return [text for part, text in self._named_sentences() if part in parts]

    def table(self, name: str) -> Table:
        return {table.name: table for table in self.tables}[name]
