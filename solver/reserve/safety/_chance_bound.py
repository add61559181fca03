"""What every reliable plan must meet, as a problem of the usual kind. Its bounds are true ones.

If all targets hold together with the chance R, each holds alone with at least that.
`docs/proofs.md` derives the three margins that this takes.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import ndtr, ndtri

from ..._arrays import BoolArray, FloatArray, stack_rows
from ..._uncertainty import Uncertainty
from ..problem._reserve import ReserveProblem
from ._chance import Scatter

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


def least_shared_error(chance: float, correlation: float) -> float:
    """A share c of the summed ranges that is lost more often than 1 − `chance`."""
    # The least of each step of the shared normal, so that the sums err on the safe side.
    shared = ndtri(np.arange(_STEPS) / _STEPS)
    means = 2 * ndtr(shared * math.sqrt(correlation / (2 - correlation))) - 1
    shares = np.linspace(0, 0.999, 1000)
    often = np.maximum(means - shares[:, None], 0).mean(axis=1) / (1 - shares) > 1 - chance
    return float(shares[often].max(initial=0.0))


def _least_mean(highest: float, target: float, chance: float, correlation: float) -> float:
    """Of a sum of terms between 0 and `highest`: by Markov's inequality, and by Cantelli's."""
    width = highest * (1 - chance) / chance
    by_cantelli = (math.sqrt(width / 4 + target) - math.sqrt(width / 4)) ** 2
    return max(chance * target, 0.0 if correlation else by_cantelli) * (1 - 1e-9)


def _demand(
    problem: ReserveProblem, scatter: Scatter, target: float, chance: float, near: BoolArray
) -> tuple[FloatArray, FloatArray, float, float]:
    """Amounts, ranges, Γ and a target. They are tightest for plans `near` this one."""
    kept = 1 - problem.loss[scatter.members]
    tie = problem.correlation
    none = 0 * scatter.amounts
    if not chance:
        return scatter.amounts * kept, none, 0.0, target
    if scatter.chances is not None or (kept < 1).any():
        if (scatter.ranges > scatter.amounts).any():
            return none, none, 0.0, 0.0
        least = _least_mean(scatter.highest.max(initial=0), target, chance, tie)
        return scatter.amounts * kept, none, 0.0, least
    if chance <= 0.5:
        return none, none, 0.0, 0.0
    if tie:
        ranges = least_shared_error(chance, tie) * scatter.ranges
        return scatter.amounts, ranges, problem.parcels, target
    # The Γ widest of some numbers sum to at most √Γ times the root of their summed squares.
    widest = np.r_[np.sort(scatter.ranges[near[scatter.members]])[::-1], 0.0].cumsum()
    budget = int((widest / np.sqrt(np.arange(1, len(widest) + 1))).argmax()) + 1
    ranges = least_deviations(chance) * scatter.ranges / math.sqrt(3 * budget)
    return scatter.amounts, ranges, min(budget, problem.parcels), target


def necessary(problem: ReserveProblem, near: BoolArray) -> ReserveProblem:
    demands = [
        _demand(problem, scatter, target, chance, near)
        for scatter, target, chance in zip(problem._scatters, problem.targets, problem._chances)
    ]
    amounts, ranges, budgets, targets = map(list, zip(*demands))

    def matrix(rows: list[FloatArray]) -> sparse.csr_matrix:
        return stack_rows([scatter.members for scatter in problem._scatters], rows, problem.parcels)

    return replace(
        problem.deterministic(),
        amounts=matrix(amounts),
        ranges=matrix(ranges),
        targets=np.array(targets),
        uncertainty=Uncertainty(np.array(budgets) / problem.parcels),
    )
