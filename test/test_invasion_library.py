"""Fits, searches and effort curves from a script, and the gate that every schedule passes."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import sparse

from benchmark.hindcasts import records_of, simulated
from robust_conservation import solver
from robust_conservation.report import Part
from robust_conservation.report.treatments import (
    describe_efforts,
    describe_forecast,
    describe_schedules,
    describe_search,
)
from robust_conservation.solver.invasion.studies import _effort, _schedule

PLACES = 100.0 * np.arange(12)
METRES = abs(PLACES - PLACES[:, None])
FRONT = np.tri(5, 12)
APART = solver.InvasionProblem([4, 2, 1], np.zeros((3, 3)), periods=2, capacity=1, growth=1.0)
IN_DOUBT = replace(APART, start_ranges=1.0, uncertainty=solver.Uncertainty(1.0, 0.2))
WAYS_OUT = {
    "one schedule": solver.schedule_treatments,
    "the deterministic schedule": solver.compare_schedules,
    "both schedules": lambda p: solver.compare_schedules(
        replace(p, start_ranges=1.0, uncertainty=IN_DOUBT.uncertainty)
    ),
    "most infested first": solver.rule_of_thumb,
    "outliers first": lambda p: solver.rule_of_thumb(p, outliers_first=True),
    "a sweep": lambda p: solver.sweep_uncertainty(p, [0.5], [0.1]),
}
# What a faulty search hands in, the rule that it breaks, and how that is named.
FAULTS = [
    ([[1, 1, 0], [0, 0, 0]], {}, "more than 1 treatments"),
    ([[1, 0, 0], [0, 0, 0]], {"costs": [5, 1, 1], "budget": 2}, "more than its budget"),
    ([[1, 0, 0], [0, 0, 0]], {"untreatable": [1, 0, 0]}, "may not"),
    ([[1, 0, 0], [1, 0, 0]], {}, "again"),
]


@pytest.mark.parametrize("way", WAYS_OUT)
@pytest.mark.parametrize(("treatments", "rule", "words"), FAULTS)
def test_a_schedule_that_breaks_a_rule_is_withheld(monkeypatch, way, treatments, rule, words):
    flags = np.array(treatments, dtype=bool)
    honest = _schedule.best_treatments

    def faulty_search(*arguments):
        honest(*arguments)
        return flags

    monkeypatch.setattr(_schedule, "best_treatments", faulty_search)
    monkeypatch.setattr(_schedule, "follow_rule", lambda *_, **__: flags)
    with pytest.raises(solver.PlanningError, match=f"withheld.*{words}"):
        WAYS_OUT[way](replace(APART, **rule))


@pytest.mark.parametrize("module", [_effort, _schedule], ids=["the least effort", "the points"])
def test_an_effort_curve_withholds_schedules_over_their_capacity(monkeypatch, module):
    honest = module.best_treatments
    monkeypatch.setattr(
        module, "best_treatments", lambda *each: honest(*each) | np.eye(2, 3, dtype=bool)
    )
    with pytest.raises(solver.PlanningError, match=r"withheld.*more than 0 treatments"):
        solver.effort_curve(APART)


def test_the_plan_and_its_findings_hold_the_same_figures():
    # Parcel 0 goes first, and parcel 1 next. That leaves 4 + 2 and then 4, or at worst 6 + 4 and 8.
    comparison = solver.compare_schedules(IN_DOUBT)
    assert (comparison.robust.expected_objective, comparison.robust.objective) == (10, 18)
    findings = describe_schedules(IN_DOUBT, comparison)
    table = findings.table("comparison")
    assert (table.column("expected").values[0], table.column("worst").values[0]) == (10, 18)
    assert findings.parts == ["plan", "safety", "price"]
    assert "is then 10:" in findings.said(Part.PLAN)[0]
    assert "is then 18." in findings.said(Part.SAFETY)[0]


def test_an_effort_curve_by_hand():
    curve = solver.effort_curve(APART, points=3, most_treatments=2)
    assert {n: plan.objective for n, plan in curve.plans.items()} == {0: 42, 1: 10, 2: 2}
    assert (curve.least.enough, curve.least.too_few, curve.unsolved) == (1, 0, ())
    assert describe_efforts(APART, curve).said(Part.VERDICT) == [
        "With 1 treatment in each period, the population ends period 2 smaller than it began.",
        "It is proven that no fewer do so.",
    ]


def test_an_effort_curve_that_is_stopped_names_its_missing_points():
    curve = solver.effort_curve(APART, monitor=solver.Monitor(should_stop=lambda: True))
    assert (curve.plans, curve.unsolved) == ({}, (0, 1, 2, 3))
    assert "before 4 of the curve's points" in describe_efforts(APART, curve).warnings[0]


@pytest.mark.parametrize("counts", [False, True])
def test_a_fits_problem_runs_as_its_forecast_and_at_worst_to_the_top_of_its_range(counts):
    result = solver.forecast_spread(records_of(simulated(1, 6, counts=counts), counts=counts), 3)
    problem = result.problem(periods=3, capacity=2)
    idle = solver.evaluate_schedule(problem, 0)
    assert idle.expected == approx(result.forecast.populations)
    assert 0 < result.beta < 10
    known = 0 if counts else problem.populations.sum()
    assert idle.worst[-1].sum() - known == approx(result.forecast.high[-1], rel=0.01)
    assert "by 2018," in describe_forecast(result, first_year=2010).summary[0]


def test_sparse_distances_give_the_same_fit():
    dense = solver.InvasionRecords(FRONT, METRES)
    near = solver.InvasionRecords(FRONT, sparse.coo_matrix(METRES))
    assert dense.typical_distance == near.typical_distance == 100
    one, other = (solver.forecast_spread(records, 2) for records in (dense, near))
    assert one.forecast.chances == approx(other.forecast.chances, abs=1e-4)
    assert solver.simulate(other.problem(2, 1), 0) == approx(other.forecast.populations)


def test_a_parcel_with_no_hosts_is_not_invaded_by_spread():
    hosts = np.arange(12) != 6
    fit = solver.forecast_spread(solver.InvasionRecords(FRONT, METRES, hosts=hosts), 1).fit
    assert (fit.suitability > 0).tolist() == hosts.tolist()


def test_a_search_by_hand():
    # With no budget, effort goes on until stake · λ · exp(−λx) falls to 1. The areas halve one λ.
    problem = solver.SearchProblem([0.5, 0.5, 0.01], 17, 1.0, harms_if_found=1, areas=[1, 2, 1])
    plan = solver.plan_search(problem)
    assert plan.efforts == approx([np.log(8), 2 * np.log(4), 0])
    assert plan.chances_to_find == approx([7 / 8, 3 / 4, 0])
    assert (plan.expected_harm, plan.unsearched_harm) == approx((1.5 + 2.5 + 0.17, 17.17))
    listed = describe_search(problem, plan, ids=[7, 8, 9]).table("search")
    assert listed.column("parcel").values.tolist() == [8, 7]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"found": FRONT[:2]}, "needs three"),
        ({"found": FRONT[0]}, "a row for each period"),
        ({"found": [[1], [1, 2]]}, "rows of equal length"),
        ({"found": -FRONT}, "not negative"),
        ({"found": FRONT * np.nan}, "missing values"),
        ({"found": np.ones((5, 12))}, "nothing to learn"),
        ({"distances": METRES[:5]}, r"shape \(12, 12\)"),
        ({"distances": METRES + 1}, "to itself"),
        ({"distances": METRES * (METRES < 300)}, "sparse matrix"),
        ({"distances": -METRES}, "not negative"),
        ({"surveyed": [True, False]}, "Surveyed flags"),
        ({"hosts": [1, 2]}, "12 rows"),
        ({"areas": np.arange(12)}, "above 0"),
        ({"spacing": 0}, "spacing"),
    ],
)
def test_bad_records_are_named(change, words):
    with pytest.raises(solver.InputError, match=words):
        solver.InvasionRecords(**{"found": FRONT, "distances": METRES, **change})


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: solver.forecast_spread(solver.InvasionRecords(FRONT, METRES), 0), "horizon"),
        (lambda: solver.forecast_spread(solver.InvasionRecords(FRONT, METRES), 1, seed=-1), "seed"),
        (lambda: solver.SearchProblem([]), "no parcels"),
        (lambda: solver.SearchProblem([20, 0.1]), "write 0.2"),
        (lambda: solver.SearchProblem([0.2, 0.1], harms=[1, 2, 3]), "Harms need 2"),
        (lambda: solver.SearchProblem([0.2, 0.1], areas=[1, 0]), "above 0"),
        (lambda: solver.plan_search(solver.SearchProblem([0.2]), -1), "budget"),
        (lambda: solver.effort_curve(APART, points=1), "2 or more"),
        (lambda: solver.effort_curve(APART, most_treatments=0), "1 or more"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(solver.InputError, match=words):
        call()
