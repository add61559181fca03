"""Time Washington's priority maps, and measure what their ranks cover."""

from __future__ import annotations

import time

import numpy as np

from robust_conservation import solver

from . import real_data
from .markdown import table

_BUDGETS = np.linspace(0.01, 1, 100)


def _row(rank_by: solver.RankBy, alpha: float) -> list[str]:
    problem = real_data.washington(alpha, 0.2)
    start = time.monotonic()
    ranking = solver.map_priorities(problem, rank_by=rank_by)
    seconds = time.monotonic() - start
    amounts = problem.amounts.tocsc()[:, ranking.order]
    totals = amounts @ np.ones(len(ranking.order))
    spent = problem.costs[ranking.order].cumsum()
    shares = np.array([amounts @ (spent <= share * spent[-1]) / totals for share in _BUDGETS])
    above_the_least = ""
    if ranking.cheapest is not None:
        meets_all = (ranking.worst >= problem.targets * (1 - 1e-9)).all(axis=1)
        above_the_least = f"{ranking.costs[meets_all.argmax()] / ranking.cheapest.bound - 1:.1%}"
    coverage = (f"{100 * shares.mean():.1f}", f"{100 * shares.min(axis=1).mean():.1f}")
    return [rank_by.name.lower(), f"{alpha:g}", f"{seconds:.1f}", *coverage, above_the_least]


def measure_priorities() -> str:
    """A table in Markdown. Coverage is by the estimates, and is averaged over 100 budgets."""
    header = ["by", "α", "s", "mean coverage", "lowest", "all targets met, over the least cost"]
    return table(header, [_row(rank_by, alpha) for alpha in (0, 0.25) for rank_by in solver.RankBy])


if __name__ == "__main__":
    print(measure_priorities())
