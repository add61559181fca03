"""Annealing, and the cuts on a reserve's boundary, against enumeration and hand calculation."""

import itertools
from dataclasses import replace

import numpy as np
import oracles
import pytest

from robust_conservation import solver
from robust_conservation.solver import Limits, ReserveProblem
from robust_conservation.solver._search import Search
from robust_conservation.solver.internal import zoning_of
from robust_conservation.solver.reserve.problem._goal import least_cost
from robust_conservation.solver.reserve.search._formulation import Formulation
from robust_conservation.solver.reserve.search._screen import screened
from robust_conservation.solver.reserve.search.bounds._tree_cuts import TreeCuts
from robust_conservation.solver.reserve.search.moves._annealing import annealed
from robust_conservation.solver.reserve.studies import _calibrate


def formulated(problem):
    zoning = zoning_of(problem)
    goal = least_cost(zoning)
    return Formulation(screened(zoning, goal), goal), Search(lambda plan: 0.0, Limits(0))


def even_grid(side, target):
    shape = {"adjacency": oracles.grid_adjacency(side, side), "boundary_penalty": 1}
    return ReserveProblem(np.ones(side**2), np.ones((1, side**2)), [target], **shape)


@pytest.mark.parametrize("seed", range(10))
def test_boundary_cuts_keep_every_plan(seed):
    random = np.random.default_rng(seed)
    amounts = random.uniform(0.5, 3, (2, 12))
    problem = ReserveProblem(
        random.uniform(0.1, 1, 12),
        amounts,
        amounts.sum(axis=1) * random.uniform(0.2, 0.5, 2),
        locked_in=np.arange(12) == (seed if seed % 2 else -1),
        adjacency=oracles.grid_adjacency(3, 4),
        boundary_penalty=2,
        edge_factor=0,
    )
    form, search = formulated(problem)
    program = form.fixed
    plans = np.array(list(itertools.product([0, 1], repeat=12)))
    is_allowed = (plans @ amounts.T >= problem.targets).all(axis=1)
    plans = plans[is_allowed & (plans >= problem.locked_in).all(axis=1)]
    columns = np.c_[plans, np.maximum(program.penalties.matrix @ plans.T, 0).T]
    cuts = TreeCuts(program, search)
    points = random.random((4, columns.shape[1])) * random.random((4, 1))
    found = [cut for point in points for cut in cuts._likeliest_cuts(point)]
    rows, floors = map(np.array, zip(*found))
    assert floors.max() > 0
    assert (columns @ rows.T >= floors - 1e-9).all()
    bounds = list(itertools.islice(iter(cuts.step, None), 30))
    assert max(bounds) <= (columns @ program.as_milp().costs).min() + 1e-7


def test_boundary_cuts_make_the_relaxation_pay_for_a_boundary():
    """A quarter of every parcel costs 9, and 3 for the rim. A corner of 3 × 3 costs 18."""
    form, search = formulated(even_grid(6, 9))
    bounds = list(itertools.islice(iter(TreeCuts(form.fixed, search).step, None), 60))
    assert bounds[0] == pytest.approx(12, abs=1e-3)
    assert 13 < bounds[-1] <= 18


def test_annealing_forms_one_block():
    """The best plan is a square of 6 × 6, with a boundary of 24."""
    form, search = formulated(problem := even_grid(20, 36))
    plan = annealed(form, np.zeros(400), 2000, search)
    assert abs(plan.sum() - 36) <= 2
    assert solver.evaluate_reserve(problem, plan).boundary <= 30


def test_one_seed_gives_one_compact_plan():
    first, second = (solver.select_reserves(even_grid(15, 36), Limits(0.21)) for _ in range(2))
    assert first.objective <= 62
    assert (first.selected == second.selected).all()


def test_a_calibration_shares_its_plans_and_offers_none_that_is_unsolved(monkeypatch):
    problem = replace(even_grid(3, 4), costs=[1, 2, 1, 2, 2, 2, 1, 2, 1])
    solve = _calibrate.one_of_many
    everything = replace(problem, locked_in=np.ones(9, bool))

    def careless(posed, limits, monitor, starts):
        """The mildest penalty proves nothing, and the next ends with every parcel."""
        plan = solve(posed, limits, monitor, starts)
        if posed.boundary_penalty > 0.2:
            return plan
        poor = solve(replace(everything, boundary_penalty=posed.boundary_penalty), limits, monitor)
        return replace(poor, bound=plan.bound * (posed.boundary_penalty > 0.02))

    monkeypatch.setattr(_calibrate, "one_of_many", careless)
    curve = solver.calibrate_boundary(problem, 5, Limits(0))
    assert len(curve.plans) == 4
    assert [plan.cost for plan in curve.plans[:2]] == [4, 4]
    assert (np.diff([plan.boundary for plan in curve.plans]) <= 0).all()
