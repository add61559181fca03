"""What every reliable plan must meet, as a problem of the usual kind. Its bounds are true ones.

If all targets hold together with the chance R, each holds alone with at least that.
`docs/proofs.md` derives the three margins that this takes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from ..._arrays import BoolArray, FloatArray
from ._chance import Chance
from ._scatter import Scatter
from ._worst_case import WorstCase

_STEPS = 2000


def least_deviations(chance: float) -> float:
    """No symmetric, log-concave error has its quantile at fewer standard deviations.

    >>> round(least_deviations(0.95), 2)
    1.38
    """
    risk = 1 - chance
    if risk >= 0.5:
        return 0.0
    decay = math.log(0.5 / risk)
    return 0.5 / math.sqrt(0.25 - (0.5 - risk) / 3 + risk * (1 / decay + 1 / decay**2))


@lru_cache(maxsize=64)
def least_shared_error(chance: float, correlation: float) -> float:
    """A share c of the summed ranges that is lost more often than 1 − `chance`."""
    # The least of each step of the shared normal, so that the sums err on the safe side.
    shared = ndtri(np.arange(_STEPS) / _STEPS)
    means = 2 * ndtr(shared * math.sqrt(correlation / (2 - correlation))) - 1
    shares = np.linspace(0, 0.999, 1000)
    often = np.maximum(means - shares[:, None], 0).mean(axis=1) / (1 - shares) > 1 - chance
    return float(shares[often].max(initial=0.0))


def _least_mean(highest: float, target: float, chance: float, *, independent: bool) -> float:
    """The least mean with which terms between 0 and `highest` sum to the target with that chance.

    Markov's inequality always holds, and Cantelli's for `independent` terms.
    """
    least = chance * target
    if independent:
        width = highest * (1 - chance) / chance
        least = max(least, (math.sqrt(width / 4 + target) - math.sqrt(width / 4)) ** 2)
    return least * (1 - 1e-9)


@dataclass(frozen=True, eq=False)
class _Demand:
    """One target of a worst case, whose `budget` is Γ."""

    amounts: FloatArray
    ranges: FloatArray
    budget: float
    target: float


def _demand(
    safety: Chance, scatter: Scatter, target: float, chance: float, near: BoolArray, *, whole: bool
) -> _Demand:
    """What one target asks of any plan that meets it with that chance."""
    estimates = safety.estimates
    loss = estimates.loss_of(scatter.members)
    means = scatter.amounts * (1 - loss)
    none = np.zeros(len(means))
    if not chance:
        return _Demand(means, none, 0.0, target)
    if not scatter.is_symmetric or loss.any():
        if (scatter.ranges > scatter.amounts).any():
            return _Demand(none, none, 0.0, 0.0)
        # Cantelli's least mean is not in proportion to the target, so it bounds no shortfall.
        independent = whole and not safety.correlation
        least = _least_mean(scatter.highest.max(initial=0), target, chance, independent=independent)
        return _Demand(means, none, 0.0, least)
    if chance <= 0.5:
        return _Demand(none, none, 0.0, 0.0)
    if safety.correlation:
        ranges = least_shared_error(chance, safety.correlation) * scatter.ranges
        return _Demand(means, ranges, estimates.decisions, target)
    # The Γ widest of some numbers sum to at most √Γ times the root of their summed squares.
    widest = np.r_[np.sort(scatter.ranges[near[scatter.members]])[::-1], 0.0].cumsum()
    budget = int((widest / np.sqrt(np.arange(1, len(widest) + 1))).argmax()) + 1
    ranges = least_deviations(chance) * scatter.ranges / math.sqrt(3 * budget)
    return _Demand(means, ranges, min(budget, estimates.decisions), target)


def necessary(
    safety: Chance, near: BoolArray, chances: FloatArray | None = None, *, whole: bool = True
) -> WorstCase:
    """A worst case that a plan meets for each target that it meets with its chance.

    The margins are tightest for plans `near` this one. Unless targets only count when they are met
    `whole`, no plan's shortfall is greater here than under the chance.
    """
    scatters = safety.random_amounts.scatters
    chances = safety.chances if chances is None else chances
    demands = [
        _demand(safety, scatter, target, chance, near, whole=whole)
        for scatter, target, chance in zip(scatters, safety.estimates.targets, chances)
    ]
    estimates = safety.estimates.stand_in(
        [scatter.members for scatter in scatters],
        [demand.amounts for demand in demands],
        [demand.target for demand in demands],
        [demand.ranges for demand in demands],
    )
    return WorstCase(estimates, np.array([demand.budget for demand in demands], dtype=float))
