"""How often a plan's targets hold in random trials, in which every parcel is drawn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from ..._arrays import BoolArray, FloatArray
from ..._limits import Clock, Limits, Monitor
from ..._trials import Trials
from ..problem._reserve import ReserveProblem
from ..problem._zones import ZoneProblem
from ..problem._zoning import Zoning
from ..safety._chance import Chance

_CONFIDENCE = 0.95
# Fresh trials take so many draws, a second or two, within limits. Correlated ones are slower.
_DRAWS = 2e8
_CORRELATED_DRAWS = 5e7
_TRIAL_LIMITS = (2_000, 200_000)
# Under a time limit of fewer seconds than this, they take fewer draws in proportion.
_AMPLE_SECONDS = 10.0
_CORRELATIONS = (0.1, 0.3, 0.6, 1.0)


@dataclass(frozen=True, eq=False)
class Reliability:
    """In the `trials`, all targets held together in the share `reached`.

    `low` and `high` are its 95% interval, by Clopper and Pearson. `miss_rates` run by target.
    """

    reached: float
    low: float
    high: float
    miss_rates: FloatArray
    trials: Trials

    @property
    def any_miss_rate(self) -> float:
        """The share of the trials in which at least one target was missed."""
        return round((1 - self.reached) * self.trials.count) / self.trials.count


def run_trials(
    zoning: Zoning,
    taken: BoolArray,
    trials: Trials,
    monitor: Monitor | None = None,
    *,
    for_any_plan: bool = False,
) -> Reliability:
    """With `for_any_plan`, the same trials give every plan the same errors, and take longer."""
    clock = Clock(Limits(), monitor)
    missed = np.zeros(trials.count, dtype=bool)
    rates = np.zeros(len(zoning.targets))
    for k, misses in zoning.safety.random_amounts.misses(taken, trials, for_any_plan=for_any_plan):
        clock.report(np.inf, 0.0, f"Trials of {zoning.names[k]}")
        missed |= misses
        rates[k] = misses.mean()
    failed = int(missed.sum())
    held = trials.count - failed
    tail = (1 - _CONFIDENCE) / 2
    low = float(betaincinv(held, failed + 1, tail)) if held else 0.0
    high = float(betaincinv(held + 1, failed, 1 - tail)) if failed else 1.0
    return Reliability(held / trials.count, low, high, rates, trials)


def fresh_trials(
    zoning: Zoning, taken: BoolArray, limits: Limits, *, attempt: int = 0, share: float = 1.0
) -> Reliability | None:
    """Trials that no search has seen, for a plan under a chance. For any other plan, None."""
    chance = zoning.safety
    if not isinstance(chance, Chance):
        return None
    draws = _CORRELATED_DRAWS if chance.correlation else _DRAWS
    draws *= share * min(limits.seconds / _AMPLE_SECONDS, 1)
    each = chance.random_amounts.draws_in_a_trial(taken, chance.correlation) + 1
    count = int(float(f"{np.clip(draws / each, *_TRIAL_LIMITS):.1g}"))
    return run_trials(
        zoning, taken, Trials(count, chance.correlation, limits.seed + 1000 * attempt)
    )


def under_closer_ties(chance: Chance, taken: BoolArray) -> dict[float, float]:
    """Roughly how often the plan's targets hold together, at each of some higher correlations."""
    higher = (tie for tie in _CORRELATIONS if tie > chance.correlation)
    return {tie: chance.likeness_at(tie).judge(taken).together for tie in higher}


def measure_reliability(
    problem: ReserveProblem | ZoneProblem,
    plan: ArrayLike,
    trials: Trials | None = None,
    monitor: Monitor | None = None,
) -> Reliability:
    """How often any plan meets its targets. `plan` is a reserve's flags, or a zoning's numbers.

    The same `trials` give every plan the same errors, so that plans compare fairly.

    >>> problem = ReserveProblem([1, 1], [[0.5, 0.5]], [1], presence=[[0.5, 0.5]])
    >>> round(measure_reliability(problem, [1, 1], Trials(100_000)).reached, 2)
    0.75
    """
    zoning = problem._zoning
    return run_trials(zoning, zoning.taken(plan), trials or Trials(), monitor, for_any_plan=True)
