"""What was read of each input, as plain data for the report and the planner."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Tally:
    """The rows that met one fate, which the `words` name. `ids` are their lines or feature ids."""

    words: str
    count: int
    is_used: bool
    ids: np.ndarray | None = None

    @property
    def text(self) -> str:
        return f"{self.count:,} {self.words}"


@dataclass
class ColumnUse:
    """What a column was taken for. A guess can be changed under the `option` of this name.

    A column of species or results has its different `values`. The `chosen` results mean a find.
    The `rivals` are the columns that could be guessed in its place.
    """

    column: str
    role: str
    detail: str = ""
    option: str = ""
    is_guess: bool = False
    values: list[str] = field(default_factory=list)
    chosen: list[str] = field(default_factory=list)
    rivals: list[str] = field(default_factory=list)


@dataclass
class Statement:
    """What became of one layer, table or file: number `item` of the option with that name.

    Its rows are called by the `noun`. `columns` are all that it has, and `uses` those that count.
    Records that have no geometry in QGIS have `points` in the `crs`: each one's line, x and y.
    """

    option: str
    item: int
    name: str
    taken_for: str
    unit: str
    noun: str
    tallies: list[Tally]
    columns: list[str]
    uses: list[ColumnUse]
    points: np.ndarray | None = None
    crs: str = ""

    @property
    def given(self) -> int:
        return sum(tally.count for tally in self.tallies)

    @property
    def used(self) -> int:
        return sum(tally.count for tally in self.tallies if tally.is_used)

    @property
    def unused_columns(self) -> list[str]:
        used = {use.column for use in self.uses}
        return [column for column in self.columns if column not in used]

    @property
    def extent(self) -> str:
        """How many rows there are, such as "5,000 records"."""
        return f"1 {self.noun}" if self.given == 1 else f"{self.given:,} {self.noun}s"
