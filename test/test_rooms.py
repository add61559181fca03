"""The rooms of the solver, its one gate, and what a new kind of safety takes."""

import ast
import itertools
import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import oracles
import pytest

from robust_conservation import solver
from robust_conservation.report import render_report
from robust_conservation.report.reserves import describe_reserve, describe_zoning
from robust_conservation.solver.reserve.safety._safety import Safety
from robust_conservation.solver.reserve.safety._scenarios import Scenarios
from robust_conservation.solver.reserve.search._direct import ReserveSearch
from robust_conservation.solver.reserve.search.chance._rounds import Rounds
from scripts.run_sample import ROOT

# What each room must not import.
BARRED = {
    "reserve/safety": {"problem", "search", "studies"},
    "reserve/problem": {"search", "studies"},
    "reserve/search": {"studies"},
    "reserve/search/bounds": {"moves"},
    "invasion/spread": {"problem", "search", "studies"},
    "invasion/problem": {"search", "studies"},
    "invasion/search": {"studies"},
    "invasion/search/bounds": {"moves"},
    "invasion/search/moves": {"bounds"},
}


def sources(*folders):
    files = [file for folder in folders for file in Path(ROOT, folder).rglob("*.py")]
    assert len(files) > 1
    return {file.relative_to(ROOT).as_posix(): file.read_text("utf-8") for file in files}


@pytest.mark.parametrize("room", BARRED)
def test_the_rooms_import_one_way(room):
    for name, text in sources(f"solver/{room}").items():
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom):
                assert BARRED[room].isdisjoint((node.module or "").split(".")), name


def test_moves_claim_no_bound():
    moves = sources("solver/reserve/search/moves", "solver/invasion/search/moves")
    assert not [name for name, text in moves.items() if "raise_bound" in text]


def test_readers_know_no_use_case():
    assert not [name for name, text in sources("jobs/reading").items() if "..cases" in text]


def test_no_summary_is_edited_by_position():
    edit = re.compile(r"\.summary(\[[^]]*\] *\+?=|\.(append|insert|pop|extend)\(| \+?= )")
    editing = [name for name, text in sources("jobs", "report").items() if edit.search(text)]
    assert editing == ["report/_content.py"]


def two_at_most(**options):
    """Three parcels would be safer, and all four keep no rule."""
    return solver.ReserveProblem(
        [1, 2, 3, 4],
        [[1] * 4],
        [1],
        solver.Uncertainty(1, 0.2),
        limits=[solver.SideLimit("count", [1] * 4, most=2)],
        adjacency=oracles.grid_adjacency(1, 4),
        **options,
    )


WAYS_OUT = {
    "cheapest": solver.select_reserves,
    "budget": lambda problem: solver.budget_reserves(problem, 99),
    "zones": lambda problem: solver.zone_reserves(
        solver.ZoneProblem(problem, [solver.Zone("park", problem.costs)])
    ),
    "frontier": solver.trace_frontier,
    "calibration": solver.calibrate_boundary,
    "sweep": lambda problem: solver.sweep_uncertainty(problem, [1], [0.2]),
    "chance": lambda problem: solver.select_reserves(replace(problem, reliability=0.9)),
}


@pytest.mark.filterwarnings("ignore:A bound was false")
@pytest.mark.parametrize("way", WAYS_OUT)
def test_a_plan_that_breaks_a_rule_is_held_back(way, monkeypatch):
    real = ReserveSearch.solution
    monkeypatch.setattr(
        ReserveSearch, "solution", lambda search: replace(real(search), taken=np.ones(4, bool))
    )
    with pytest.raises(RuntimeError, match="against count at most 2"):
        WAYS_OUT[way](two_at_most())


def test_a_point_of_a_reliability_curve_that_breaks_a_rule_is_held_back(monkeypatch):
    monkeypatch.setattr(Rounds, "attempt", lambda *_, **__: np.ones(4, bool))
    with pytest.raises(RuntimeError, match="against count at most 2"):
        solver.reliability_curve(two_at_most(reliability=0.9), 3)


def test_findings_on_a_plan_for_another_problem_name_the_rule_that_it_breaks():
    plan = solver.select_reserves(replace(two_at_most(), limits=(), targets=[3]))
    assert "against count at most 2" in describe_reserve(two_at_most(), plan).warnings[0]


# A new kind of safety: one district, as by a fire, may lose everything.
DISTRICTS = np.array([0, 0, 1, 1, 2, 2])


@dataclass(frozen=True, eq=False)
class OneDistrictLost(Safety):
    heading = "After a fire"
    case = "after a fire"
    guarantee = "even if any one district burns"
    assumptions = ("One district burns at most.",)

    @cached_property
    def spared(self):
        return np.repeat(DISTRICTS, self.estimates.zones) != np.arange(3)[:, None]

    def secured(self, taken):
        return (self.estimates.amounts @ (self.spared & taken).T.astype(float)).min(axis=1)

    @cached_property
    def features(self):
        return [
            Scenarios(
                f.members, f.amounts, f.ranges, 0, f.target, self.spared[:, f.members] * f.amounts
            )
            for f in super().features
        ]


class FireProblem(solver.ReserveProblem):
    def _safety_over(self, estimates):
        return OneDistrictLost(estimates)


@pytest.mark.parametrize("method", solver.Method)
@pytest.mark.parametrize("aim", [None, *solver.Aim])
def test_a_new_kind_of_safety_takes_any_aim_and_zones_with_no_other_change(aim, method):
    random = np.random.default_rng(3)
    amounts = random.uniform(1, 9, (3, 6))
    costs = random.uniform(1, 9, 6)
    targets = 0.35 * amounts.sum(axis=1)
    land = FireProblem(costs, amounts, targets, adjacency=oracles.grid_adjacency(1, 6))
    zones = [solver.Zone("park", costs), solver.Zone("covenant", 0.4 * costs, 0.5)]
    budget = None if aim is None else 0.25 * costs.sum()

    def value(numbers):
        cost = costs @ np.choose(numbers, [0, 1, 0.4])
        counts = np.choose(numbers, [0, 1, 0.5])
        held = np.min([amounts @ (counts * (burnt != DISTRICTS)) for burnt in range(3)], axis=0)
        short = np.maximum(1 - held / targets, 0)
        if aim is None:
            return math.inf if short.any() else cost
        return math.inf if cost > budget else [short.sum(), short.max(), (short > 0).sum()][aim]

    problem = solver.ZoneProblem(land, zones)
    options = {"budget": budget, "aim": aim or solver.Aim(0)}
    plan = solver.zone_reserves(problem, solver.Limits(0, method=method), **options)
    best = min(map(value, itertools.product(range(3), repeat=6)))
    assert (plan.objective, plan.status) == (pytest.approx(best), "optimal")
    page = render_report(describe_zoning(problem, plan, **options), None)
    assert "even if any one district burns" in page
    assert "After a fire" in page
