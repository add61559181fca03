"""Run independent solves side by side, within one job's time."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import Optional, TypeVar

from ._errors import InfeasibleError, NoPlanError
from ._limits import REPORT_SECONDS, Clock, Limits, Monitor

Result = TypeVar("Result")
Solve = Callable[[Limits, Optional[Monitor]], Result]

# A fixed number, so that results do not depend on the machine.
WORKERS = 2
# After the limit, solves get this long to hand in their best plans.
_PATIENCE_SECONDS = 1.0


def _attempt(
    solve: Solve[Result], limits: Limits, monitor: Monitor | None, deadline: float, waiting: int
) -> Result | InfeasibleError | None:
    # The calendar clock, because the executor may be another machine.
    seconds = (deadline - time.time()) * min(1.0, WORKERS / waiting)
    if seconds <= 0 or Clock(limits, monitor).interruption:
        return None
    try:
        return solve(replace(limits, seconds=seconds), monitor)
    except InfeasibleError as error:
        return error
    except NoPlanError:
        return None


def run_solves(
    solves: Sequence[Solve[Result]],
    clock: Clock,
    executor: Executor | None,
    stage: str,
    fraction: float = 1.0,
) -> list[Result | InfeasibleError | None]:
    """Each solve's result, or None where time ran out.

    They share a `fraction` of the time that is left. If it is infinite, each may take all.
    """
    deadline = time.time() + clock.remaining * min(fraction, 1.0)
    shared = fraction != float("inf")
    with ExitStack() as stack:
        monitor = None
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(WORKERS))
            monitor = replace(clock.monitor, report=None)
        futures = [
            executor.submit(
                _attempt, solve, clock.limits, monitor, deadline, waiting if shared else 1
            )
            for solve, waiting in zip(solves, range(len(solves), 0, -1))
        ]
        while (
            pending := wait(futures, timeout=REPORT_SECONDS).not_done
        ) and not clock.interruption:
            done = len(futures) - len(pending)
            clock.report(float("inf"), 0.0, f"{stage}: {done} of {len(futures)}")
        for future in wait(futures, timeout=_PATIENCE_SECONDS).not_done:
            future.cancel()
    return [f.result() if f.done() and not f.cancelled() else None for f in futures]
