"""What every solve shares: its limits and clock, its progress, and what counts as a proof."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum, IntEnum
from typing import Any

from ._errors import InputError, figure

# A gap this small is rounding, and counts as none.
GAP_TOLERANCE = 1e-8
# A bound that passes a checked plan by more than this share is no rounding, but false.
_CONTRADICTION = 1e-7
# Objectives closer than this share are equal, but for the order of their sums.
TIE = 1e-12
# A solve whose time is already up still needs a limit above 0.
LEAST_SECONDS = 1e-3
REPORT_SECONDS = 0.2


class Method(IntEnum):
    """How to solve: by the plugin's own search, or by handing the full MILP to HiGHS."""

    AUTOMATIC = 0
    FULL_MILP = 1


class StopReason(Enum):
    """Why a solve ended. Each value is worded to follow "because" in a message."""

    GAP = "the wanted gap was proven"
    TIME = "the time limit was reached"
    STALLED = "neither the plan nor the bound was improving"
    USER = "it was told to stop"
    CONTRADICTION = "a bound turned out to be false, and was dropped"


@dataclass(frozen=True)
class Limits:
    """When a solve stops, and which method it uses.

    It stops at the relative `gap`, or after `seconds`. One `seed` gives one plan.
    """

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


def contradicts(bound: float, objective: float) -> bool:
    """Whether a checked plan with this objective shows the bound to be false."""
    return bound > objective * (1 + _CONTRADICTION)


def is_proven(objective: float, bound: float, gap: float) -> bool:
    """Whether the lower bound puts a plan's objective within the relative `gap` of the optimum."""
    return relative_gap(objective, bound) <= gap + GAP_TOLERANCE


@dataclass(frozen=True)
class Progress:
    """The state of a running solve. `objective` is infinite until there is a plan.

    `plan` is the best so far, in the search's own form. For a reserve, that flags its parcels.
    """

    objective: float
    bound: float
    seconds: float
    stage: str
    plan: Any = field(default=None, compare=False, repr=False)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True)
class Monitor:
    """Callbacks that watch a solve. Once `should_stop` is true, the solve returns its best plan.

    `warn` is told of anything that weakens a proof. By default, a Python warning is issued.
    """

    report: Callable[[Progress], None] | None = None
    should_stop: Callable[[], bool] | None = None
    warn: Callable[[str], None] | None = None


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
        """Why the job must stop now, or None if it may go on."""
        if self.monitor.should_stop is not None and self.monitor.should_stop():
            return StopReason.USER
        return StopReason.TIME if self.remaining <= 0 else None

    def share(self, fraction: float) -> Limits:
        """The limits for a solve that may use this fraction of the remaining time."""
        return replace(self.limits, seconds=max(self.remaining * min(fraction, 1.0), LEAST_SECONDS))

    def report(self, objective: float, bound: float, stage: str, plan: Any = None) -> None:
        """Pass the state of the solve to the monitor."""
        if self.monitor.report is not None:
            self.monitor.report(
                Progress(objective, min(bound, objective), self.elapsed, stage, plan)
            )

    def warn(self, text: str) -> None:
        """Pass a warning to the monitor, or else issue a Python warning."""
        if self.monitor.warn is None:
            warnings.warn(text, RuntimeWarning, stacklevel=2)
        else:
            self.monitor.warn(text)

    def refute(self, bound: float, objective: float, source: str = "another solve") -> None:
        """Warn of a bound that a checked plan has shown to be false."""
        claim = "there is no plan" if math.isinf(bound) else f"no plan is below {figure(bound)}"
        self.warn(
            f"A bound was false, and was dropped: {source} gave that {claim}, but a checked plan "
            f"has {objective:,.10g}. The plan itself is sound. Please report this, with the data."
        )

    def watch(self, stage: str) -> Monitor:
        """A monitor for one of the job's solves, which reports in the job's time."""

        def report(progress: Progress) -> None:
            self.report(progress.objective, progress.bound, stage or progress.stage)

        return replace(self.monitor, report=report)
