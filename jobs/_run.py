"""One running job: its typed inputs, its limits, and its line back to QGIS."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..geodata.internal import require_share
from ..options import (
    FieldInput,
    Option,
    ParcelInput,
    Returned,
    Task,
    common,
    outputs,
    reserves,
    returns,
)
from ..solver import (
    Limits,
    Method,
    Monitor,
    PlanningError,
    Progress,
    Proof,
    Trials,
    Uncertainty,
    write_model,
)
from ..solver.internal import BoolArray, Clock, FloatArray, IntArray
from ._accounting import JobAccounts
from ._memory import Memory
from ._pacing import trials_that_fit
from ._parcels import Parcels, priced_cells
from .messages import CancelledError, Job, JobError, Listener, Outcome

Value = TypeVar("Value")

# A greater β was surely meant as a percentage.
_MOST_BETA = 10
# Drawing more would hold QGIS.
_MOST_PARCELS_SHOWN = 10_000


class CheckedError(Exception):
    """Ends a job that was only to check its inputs."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


class Run:
    """A job while it runs. `run[option]` gives an input, and other methods report to QGIS."""

    def __init__(self, task: Task, job: Job, listener: Listener) -> None:
        self.options = list(task.options.values())
        self.job = job
        self._listener = listener
        self.memory = Memory()
        self.shows_plans = False  # on the map, as they improve
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.accounts = JobAccounts(task, job, self.warn)
        self._is_only_looking = False
        self.facts: dict[str, str] = {}  # for the top of the report
        self.members: list[str] = []  # the names of an ensemble's members
        self.cost_by_hand = 0.0  # of the parcels that are locked in from the map alone

    @property
    def is_a_test(self) -> bool:
        """Whether the job judges a given plan, and makes none."""
        return any(option.name == reserves.PLAN_FIELD.name for option in self.options)

    def __contains__(self, option: Option[Any]) -> bool:
        """Whether the job's task has this option."""
        return option in self.options

    def __getitem__(self, option: Option[Value]) -> Value:
        """The option's value, of its declared type. To ask for one that the task lacks is a bug."""
        if option not in self:
            raise LookupError(f"{self.job.name} has no such option: {option.name}")
        value: Any = self.job.inputs.get(option.name, [] if option.many else None)
        if not self._is_only_looking:
            self.accounts.took(option)
        if option.noun:
            with self.about(option):
                require_share(value, option.noun)
        return value

    @contextmanager
    def only_looking(self) -> Iterator[None]:
        """Within this block, to ask for an option is not to use it."""
        was_looking = self._is_only_looking
        self._is_only_looking = True
        try:
            yield
        finally:
            self._is_only_looking = was_looking

    def get(self, option: Option[Value]) -> Value | None:
        """An input, or None if the task lacks that option."""
        return self[option] if option in self.options else None

    def needed(self, option: Option[Value | None]) -> Value:
        """An input that may be left empty elsewhere, but that this step cannot do without."""
        value = self[option]
        if value is None:
            raise JobError(f"'{option.label}' is needed.", option.name)
        return value

    def problem_fields(self) -> dict[str, Any]:
        """The problem's keyword arguments that are taken from options with no conversion."""
        return {option.name.lower(): self[option] for option in self.options if option.for_problem}

    def wanted(self, output: Option[None]) -> Path | None:
        """Where to write a file, if it was asked for."""
        name = self.job.wanted.get(output.name)
        return Path(self.job.folder, name) if name else None

    def _tell(self, event: str, text: str) -> None:
        """Send an event to the listener, or raise CancelledError if the job was cancelled."""
        if self._listener.cancelled():
            raise CancelledError
        self._listener.hear({"event": event, "text": text})

    def stage(self, text: str) -> None:
        """Announce the step that the job begins."""
        self._tell("stage", text)

    def note(self, text: str) -> None:
        """Add a note to the log and to the report's assumptions, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)
            self._tell("note", text)

    def warn(self, text: str) -> None:
        """Add a warning to the log and to the report, unless it is there already."""
        if text not in self.warnings:
            self.warnings.append(text)
            self._tell("warning", text)

    @contextmanager
    def about(self, option: Option[Any]) -> Iterator[None]:
        """Blame errors on this input, so that the dialog can show them beside it."""
        try:
            yield
        except PlanningError as error:
            raise JobError(str(error), option.name) from error

    @property
    def parcel_source(self) -> ParcelInput:
        """The parcels as QGIS handed them over, before they are read."""
        if self.job.parcels is None:
            raise JobError(f"'{common.PARCELS.label}' is needed.", common.PARCELS.name)
        return self.job.parcels

    @cached_property
    def parcels(self) -> Parcels:
        """The job's parcels, which are read on first use."""
        source = self.parcel_source
        cells = None
        self.stage("Reading the parcels")
        if source.geometries is None and (costs := self[reserves.COST_RASTER]):
            with self.about(reserves.COST_RASTER):
                cells = priced_cells(costs, source.crs, self.warn)
            self.accounts.of(costs).use_whole("cell", len(cells.places))
        inputs = self.job.inputs
        label = inputs.get(common.LABEL_FIELD.name) or inputs.get(common.ID_FIELD.name) or None
        is_plan = common.ID_FIELD in self
        with self.about(common.PARCELS):
            parcels = Parcels(source, label, cells, self.accounts, self.memory, is_plan=is_plan)
        for option in (common.LABEL_FIELD, common.ID_FIELD):
            if option in self and (field := self[option]):
                parcels.take(field)
        if is_plan and len(parcels) == 1:
            self.warn(
                f"'{parcels.name}' is one single parcel, so there is nothing to choose among. If "
                "it is the outline of the study area, cut it up with 'Make parcels'."
            )
        return parcels

    def listed(self, option: Option[str | None]) -> IntArray:
        """Each parcel's period in an option's list of parcel numbers, or 0 if it is not listed."""
        with self.about(option):
            return self.parcels.listed(self[option], option.label)

    def numbers(
        self, option: Option[FieldInput | None], default: float, least: float = 0.0
    ) -> FloatArray:
        """A field of the parcels, or else the `default` for each."""
        if (field := self[option]) is None:
            return np.full(len(self.parcels), float(default))
        with self.about(option):
            return self.parcels.numbers(field, least=least)

    def flags(self, option: Option[FieldInput | None]) -> BoolArray:
        """A yes-or-no field of the parcels, as one boolean for each parcel."""
        with self.about(option):
            return self.parcels.flags(self[option])

    @property
    def uncertainty(self) -> Uncertainty:
        """The job's α and β. A β that was surely meant as a percentage is refused."""
        alpha = self[common.ALPHA]
        beta = self[common.BETA]
        if beta > _MOST_BETA:
            raise JobError(
                f"β is a share of the estimate, but is {beta:g}. "
                f"For {beta:g}%, enter {beta / 100:g}.",
                common.BETA.name,
            )
        return Uncertainty(alpha, beta)

    @property
    def trials(self) -> Trials:
        return Trials(self[common.TRIALS], self[common.CORRELATION], self[common.SEED])

    def trials_in_time(self, clock: Clock, attempt: Callable[[Trials], object]) -> Trials:
        """As many trials as were asked for and fit in the time limit, judged by short tries."""
        trials = trials_that_fit(self.trials, clock, attempt)
        if trials.count < self.trials.count:
            self.warn(
                f"Only {trials.count:,} trials fit in the time limit. Allow more time for more."
            )
        return trials

    def write_model(self, build: Callable[[], object]) -> None:
        """Build the Pyomo model and write it to a file, if that output was asked for."""
        if (path := self.wanted(outputs.MODEL)) and not self.job.check_only:
            self.stage("Writing the model")
            with self.about(outputs.MODEL):
                write_model(build(), path)

    def end_check(self, preview: Outcome) -> None:
        """End the reading. If the job only checks its inputs, it ends with the `preview`."""
        self.accounts.settle(self.warnings, has_ended=False)
        if self.job.check_only:
            raise CheckedError(preview)

    def start_solving(self, preview: Outcome) -> Clock:
        """Start the clock of the time limit. A job that only checks ends here, with `preview`."""
        with self.about(common.GAP):
            limits = Limits(
                gap=self[common.GAP],
                seconds=self[common.TIME_LIMIT],
                seed=self[common.SEED],
                method=Method(self[common.METHOD]),
            )
        self.end_check(preview)
        self.stage("Solving")
        return Clock(limits, self._monitor(limits))

    def _monitor(self, limits: Limits) -> Monitor:
        """A monitor that passes progress to the listener, with each new plan for the map."""
        listener = self._listener
        shown = None

        def report(progress: Progress) -> None:
            nonlocal shown
            event = {"event": "progress", **vars(progress), "gap": progress.gap}
            plan = event.pop("plan")
            if self.shows_plans and plan is not None and plan is not shown:
                shown = plan
                # A search begins with every parcel, which is no plan worth seeing.
                if plan.sum() <= min(_MOST_PARCELS_SHOWN, 0.9 * len(plan)):
                    event["parcels"] = self.parcels.ids[plan].tolist()
            listener.hear({**event, "limit": limits.seconds})

        def should_stop() -> bool:
            return listener.should_stop() or listener.cancelled()

        return Monitor(report, should_stop, self.warn)


def proof_values(proof: Proof) -> dict[Returned, float | str | None]:
    """The values that an algorithm returns to say what is proven of its plan."""
    return {
        returns.OBJECTIVE: proof.objective,
        returns.LOWER_BOUND: proof.bound,
        returns.GAP_REACHED: proof.gap,
        returns.STATUS: proof.status,
        returns.STOP_REASON: proof.stop_reason.name.lower(),
    }
