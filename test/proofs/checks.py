"""Each check makes a problem from its seed, and fails if anything that is claimed is false.

A wild problem may stay unproven. Any other small one must be solved.
"""

import math
import zlib
from dataclasses import replace
from functools import partial

import numpy as np
from oracles import grid_adjacency
from pytest import approx  # noqa: PT013

from robust_conservation import solver
from robust_conservation.solver import Limits, Method, Monitor

from . import chances, instances, reference, stages
from .instances import MEDIUM_GRIDS, SMALL_GRIDS, pick
from .reference import Reserves, Zonings

# The manual promises bounds to this share.
SLACK = 1 + 1e-7
SMALL_SECONDS = 60
WILD_SECONDS = 3
MEDIUM_SECONDS = 1


def _refuse_false_bounds(warning):
    assert "was false" not in warning, warning


WATCH = Monitor(warn=_refuse_false_bounds)


def _solve(problem, limits, budget=(), starts=()):
    """The plan, or the error in its place. A `budget` is the money and the aim, or empty."""
    try:
        if isinstance(problem, solver.InvasionProblem):
            return solver.schedule_treatments(problem, limits, WATCH, starts=starts)
        if isinstance(problem, solver.ZoneProblem):
            options = dict(zip(("budget", "aim"), budget))
            return solver.zone_reserves(problem, limits, WATCH, starts=starts, **options)
        if not budget:
            return solver.select_reserves(problem, limits, WATCH, starts=starts)
        money, aim = budget
        return solver.budget_reserves(problem, money, limits, WATCH, starts=starts, aim=aim)
    except (solver.InfeasibleError, solver.NoPlanError) as error:
        return error


def _value(problem, plan, budget):
    if isinstance(problem, solver.InvasionProblem):
        schedules = reference.allowed_schedules(problem, plan.treatments)
        return reference.damages(problem, schedules).min(initial=math.inf)
    if isinstance(problem, solver.ZoneProblem):
        return Zonings(problem, plan.zones).best(*budget)
    return Reserves(problem, plan.selected).best(*budget)


def _judge(problem, result, best, gap, budget=(), *, must_prove=False):
    """`best` is the value of some checked plan, or infinity."""
    if isinstance(result, solver.InfeasibleError):
        assert math.isinf(best), f"Called infeasible, but a plan is worth {best}"
    elif isinstance(result, solver.NoPlanError):
        assert not must_prove, result
    else:
        assert result.objective == approx(_value(problem, result, budget), rel=1e-7, abs=0)
        assert result.bound <= best * SLACK, (result.bound, best)
        if result.status == "optimal":
            assert result.objective * (1 - gap) <= best * SLACK, (result.objective, best)
        else:
            assert not must_prove, (result.stop_reason, result.gap)


def _budget(random, problem, chance=0.45):
    """Now and then, the problem under a budget, with some aim."""
    if random.random() > chance:
        return problem, ()
    costs = getattr(problem, "landscape", problem).costs
    money = np.sort(costs)[: int(len(costs) * random.uniform(0.2, 0.6)) + 1].sum()
    aim = pick(random, list(solver.Aim))
    return instances.with_penalties_scaled(problem, 0.01), (float(money), aim)


def _methods(problem):
    """There is no full MILP under a ceiling."""
    return list(Method) if getattr(problem, "ceiling", None) is None else [Method.AUTOMATIC]


def _against_enumeration(random, problem, best, budget, wild):
    """Returns the sources of the bounds that were heard."""
    gap = pick(random, [0, 0, 0.02, 0.2])
    mode = pick(random, list(stages.MODES))
    seconds = WILD_SECONDS if wild else SMALL_SECONDS
    with stages.claims() as heard, stages.forced(mode):
        for method in _methods(problem):
            result = _solve(problem, Limits(gap, seconds, int(random.integers(99)), method), budget)
            must_prove = not wild and (mode != stages.MAY_STALL or method == Method.FULL_MILP)
            _judge(problem, result, best, gap, budget, must_prove=must_prove)
    assert max(heard.values(), default=0) <= best * SLACK, (heard, best)
    return set(heard)


def small_reserve(random, wild=False):
    problem, budget = _budget(random, instances.reserve(random, SMALL_GRIDS, wild=wild))
    return _against_enumeration(random, problem, Reserves(problem).best(*budget), budget, wild)


def wild_reserve(random):
    small_reserve(random, wild=True)


def branching_reserve(random):
    """Only a reserve with no rule on shape and no penalty on pairs branches on its parcels."""
    problem = instances.reserve(random, SMALL_GRIDS, wild=random.random() < 0.3)
    problem = replace(problem, boundary_penalty=0.0, links=None, min_neighbours=0, connected=False)
    best = Reserves(problem).best()
    with stages.claims() as heard, stages.forced("as if too large to finish"):
        _judge(problem, _solve(problem, Limits(0, WILD_SECONDS)), best, 0)
    assert max(heard.values(), default=0) <= best * SLACK, (heard, best)
    return set(heard)


def corridor_reserve(random):
    """A connected reserve of rare features, so that much of it is corridor."""
    problem = instances.reserve(random, SMALL_GRIDS, wild=random.random() < 0.3)
    amounts = problem.amounts.toarray() * (random.random(problem.amounts.shape) < 0.35)
    targets = amounts.sum(axis=1) * random.uniform(0.2, 0.7, len(amounts))
    problem = replace(problem, amounts=amounts, targets=targets, ranges=None, connected=True)
    best = Reserves(problem).best()
    with stages.claims() as heard, stages.forced("with poor plans"):
        _judge(problem, _solve(problem, Limits(0, WILD_SECONDS)), best, 0)
    assert max(heard.values(), default=0) <= best * SLACK, (heard, best)
    return set(heard)


def compact_reserve(random):
    """A reserve whose boundary outweighs its parcels, so that the cuts on it give the bound."""
    problem = instances.reserve(random, SMALL_GRIDS, wild=random.random() < 0.2)
    lengths = problem.adjacency.lengths
    penalty = random.uniform(0.3, 3) * np.median(problem.costs) / max(lengths.max(initial=0), 1e-9)
    problem = replace(problem, boundary_penalty=penalty, edge_factor=0.0, connected=False)
    best = Reserves(problem).best()
    with stages.claims() as heard, stages.forced("as if large, with poor plans"):
        _judge(problem, _solve(problem, Limits(0, WILD_SECONDS)), best, 0)
    assert max(heard.values(), default=0) <= best * SLACK, (heard, best)
    return set(heard)


def ensemble_reserve(random, wild=False):
    problem = instances.with_an_ensemble(random, instances.reserve(random, SMALL_GRIDS, wild=wild))
    problem, budget = _budget(random, problem)
    table = Reserves(problem)
    if not wild:
        _from_a_near_miss(random, problem, table.plans, table.values(*budget), budget)
    return _against_enumeration(random, problem, table.best(*budget), budget, wild)


def wild_ensemble_reserve(random):
    ensemble_reserve(random, wild=True)


def small_zoning(random, wild=False):
    problem = instances.zoning(random, [(2, 3), (1, 7), (2, 4)], wild=wild)
    if random.random() < 0.3:
        problem = instances.on_the_landscape(partial(instances.with_an_ensemble, random), problem)
    problem, budget = _budget(random, problem)
    table = Zonings(problem)
    if not wild:
        _from_a_near_miss(random, problem, table.plans, table.values(*budget), budget)
    return _against_enumeration(random, problem, table.best(*budget), budget, wild)


def cheaper_of_equals(random):
    """Whole amounts and wide budgets make for many equal plans."""
    if random.random() < 0.5:
        problem = instances.zoning(random, [(2, 3), (1, 7)])
    else:
        problem = instances.reserve(random, SMALL_GRIDS)
    if random.random() < 0.25:
        problem = instances.on_the_landscape(partial(instances.with_an_ensemble, random), problem)
    problem, (money, aim) = _budget(random, problem, chance=1)
    budget = money * pick(random, [1, 2, 10]), aim
    table = (Zonings if isinstance(problem, solver.ZoneProblem) else Reserves)(problem)
    values = table.values(*budget)
    result = _solve(problem, Limits(0, SMALL_SECONDS), budget)
    _judge(problem, result, table.best(*budget), 0, budget, must_prove=True)
    if isinstance(result, solver.Proof):
        assert result.cost <= table.costs[values <= values.min() * (1 + 1e-13)].min() * SLACK


def compact_budget(random):
    """A budget with a boundary, which is bounded by a model with no hinges."""
    if random.random() < 0.5:
        problem = instances.zoning(random, [(2, 3), (2, 4)], wild=random.random() < 0.2)
    else:
        problem = instances.reserve(random, SMALL_GRIDS, wild=random.random() < 0.2)
    penalty = pick(random, [0.5, 3, 10])
    problem = instances.on_the_landscape(partial(replace, boundary_penalty=penalty), problem)
    problem, budget = _budget(random, problem, chance=1)
    table = (Zonings if isinstance(problem, solver.ZoneProblem) else Reserves)(problem)
    best = table.best(*budget)
    with stages.claims() as heard, stages.forced("as if too large to finish"):
        _judge(problem, _solve(problem, Limits(0, WILD_SECONDS), budget), best, 0, budget)
    assert max(heard.values(), default=0) <= best * SLACK, (heard, best)
    return set(heard)


def wild_zoning(random):
    small_zoning(random, wild=True)


def medium_zoning(random):
    problem, budget = _budget(random, instances.zoning(random, MEDIUM_GRIDS))
    _against_each_other(random, problem, budget, lambda _: math.inf)


def reliable_reserve(random):
    """Chances come from trials here, so a plan counts as reliable only beyond their noise."""
    problem = instances.with_chances(random, instances.reserve(random, [(2, 4), (3, 3), (1, 7)]))
    table = Reserves(problem)
    trials = 40_000
    together, each = reference.chances(problem, table.plans, random, trials)
    wanted = np.r_[problem.reliability, problem.own_reliability]
    found = np.c_[together, each]
    noise = 4 * np.sqrt(wanted * (1 - wanted) / trials)
    costs = table.costs + table.penalties
    best = costs[(found >= wanted + noise).all(axis=1)].min(initial=math.inf)
    result = _solve(problem, Limits(0.01, SMALL_SECONDS))
    if isinstance(result, solver.InfeasibleError):
        assert math.isinf(best), f"Called infeasible, but a plan is worth {best}"
    elif isinstance(result, solver.Proof):
        (row,) = np.flatnonzero((table.plans == result.selected).all(axis=1))
        assert (found[row] >= wanted - noise).all(), (found[row], wanted)
        assert result.objective == approx(costs[row])
        assert result.bound <= best * SLACK, (result.bound, best)
    return getattr(result, "objective", math.inf), best


def _small_invasion(random, wild=False):
    sizes = pick(random, [(7, 1, 3), (7, 2, 2), (6, 3, 1), (6, 3, 2), (5, 4, 1), (5, 5, 1)])
    return instances.invasion(random, *sizes, wild=wild)


def small_invasion(random, wild=False):
    problem = _small_invasion(random, wild)
    return _against_enumeration(random, problem, reference.least_damage(problem), (), wild)


def wild_invasion(random):
    small_invasion(random, wild=True)


def _field_invasion(random, wild=False):
    sizes = pick(random, [(7, 1, 3), (7, 2, 2), (6, 3, 1), (5, 3, 2), (5, 4, 1), (4, 5, 1)])
    return instances.in_the_field(random, instances.invasion(random, *sizes, wild=wild), wild=wild)


def field_invasion(random, wild=False):
    problem = _field_invasion(random, wild)
    return _against_enumeration(random, problem, reference.least_damage(problem), (), wild)


def wild_field_invasion(random):
    field_invasion(random, wild=True)


def _from_a_near_miss(random, problem, plans, values, budget):
    """A start that is nearly the best lets the search prune hardest, and so lose the best."""
    best = values.min(initial=math.inf)
    worse = np.flatnonzero((values > best * 1.0001) & np.isfinite(values))
    if not (best and worse.size):
        return
    start = pick(random, worse[np.argsort(values[worse])][:3])

    def first_bound(gap):
        with stages.claims() as heard, stages.forced("with poor plans"):
            result = _solve(problem, Limits(gap, SMALL_SECONDS), budget, [plans[start]])
        _judge(problem, result, best, gap, budget, must_prove=True)
        assert max(heard.values(), default=0) <= best * SLACK, (heard, best)
        return next(iter(heard.values()), 0.0)

    # At these gaps the best plan may be pruned, and the first bound does not yet end the search.
    miss = 1 - best / values[start]
    unproven = 1 - first_bound(0) / values[start]
    for gap in (1.1 * miss, 0.9 * unproven):
        first_bound(min(gap, 0.9))


def reserve_from_a_near_miss(random):
    problem, budget = _budget(random, instances.reserve(random, SMALL_GRIDS))
    table = Reserves(problem)
    _from_a_near_miss(random, problem, table.plans, table.values(*budget), budget)


def field_invasion_from_a_near_miss(random):
    invasion_from_a_near_miss(random, _field_invasion)


def invasion_from_a_near_miss(random, make=_small_invasion):
    problem = make(random)
    schedules = reference.all_schedules(problem)
    _from_a_near_miss(random, problem, schedules, reference.damages(problem, schedules), ())


def _judge_frontier(problem, frontier, costs, epsilons, gap=0):
    """Against the `costs` and `epsilons` of checked plans."""
    weights = frontier.epsilon_weights
    sizes = (weights * problem.targets)[problem.targets > 0]
    blur = max(2e-7 * sizes.min(initial=1.0), 1e-13 * sizes.max(initial=0))
    for point in frontier.points:
        own = np.ravel(Reserves(problem, point.selected).trade_offs(weights)).tolist()
        assert own == [
            approx(point.cost, rel=1e-9, abs=0),
            approx(point.epsilon, rel=1e-9, abs=blur),
        ]
        cheapest = costs[epsilons <= own[1]].min(initial=math.inf)
        assert point.bound <= cheapest * SLACK, (point, cheapest)
    assert frontier.least_cost <= costs.min(initial=math.inf) * SLACK
    if frontier.status == "optimal":
        assert frontier.points[0].cost * (1 - gap) <= costs.min() * SLACK
    if frontier.complete:
        found = np.array([(point.cost, point.epsilon) for point in frontier.points])
        covered = (found[:, :1] <= costs * SLACK) & (found[:, 1:] <= epsilons + blur)
        lost = ~covered.any(axis=0)
        assert not lost.any(), (costs[lost][:3], epsilons[lost][:3], found)


def small_frontier(random):
    wild = random.random() < 0.25
    problem = instances.reserve(random, SMALL_GRIDS[:3], wild=wild)
    factor = pick(random, [1, 1, 1e-9, 1e3, 1e6, 1e9])
    problem = instances.with_feature_scaled(problem, 0, factor)
    points = pick(random, [0, 0, 0, 4])
    scaled = random.random() < 0.3
    mode = pick(random, list(stages.MODES))
    method = Method(random.random() < 0.2)
    limits = Limits(0, 2 * WILD_SECONDS if wild else SMALL_SECONDS, 0, method)
    must_finish = not wild and mode != stages.MAY_STALL and (scaled or 1 <= factor <= 1e6)
    try:
        with stages.forced(mode):
            frontier = solver.trace_frontier(problem, points, limits, WATCH, scale_by_target=scaled)
    except solver.InfeasibleError:
        assert math.isinf(Reserves(problem.deterministic()).best())
    except solver.NoPlanError:
        assert not must_finish
    else:
        _judge_frontier(problem, frontier, *Reserves(problem).trade_offs(frontier.epsilon_weights))
        assert not must_finish or (frontier.complete, frontier.status) == (not points, "optimal")


def enumerated_frontier(random):
    """With no rule on shape, and many points, none of which is known beforehand."""
    amounts = random.uniform(1, 10, (2, 12))
    doubt = pick(random, [0.1, 0.2, 0.5])
    problem = solver.ReserveProblem(
        random.uniform(1, 10, 12),
        amounts,
        0.4 * amounts.sum(axis=1),
        solver.Uncertainty(doubt, pick(random, [0.5, 0.9])),
        adjacency=grid_adjacency(3, 4),
    )
    with stages.forced("with poor plans"):
        frontier = solver.trace_frontier(problem, 0, Limits(0, SMALL_SECONDS), WATCH)
    assert frontier.complete
    _judge_frontier(problem, frontier, *Reserves(problem).trade_offs(frontier.epsilon_weights))


def small_ranking(random):
    """Replacement costs hold against the best plan, though they start from a rough one."""
    problem = instances.reserve(random, SMALL_GRIDS[:4], wild=random.random() < 0.25)
    limits = Limits(pick(random, [0, 0.3]), 2 * WILD_SECONDS)
    table = Reserves(problem)
    with stages.forced(pick(random, list(stages.MODES))):
        plan = _solve(problem, limits)
        _judge(problem, plan, table.best(), limits.gap)
        if isinstance(plan, solver.PlanningError):
            return
        costs = solver.replacement_costs(problem, plan, limits, WATCH)
    values = table.values()
    noise = (SLACK - 1) * plan.objective
    for parcel in np.flatnonzero(plan.selected & ~problem.locked_in):
        extra = values[~table.plans[:, parcel]].min(initial=math.inf) - table.best()
        assert costs.least[parcel] <= extra * SLACK + noise, (parcel, costs.least[parcel], extra)
        most = costs.found[parcel] + plan.objective - plan.bound
        assert math.isnan(most) or extra <= most * SLACK + noise, (parcel, most, extra)


def _against_each_other(random, problem, budget, improved):
    """No bound may pass any plan: from either method, another seed, or the reference."""
    runs = [(Method.AUTOMATIC, 0), (Method.AUTOMATIC, 0.02), (_methods(problem)[-1], 0)]
    with stages.claims() as heard:
        results = []
        for number, (method, gap) in enumerate(runs):
            with stages.forced(
                pick(random, ["as it is", "with poor plans"]) if number else "as it is"
            ):
                limits = Limits(gap, MEDIUM_SECONDS, int(random.integers(99)), method)
                results.append(_solve(problem, limits, budget))
    plans = [result for result in results if isinstance(result, solver.Proof)]
    best = min([improved(plans), *(_value(problem, plan, budget) for plan in plans)])
    for result, (_, gap) in zip(results, runs):
        _judge(problem, result, best, gap, budget)
    assert max(heard.values(), default=0) <= best * SLACK, (heard, best)


def medium_reserve(random):
    wild = random.random() < 0.2
    problem, budget = _budget(random, instances.reserve(random, MEDIUM_GRIDS, wild=wild))

    def improved(plans):
        chosen = [plan.selected for plan in plans] or [~problem.locked_out]
        root = int(random.choice(np.flatnonzero(chosen[0] | (not chosen[0].any()))))
        money = budget[0] if budget else None
        # SciPy's older HiGHS can hang on wild numbers.
        own = None if wild else reference.good_reserve(problem, money, root, MEDIUM_SECONDS)
        nearby = reference.nearby_reserves(chosen[0])[:1500]
        return Reserves(problem, [*nearby, *([] if own is None else [own])]).best(*budget)

    _against_each_other(random, problem, budget, improved)


def medium_field_invasion(random):
    medium_invasion(random, in_the_field=True)


def medium_invasion(random, in_the_field=False):
    sizes = (
        pick(random, [25, 25, 40, 70, 150]),
        int(random.integers(2, 5)),
        int(random.integers(1, 4)),
    )
    problem = instances.invasion(random, *sizes, wild=random.random() < 0.2)
    problem = instances.in_the_field(random, problem) if in_the_field else problem

    def improved(plans):
        starts = plans[0].treatments, np.zeros(problem.parcels, dtype=int)
        rounds = 1500 // problem.parcels
        return min(reference.low_damage(problem, start, random, rounds) for start in starts)

    _against_each_other(random, problem, (), improved)


def medium_frontier(random):
    problem = instances.reserve(random, MEDIUM_GRIDS[:3])
    problem = instances.with_feature_scaled(problem, 0, pick(random, [1, 1e6]))
    try:
        frontiers = [
            solver.trace_frontier(problem, points, Limits(gap, 2 * MEDIUM_SECONDS), WATCH)
            for points, gap in ((0, 0), (5, 0.02))
        ]
    except solver.InfeasibleError:
        assert math.isinf(Reserves(problem.deterministic(), ~problem.locked_out).best())
    except solver.NoPlanError:
        pass
    else:
        plans = [point.selected for frontier in frontiers for point in frontier.points]
        nearby = [reference.nearby_reserves(pick(random, plans)) for _ in range(6)]
        others = Reserves(problem, np.vstack([plans, *nearby]))
        for frontier, gap in zip(frontiers, (0, 0.02)):
            _judge_frontier(problem, frontier, *others.trade_offs(frontier.epsilon_weights), gap)


def _same(one, other, factor=1.0):
    assert type(one) is type(other), (one, other)
    if isinstance(one, solver.Proof):
        assert other.objective / factor == approx(one.objective, rel=1e-7, abs=0)
        assert one.status == other.status == "optimal"


def reserve_in_other_units(random):
    """Even at a wide gap, where many plans would do, the plan stays the same."""
    grids, gap = pick(random, [(SMALL_GRIDS, 0), (SMALL_GRIDS, 0.1), (MEDIUM_GRIDS[:4], 0.15)])
    problem = instances.reserve(random, grids)
    problem, budget = _budget(random, replace(problem, connected=problem.connected and not gap))
    limits = Limits(gap, SMALL_SECONDS, 0, Method(grids is SMALL_GRIDS and random.random() < 0.4))
    factor = pick(random, [1e-9, 1e9])
    feature = random.integers(len(problem.targets))
    money = 1.0 if budget else factor
    dearer = replace(instances.with_penalties_scaled(problem, money), costs=problem.costs * factor)
    first = _solve(problem, limits, budget)
    for other, scale in (
        (_solve(instances.with_feature_scaled(problem, feature, factor), limits, budget), 1.0),
        (_solve(dearer, limits, budget and (budget[0] * factor, budget[1])), money),
    ):
        _same(first, other, scale)
        assert np.array_equal(getattr(first, "selected", 0), getattr(other, "selected", 0))


def frontier_in_other_units(random):
    """Σ ε stays the same if it counts in targets, or if the rescaled feature is certain."""
    problem = instances.reserve(random, SMALL_GRIDS[:3])
    scaled = random.random() < 0.5
    factor = pick(random, [1e-9, 1e9])
    if not scaled:
        betas = np.r_[0, np.full(len(problem.targets) - 1, 0.5)]
        problem = replace(problem, ranges=None, uncertainty=solver.Uncertainty(0.25, betas))
    if math.isinf(Reserves(problem.deterministic()).best()):
        return

    def points(problem, money=1.0):
        frontier = solver.trace_frontier(
            problem, 0, Limits(0, SMALL_SECONDS), WATCH, scale_by_target=scaled
        )
        assert frontier.complete
        return np.array([(point.cost / money, point.epsilon) for point in frontier.points])

    first = points(problem)
    assert points(instances.with_feature_scaled(problem, 0, factor)) == approx(first)
    dearer = replace(instances.with_penalties_scaled(problem, factor), costs=problem.costs * factor)
    assert points(dearer, factor) == approx(first)


def invasion_in_other_units(random):
    problem = _small_invasion(random)
    factor = pick(random, [1e-9, 1e9])
    limits = Limits(0, SMALL_SECONDS, 0, pick(random, list(Method)))
    first = _solve(problem, limits)
    budget = problem.budget and problem.budget * factor
    for changes, scale in (
        (
            {name: getattr(problem, name) * factor for name in ("populations", "start_ranges")},
            factor,
        ),
        ({"damage": problem.damage * factor}, factor),
        ({"costs": problem.costs * factor, "budget": budget}, 1.0),
    ):
        _same(first, _solve(replace(problem, **changes), limits), scale)


def priced_out_reserve(random):
    """Pricing land out gives what locking it out gives."""
    problem = replace(instances.reserve(random, [(4, 5), (5, 6)]), connected=False)
    out = (random.random(problem.parcels) < pick(random, [0.1, 0.6])) & ~problem.locked_in
    problem = replace(problem, targets=problem.targets / 3)
    costs = np.where(out, pick(random, [1e9, 1e12, 1e15, 1e30]), problem.costs)
    limits = Limits(0, SMALL_SECONDS, 0, pick(random, list(Method)))
    locked = _solve(replace(problem, locked_out=problem.locked_out | out), limits)
    if isinstance(locked, solver.Proof):
        _same(locked, _solve(replace(problem, costs=costs), limits))


# Each check, and its share of the cases.
SHARES = {
    small_reserve: 7,
    wild_reserve: 6,
    branching_reserve: 4,
    corridor_reserve: 4,
    compact_reserve: 4,
    small_zoning: 9,
    wild_zoning: 3,
    medium_zoning: 2,
    cheaper_of_equals: 4,
    compact_budget: 4,
    ensemble_reserve: 5,
    wild_ensemble_reserve: 2,
    reliable_reserve: 2,
    chances.reliable_zoning: 2,
    chances.reliable_within_a_budget: 3,
    chances.reliable_equal_parcels: 1,
    reserve_from_a_near_miss: 4,
    small_invasion: 6,
    wild_invasion: 6,
    invasion_from_a_near_miss: 3,
    field_invasion: 8,
    wild_field_invasion: 4,
    field_invasion_from_a_near_miss: 3,
    medium_field_invasion: 2,
    enumerated_frontier: 1,
    small_frontier: 6,
    small_ranking: 4,
    medium_reserve: 7,
    medium_invasion: 3,
    medium_frontier: 1,
    reserve_in_other_units: 4,
    frontier_in_other_units: 1,
    invasion_in_other_units: 2,
    priced_out_reserve: 3,
}
CHECKS = {check.__name__: check for check in SHARES}


def run(name, seed):
    return CHECKS[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))
