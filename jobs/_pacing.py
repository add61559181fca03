"""How many random trials fit in the time that a job has left."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ..solver import Trials
from ..solver.internal import Clock

_FEWEST_TRIALS = 30
_LEAST_TRIAL_SECONDS = 2.0
# A shorter try says more about the machine's other work than about the trials.
_LEAST_PILOT_SECONDS = 0.1
_PILOT_GROWTH = 5


def trials_that_fit(wanted: Trials, clock: Clock, attempt: Callable[[Trials], object]) -> Trials:
    """The `wanted` trials, or fewer if short tries of the `attempt` show that time is short."""

    def seconds_for(count: int) -> float:
        before = clock.elapsed
        attempt(replace(wanted, count=count))
        return clock.elapsed - before

    seconds_for(1)  # The first try also builds what the others reuse.
    overhead = seconds_for(1)
    count = _FEWEST_TRIALS
    while count < wanted.count:
        seconds = seconds_for(count) - overhead
        if seconds >= _LEAST_PILOT_SECONDS:
            available = max(clock.remaining - overhead, _LEAST_TRIAL_SECONDS)
            fitting = int(available * (count - 1) / seconds)
            return replace(wanted, count=min(max(fitting, _FEWEST_TRIALS), wanted.count))
        if count * _PILOT_GROWTH**2 > wanted.count:
            break  # So few more cannot take long.
        count *= _PILOT_GROWTH
    return wanted
