"""What every solve shares: limits, progress, the best plan so far, and the proof."""

from __future__ import annotations

import atexit
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, NoPlanError

# A gap this small is rounding, and counts as none.
GAP_TOLERANCE = 1e-8
# Objectives closer than this share are equal, but for the order of their sums.
TIE = 1e-12
# A solve whose time is already up still needs a limit above 0.
LEAST_SECONDS = 1e-3
# After the limit, a method gets this long to come to its next checkpoint.
_GRACE_SECONDS = 0.4
REPORT_SECONDS = 0.2
_SEARCH_THREAD = "robust-conservation-search"


class Method(IntEnum):
    AUTOMATIC = 0
    FULL_MILP = 1


class StopReason(Enum):
    GAP = "the wanted gap was proven"
    TIME = "the time limit was reached"
    STALLED = "neither the plan nor the bound was improving"
    USER = "it was told to stop"


@dataclass(frozen=True)
class Limits:
    """Stop at the relative `gap`, or after `seconds`. One `seed` gives one plan."""

    gap: float = 0.01
    seconds: float = 60.0
    seed: int = 0
    method: Method = Method.AUTOMATIC

    def __post_init__(self) -> None:
        if not 0 <= self.gap < 1:
            raise InputError(f"The gap is a share below 1, but is {self.gap:g}. 1% is 0.01.")
        if not self.seconds > 0:
            raise InputError("The time limit must be more than 0 seconds.")
        if self.seed < 0:
            raise InputError("The seed must not be negative.")


def relative_gap(objective: float, bound: float) -> float:
    """(objective − bound) / objective: 1 while there is no plan, and 0 for a plan worth 0."""
    if math.isinf(objective):
        return 1.0
    return max(0.0, (objective - bound) / objective) if objective > 0 else 0.0


@dataclass(frozen=True)
class Progress:
    """The state of a running solve. `objective` is infinite until there is a plan."""

    objective: float
    bound: float
    seconds: float
    stage: str

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True)
class Monitor:
    """Watches a solve. Once `should_stop` is true, the solve returns its best plan."""

    report: Callable[[Progress], None] | None = None
    should_stop: Callable[[], bool] | None = None


@dataclass(frozen=True, eq=False)
class Proof:
    """What is known of a checked plan: no plan has an objective below `bound`."""

    objective: float
    bound: float
    stop_reason: StopReason
    seconds: float

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def status(self) -> str:
        """`optimal` where the wanted gap is proven, else `feasible`."""
        return "optimal" if self.stop_reason is StopReason.GAP else "feasible"


class Clock:
    """The time that is left of a job, which may consist of several solves."""

    def __init__(self, limits: Limits, monitor: Monitor | None = None) -> None:
        self.limits = limits
        self.monitor = monitor or Monitor()
        self._start = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return self.limits.seconds - self.elapsed

    @property
    def interruption(self) -> StopReason | None:
        if self.monitor.should_stop is not None and self.monitor.should_stop():
            return StopReason.USER
        return StopReason.TIME if self.remaining <= 0 else None

    def share(self, fraction: float) -> Limits:
        """The limits for a solve that may use this fraction of the remaining time."""
        return replace(self.limits, seconds=max(self.remaining * min(fraction, 1.0), LEAST_SECONDS))

    def report(self, objective: float, bound: float, stage: str) -> None:
        if self.monitor.report is not None:
            self.monitor.report(Progress(objective, min(bound, objective), self.elapsed, stage))

    def watch(self, stage: str) -> Monitor:
        """A monitor for one of the job's solves, which reports in the job's time."""
        return Monitor(
            lambda progress: self.report(
                progress.objective, progress.bound, stage or progress.stage
            ),
            self.monitor.should_stop,
        )


class HaltError(Exception):
    """Unwinds a method once its search is over."""


class Search(Clock):
    """Keeps the best plan and bound. `evaluate` is the only judge of a plan."""

    def __init__(
        self,
        evaluate: Callable[[NDArray[Any]], float],
        limits: Limits,
        monitor: Monitor | None = None,
    ) -> None:
        super().__init__(limits, monitor)
        self.plan: NDArray[Any] | None = None
        self.objective = math.inf
        self.bound = 0.0
        self.stage = "Searching"
        self.random = np.random.default_rng(limits.seed)
        self.evaluate = evaluate
        self._lock = threading.Lock()
        self._closed = False
        self._amender: threading.Thread | None = None

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def proven(self) -> bool:
        return self.gap <= self.limits.gap + GAP_TOLERANCE

    @property
    def infeasible(self) -> bool:
        return self.plan is None and math.isinf(self.bound)

    @property
    def over(self) -> bool:
        return self._closed or self.proven or self.infeasible or self.interruption is not None

    def checkpoint(self) -> None:
        if self.over:
            raise HaltError

    def offer(self, plan: NDArray[Any], *, on_tie: bool = False) -> bool:
        """Keep `plan` if it is feasible and better. Says whether it was kept."""
        value = self.evaluate(plan)
        with self._lock:
            kept = value < self.objective * (1 + TIE if on_tie else 1 - TIE)
            if kept and (not self._closed or threading.current_thread() is self._amender):
                self.plan, self.objective = plan.copy(), value
        return kept

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            if bound > self.bound and not self._closed:
                self.bound = float(bound)

    def run(self, method: Callable[[], None]) -> None:
        """Run `method` on a thread, and leave it behind if it overruns, as HiGHS can."""
        failures: list[BaseException] = []

        def guarded() -> None:
            try:
                method()
            except HaltError:
                pass
            except BaseException as failure:
                failures.append(failure)

        thread = threading.Thread(target=guarded, daemon=True, name=_SEARCH_THREAD)
        thread.start()
        try:
            while thread.is_alive() and self.interruption is None:
                thread.join(min(REPORT_SECONDS, max(self.remaining, 0)))
                self.report(self.objective, self.bound, self.stage)
            thread.join(_GRACE_SECONDS)
        finally:
            with self._lock:
                self._closed = True
        if failures:
            raise failures[0]

    def amend(self, finish: Callable[[], None]) -> None:
        """Run a short last step that may still offer plans, after the search has closed."""
        self._amender = threading.current_thread()
        finish()

    def proof(self) -> Proof:
        reason = StopReason.GAP if self.proven else self.interruption or StopReason.STALLED
        if self.plan is None:
            raise NoPlanError(
                f"The search found no plan before it ended, because {reason.value}. "
                "Allow more time, use the automatic method, or ease the requirements."
            )
        return Proof(self.objective, min(self.bound, self.objective), reason, self.elapsed)


@atexit.register
def _wait_for_searches() -> None:
    # A thread that is still inside HiGHS would crash the interpreter as it shuts down.
    for thread in threading.enumerate():
        if thread.name == _SEARCH_THREAD:
            thread.join()
