"""The paper's random instances, and larger landscapes."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from robust_conservation.solver import InvasionProblem, ReserveProblem, Uncertainty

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
