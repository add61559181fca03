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
    """Run one solve, with its share of the time until the `deadline`.

    `waiting` counts the solves that share that time, this one included. Returns None if no plan was
    found in time. An InfeasibleError is returned, not raised.
    """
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
    """Run the solves in parallel, and return their results in order.

    A result is an InfeasibleError where no plan exists, and None where time ran out. The solves
    share a `fraction` of the remaining time. If the fraction is infinite, each may take all of it.
    """
    deadline = time.time() + clock.remaining * min(fraction, 1.0)
    shared = fraction != float("inf")
    with ExitStack() as stack:
        monitor = None
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(WORKERS))
            monitor = replace(clock.monitor, report=None)
        futures = []
        for index, solve in enumerate(solves):
            waiting = len(solves) - index if shared else 1
            futures.append(
                executor.submit(_attempt, solve, clock.limits, monitor, deadline, waiting)
            )
        while True:
            pending = wait(futures, timeout=REPORT_SECONDS).not_done
            if not pending or clock.interruption:
                break
            done = len(futures) - len(pending)
            clock.report(float("inf"), 0.0, f"{stage}: {done} of {len(futures)}")
        for future in wait(futures, timeout=_PATIENCE_SECONDS).not_done:
            future.cancel()
    return [
        future.result() if future.done() and not future.cancelled() else None for future in futures
    ]
