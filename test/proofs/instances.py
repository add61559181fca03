"""Random problems with their options mixed. A `wild` one has numbers of very different sizes."""

from dataclasses import replace

import numpy as np
from oracles import grid_adjacency
from scipy import sparse

from robust_conservation.solver import (
    BudgetRule,
    InvasionProblem,
    ReserveProblem,
    SideLimit,
    Uncertainty,
    Zone,
    ZoneLimit,
    ZoneProblem,
)

SMALL_GRIDS = [(2, 4), (3, 3), (2, 5), (3, 4), (2, 6), (1, 11)]
MEDIUM_GRIDS = [(5, 5), (5, 5), (5, 7), (6, 8), (8, 8), (9, 10), (10, 15)]


def pick(random, options):
    return options[random.integers(len(options))]


def some(random, chance, **options):
    return {name: value for name, value in options.items() if random.random() < chance}


def spread_out(random, values, orders):
    return values * 10 ** random.uniform(-orders / 2, orders / 2, np.shape(values))


def _uncertainty(random, features, parcels):
    rule = pick(random, [*BudgetRule, BudgetRule.ALL_PARCELS])
    alphas = [0, 0.4 / parcels, 1 / parcels, 2.5 / parcels, 0.1, 0.25, 1]
    if rule == BudgetRule.CONFIDENCE:
        alphas = [0.05, 0.3, 0.9]
    size = pick(random, [None, features])
    betas = [0, 0.1, 0.2, 0.3, 0.5, 0.5, 1, 1.4]
    return Uncertainty(random.choice(alphas, size), random.choice(betas, size), rule)


def reserve(random, grids, *, wild=False):
    grid = pick(random, grids)
    features = int(random.integers(1, 5))
    count = grid[0] * grid[1]
    whole = random.integers(1, 20, count)
    real = random.uniform(1, 10, count)
    costs = pick(random, [whole, whole, real, real.round(2), np.ones(count), whole * (real > 3)])
    shape = features, count
    amounts = pick(random, [random.integers(1, 10, shape), random.uniform(0, 10, shape)])
    amounts = amounts * (random.random(shape) < pick(random, [0.3, 0.6, 1]))
    targets = amounts.sum(axis=1) * random.uniform(0.1, 0.45, features)
    adjacency = grid_adjacency(*grid)
    locks = random.random(count)
    lengths = random.uniform(0.5, 2, len(adjacency.pairs))
    options = some(
        random,
        0.25,
        locked_in=locks < 0.08,
        locked_out=locks > 0.85,
        ranges=pick(random, [amounts, 3]) * random.uniform(0, 0.7, shape),
        weights=random.integers(0, 4, features),
        boundary_penalty=random.uniform(0.2, 3),
        edge_factor=pick(random, [0, 1]),
        min_neighbours=int(random.integers(1, 3)),
        connected=True,
    )
    problem = ReserveProblem(
        costs,
        amounts,
        pick(random, [targets, targets.round()]),  # Whole targets can be met exactly.
        _uncertainty(random, features, count),
        adjacency=pick(random, [adjacency, replace(adjacency, lengths=lengths)]),
        **options,
    )
    if random.random() < 0.35:
        problem = with_limits_and_links(random, problem, wild=wild)
    return _wild_reserve(random, problem) if wild else problem


def with_limits_and_links(random, problem, *, wild=False):
    count = problem.parcels
    limits = []
    for number in range(random.integers(4)):
        members = np.flatnonzero(random.random(count) < pick(random, [0.5, 1]))
        signed = random.integers(-4, 6, len(members))
        values = pick(random, [np.ones(len(members)), random.uniform(0, 5, len(members)), signed])
        values = spread_out(random, values, 8) if wild else values
        least, most = np.sort(values.sum() * random.uniform(0.1, 0.9, 2)).round(
            pick(random, [0, 3])
        )
        ends = pick(random, [{"least": least}, {"most": most}, {"least": least, "most": most}, {}])
        penalty = pick(random, [0, 0, 0.4]) * (values.min(initial=0) >= 0)
        limits.append(SideLimit(f"sum {number}", values, **ends, penalty=penalty, members=members))
    links = random.uniform(0, 3, (count, count)) * (random.random((count, count)) < 2 / count)
    links = spread_out(random, links, 10) if wild else links
    return replace(problem, limits=limits, **some(random, 0.6, links=links, link_penalty=0.5))


def zoning(random, grids, *, wild=False):
    land = reserve(random, grids, wild=wild)
    land = replace(land, boundary_penalty=land.boundary_penalty or pick(random, [0, 0.7]))
    count = int(random.integers(1, 4))
    (features, parcels) = land.amounts.shape

    def restored():
        return random.choice([0, 0.5, 1, 1, 1.7], (features, parcels))

    zones = [
        Zone(
            f"zone {z}",
            land.costs * pick(random, [0.5, 1, random.uniform(0, 2, parcels)]),
            pick(random, [1, 0.6, random.choice([0, 0.5, 1], features)]) if z else 1,
            land.targets * random.choice([0, 0, 0, 0.3], features),
            **some(random, 0.25, amounts=land.amounts.multiply(restored())),
        )
        for z in range(count)
    ]
    costs = random.choice([0, 0.2, 1, 1, 4], (count + 1,) * 2) * (
        1 - pick(random, [0, 1]) * np.eye(count + 1)
    )
    allowed = random.random((count + 1, parcels)) < 0.85
    allowed[0] = land.locked_out | (allowed[0] & (random.random() < 0.7))
    allowed[1] |= ~allowed[1:].any(axis=0)
    return ZoneProblem(
        land,
        zones,
        **some(random, 0.6, allowed=allowed, boundaries=np.maximum(costs, costs.T)),
        **some(random, 0.3, limits=[_zone_limit(random, zones)]),
    )


def _zone_limit(random, zones):
    """On the cost of all zones, or on the cost or the count of one."""
    values = np.array([zone.costs for zone in zones])
    if random.random() < 0.7:
        only = np.arange(len(zones))[:, None] == random.integers(len(zones))
        values = only * pick(random, [values, np.ones(values.shape)])
    end = values.max(axis=0).sum() * random.uniform(0.1, 0.7)
    ends = pick(random, [{"most": end}, {"most": end}, {"least": end / 2}])
    return ZoneLimit("by zone", values, **ends, penalty=pick(random, [0, 0, 0.1]))


def on_the_landscape(change, problem):
    """The reserve problem as changed, or the zoning with its landscape changed."""
    if isinstance(problem, ZoneProblem):
        return replace(problem, landscape=change(problem.landscape))
    return change(problem)


def _wild_reserve(random, problem):
    amounts = problem.amounts.toarray()
    chance = random.random(problem.parcels)
    extreme = 10.0 ** random.integers(5, 19)
    outliers = np.where(random.random(amounts.shape) < 0.12, pick(random, [extreme, 1e-11]), 1)
    by_a_hair = 1 + pick(random, [-1e-9, 0, 7e-10, 1.5e-9, 1e-8])
    changes = [
        {"costs": np.where(chance < pick(random, [0.1, 0.6]), extreme, problem.costs)},
        {"costs": np.where(chance < 0.6, 1 / extreme, 1) * problem.costs},
        {"costs": spread_out(random, problem.costs, 14)},
        {"amounts": amounts * outliers},
        {"amounts": spread_out(random, amounts, 10)},
        {"weights": spread_out(random, problem.weights, 12)},
        {"boundary_penalty": pick(random, [extreme, 1 / extreme])},
        {"targets": amounts @ (chance < 0.4) * by_a_hair, "uncertainty": Uncertainty()},
    ]
    return replace(problem, **{**pick(random, changes), **pick(random, changes)})


def with_an_ensemble(random, problem):
    def members(amounts):
        shape = int(random.integers(1, 8)), problem.parcels
        moved = (random.random(shape) < 0.15) * random.integers(1, 6, shape) * amounts.mean()
        scaled = pick(random, [random.uniform(0.3, 1.5, shape), random.random(shape) < 0.75])
        return None if random.random() < 0.15 else amounts * scaled + moved

    return replace(
        problem,
        ensemble=[members(row) for row in problem.amounts.toarray()],
        ensemble_rule=pick(random, [1, 2, 2, 3, 3]),
        ensemble_level=pick(random, [0, 0.3, 0.5, 0.6, 0.75, 1]),
    )


def with_chances(random, problem):
    shape = problem.amounts.shape
    options = some(
        random,
        0.3,
        correlation=pick(random, [0.1, 0.3, 0.8, 1]),
        presence=random.uniform(0.5, 1, shape) * (random.random((shape[0], 1)) < 0.7),
        loss=random.uniform(0, 0.2, shape[1]) * (random.random(shape[1]) < 0.6),
        standard_errors=problem.amounts.multiply(random.choice([0, 0.1, 0.5], shape)),
        own_reliability=random.choice([0, 0.3, 0.97], shape[0]),
    )
    return replace(problem, reliability=pick(random, [0.5, 0.8, 0.95, 0.99]), **options)


def with_penalties_scaled(problem, factor):
    if isinstance(problem, ZoneProblem):
        limits = [replace(limit, penalty=limit.penalty * factor) for limit in problem.limits]
        landscape = with_penalties_scaled(problem.landscape, factor)
        return replace(problem, landscape=landscape, limits=limits)
    return replace(
        problem,
        boundary_penalty=problem.boundary_penalty * factor,
        link_penalty=problem.link_penalty * factor,
        limits=[replace(limit, penalty=limit.penalty * factor) for limit in problem.limits],
    )


def with_feature_scaled(problem, feature, factor):
    scale = np.where(np.arange(len(problem.targets)) == feature, factor, 1.0)
    ranges = None if problem.ranges is None else sparse.diags(scale) @ problem.ranges
    amounts = sparse.diags(scale) @ problem.amounts
    return replace(problem, amounts=amounts, targets=scale * problem.targets, ranges=ranges)


def invasion(random, count, periods, capacity, *, wild=False):
    points = random.uniform(0, np.sqrt(count) * pick(random, [1.5, 3, 5]), (count, 2))
    rates = 1 / np.maximum(((points[:, None] - points) ** 2).sum(axis=2), 1)
    rates *= random.uniform(0.2, 1, rates.shape) * (1 - np.eye(count))
    if random.random() < 0.4:
        rates = sparse.csr_matrix(rates * (rates > 0.03))
    barred = random.random(count)
    options = some(
        random,
        0.35,
        costs=random.integers(0, 5, count),
        budget=float(random.integers(1, 6)),
        untreatable=barred < 0.15,
        already_treated=barred > 0.85,
        damage=np.maximum(random.uniform(-0.4, 2, count), 0),
        efficacy=random.uniform(0.1, 0.99),
        start_ranges=random.uniform(0, 3, count),
        retention=random.uniform(0, 1, count),
    )
    alpha = pick(random, [0, 0.5 / count, 1.5 / count, 0.25, 0.5, 1])
    problem = InvasionProblem(
        np.maximum(random.uniform(-15, 25, count), 0),
        rates,
        periods,
        capacity,
        pick(random, [0.2, random.uniform(-0.5, 1, count)]),
        Uncertainty(alpha, pick(random, [0.2, 0.5, 1.6])),
        **options,
    )
    changes = [
        {"damage": spread_out(random, problem.damage, pick(random, [8, 16]))},
        {"populations": spread_out(random, problem.populations, pick(random, [8, 16]))},
        {"growth": pick(random, [30, 1000])},
        {"growth": spread_out(random, np.ones(count), 6) - 1},
        {"efficacy": 1 - 1e-9},
        {"costs": spread_out(random, problem.costs, 20)},
    ]
    return (
        replace(problem, **{**pick(random, changes), **pick(random, changes)}) if wild else problem
    )


def in_the_field(random, problem, *, wild=False):
    """With the options that go beyond the paper."""
    count = problem.parcels
    typical = problem.populations.mean() + 0.1
    uneven = typical * np.maximum(random.uniform(-0.5, 4, count), 0)
    ceilings = [typical, 3 * typical, uneven, uneven, 1e4 * typical]
    options = some(
        random,
        0.55,
        ceiling=spread_out(random, uneven, 12) if wild else pick(random, ceilings),
        duration=int(random.integers(1, problem.periods + 1)),
    )
    options |= some(
        random,
        0.3,
        arrivals=typical * np.maximum(random.uniform(-0.3, 0.3, count), 0),
        growth_beta=pick(random, [0.3, 1.5]),
        efficacy_beta=random.uniform(0, 0.6),
        discount=pick(random, [0.05, 1e4 if wild else 0.8]),
        periods_left=random.integers(0, 4, count),
        period_weights=1.0 * (np.arange(problem.periods) == problem.periods - 1),
    )
    return replace(problem, **options)
