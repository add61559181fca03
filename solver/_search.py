"""The state of one solve: its incumbent, its lower bound, and the thread of its method."""

from __future__ import annotations

import atexit
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import Enum

import numpy as np

from ._errors import NoPlanError
from ._limits import (
    GAP_TOLERANCE,
    REPORT_SECONDS,
    TIE,
    Clock,
    Limits,
    Monitor,
    Proof,
    StopReason,
    contradicts,
    is_proven,
    relative_gap,
)

# A bound is rounded up to the next step only from this far above the last: a share, and in steps.
_STEP_MARGIN = 1e-6
_LEAST_STEP_MARGIN = 1e-4
# After the limit, a method gets this long to come to its next checkpoint.
_GRACE_SECONDS = 0.4
_SEARCH_THREAD = "robust-conservation-search"


class Source(Enum):
    """Where a bound comes from. A bound may rest on those that were claimed earlier."""

    NO_CHOICE = "the lack of any choice"
    RELAXATION = "the linear relaxation"
    LEVELS = "branching on worst cases"
    PARCELS = "branching on parcels"
    CORRIDORS = "the corridors of a connected reserve"
    BOUNDARIES = "the boundary that any reserve must have"
    PATHS = "the paths of the spread"
    PERIODS = "branching on periods"
    NECESSITY = "what every reliable plan must meet"
    HIGHS = "HiGHS"


class HaltError(Exception):
    """Unwinds a method once its search is over."""


class Search(Clock):
    """Keeps the incumbent and the lower bound. `evaluate` is the only judge of a plan.

    `plan` is the incumbent, or None, and `objective` is its value. Where `step` is set, every
    plan's objective is a multiple of the step.
    """

    def __init__(
        self,
        evaluate: Callable[[np.ndarray], float],
        limits: Limits,
        monitor: Monitor | None = None,
    ) -> None:
        super().__init__(limits, monitor)
        self.plan: np.ndarray | None = None
        self.objective = math.inf
        self.bound = 0.0
        self.step = 0.0
        self.contradicted = False
        self.stage = "Searching"
        self._claims: dict[Source, float] = {}
        self._restart_below = 0.0
        self.rng = np.random.default_rng(limits.seed)
        self.evaluate = evaluate
        self._lock = threading.Lock()
        self._closed = False
        self._amender: threading.Thread | None = None

    @property
    def incumbent(self) -> np.ndarray:
        """The best plan so far, for a step that cannot go on without one."""
        if self.plan is None:
            reason = self.interruption or StopReason.STALLED
            raise self._no_plan(reason)
        return self.plan

    @staticmethod
    def _no_plan(reason: StopReason) -> NoPlanError:
        return NoPlanError(
            f"The search found no plan before it ended, because {reason.value}. "
            "Allow more time, use the automatic method, or ease the requirements."
        )

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def proven(self) -> bool:
        return is_proven(self.objective, self.bound, self.limits.gap)

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that no plan exists."""
        return self.plan is None and math.isinf(self.bound)

    @property
    def _ended(self) -> bool:
        """Whether the search is over for good, with no restart to come."""
        return self._closed or self.proven or self.infeasible or self.interruption is not None

    @property
    def over(self) -> bool:
        """Whether the method should unwind, for good or to start again."""
        return self._ended or self.objective < self._restart_below

    def rescale_below(self, objective: float) -> None:
        """Restart the method, in finer units, once the incumbent falls below `objective`."""
        self._restart_below = max(self._restart_below, objective)

    def eased_value(self, plan: np.ndarray) -> float:
        """The least that a model may take the plan to be worth, by using the tolerances."""
        return self.evaluate(plan)

    def to_blame(self, plan: np.ndarray) -> np.ndarray:
        """The entries of a plan of which one must change, for it to be allowed or better."""
        return np.ones(len(plan), dtype=bool)

    def checkpoint(self) -> None:
        """Raise HaltError if the method should unwind."""
        if self.over:
            raise HaltError

    def offer(self, plan: np.ndarray, *, on_tie: bool = False) -> bool:
        """Make `plan` the incumbent if it is feasible and better, and return True if so.

        With `on_tie`, a plan that is as good as the incumbent counts as better.
        """
        value = self.evaluate(plan)
        with self._lock:
            margin = TIE if on_tie else -TIE
            kept = value < self.objective * (1 + margin)
            is_open = not self._closed or threading.current_thread() is self._amender
            if kept and is_open:
                self.plan = plan.copy()
                self.objective = value
        self._drop_false_bounds()
        return kept

    def raise_bound(self, bound: float, source: Source) -> None:
        """Claim that no plan at all is below `bound`. Never pass that of a restricted model."""
        if self.step and 0 < bound < math.inf:
            steps = math.ceil(bound / self.step * (1 - _STEP_MARGIN) - _LEAST_STEP_MARGIN)
            bound = max(bound, self.step * steps)
        with self._lock:
            if not (self._closed or self.contradicted) and bound > self._claims.get(source, 0.0):
                self._claims[source] = float(bound)
                self.bound = max(self.bound, float(bound))
        self._drop_false_bounds()

    def _drop_false_bounds(self) -> None:
        """If the incumbent refutes a bound, drop that bound and those of all later sources.

        A later source may rest on the false bound. No further bound is accepted afterwards.
        """
        with self._lock:
            if not contradicts(self.bound, self.objective):
                return
            claims = list(self._claims.items())
            first = [contradicts(bound, self.objective) for _, bound in claims].index(True)
            self._claims = dict(claims[:first])
            self.contradicted = True
            self.bound = max(self._claims.values(), default=0.0)
        source, bound = claims[first]
        self.refute(bound, self.objective, source.value)

    def run(self, method: Callable[[], None]) -> None:
        """Run `method` on a thread, and leave it behind if it overruns, as HiGHS can."""
        failures: list[BaseException] = []

        def guarded() -> None:
            try:
                while True:
                    self._restart_below = 0.0
                    with suppress(HaltError):
                        method()
                    if self._ended or not self.over:
                        return
            except BaseException as failure:
                failures.append(failure)

        thread = threading.Thread(target=guarded, daemon=True, name=_SEARCH_THREAD)
        thread.start()
        try:
            while thread.is_alive() and self.interruption is None:
                thread.join(min(REPORT_SECONDS, max(self.remaining, 0)))
                self.report(self.objective, self.bound, self.stage, self.plan)
            thread.join(_GRACE_SECONDS)
        finally:
            with self._lock:
                self._closed = True
        if failures:
            raise failures[0]

    def amend(self, finish: Callable[[], object]) -> None:
        """Run a short last step that may still offer plans, after the search has closed."""
        self._amender = threading.current_thread()
        finish()

    def proof(self) -> Proof:
        """What is proven of the incumbent. Raises NoPlanError if there is no incumbent."""
        if self.proven:
            reason = StopReason.GAP
        elif self.contradicted:
            reason = StopReason.CONTRADICTION
        else:
            reason = self.interruption or StopReason.STALLED
        if self.plan is None:
            raise self._no_plan(reason)
        bound = self.bound if self.gap > GAP_TOLERANCE else self.objective
        return Proof(self.objective, bound, reason, self.elapsed)


@atexit.register
def _wait_for_searches() -> None:
    # A thread that is still inside HiGHS would crash the interpreter as it shuts down.
    for thread in threading.enumerate():
        if thread.name == _SEARCH_THREAD:
            thread.join()
