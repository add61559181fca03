"""A false bound, from wherever, is dropped and told of. What is unproven is not called proven."""

import math
from dataclasses import replace

import numpy as np
import oracles
import pytest
from layers import Log, squares, vector
from scipy import sparse

from benchmark.instances import paper_reserve
from robust_conservation import solver
from robust_conservation.report.frontier import describe_frontier
from robust_conservation.report.reserves import describe_ranking, describe_reserve
from robust_conservation.report.treatments import describe_schedules
from robust_conservation.solver import (
    Limits,
    Method,
    Monitor,
    ReserveProblem,
    StopReason,
    _proving,
    _sweep,
    trace_frontier,
)
from robust_conservation.solver._milp import Milp, MilpResult, solve_milp
from robust_conservation.solver._search import Search, Source
from robust_conservation.solver.reserve.studies import _probes, _rank
from robust_conservation.toolbox import planning
from robust_conservation.worker import serving, storage

PROBLEM = ReserveProblem([3, 4, 2, 6], [[5, 4, 2, 6]], [8], solver.Uncertainty(0.25, 0.5))
EXACTLY = Limits(0, method=Method.FULL_MILP)


@pytest.fixture
def told():
    return []


@pytest.fixture
def lying_highs(monkeypatch):
    monkeypatch.setattr(_proving, "solve_milp", lambda *_, **__: MilpResult(None, math.inf, True))


@pytest.mark.parametrize("plan_first", [True, False])
def test_only_the_bounds_from_before_a_false_one_stay(told, plan_first):
    search = Search(np.sum, Limits(), Monitor(warn=told.append))
    search.offer(np.array([10.0 if plan_first else 20.0]))
    search.raise_bound(6, Source.RELAXATION)
    search.raise_bound(8, Source.LEVELS)
    search.raise_bound(12, Source.LEVELS)
    search.offer(np.array([10.0]))
    search.raise_bound(10, Source.HIGHS)
    proof = search.proof()
    assert (proof.bound, proof.status, proof.stop_reason) == (
        6,
        "feasible",
        StopReason.CONTRADICTION,
    )
    assert len(told) == 1
    assert "branching on worst cases gave that no plan is below 12" in told[0]


def test_with_nobody_listening_a_false_bound_fails_any_test(lying_highs):
    with pytest.raises(RuntimeWarning, match="A bound was false"):
        solver.select_reserves(PROBLEM, EXACTLY, starts=[[1, 1, 1, 1]])


def test_infeasible_beside_a_plan_is_no_proof_of_that_plan(lying_highs, told):
    plan = solver.select_reserves(PROBLEM, EXACTLY, Monitor(warn=told.append), starts=[[1] * 4])
    assert (plan.status, plan.stop_reason) == ("feasible", StopReason.CONTRADICTION)
    assert plan.met.all()
    assert plan.bound < oracles.least_cost(PROBLEM)
    assert "HiGHS gave that there is no plan" in told[0]


def test_the_analyst_is_told_in_the_log_and_the_report(run, lying_highs, monkeypatch, tmp_path):
    def run_here(job, packages, listener):
        storage.save(job, tmp_path / "job.json")
        assert serving.run_job_file(tmp_path / "job.json", listener) == {"event": "done"}
        return storage.load(tmp_path / "outcome.json")

    monkeypatch.setattr(planning, "run_job", run_here)
    parcels = vector(squares(4), cost=[3, 4, 2, 6], v=[5, 4, 2, 6])
    log = Log()
    inputs = {"COST_FIELD": "cost", "VALUE_FIELDS": ["v"], "BUDGET": 7, "METHOD": 1}
    with pytest.raises(AssertionError, match="A bound was false"):  # as in any test of an algorithm
        run("budgetreserves", log, PARCELS=parcels, REPORT=str(tmp_path / "r.html"), **inputs)
    assert "ended because a bound turned out to be false" in log.notes
    assert "A bound was false" in (tmp_path / "r.html").read_text("utf-8")


def test_a_model_that_highs_refuses_proves_nothing():
    one = np.ones(1)
    milp = Milp(one, sparse.csr_matrix([[1e16]]), one, 0 * one, one, one > 0)
    result = solve_milp(milp, Search(np.sum, Limits()), gap=0)
    assert (result.bound, result.finished, result.failed) == (-math.inf, False, True)


def test_numbers_too_wide_for_highs_get_a_plan_and_a_warning(told):
    problem = ReserveProblem([1, 2, 3], [[1e9, 1e9, 5]], [4], solver.Uncertainty(0.2, 1))
    limits = Limits(0, method=Method.FULL_MILP)
    plan = solver.select_reserves(problem, limits, Monitor(warn=told.append), starts=[[1, 1, 1]])
    assert (plan.bound, plan.status) == (0, "feasible")
    assert "orders of magnitude" in told[0]


def test_one_solve_of_a_frontier_can_refute_another(monkeypatch, told):
    real = _probes.solve_goal

    def cheapest_overstated(problem, *arguments):
        plan = real(problem, *arguments)
        every = np.ones(4, dtype=bool)
        return (
            plan if problem.safety.is_robust else replace(plan, taken=every, objective=15, bound=15)
        )

    monkeypatch.setattr(_probes, "solve_goal", cheapest_overstated)
    frontier = solver.trace_frontier(PROBLEM, 0, Limits(0), Monitor(warn=told.append))
    assert (frontier.complete, frontier.stop_reason) == (False, StopReason.CONTRADICTION)
    assert "no plan is below 15" in told[0]


def test_a_parcel_that_some_reserve_spares_is_not_irreplaceable(monkeypatch, told):
    problem = ReserveProblem([1, 1, 3], [[1, 1, 2]], [2])
    real = _rank._without

    def first_called_irreplaceable(problem, plan, parcel, *rest):
        if parcel == 0:
            raise solver.InfeasibleError
        return real(problem, plan, parcel, *rest)

    monkeypatch.setattr(_rank, "_without", first_called_irreplaceable)
    plan = solver.select_reserves(problem)
    costs = solver.replacement_costs(problem, plan, monitor=Monitor(warn=told.append))
    assert (costs.least[0], costs.found[0], len(told)) == (0, 1, 1)


def test_a_harsher_setting_with_a_plan_refutes_an_infeasible_one(monkeypatch, told):
    real = _sweep._select

    def mildest_called_infeasible(problem, uncertainty, *rest):
        if uncertainty.beta == 0.1:
            raise solver.InfeasibleError
        return real(problem, uncertainty, *rest)

    monkeypatch.setattr(_sweep, "_select", mildest_called_infeasible)
    cells = solver.sweep_uncertainty(PROBLEM, [1], [0.1, 0.2, 0.9], None, Monitor(warn=told.append))
    assert ([cell.infeasible for cell in cells], len(told)) == ([False, False, True], 1)


def test_doing_nothing_is_not_passed_off_as_a_schedule():
    problem = oracles.small_invasion(1)
    stop = Monitor(should_stop=lambda: True)
    hurried = describe_schedules(problem, solver.compare_schedules(problem, EXACTLY, stop))
    assert "better than doing nothing" in hurried.warnings[0]
    assert not describe_schedules(problem, solver.compare_schedules(problem)).warnings


def test_a_bound_of_nothing_is_not_worded_as_a_proof():
    plan = replace(solver.select_reserves(PROBLEM), bound=0.0, stop_reason=StopReason.TIME)
    frontier = solver.trace_frontier(PROBLEM)
    blind = replace(frontier, points=tuple(replace(p, bound=0.0) for p in frontier.points))
    for findings in (describe_reserve(PROBLEM, plan), describe_frontier(PROBLEM, blind)):
        assert findings.proof[0].startswith("Nothing is proven yet")
        assert "More time would help" in findings.proof[0]


def test_a_gap_is_never_rounded_down():
    plan = solver.select_reserves(PROBLEM)
    words = describe_reserve(PROBLEM, replace(plan, bound=plan.objective * (1 - 0.0124))).proof[0]
    assert "at most 1.3% better" in words


def test_a_replacement_cost_allows_for_the_gap_of_its_plan():
    plan = solver.select_reserves(PROBLEM, Limits(0))
    costs = solver.replacement_costs(PROBLEM, plan)
    assert describe_ranking(PROBLEM, [plan], costs).proof[-1].endswith("at most the one found.")
    rough = replace(plan, bound=plan.objective - 1.5)
    assert "the one found plus 1.5," in describe_ranking(PROBLEM, [rough], costs).proof[-1]


def test_rounding_gives_no_bound_to_a_dearer_plan_that_is_just_as_safe():
    frontier = trace_frontier(paper_reserve(50, 1, 0.5, 0.5), 0, Limits(0, 120, 1))
    assert frontier.complete
