"""The quick part of `make verify`, and the false proofs that were once given."""

import itertools
import math
from dataclasses import replace

import numpy as np
import oracles
import pytest
from proofs import checks, instances, reference, stages

from robust_conservation import solver
from robust_conservation.solver import Limits, Method, ReserveProblem, Uncertainty
from robust_conservation.solver._search import Search, Source
from robust_conservation.solver.internal import zoning_of
from robust_conservation.solver.reserve.problem._decisions import Decisions
from robust_conservation.solver.reserve.problem._goal import Cost, Goal, SumLimit, TargetsHold
from robust_conservation.solver.reserve.safety._chance_bound import necessary
from robust_conservation.solver.reserve.safety._feature import Feature
from robust_conservation.solver.reserve.safety._scenarios import Scenarios
from robust_conservation.solver.reserve.search._direct import search_decisions
from robust_conservation.solver.reserve.search.bounds._corridors import Corridors
from robust_conservation.solver.reserve.search.moves._neighbourhoods import Neighbourhoods
from robust_conservation.solver.reserve.studies import _enumerate, _probes

QUICK = {
    "small_reserve": 80,
    "wild_reserve": 80,
    "small_invasion": 60,
    "wild_invasion": 30,
    "reserve_from_a_near_miss": 40,
    "invasion_from_a_near_miss": 30,
    "field_invasion": 50,
    "wild_field_invasion": 15,
    "field_invasion_from_a_near_miss": 20,
    "medium_field_invasion": 1,
    "ensemble_reserve": 30,
    "wild_ensemble_reserve": 10,
    "reliable_reserve": 16,
    "branching_reserve": 25,
    "corridor_reserve": 30,
    "compact_reserve": 12,
    "small_zoning": 45,
    "wild_zoning": 10,
    "medium_zoning": 2,
    "cheaper_of_equals": 24,
    "compact_budget": 20,
    "reliable_zoning": 10,
    "reliable_within_a_budget": 12,
    "reliable_equal_parcels": 12,
    "small_frontier": 24,
    "enumerated_frontier": 6,
    "small_ranking": 12,
    "medium_reserve": 10,
    "medium_invasion": 3,
    "medium_frontier": 1,
    "reserve_in_other_units": 16,
    "frontier_in_other_units": 2,
    "invasion_in_other_units": 4,
    "priced_out_reserve": 10,
}


# `make test` takes every third seed, and `make test-slow` the others.
SEEDED = [
    pytest.param(name, seed, marks=[pytest.mark.slow] if seed % 3 else [])
    for name in checks.CHECKS
    for seed in range(QUICK[name])
]


@pytest.mark.parametrize(("name", "seed"), SEEDED)
def test_nothing_false_is_claimed(name, seed):
    checks.run(name, seed)


def test_subproblems_with_sparse_rates_keep_their_own_slopes():
    assert Source.PERIODS in checks.run("field_invasion", 2813)


def test_no_separator_of_a_corridor_cuts_off_a_connected_reserve(monkeypatch):
    made = []
    monkeypatch.setattr(Corridors, "step", lambda corridors: made.append(corridors))
    amounts = [[2, 0, 0, 0, 1, 2], [1, 0, 0, 2, 0, 1]]
    shape = {"adjacency": oracles.grid_adjacency(2, 3), "connected": True}
    problem = ReserveProblem([2, 3, 4, 5, 6, 7], amounts, [3, 2], **shape)
    with stages.forced("as if large, with poor plans"):
        solver.select_reserves(problem, Limits(0))
    table = reference.Reserves(problem)
    # The search shuffles the parcels, and their rising costs tell which is which.
    order = made[0]._relaxed.milp.costs[:6].argsort().argsort()
    allowed = table.plans[np.isfinite(table.values(None))][:, order]
    every_set = map(np.array, itertools.product([False, True], repeat=6))
    demands = [
        made[0]._inequality(x, parcel) for x in every_set if not x.all() for parcel in range(6)
    ]
    rows, floors = map(np.array, zip(*filter(None, demands)))
    assert set(floors) == {0, 1}
    assert (allowed @ rows.T >= floors).all()


def test_small_reserves_and_invasions_reach_every_stage(monkeypatch):
    rounds = []
    original = Neighbourhoods._round
    monkeypatch.setattr(Neighbourhoods, "_round", lambda *given: rounds.append(original(*given)))
    heard = set().union(*(checks.run("branching_reserve", seed) for seed in range(5)))
    for seed in range(25):
        heard |= checks.run("compact_reserve", seed) if Source.BOUNDARIES not in heard else set()
        heard |= checks.run("corridor_reserve", seed) if Source.CORRIDORS not in heard else set()
        heard |= checks.run("small_reserve", seed) | checks.run("small_invasion", seed)
    assert heard >= set(Source) - {Source.NO_CHOICE, Source.NECESSITY}
    assert rounds


@pytest.mark.parametrize("seed", range(8))
def test_a_connected_reserve_is_not_proven_by_its_start(seed):
    random = np.random.default_rng(seed)
    amounts = random.integers(1, 10, (3, 25)) * (random.random((3, 25)) < 0.25)
    shape = {"adjacency": oracles.grid_adjacency(5, 5), "connected": True}
    targets = 0.3 * amounts.sum(axis=1)
    doubt = Uncertainty(0.25, 0.2)
    problem = ReserveProblem(random.integers(1, 20, 25), amounts, targets, doubt, **shape)
    best = solver.select_reserves(problem, Limits(0, method=Method.FULL_MILP))
    assert best.cost == oracles.reserve_cost(problem, best.selected)
    assert solver.select_reserves(problem, Limits(0)).cost == best.cost


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize("area_beta", [0, 0.1])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_a_frontier_keeps_its_points_beside_an_area_in_square_metres(unit, area_beta, method):
    random = np.random.default_rng(0)
    amounts = np.array([unit * random.uniform(10, 40, 12), random.integers(1, 9, 12)])
    problem = ReserveProblem(
        random.integers(1, 20, 12),
        amounts,
        0.3 * amounts.sum(axis=1),
        Uncertainty(0.25, [area_beta, 0.5]),
        adjacency=oracles.grid_adjacency(3, 4),
    )
    costs, epsilons = reference.Reserves(problem).trade_offs(np.ones(2))
    beaten = [((costs < c) & (epsilons < e + 1e-6)).any() for c, e in zip(costs, epsilons)]
    frontier = solver.trace_frontier(problem, 0, Limits(0, method=method))
    assert [point.cost for point in frontier.points] == sorted(set(costs[~np.array(beaten)]))
    assert frontier.complete


def test_a_frontier_is_not_called_complete_where_a_feature_is_lost_in_the_sum():
    amounts = np.array([[1e14, 2e14, 3e14], [3, 2, 1]])
    problem = ReserveProblem([1, 2, 3], amounts, [3e14, 3], Uncertainty(1, 0.5))
    with pytest.warns(RuntimeWarning, match="share of each target"):
        assert not solver.trace_frontier(problem, 0, Limits(0)).complete
    assert solver.trace_frontier(problem, 0, Limits(0), scale_by_target=True).complete


@pytest.mark.parametrize("points", [0, 3])
def test_a_frontier_whose_cheap_end_was_cut_short_is_not_proven(monkeypatch, points):
    problem = ReserveProblem([1, 3], [[1, 2]], [1], Uncertainty(1, 0.5))
    real = _probes.solve_goal

    def hurried(stated, goal, limits, monitor, starts):
        if stated.safety.is_robust:
            return real(stated, goal, limits, monitor, starts)
        dear = real(stated.locking_out(np.array([True, False])), goal, limits, monitor)
        return replace(dear, bound=0.5, stop_reason=solver.StopReason.TIME)

    monkeypatch.setattr(_probes, "solve_goal", hurried)
    frontier = solver.trace_frontier(problem, points, Limits(0))
    assert [(point.cost, point.gap) for point in frontier.points] == [(3, 0)]
    assert (frontier.complete, frontier.status) == (False, "feasible")


@pytest.mark.parametrize("seed", range(4))
def test_a_large_constant_in_epsilon_does_not_hide_a_frontiers_safe_end(seed):
    random = np.random.default_rng(seed)
    amounts = np.array([np.arange(7) == 0, random.uniform(0.2, 1, 7)])
    ranges = amounts * [np.full(7, 0.5), random.uniform(0.6, 1.3, 7)]
    problem = ReserveProblem(
        random.integers(1, 20, 7), amounts, [0.9, 1.2], Uncertainty(1), ranges=ranges
    )
    small, large = (
        solver.trace_frontier(instances.with_feature_scaled(problem, 0, unit), 0, Limits(0))
        for unit in (1, 3e8)
    )
    assert [point.cost for point in large.points] == [point.cost for point in small.points]
    assert large.complete


def test_a_frontier_is_not_called_complete_where_costs_are_lost_in_the_sum():
    problem = ReserveProblem(
        [1e9, 1, 2], [[0, 1, 2]], [1], Uncertainty(1, 0.5), locked_in=[1, 0, 0]
    )
    assert not solver.trace_frontier(problem, 0, Limits(0, method=Method.FULL_MILP)).complete


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize(("amounts", "ranges"), [([0, 0], [1e-9, 0]), ([10, 1e18], [15, 0])])
def test_a_target_of_zero_binds_a_reserve_in_any_unit(amounts, ranges, method):
    problem = ReserveProblem(
        [1, 1],
        [[1, 0], amounts],
        [1, 0],
        Uncertainty(1),
        locked_out=[0, 1],
        ranges=[[0, 0], ranges],
    )
    with pytest.raises(solver.InfeasibleError):
        solver.select_reserves(problem, Limits(0, method=method))


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize("seed", range(4))
def test_no_limit_on_an_invasion_is_too_large(seed, method):
    problem = replace(instances.invasion(np.random.default_rng(seed), 5, 3, 5), costs=1, budget=2)
    for endless in (replace(problem, capacity=2**63 - 1), replace(problem, budget=math.inf)):
        plan = solver.schedule_treatments(endless, Limits(0, method=method))
        assert (plan.objective, plan.gap) == (pytest.approx(reference.least_damage(endless)), 0)


def test_a_budget_below_a_frontier_is_infeasible_only_if_that_is_proven():
    point = solver.FrontierPoint(np.ones(1, dtype=bool), cost=10, epsilon=0, bound=8)
    frontier = solver.Frontier((point,), np.ones(1), False, solver.StopReason.TIME, 1, least_cost=8)
    with pytest.raises(solver.InfeasibleError):
        frontier.pick(7)
    with pytest.raises(solver.NoPlanError):
        frontier.pick(9)


@pytest.mark.parametrize("method", Method)
def test_a_priced_out_reserve_that_only_a_search_can_find_is_proven(method):
    # The cheap parcels form two pieces, so taking them all is no plan.
    costs = np.array([3, 1, 2, 1e15, 1e15, 1e15, 1e15, 1e15, 2.5, 2.6, 1e15])
    shape = {"adjacency": oracles.grid_adjacency(1, 11), "connected": True}
    plan = solver.select_reserves(
        ReserveProblem(costs, [[1] * 11], [2], **shape), Limits(0, method=method)
    )
    assert (plan.cost, plan.bound) == (3, 3)


@pytest.mark.parametrize("method", Method)
def test_one_huge_amount_does_not_make_an_empty_reserve_meet_its_target(method):
    problem = ReserveProblem([9, 1, 1, 1], [[1e37, 1, 1, 1]], [2])
    plan = solver.select_reserves(problem, Limits(0, method=method))
    assert (plan.cost, plan.status) == (2, "optimal")


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize(("missed_by", "cost"), [(0.9e-9, 2), (1.05e-9, 3), (3e-9, 3)])
def test_bounds_allow_a_reserve_the_same_hair_as_the_evaluator(missed_by, cost, method):
    problem = ReserveProblem([1, 1, 3], [[1, 1, 3]], [2 * (1 + missed_by)])
    plan = solver.select_reserves(problem, Limits(0, method=method))
    assert (plan.cost, plan.status) == (cost, "optimal")


def test_amounts_too_small_for_highs_still_count_in_a_reserve():
    amounts = np.r_[1 - 2e-9, np.full(400, 5e-12), 1]
    costs = np.r_[1, np.zeros(400), 2]
    plan = solver.select_reserves(
        ReserveProblem(costs, [amounts], [1]), Limits(0, 3, method=Method.FULL_MILP)
    )
    assert plan.bound <= 1


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("extreme", ["damage", "growth"])
def test_the_full_invasion_model_is_true_on_extreme_numbers(extreme, seed):
    random = np.random.default_rng(seed)
    changes = {"damage": 10 ** random.uniform(-4, 3.6, 6), "growth": 30}
    problem = replace(instances.invasion(random, 6, 4, 1), **{extreme: changes[extreme]})
    plan = solver.schedule_treatments(problem, Limits(0, 5, method=Method.FULL_MILP), checks.WATCH)
    assert plan.bound <= reference.least_damage(problem) * checks.SLACK


@pytest.mark.parametrize("seed", range(6))
def test_neither_invasion_of_a_comparison_borrows_a_false_bound(seed):
    problem = instances.invasion(np.random.default_rng(seed), 6, 3, 1)
    with stages.forced("with poor plans"):
        result = solver.compare_schedules(problem, Limits(0.2))
    assert result.nominal.bound <= reference.least_damage(problem.deterministic()) * checks.SLACK
    assert result.robust.bound <= reference.least_damage(problem) * checks.SLACK


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize("seed", range(3))
def test_the_reserve_search_takes_several_decisions_for_one_parcel(seed, method):
    """Five parcels, each of which may go into one of two zones."""
    random = np.random.default_rng(seed)
    amounts = random.uniform(1, 9, (2, 10))
    doubt = Uncertainty(0.15, 0.3)
    flat = ReserveProblem(random.uniform(1, 9, 10), amounts, amounts.sum(axis=1) / 4, doubt)

    def value(taken):
        return math.inf if (taken[:5] & taken[5:]).any() else oracles.reserve_cost(flat, taken)

    once = [SumLimit(np.array([parcel, parcel + 5]), np.ones(2), 1) for parcel in range(5)]
    search = Search(value, Limits(0, method=method))
    search_decisions(Decisions.of(flat._zoning), Goal(Cost(), (TargetsHold(), *once)), search)
    assert search.objective == pytest.approx(min(map(value, oracles.all_reserves(flat))))
    assert search.proven


def test_a_connected_reserve_may_lie_on_the_smaller_island():
    pairs = np.array([[0, 1], [1, 2], [3, 4]])
    islands = solver.Adjacency(pairs, np.ones(3), np.ones(5))
    problem = ReserveProblem([5, 5, 5, 1, 1], [[1] * 5], [2], adjacency=islands, connected=True)
    assert solver.select_reserves(problem).selected.tolist() == [False] * 3 + [True] * 2


def test_a_reserve_is_solved_again_in_finer_units():
    checks.run("priced_out_reserve", 46)


def test_the_halves_of_an_ensemble_hold_every_plan():
    table = np.random.default_rng(0).uniform(0, 9, (5, 4))
    feature = Scenarios(np.arange(4), table.max(axis=0), np.zeros(4), 0.0, 9.0, table, spared=2)
    for plan, scenario in itertools.product(itertools.product([0, 1], repeat=4), range(5)):
        best = max(half.worst(np.array(plan)) for half in feature.halves(scenario))
        assert best == pytest.approx(np.sort(table @ plan)[2])


def test_a_cut_of_an_ensemble_keeps_every_plan_that_meets_its_target():
    table = np.random.default_rng(0).uniform(0, 9, (5, 4))
    feature = Scenarios(np.arange(4), table.max(axis=0), np.zeros(4), 0.0, 9.0, table, spared=2)
    plans = np.array(list(itertools.product([0.0, 1.0], repeat=4)))
    third_lowest = np.sort(plans @ table.T)[:, 2]
    for near in plans:
        cut = feature.cut(near, near, on_frontier=False)
        assert (plans @ cut.values >= third_lowest - 1e-9).all()


def test_the_halves_of_a_reserves_level_hold_every_plan():
    amounts = np.array([9.0, 7, 6, 4])
    ranges = np.array([5.0, 1, 3, 2])
    feature = Feature(np.arange(4), amounts, ranges, 2.0, 10.0)
    for plan, level in itertools.product(itertools.product([0.0, 1.0], repeat=4), (0.5, 1.5, 2.5)):
        to_spare = max(half.worst(np.array(plan)) - half.target for half in feature.halves(level))
        assert to_spare == pytest.approx(amounts @ plan - np.sort(ranges * plan)[2:].sum() - 10)


def two_zones(targets, **doubt):
    """Four parcels of 10, which count in full for 4, or by half for 1."""
    land = ReserveProblem(np.ones(4), [[10] * 4], targets, **doubt)
    return land, [solver.Zone("half", np.ones(4), 0.5), solver.Zone("full", np.full(4, 4.0))]


def test_a_zoning_is_screened_by_each_parcels_best_zone():
    feature = zoning_of(solver.ZoneProblem(*two_zones([40]))).safety.features[0]
    best = feature.in_best_zones(np.arange(4), np.arange(0, 8, 2))
    assert best.most_secured(np.zeros(4, bool)) == 40


def test_in_a_zoning_only_as_many_parcels_go_wrong_as_alpha_says():
    problem = solver.ZoneProblem(*two_zones([30], uncertainty=Uncertainty(0.5, 0.5)))
    (feature,) = zoning_of(problem).safety.features
    assert feature.worst(np.tile([0.0, 1.0], 4)) == 40 - 2 * 5


def test_a_zoning_whose_cheapest_zones_take_the_whole_budget_is_found():
    allowed = np.array([[False] * 4, [True] * 4, [True] * 4])
    problem = solver.ZoneProblem(*two_zones([40]), allowed)
    assert solver.zone_reserves(problem, Limits(0), budget=4).cost == 4


def test_a_plan_that_equals_the_best_in_another_way_is_taken_if_cheaper():
    checks.run("cheaper_of_equals", 220)


def test_the_bound_overstates_no_shortfall_of_a_reliable_plan():
    """The parcel is kept with a chance of 96%, so it secures its 1 of the target of 100."""
    problem = ReserveProblem([1], [[1]], [100], reliability=0.95, loss=0.04)
    bound = necessary(zoning_of(problem).safety, np.ones(1, bool), whole=False)
    assert bound.secured(np.ones(1, bool)) / bound.estimates.targets >= 1 / 100


@pytest.mark.parametrize(
    ("target", "doubt"), [(5.2, {"uncertainty": Uncertainty(0, 0.5)}), (9, {"loss": 0.01})]
)
def test_one_reliable_parcel_is_not_ruled_out(target, doubt):
    """10 ± 5 is under 5.2 in 2% of the trials, and the loss takes 1%."""
    problem = ReserveProblem([1, 50], [[10, 40]], [target], reliability=0.95, **doubt)
    with stages.claims() as heard:
        assert solver.select_reserves(problem).cost == 1
    assert heard[Source.NECESSITY] <= 1 + 1e-7


def test_a_stretch_of_the_frontier_finds_the_one_plan_that_it_lacks(monkeypatch):
    random = np.random.default_rng(1)
    amounts = random.uniform(1, 10, (2, 12))
    problem = ReserveProblem(
        random.uniform(4, 6, 12),
        amounts,
        0.4 * amounts.sum(axis=1),
        Uncertainty(1, 0.5),
        adjacency=oracles.grid_adjacency(3, 4),
    )
    plans = reference.Reserves(problem).plans
    weights = np.ones(2)
    table = reference.Reserves(problem, plans[(plans @ amounts.T >= problem.targets).all(axis=1)])
    costs, epsilons = table.trade_offs(weights)
    better = (costs[:, None] >= costs) & (epsilons[:, None] >= epsilons)
    best = np.flatnonzero(better.sum(axis=1) == 1)
    best = best[np.argsort(costs[best])]
    assert len(best) > 8
    monkeypatch.setattr(_enumerate, "_BEAM", 0)
    for before, lacking, after in zip(best, best[1:], best[2:]):
        stretch = _enumerate.Stretch(
            problem._zoning, weights, epsilons[lacking], Search(len, Limits())
        )
        stretch.add(table.plans[[before, after]])
        assert stretch.complete(epsilons[lacking] * 1.001, epsilons[after], 1e-6)
        assert np.isclose(stretch.costs, costs[lacking]).any()
