"""What must hold of any problem, tried on seeded random ones."""

import math
from dataclasses import replace

import numpy as np
import oracles
import pytest
from scipy import sparse

from benchmark.instances import paper_invasion, paper_reserve
from robust_conservation.solver import (
    InfeasibleError,
    Limits,
    ReserveProblem,
    Uncertainty,
    compare_schedules,
    schedule_treatments,
    select_reserves,
    unaddressed_uncertainty,
)

EXACT = Limits(gap=0)
SEEDS = range(5)


def least_cost(problem):
    try:
        return select_reserves(problem, EXACT).objective
    except InfeasibleError:
        return math.inf


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_parcels_does_not_matter(seed):
    reserve = paper_reserve(16, seed, 0.15, 0.4)
    invasion = oracles.small_invasion(seed)
    order = np.random.default_rng(seed).permutation(16)
    moved = replace(reserve, costs=reserve.costs[order], amounts=reserve.amounts[:, order])
    assert least_cost(moved) == least_cost(reserve) < math.inf
    order = order[order < 6]
    rates = sparse.csr_matrix(invasion.rates)[order][:, order]
    moved = replace(invasion, populations=invasion.populations[order], rates=rates)
    assert schedule_treatments(moved, EXACT).objective == pytest.approx(
        schedule_treatments(invasion, EXACT).objective
    )


@pytest.mark.parametrize("method", [0, 1])
@pytest.mark.parametrize(("money", "amount"), [(1e10, 1e-10), (1e-10, 1), (1, 1e12)])
def test_units_do_not_matter(money, amount, method):
    limits = Limits(0, method=method)
    reserve = paper_reserve(16, 1, 0.15, 0.4)
    invasion = oracles.small_invasion(1)
    scaled = replace(
        reserve,
        costs=reserve.costs * money,
        amounts=reserve.amounts * amount,
        targets=reserve.targets * amount,
    )
    assert (
        select_reserves(scaled, limits).selected == select_reserves(reserve, EXACT).selected
    ).all()
    scaled = replace(invasion, populations=invasion.populations * amount, damage=money)
    assert schedule_treatments(scaled, limits).objective / money / amount == pytest.approx(
        schedule_treatments(invasion, EXACT).objective
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_more_uncertainty_never_helps(seed):
    grid = [[Uncertainty(alpha, beta) for beta in (0.1, 0.5, 1.4)] for alpha in (0, 0.13, 0.6)]
    reserve = oracles.small_reserve(seed)
    invasion = oracles.small_invasion(seed, options=True)
    for values in (
        np.array([[least_cost(replace(reserve, uncertainty=u)) for u in row] for row in grid]),
        np.array(
            [
                [
                    schedule_treatments(replace(invasion, uncertainty=u), EXACT).objective
                    for u in row
                ]
                for row in grid
            ]
        ),
    ):
        assert (values[:-1] <= values[1:] * (1 + 1e-9)).all()
        assert (values[:, :-1] <= values[:, 1:] * (1 + 1e-9)).all()
        assert values[0, 0] < values[-1, -1]


def errors_within(budget, shape, random):
    """Shares of the ranges that go wrong. Each row uses up the budget, on a few entries."""
    weights = random.random(shape) ** 12
    return np.minimum(weights * budget / weights.sum(axis=-1, keepdims=True), 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_error_within_the_budget_breaks_a_robust_reserve(seed):
    problem = paper_reserve(60, seed, 0.11, 0.5)
    random = np.random.default_rng(seed)

    def broken(plan):
        held = problem.amounts.toarray()[:, plan.selected]
        real = held * (1 - 0.5 * errors_within(6.6, (2000, *held.shape), random))
        return (real.sum(axis=-1) < problem.targets).any()

    assert not broken(select_reserves(problem, Limits(0.05)))
    assert broken(select_reserves(problem.deterministic()))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_error_within_the_budget_passes_a_schedules_worst_case(seed):
    problem = paper_invasion(10, 1, 3, seed, alpha=0.25)
    random = np.random.default_rng(seed)
    result = compare_schedules(problem, Limits(0.1))
    population = np.tile(problem.populations, (2000, 1))
    total = 0
    for period in range(1, 6):
        inflow = problem.rates.T * (1 + 0.5 * errors_within(2.5, (2000, 10, 10), random))
        alive = ~np.isin(result.robust.schedule, range(1, period + 1))
        population = 1.2 * (population + np.einsum("nij,nj->ni", inflow, population)) * alive
        total += population.sum(axis=1)
    assert result.expected_nominal_plan <= result.expected_robust_plan < total.min()
    assert total.max() <= result.worst_robust_plan <= result.worst_nominal_plan


@pytest.mark.parametrize("seed", range(20))
def test_epsilon_equals_the_papers_linear_program(seed):
    problem = oracles.small_reserve(seed, own_ranges=seed % 2)
    selected = np.random.default_rng(seed).random(10) < 0.7
    ranges, budgets = oracles.ranges_and_budgets(problem)
    slacks = np.maximum(problem.amounts @ (1.0 * selected) - problem.targets, 0)
    expected = map(oracles.epsilon_by_linear_program, ranges[:, selected], budgets, slacks)
    assert unaddressed_uncertainty(problem, selected).toarray().sum(axis=1) == pytest.approx(
        list(expected), abs=1e-9
    )


@pytest.mark.parametrize("method", [0, 1])
def test_free_parcels_that_add_nothing_are_left_out(method):
    plan = select_reserves(ReserveProblem([0, 0, 0, 1], [[0, 1, 1, 5]], [5]), Limits(method=method))
    assert plan.selected.tolist() == [False, False, False, True]


def test_ties_follow_the_seed_and_make_no_stripes():
    problem = ReserveProblem(np.ones(400), np.ones((1, 400)), [100])
    first, again, other = (
        select_reserves(problem, Limits(seed=seed)).selected for seed in (0, 0, 1)
    )
    assert (first == again).all()
    assert 10 < (first & other).sum() < 45
    assert first.reshape(4, -1).sum(axis=1).min() > 10


def test_one_seed_gives_one_plan():
    reserve = paper_reserve(300, 1, 0.1, 0.4)
    invasion = paper_invasion(20, 3, 4, 1)
    assert len({select_reserves(reserve, Limits(0.012)).selected.tobytes() for _ in range(2)}) == 1
    assert (
        len({schedule_treatments(invasion, Limits(0.05)).schedule.tobytes() for _ in range(2)}) == 1
    )
