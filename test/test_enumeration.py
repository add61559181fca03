"""Both methods against brute force. No bound, reported at any time, may pass the optimum."""

import math
from dataclasses import replace

import numpy as np
import oracles
import pytest
from proofs import stages

from benchmark.instances import paper_reserve
from benchmark.paper_frontier import paper_frontier
from robust_conservation.solver import (
    BudgetRule,
    InfeasibleError,
    Limits,
    Method,
    Uncertainty,
    budget_reserves,
    replacement_costs,
    schedule_treatments,
    select_reserves,
    trace_frontier,
)
from robust_conservation.solver._search import Search, Source
from robust_conservation.solver.invasion.search._lasting_method import LastingMethod
from robust_conservation.solver.reserve.problem._decisions import Decisions
from robust_conservation.solver.reserve.problem._goal import least_cost
from robust_conservation.solver.reserve.search._formulation import Formulation
from robust_conservation.solver.reserve.search._scaled import Scaled
from robust_conservation.solver.reserve.search.bounds._levels import LevelTree
from robust_conservation.solver.reserve.search.bounds._relaxation import Relaxation

OPTIONS = {
    "plain": {},
    "boundary": {"boundary_penalty": 3.0},
    "neighbours": {"min_neighbours": 2},
    "connected": {"connected": True},
    "ranges": {"own_ranges": True},
    "occupied": {"rule": BudgetRule.OCCUPIED_PARCELS},
    "confidence": {"rule": BudgetRule.CONFIDENCE},
    "all": {"boundary_penalty": 1.0, "min_neighbours": 1, "connected": True, "own_ranges": True},
}
EXACT = [Limits(gap=0, method=method) for method in Method]


@pytest.fixture
def bounds():
    """The greatest bound that each source claims, before it is capped at the best plan's value."""
    with stages.claims() as heard:
        yield heard.values()


def assert_optimal(plan, best, bounds):
    assert plan.objective == pytest.approx(best, rel=1e-7, abs=1e-9)
    assert plan.status == "optimal"
    assert max(bounds, default=0) <= best * (1 + 1e-7) + 1e-9


@pytest.mark.parametrize("options", [False, True])
@pytest.mark.parametrize("seed", range(14))
def test_schedules(seed, options, bounds):
    problem = oracles.small_invasion(seed, options)
    best = oracles.best_schedule_value(problem)
    for limits in EXACT:
        plan = schedule_treatments(problem, limits)
        assert_optimal(plan, best, bounds)
        assert oracles.schedule_allowed(problem, plan.schedule)
        assert oracles.invasion_value(problem, plan.schedule) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(20, 32))
def test_branching_alone_finds_the_best_schedule(seed, bounds, monkeypatch):
    # With no good plan to hide behind, a wrong bound or reduction would lose the optimum.
    monkeypatch.setattr(LastingMethod, "_offer", lambda *_: None)
    monkeypatch.setattr(LastingMethod, "_descend", lambda *_: None)
    problem = oracles.small_invasion(seed, options=seed % 2)
    plan = schedule_treatments(problem, Limits(gap=0))
    assert_optimal(plan, oracles.best_schedule_value(problem), bounds)


def check_reserve(solve, best, bounds):
    for limits in EXACT:
        if math.isinf(best):
            with pytest.raises(InfeasibleError):
                solve(limits)
        else:
            assert_optimal(solve(limits), best, bounds)


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("seed", range(8))
def test_cheapest_reserves(seed, option, bounds):
    problem = oracles.small_reserve(seed, **OPTIONS[option])
    check_reserve(
        lambda limits: select_reserves(problem, limits), oracles.least_cost(problem), bounds
    )


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("seed", range(10, 15))
def test_reserves_within_a_budget(seed, option, bounds):
    problem = oracles.small_reserve(seed, **OPTIONS[option])
    problem = replace(problem, boundary_penalty=problem.boundary_penalty / 50)
    budget = 0.3 * problem.costs.sum()
    best = oracles.least_shortfall(problem, budget)
    check_reserve(lambda limits: budget_reserves(problem, budget, limits), best, bounds)


@pytest.mark.parametrize(
    ("seed", "option"),
    [*((seed, "plain") for seed in range(20, 32)), *enumerate([*OPTIONS, *OPTIONS], 40)],
)
def test_complete_frontiers(seed, option):
    problem = oracles.small_reserve(seed, **OPTIONS[option])
    expected = oracles.whole_frontier(problem)
    for limits in EXACT:
        frontier = trace_frontier(problem, 0, limits)
        found = [(point.cost, point.epsilon) for point in frontier.points]
        assert np.array(found) == pytest.approx(np.array(expected), abs=1e-6)
        assert frontier.complete


@pytest.mark.parametrize(("seed", "option"), list(enumerate(OPTIONS, 60)))
def test_replacement_costs(seed, option):
    problem = oracles.small_reserve(seed, **OPTIONS[option])
    if math.isinf(oracles.least_cost(problem)):
        problem = problem.deterministic()
    plan = select_reserves(problem, Limits(gap=0))
    costs = replacement_costs(problem, plan, Limits(gap=0))
    priced = [(x, oracles.reserve_cost(problem, x)) for x in oracles.all_reserves(problem)]
    ranked = plan.selected & ~problem.locked_in
    for parcel in np.flatnonzero(ranked):
        extra = min((c for x, c in priced if not x[parcel]), default=math.inf) - plan.objective
        assert (costs.found[parcel], costs.least[parcel]) == pytest.approx((extra, extra), abs=1e-5)
    assert np.isnan(costs.found[~ranked]).all()


@pytest.mark.parametrize("seed", range(12))
def test_branching_on_levels_never_passes_the_optimum(seed):
    problem = oracles.small_reserve(seed, own_ranges=seed % 2)
    problem = replace(problem, uncertainty=Uncertainty(0.17, 0.5))
    best = oracles.least_cost(problem)
    search = Search(lambda _: math.inf, Limits())
    scaled = Scaled(Decisions.of(problem._zoning), least_cost(problem._zoning), search)
    form = Formulation(scaled.decisions, scaled.goal)
    root = Relaxation(form.fixed, form.doubtful, lambda: None)
    for _ in range(15):
        root.step()
    tree = LevelTree(root)
    for _ in range(10):
        tree.split(-1, math.inf)
    scaled.raise_bound(tree.weakest.bound, Source.LEVELS)
    assert tree.weakest.bound >= root.bound
    assert 0 < search.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize(("seed", "alpha", "beta"), [(1, 0.5, 0.5), (2, 0.13, 0.4), (3, 0.25, 1.6)])
def test_enumerated_frontiers_equal_the_papers_formulation(seed, alpha, beta):
    problem = paper_reserve(16, seed, alpha, beta)
    costs, finished = paper_frontier(problem, 200)
    assert finished
    assert [point.cost for point in trace_frontier(problem, 0, Limits(gap=0)).points] == costs
