"""What a job is given, what it tells while it runs, and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Protocol

from ..options import Cells, Geometries, Option, ParcelInput, Returned
from ..report import Findings, MapStyle, Table
from ..report.display import Ledger


class JobError(Exception):
    """A failure with a message for the analyst. `parameter` is the input to blame, if known."""

    def __init__(self, message: str, parameter: str = "") -> None:
        super().__init__(message)
        self.parameter = parameter


class CancelledError(Exception):
    """The user cancelled the job."""


@dataclass
class Job:
    """`inputs` run by parameter name. Files that are `wanted` are written into `folder`.

    With `check_only`, the inputs are read and described, and nothing is solved.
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
    """Fields cover the parcels in `rows`, which may be `cells`.

    A job that makes parcels gives their `shapes`, and their `crs` if it is not the input's.
    `alternatives` are the frontier's plans. They and the `ledger` are made for the planner alone.
    `values`, `tables` and `styles` run by Processing's names. A check has `remarks`, by the option
    that each belongs under, and may foresee an `obstacle` at an option.
    """

    findings: Findings
    values: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    styles: dict[str, MapStyle] = field(default_factory=dict)
    alternatives: list[Findings] = field(default_factory=list)
    rows: Any = None
    cells: Cells | None = None
    shapes: Geometries | None = None
    crs: str = ""
    labels: list[str] = field(default_factory=list)
    ledger: Ledger | None = None
    years: list[int] = field(default_factory=list)  # a schedule's start, and the years in a period
    remarks: dict[str, str] = field(default_factory=dict)
    obstacle: str = ""
    obstacle_at: str = ""

    def give(self, values: dict[Returned, float | str | None]) -> None:
        self.values.update((returned.name, value) for returned, value in values.items())

    def add(self, output: Option[None], table: Table, style: MapStyle | None = None) -> None:
        self.tables[output.name] = table
        if style is not None:
            self.styles[output.name] = style


class Listener(Protocol):
    """Hears of a running job. Events are "note", "warning", "stage" and "progress"."""

    def hear(self, event: dict[str, Any]) -> None: ...

    def cancelled(self) -> bool: ...

    def should_stop(self) -> bool: ...
