"""Checks of zones, budgets and bounds under a chance.

Chances come from trials here, so a claim counts as false only beyond their noise.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from pytest import approx  # noqa: PT013
from scipy import stats

from robust_conservation import solver
from robust_conservation.solver.reserve.safety._chance_bound import necessary

from . import instances
from .instances import pick
from .reference import HAIR, Zonings

TRIALS = 20_000
LIMITS = solver.Limits(0.01, 60)


def _refuse_false_bounds(warning):
    assert "was false" not in warning, warning


WATCH = solver.Monitor(warn=_refuse_false_bounds)


def _zoning(random):
    problem = instances.zoning(random, [(1, 4), (2, 2)])
    problem = instances.on_the_landscape(partial(instances.with_chances, random), problem)
    return instances.on_the_landscape(partial(replace, own_reliability=0.0), problem)


def _noise(chance):
    """Of the reference's trials and the search's together."""
    return 6 * math.sqrt(chance * (1 - chance) / TRIALS)


def _together(table, trials):
    holds = [amounts >= target * (1 - HAIR) for amounts, target in zip(trials, table.targets)]
    return np.all(holds, axis=0).mean(axis=1)


def _row(table, plan):
    """It fails for a plan that breaks a lock, a limit or a rule on shape."""
    (row,) = np.flatnonzero((table.plans == plan.zones).all(axis=1))
    return row


def reliable_zoning(random):
    problem = _zoning(random)
    chance = problem.landscape.reliability
    table = Zonings(problem)
    together = _together(table, table.trials(random, TRIALS))
    costs = table.costs + table.penalties
    best = costs[together >= chance + _noise(chance)].min(initial=math.inf)
    try:
        plan = solver.zone_reserves(problem, LIMITS, WATCH)
    except (solver.InfeasibleError, solver.NoPlanError):
        assert math.isinf(best), f"A plan is worth {best}"
        return
    row = _row(table, plan)
    assert together[row] >= chance - _noise(chance)
    assert plan.reliability.reached == approx(together[row], abs=_noise(0.5))
    assert plan.objective == approx(costs[row])
    assert plan.bound <= best * (1 + 1e-7)
    assert plan.objective * (1 - LIMITS.gap) <= best * (1 + 1e-7)  # Few plans are all tried.


def reliable_within_a_budget(random):
    problem = instances.with_penalties_scaled(_zoning(random), 0.01)
    chance = problem.landscape.reliability
    budget = float(problem.landscape.costs.sum() * random.uniform(0.2, 0.9))
    aim = pick(random, list(solver.Aim))
    table = Zonings(problem)
    affordable = table.costs <= budget * (1 + HAIR)
    try:
        plan = solver.zone_reserves(problem, LIMITS, WATCH, budget=budget, aim=aim)
    except solver.InfeasibleError:
        assert not affordable.any()
        return
    row = _row(table, plan)
    assert affordable[row]
    trials = table.trials(random, TRIALS)
    if aim == solver.Aim.SUMMED_SHORTFALL:
        together = _together(table, trials)
        assert 1 - plan.objective == approx(together[row], abs=_noise(0.5))
        assert together[row] >= together[affordable].max() - _noise(0.5)
        return

    def values(risk):
        secured = np.transpose([np.quantile(amounts, risk, axis=1) for amounts in trials])
        return table.values(budget, aim, secured)

    kindest = values(1 - chance + _noise(chance))
    harshest = values(1 - chance - _noise(chance))
    assert kindest[row] - 1e-9 <= plan.objective <= harshest[row] + 1e-9
    assert plan.bound <= harshest.min() + 1e-9
    assert plan.objective * (1 - LIMITS.gap) <= harshest.min() + 1e-9


def reliable_equal_parcels(random):
    """With many equal parcels and little doubt, the margins of the bound have nothing to spare.

    What such parcels hold with a chance is known exactly, or is at least their lowest amounts.
    """
    count = int(random.integers(3000, 6000))
    chance = pick(random, [0.9, 0.95, 0.99])
    rare = pick(random, [1e-4, 1e-3])
    kind = pick(random, ["ranges", "tied ranges", "presence", "loss"])
    doubt = {"uncertainty": solver.Uncertainty(0, rare), "correlation": 0.5 * ("tied" in kind)}
    held = count * (1 - rare)
    amounts = np.ones((1, count))
    if kind == "presence":
        amounts *= 1 - rare
        doubt = {"presence": amounts}
    elif kind == "loss":
        doubt = {"loss": rare}
    if kind in ("presence", "loss"):
        held = count - stats.binom.ppf(chance, count, rare)
    everything = np.ones(count, dtype=bool)
    for target in (held, 1.5 * held):
        problem = solver.ReserveProblem(
            np.ones(count), amounts, [target], reliability=chance, **doubt
        )
        safety = problem._zoning.safety
        eased = necessary(safety, everything, whole=False)
        assert eased.secured(everything) / eased.estimates.targets >= held / target * (1 - 1e-9)
        if target == held:
            assert necessary(safety, everything).holds(everything)
