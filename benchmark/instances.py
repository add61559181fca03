"""The paper's random instances, and larger landscapes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

from robust_conservation.geodata import Ground, Spread, spread_rates
from robust_conservation.solver import (
    Adjacency,
    InvasionProblem,
    ReserveProblem,
    Uncertainty,
    Zone,
    ZoneProblem,
)

GRIDS = {10: (2, 5), 20: (4, 5), 30: (5, 6), 40: (5, 8)}


def grid_points(rows: int, columns: int) -> np.ndarray:
    return np.indices((rows, columns)).reshape(2, -1).T.astype(float)


def inverse_square(points: np.ndarray) -> np.ndarray:
    squares = cdist(points, points, "sqeuclidean")
    np.fill_diagonal(squares, np.inf)
    return (1 / squares).T


def paper_invasion(
    parcels: int,
    capacity: int,
    spacing: float,
    seed: int,
    alpha: float = 0.5,
    beta: float = 0.5,
    growth: float = 0.2,
) -> InvasionProblem:
    populations = np.maximum(np.random.default_rng(seed).uniform(-25, 25, parcels), 0)
    rates = inverse_square(grid_points(*GRIDS[parcels]) * spacing)
    return InvasionProblem(populations, rates, 5, capacity, growth, Uncertainty(alpha, beta))


def paper_reserve(parcels: int, seed: int, alpha: float, beta: float, features: int = 5):
    random = np.random.default_rng(seed)
    costs = random.integers(100, 1001, parcels)
    amounts = np.maximum(random.normal(0, 5, (features, parcels)), 0)
    return ReserveProblem(costs, amounts, amounts.sum(axis=1) / 2, Uncertainty(alpha, beta))


def large_invasion(parcels: int, seed: int, max_distance: float | None) -> InvasionProblem:
    """Squares of 1 km, with an infested patch for every 250 of them."""
    random = np.random.default_rng(seed)
    columns = round(parcels**0.5)
    y, x = np.divmod(np.arange(parcels), columns)
    populations = np.zeros(parcels)
    for focus in random.choice(parcels, parcels // 250):
        squares = (x - x[focus]) ** 2 + (y - y[focus]) ** 2
        populations += random.poisson(random.lognormal(2, 1) * np.exp(-squares / 6))
    ground = Ground(shapely.box(1000 * x, 1000 * y, 1000 * (x + 1), 1000 * (y + 1)))
    rates = spread_rates(ground, Spread(max_distance=max_distance)).rates
    return InvasionProblem(populations, rates, 5, parcels // 250, 0.2, Uncertainty(0.25, 0.2))


def landscape_reserve(parcels: int, seed: int, features: int, penalty: float = 0) -> ReserveProblem:
    """A grid with smooth costs, and species that each live in a patchy third of it."""
    random = np.random.default_rng(seed)
    rows = 250
    columns = parcels // rows

    def smooth(reach: float) -> np.ndarray:
        field = gaussian_filter(random.normal(size=(rows, columns)), reach).ravel()
        return field / field.std()

    costs = np.exp(0.5 * smooth(15) + 0.3 * smooth(2))
    amounts = np.array([np.clip(smooth(20) + 0.4 * smooth(3) - 0.5, 0, 1) for _ in range(features)])
    index = np.arange(rows * columns).reshape(rows, columns)
    across = np.c_[index[:, :-1].ravel(), index[:, 1:].ravel()]
    pairs = np.vstack([across, np.c_[index[:-1].ravel(), index[1:].ravel()]])
    adjacency = Adjacency(pairs, np.ones(len(pairs)), 4.0 - np.bincount(pairs.ravel()))
    shape = {"adjacency": adjacency, "boundary_penalty": penalty} if penalty else {}
    return ReserveProblem(costs, amounts, 0.2 * amounts.sum(axis=1), **shape)


def zoned_landscape(parcels: int, seed: int, features: int) -> ZoneProblem:
    """Three zones that count less the less they cost. The strictest needs 5% of each feature."""
    land = replace(landscape_reserve(parcels, seed, features), uncertainty=Uncertainty(0.02, 0.3))
    random = np.random.default_rng([seed, 1])
    zones = [
        Zone(
            name,
            price * land.costs * random.uniform(0.8, 1.2, parcels),
            share * random.uniform(spread, 1, features),
            own * land.targets,
        )
        for name, price, share, spread, own in (
            ("strict", 1, 1, 1, 0.25),
            ("partial", 0.5, 0.7, 0.5, 0),
            ("light", 0.2, 0.4, 0.2, 0),
        )
    ]
    return ZoneProblem(land, zones)


def field_invasion(
    parcels: int, seed: int, capacity: int, max_distance: float | None
) -> InvasionProblem:
    """The same under a ceiling, with a treatment that takes 90% in each of two periods."""
    problem = large_invasion(parcels, seed, max_distance)
    return replace(problem, capacity=capacity, ceiling=20.0, duration=2, efficacy=0.9)
