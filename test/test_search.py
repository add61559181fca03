"""How solves end, and what they say of it."""

import threading
from functools import partial

import numpy as np
import oracles
import pytest

from benchmark.instances import paper_invasion, paper_reserve
from robust_conservation import solver
from robust_conservation.solver import Limits, Method, Monitor, StopReason
from robust_conservation.solver._search import Search, Source


@pytest.mark.parametrize(
    ("size", "capacity", "alpha", "published"),
    [(10, 2, 0, 101.7530), (10, 2, 0.5, 148.0202), (20, 3, 0, 342.2316)],
)
def test_the_best_known_schedules_are_proven(size, capacity, alpha, published):
    plan = solver.schedule_treatments(paper_invasion(size, capacity, 4, 1, alpha), Limits(0))
    assert (plan.objective, plan.status) == (pytest.approx(published, abs=1e-4), "optimal")


def test_time_running_out_gives_a_checked_plan_and_its_true_gap():
    problem = paper_invasion(40, 5, 1, 1)
    plan = solver.schedule_treatments(problem, Limits(0, 0.5))
    assert (plan.status, plan.stop_reason) == ("feasible", StopReason.TIME)
    assert plan.objective == pytest.approx(oracles.invasion_value(problem, plan.schedule))
    assert plan.gap == pytest.approx(1 - plan.bound / plan.objective)


def test_time_running_out_with_no_plan_says_so():
    with pytest.raises(solver.NoPlanError, match="time limit"):
        solver.select_reserves(
            paper_reserve(3000, 1, 0.1, 0.4), Limits(0, 0.01, method=Method.FULL_MILP)
        )


def test_a_stop_keeps_the_best_plan_that_was_reported():
    log = []
    plan = solver.select_reserves(
        paper_reserve(2000, 1, 0.1, 0.4), Limits(0), Monitor(log.append, lambda: len(log) > 2)
    )
    assert plan.stop_reason is StopReason.USER
    assert plan.met.all()
    assert plan.objective <= log[-1].objective


def test_a_method_that_ends_short_of_the_gap_has_stalled():
    search = Search(np.sum, Limits())
    search.run(lambda: (search.offer(np.array([10.0])), search.raise_bound(9, Source.HIGHS)))
    assert (search.proof().stop_reason, search.proof().status) == (StopReason.STALLED, "feasible")


def test_a_method_that_ignores_the_time_limit_is_left_behind():
    search = Search(np.sum, Limits(seconds=0.1))
    release = threading.Event()
    search.offer(np.array([10.0]))
    search.run(partial(release.wait, 60))
    search.offer(np.array([1.0]))
    assert (search.proof().stop_reason, search.objective) == (StopReason.TIME, 10)
    release.set()


def test_a_spread_frontier_has_both_ends_and_valid_bounds():
    problem = oracles.small_reserve(22, shape=(3, 4))
    problem = solver.ReserveProblem(
        problem.costs, problem.amounts, problem.targets, solver.Uncertainty(0.3, 0.6)
    )
    whole = oracles.whole_frontier(problem)
    points = solver.trace_frontier(problem, 4, Limits(0)).points
    assert len(whole) > len(points) == 4
    assert (points[0].cost, points[-1].cost) == (whole[0][0], whole[-1][0])
    for point in points:
        assert point.cost == min(cost for cost, epsilon in whole if epsilon <= point.epsilon + 1e-7)


def test_a_portfolio_has_the_next_best_different_plans():
    problem = oracles.small_reserve(3).deterministic()
    first = solver.select_reserves(problem, Limits(0))
    plans = solver.reserve_portfolio(problem, first, 4, Limits(0), difference=0.5, extra_cost=9)
    assert len(plans) == 4
    left = oracles.all_reserves(problem)
    for plan in plans:
        assert plan.objective == min(oracles.reserve_cost(problem, x) for x in left)
        own = plan.selected & ~problem.locked_in
        left = [x for x in left if (own & ~x).sum() >= own.sum() / 2]


@pytest.mark.parametrize("seed", range(6))
def test_blame_adds_up_to_the_worst_case(seed):
    problem = oracles.small_invasion(seed, options=True)
    schedule = [0, 0, 1, 2, 0, 3]
    stress = solver.stress_schedule(problem, schedule)
    assert stress.worst == pytest.approx(oracles.invasion_value(problem, schedule))
    assert stress.expected == pytest.approx(oracles.invasion_value(problem, schedule, worst=False))
    assert stress.blame.sum() == pytest.approx(stress.worst - stress.expected, abs=1e-9)


def test_the_rules_of_thumb():
    rates = np.array([[0, 0.2, 0.01], [0.2, 0, 0.01], [0.01, 0.01, 0]])
    problem = solver.InvasionProblem([9, 7, 1], rates, periods=1, capacity=1)
    assert solver.rule_of_thumb(problem).tolist() == [1, 0, 0]
    assert solver.rule_of_thumb(problem, outliers_first=True).tolist() == [0, 0, 1]


def test_a_wanted_confidence_holds_in_trials():
    doubt = solver.Uncertainty(0.9, 0.5, solver.BudgetRule.CONFIDENCE)
    problem = solver.ReserveProblem(np.ones(60), np.ones((1, 60)), [25], doubt)
    plan = solver.select_reserves(problem, Limits(0))
    # Γ = √(2 × 60 × ln 10) = 16.6, so 25 + 8.3 parcels are needed.
    assert plan.cost == 34
    assert solver.stress_reserve(problem, plan.selected).any_miss_rate <= 0.1
    biased = solver.stress_reserve(problem, plan.selected, solver.Trials(20_000, correlation=1))
    assert biased.any_miss_rate == pytest.approx(8 / 34, abs=0.01)


def test_a_dask_cluster_gives_the_same_results():
    from distributed import Client, LocalCluster

    problem = paper_reserve(14, 2, 0.3, 0.3)
    limits = Limits(0, 300)
    plan = solver.select_reserves(problem, limits)

    def results(executor):
        sweep = solver.sweep_uncertainty(problem, [0.1, 0.5], [0.2, 0.9], limits, executor=executor)
        frontier = solver.trace_frontier(problem, 0, limits, executor=executor)
        costs = solver.replacement_costs(problem, plan, limits, executor=executor).found
        return (
            [(cell.infeasible, cell.plan and cell.plan.selected.tolist()) for cell in sweep],
            [point.selected.tolist() for point in frontier.points],
            np.nan_to_num(costs, nan=-1).tolist(),
        )

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        assert results(client.get_executor(pure=False)) == results(None)
