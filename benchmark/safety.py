"""Print what a chance costs on public data, how well plans keep it, and the priority map's time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import erf

from robust_conservation import solver

from . import real_data
from .markdown import table

_LANDSCAPES = 50
_TRIALS = 40_000
_BETA = 0.2


def missed(problem: solver.ReserveProblem, selected: np.ndarray, trials: int = _TRIALS) -> float:
    """By a simulation that shares no code with the search's."""
    random = np.random.default_rng(99)
    tie = problem.correlation
    misses = np.zeros(trials, bool)
    for amounts, target in zip(problem.amounts.toarray()[:, selected], problem.targets):
        held = amounts[amounts > 0]
        if tie:
            shared = random.normal(size=(trials, 1))
            own = random.normal(size=(trials, len(held)))
            errors = erf((np.sqrt(tie) * shared + np.sqrt(1 - tie) * own) / np.sqrt(2))
        else:
            errors = 2 * random.random((trials, len(held)), np.float32) - 1
        misses |= held.sum() + problem.uncertainty.beta * (errors @ held) < target
    return float(misses.mean())


def _worst_of_the_landscapes() -> str:
    rates = []
    for seed in range(_LANDSCAPES):
        random = np.random.default_rng(seed)
        shape = int(random.integers(2, 12)), int(random.integers(100, 400))
        amounts = random.lognormal(0, 1, shape) * (random.random(shape) < random.uniform(0.3, 1))
        problem = solver.ReserveProblem(
            random.uniform(1, 9, shape[1]),
            amounts,
            0.3 * amounts.sum(axis=1),
            solver.Uncertainty(0, random.uniform(0.1, 0.5)),
            reliability=0.95,
            correlation=0.3 * (seed % 2),
        )
        rates.append(
            missed(problem, solver.select_reserves(problem, solver.Limits(0.02, 3)).selected)
        )
    return (
        f"Over {_LANDSCAPES} seeded landscapes, plans for 95% miss in {np.mean(rates):.1%} of "
        f"{_TRIALS:,} independent trials on average, and in {max(rates):.1%} at most."
    )


def _rows(name: str, problem: solver.ReserveProblem, seconds: float, most: dict) -> list[list[str]]:
    """`most` is the extra cost allowed at each correlation."""
    usual = solver.select_reserves(problem.deterministic(), solver.Limits(0.01, seconds))
    rows = []
    for tie, extra in most.items():
        asked = replace(problem, reliability=0.95, correlation=tie)
        plan = solver.select_reserves(asked, solver.Limits(0.01, seconds))
        found = plan.cost / usual.cost - 1
        rate = missed(asked, plan.selected, _TRIALS // (1 + len(problem.targets) // 100))
        figures = f"{plan.seconds:.0f}", f"{plan.cost:,.0f}", f"{found:.1%}", f"{plan.gap:.1%}"
        verdict = "met" if found <= extra and plan.seconds <= seconds + 1 else "**missed**"
        goal = f"{seconds:g} s" + f", {extra:.1%}" * (extra < 1)
        rows.append([name, f"{tie:g}", *figures, f"{rate:.1%}", goal, verdict])
    return rows


def _zoned_row() -> list[str]:
    """Rottnest's zones, with its own boundary. Its targets are all overall ones."""
    exact = real_data.rottnest(1).problem
    land = replace(exact.landscape, uncertainty=solver.Uncertainty(0, _BETA), reliability=0.95)
    usual = solver.zone_reserves(exact, solver.Limits(0.025, 60))
    plan = solver.zone_reserves(replace(exact, landscape=land), solver.Limits(0.05, 60))
    shares = np.array([np.zeros(len(land.targets)), *(zone.contributions for zone in exact.zones)])
    counted = replace(land, amounts=land.amounts.multiply(shares[plan.zones].T))
    rate = missed(counted, plan.zones > 0)
    extra = plan.objective / usual.objective - 1
    figures = f"{plan.seconds:.0f}", f"{plan.objective:,.0f}", f"{extra:.1%}", f"{plan.gap:.1%}"
    # Three standard errors of those trials.
    verdict = "met" if rate <= 0.05 + 3 * (0.05 * 0.95 / _TRIALS) ** 0.5 else "**missed**"
    return ["Rottnest, 3 zones, BLM 1", "0", *figures, f"{rate:.1%}", "it holds", verdict]


def measure_safety() -> str:
    parts = [_worst_of_the_landscapes()]
    if real_data.DATA.is_dir():
        rows = _rows("Tasmania", real_data.tasmania(0, _BETA), 20, {0: 0.062, 0.3: 0.226})
        rows += _rows("Washington", real_data.washington(0, _BETA), 110, {0: 1})
        rows.append(_zoned_row())
        header = [
            "at 95%",
            "correlation",
            "s",
            "cost",
            "extra",
            "gap",
            "missed",
            "target",
            "verdict",
        ]
        parts.append(table(header, rows))
    return "\n\n".join(parts)


if __name__ == "__main__":
    print(measure_safety())
