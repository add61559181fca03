"""The bound under correlated errors, against a simulation that shares no code with it."""

import itertools

import numpy as np
import pytest
from scipy.special import ndtr

from robust_conservation import solver
from robust_conservation.solver import Limits, ReserveProblem, Uncertainty
from robust_conservation.solver.internal import zoning_of
from robust_conservation.solver.reserve.safety._hazard_bound import least_hazards

TRIALS = 40_000


@pytest.mark.parametrize("seed", range(8))
def test_no_plan_has_less_hazard_than_the_hazard_bound(seed):
    random = np.random.default_rng(seed)
    amounts = random.uniform(1, 3, 7)
    ranges = amounts * random.uniform([0.3, 0.0][seed % 2], [0.5, 1.3][seed % 2], 7)
    correlation = [0.3, 0.9, 1, 0.7][seed % 4]
    target = 0.5 * amounts.sum()
    problem = ReserveProblem(
        np.ones(7), [amounts], [target], ranges=[ranges], reliability=0.8, correlation=correlation
    )
    safety, weights, _ = least_hazards(zoning_of(problem).safety)
    plans = np.array(list(itertools.product([0, 1], repeat=7)))
    plans = plans[plans @ amounts >= target]
    normal = random.normal(size=(TRIALS, 8))
    errors = (
        2 * ndtr(correlation**0.5 * normal[:, :1] + (1 - correlation) ** 0.5 * normal[:, 1:]) - 1
    )
    misses = ((amounts + errors * ranges) @ plans.T < target).mean(axis=0)
    claimed = np.maximum(1 - (plans @ amounts)[:, None] / safety.estimates.targets, 0) @ weights
    assert claimed.max() > 0.01
    assert (1 - np.exp(-claimed) <= misses + 4 * np.sqrt(misses / TRIALS) + 1e-4).all()


def test_the_hazard_bound_is_close_where_all_parcels_err_alike():
    """Four features may each miss in 1 − 0.8^¼ = 5.4% of cases, so 20 takes 20 / 0.554 = 36.1."""
    amounts = np.kron(np.eye(4), np.ones(50))
    doubt = {"uncertainty": Uncertainty(0, 0.5), "reliability": 0.8, "correlation": 1}
    plan = solver.select_reserves(
        ReserveProblem(np.ones(200), amounts, [20] * 4, **doubt), Limits(0.04)
    )
    assert 140 <= plan.bound <= 145
