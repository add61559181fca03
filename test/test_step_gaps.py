"""What is proven of a priority map by the targets, against enumeration."""

import itertools

import numpy as np
import pytest

from robust_conservation import solver
from robust_conservation.solver import Limits, ReserveProblem

approx = pytest.approx


@pytest.mark.parametrize("seed", range(12))
def test_the_cheapest_plan_and_the_step_gaps_agree_with_enumeration(seed):
    random = np.random.default_rng(seed)
    amounts = random.integers(1, 9, (3, 8)) * (random.random((3, 8)) < 0.7)
    costs = random.uniform(1, 5, 8)
    targets = 0.6 * amounts.sum(axis=1)
    weights = random.uniform(0.5, 2, 3)
    problem = ReserveProblem(costs, amounts, targets, weights=weights)
    ranking = solver.map_priorities(problem, 8, Limits(0))
    plans = np.array(list(itertools.product([0, 1], repeat=8)))
    shortfalls = np.maximum(1 - plans @ amounts.T / targets, 0) @ weights / weights.sum()
    met = (ranking.worst >= targets - 1e-9).all(axis=1)
    spent = costs[ranking.order].cumsum()
    is_enough = (targets - 1e-9 <= amounts[:, ranking.order].cumsum(axis=1).T).all(axis=1)
    assert met[-1]
    least = (plans @ costs)[shortfalls < 1e-9].min()
    assert spent[is_enough.argmax()] == approx(least)
    for step in range(1, 9):
        before = ranking.order[: ranking.counts[step - 1]]
        rivals = plans[:, before].all(axis=1) & (plans @ costs <= costs.sum() * (step / 8) ** 2.5)
        own = np.maximum(1 - ranking.worst[step] / targets, 0) @ weights / weights.sum()
        assert own - ranking.gaps[step] <= shortfalls[rivals].min(initial=1) + 1e-9
