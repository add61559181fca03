"""One running job: its inputs by name, its limits, and its line back to QGIS."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...geodata._targets import require_share
from ...geodata._values import Places, read_numbers
from ...solver import InputError, Limits, Method, Monitor, PlanningError, Progress, Proof, Trials
from ...solver._search import Clock
from ..messages import CancelledError, Job, JobError, Listener, Outcome
from ._parcels import Parcels

_MOST_SETTINGS = 20


class CheckedError(Exception):
    """Ends a job that was only to check its inputs."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


class Run:
    def __init__(self, job: Job, listener: Listener) -> None:
        self.job, self._listener = job, listener
        self.warnings: list[str] = []
        self.notes: list[str] = []

    def __getitem__(self, parameter: str) -> Any:
        """An input, or None where it is unset or the algorithm has no such parameter."""
        return self.job.inputs.get(parameter)

    def wanted(self, output: str) -> Path | None:
        """Where to write a file, if it was asked for."""
        return Path(self.job.folder, self.job.wanted[output]) if output in self.job.wanted else None

    def _tell(self, event: str, text: str) -> None:
        if self._listener.cancelled():
            raise CancelledError
        self._listener.hear({"event": event, "text": text})

    def stage(self, text: str) -> None:
        self._tell("stage", text)

    def note(self, text: str) -> None:
        """For the log, and the report's assumptions."""
        self.notes.append(text)
        self._tell("note", text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            self._tell("warning", text)

    @contextmanager
    def about(self, parameter: str) -> Iterator[None]:
        """Blame errors on this input, so that the dialog can show them beside it."""
        try:
            yield
        except PlanningError as error:
            raise JobError(str(error), parameter) from error

    @cached_property
    def parcels(self) -> Parcels:
        assert self.job.parcels is not None
        self.stage("Reading the parcels")
        with self.about("PARCELS"):
            return Parcels(self.job.parcels, self.warn)

    def share(self, parameter: str, what: str) -> float:
        with self.about(parameter):
            require_share(self[parameter] or 0, what)
        return self[parameter] or 0.0

    def numbers(self, parameter: str, what: str) -> list[float]:
        """A list that the user typed, such as "0, 0.1, 0.25" or "0; 0,1; 0,25"."""
        text = self[parameter] or ""
        parts = [
            part
            for part in re.split(
                r";" if ";" in text else r",\s+|\s+" if " " in text.strip() else ",", text
            )
            if part.strip()
        ]
        with self.about(parameter):
            values = read_numbers(
                parts, what, Places("value", range(1, len(parts) + 1)), percent=True
            )
            if (
                not 0 < len(values) <= _MOST_SETTINGS
                or not (np.isfinite(values) & (values >= 0)).all()
            ):
                raise InputError(
                    f"{what} needs 1 to {_MOST_SETTINGS} numbers that are not negative, such as "
                    "0.1; 0.2."
                )
        return sorted(set(values.tolist()))

    @property
    def trials(self) -> Trials:
        return Trials(self["TRIALS"], self["CORRELATION"], self["SEED"])

    def start_solving(self, preview: Outcome) -> Clock:
        """The time limit counts from here. A check ends here, with the `preview`."""
        with self.about("GAP"):
            limits = Limits(
                self.share("GAP", "The gap"),
                self["TIME_LIMIT"] or 60,
                self["SEED"] or 0,
                Method(self["METHOD"] or 0),
            )
        if self.job.check_only:
            raise CheckedError(preview)
        self.stage("Solving")
        listener = self._listener

        def report(progress: Progress) -> None:
            listener.hear(
                {
                    "event": "progress",
                    **vars(progress),
                    "gap": progress.gap,
                    "limit": limits.seconds,
                }
            )

        return Clock(
            limits, Monitor(report, lambda: listener.should_stop() or listener.cancelled())
        )


def proof_values(proof: Proof) -> dict[str, Any]:
    return {
        "OBJECTIVE": proof.objective,
        "LOWER_BOUND": proof.bound,
        "GAP_REACHED": proof.gap,
        "STATUS": proof.status,
        "STOP_REASON": proof.stop_reason.name.lower(),
    }
