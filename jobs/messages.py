"""What a job is given, what it tells while it runs, and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ..options import Cells, Geometries, Option, ParcelInput, Returned, Statement
from ..report import Findings, MapStyle, Table
from ..report.display import Ledger


class JobError(Exception):
    """A failure with a message for the analyst. `parameter` is the input to blame, if known.

    After a check of the inputs, `statements` say what had been read by then.
    """

    def __init__(self, message: str, parameter: str = "") -> None:
        super().__init__(message)
        self.parameter = parameter
        self.statements: list[Statement] = []


class CancelledError(Exception):
    """The user cancelled the job."""


@dataclass
class Job:
    """A request to run the task whose id is `name`.

    `inputs` are keyed by parameter name. `wanted` maps an output's name to the file that is to be
    written in `folder`. With `check_only`, the inputs are read and described, and nothing is
    solved.
    """

    name: str
    parcels: ParcelInput | None
    inputs: dict[str, Any]
    wanted: dict[str, str]
    settings: dict[str, str]
    folder: str
    check_only: bool = False
    wants_alternatives: bool = False


@dataclass
class Outcome:
    """What a job gives back: its findings, and the data for its outputs.

    The findings' fields cover the input parcels in `rows`, or the raster `cells` that served as
    parcels. A job that makes parcels gives their `shapes`, and their `crs` if it is not the
    input's.

    `values`, `tables` and `styles` are keyed by Processing's output names. `alternatives` are the
    frontier's plans. They and the `ledger` are made for the planner alone.

    A check of the inputs gives `remarks`, keyed by the option that each belongs under. If the solve
    is bound to fail, `obstacle` says why, and `obstacle_at` names the option to change. Its
    `statements` say what was read.
    """

    findings: Findings
    values: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    styles: dict[str, MapStyle] = field(default_factory=dict)
    alternatives: list[Findings] = field(default_factory=list)
    rows: np.ndarray | None = None
    cells: Cells | None = None
    shapes: Geometries | None = None
    crs: str = ""
    labels: list[str] = field(default_factory=list)
    ledger: Ledger | None = None
    years: list[int] = field(default_factory=list)  # a schedule's start, and the years in a period
    remarks: dict[str, str] = field(default_factory=dict)
    obstacle: str = ""
    obstacle_at: str = ""
    statements: list[Statement] = field(default_factory=list)

    def give(self, values: dict[Returned, float | str | None]) -> None:
        """Set values that the algorithm returns."""
        self.values.update((returned.name, value) for returned, value in values.items())

    def add(self, output: Option[None], table: Table, style: MapStyle | None = None) -> None:
        """Set the table of an output layer, and the layer's style if it has one."""
        self.tables[output.name] = table
        if style is not None:
            self.styles[output.name] = style


class Listener(Protocol):
    """Receives a running job's events: "note", "warning", "stage" and "progress".

    Once `cancelled`, the job ends with no result. Once it `should_stop`, the job ends with its best
    plan so far.
    """

    def hear(self, event: dict[str, Any]) -> None: ...

    def cancelled(self) -> bool: ...

    def should_stop(self) -> bool: ...
