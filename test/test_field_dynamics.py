"""Ceilings, repeated treatments and the other options beyond the paper."""

import math
from dataclasses import replace

import numpy as np
import pytest
from layers import raster, refusal, squares, vector
from proofs import instances, reference
from pytest import approx  # noqa: PT013
from scipy.spatial.distance import cdist

from robust_conservation import solver

ALONE = {"STRENGTH": 0, "ALPHA": 0, "GAP": 0, "OCCUPANCY_FIELD": "v"}


def random_problem(seed, sizes=(5, 3, 1)):
    random = np.random.default_rng(seed)
    return instances.in_the_field(random, instances.invasion(random, *sizes))


def test_a_ceiling_leaves_newcomers_only_the_free_room(run, tmp_path):
    parcels = vector(squares(3), v=[10, 0, 30], k=[20, 0, 20])
    given = {"PARCELS": parcels, **ALONE, "CAPACITY": 0, "GROWTH": 0.5, "ARRIVALS": 2}
    expected = [20 - 10 * math.exp(-(1.5 * 12 - 10) / 20), 0, 30]
    for ceiling in (
        {"CEILING_FIELD": "k"},
        {"CEILING_RASTER": raster(tmp_path / "k.tif", [20, 0, 20])},
    ):
        result = run("scheduletreatments", **given, **ceiling)
        assert result.column("pop_1") == approx(expected)
        assert "starts above the ceiling in parcel 3" in result.warnings
    assert "Give just one" in refusal("scheduletreatments", **given, CEILING=1, CEILING_FIELD="k")
    for wish in ({"METHOD": 1}, {"MODEL": str(tmp_path / "model.lp")}):
        assert "nonlinear" in refusal("scheduletreatments", **given, CEILING=50, **wish)


@pytest.mark.parametrize("seed", range(5))
def test_a_high_ceiling_gives_the_papers_model(seed):
    problem = instances.invasion(np.random.default_rng(seed), 6, 3, 1)
    plans = [
        solver.schedule_treatments(replace(problem, ceiling=k), solver.Limits(0))
        for k in (None, 1e14)
    ]
    assert plans[1].objective == approx(plans[0].objective, rel=1e-7)


def test_a_treatment_wears_off_and_is_paid_for_again(run):
    given = {"PARCELS": vector(squares(2), v=[8, 0], cost=[3, 1], port=[4, 0]), **ALONE}
    given.update(GROWTH=0, PERIODS=4, CAPACITY=1, ARRIVALS_FIELD="port", DURATION=2, EFFICACY=0.5)
    result = run(
        "scheduletreatments", **given, COST_FIELD="cost", BUDGET=3, WORK_LIST="memory:", DISCOUNT=1
    )
    assert result["OBJECTIVE"] == approx(6 / 2 + 5 / 4 + 4.5 / 8 + 4.25 / 16)
    assert (result.column("period"), result.column("periods")) == ([1, None], ["1; 3", ""])
    assert result.column("cost", "WORK_LIST") == [3, 3]
    given["PARCELS"] = result.layer()
    assert run("testtreatments", **given, PLAN_FIELD="periods")["EXPECTED"] == 19.75
    assert run("testtreatments", **given, PLAN_PARCELS="1:1, 1:2, 1:3")["EXPECTED"] == 19.75
    first_only = run("testtreatments", **given, PLAN_FIELD="period")
    assert first_only["EXPECTED"] == 6 + 5 + 9 + 13
    assert "only each parcel's first treatment" in first_only.warnings


def test_a_treatment_that_was_made_wears_off_as_the_plan_rolls_forward(run):
    given = {"PARCELS": vector(squares(2), v=[8, 0]), **ALONE, "GROWTH": 0, "ARRIVALS": 1}
    given.update(DURATION=2, CAPACITY=0, PERIODS=3)
    first = run("scheduletreatments", **given)
    del given["OCCUPANCY_FIELD"]
    second = run("scheduletreatments", **given, LAST_PLAN=first.layer(), TREATED_PARCELS="1")
    assert [second.column(f"pop_{t}")[0] for t in ("start", 1, 2)] == [0, 0, 1]
    third = run("scheduletreatments", **given, LAST_PLAN=second.layer())
    assert [third.column(name)[0] for name in ("pre_treat", "pop_start", "pop_1")] == [0, 0, 1]


def test_growth_and_efficacy_go_wrong_in_the_worst_case_and_the_trials(run):
    given = {"PARCELS": vector(squares(2), v=[100, 0], plan=[1, 0]), **ALONE, "ALPHA": 0.25}
    given.update(PERIODS=1, EFFICACY=0.8, GROWTH_BETA=0.5, EFFICACY_BETA=0.25)
    result = run("testtreatments", **given, PLAN_FIELD="plan", COMPARISON="memory:")
    assert (result["EXPECTED"], result["WORST"]) == approx((120 * 0.2, 130 * 0.4))
    assert result.column("worst_loss") == approx([28, 0])
    assert 40 < result.column("trial_p95", "COMPARISON")[0] < 52
    del given["ALPHA"]
    swept = run("sweeptreatments", **given, ALPHAS="0; 1", BETAS="0", SWEEP="memory:")
    assert swept.column("objective", "SWEEP") == approx([24, 52])


@pytest.mark.parametrize(
    "text",
    [
        "from,to,rate\n7,8,0.5\n8,9,0.25\n",
        "Rivers\nID1;ID2;value\n7;8;0,5\n8;9;0,25\n",
        ",7,8,9\n7,0,0.5,0\n8,,0,0.25\n9,0,0,0\n",
        "Rivers\n\nfrom\tX9\tX8\tX7\n7\t0\t0.5\t0\n9\t0\t0\t0\n8\t0.25\t0\t0\n",
    ],
)
def test_a_spread_table_runs_downstream(run, tmp_path, text):
    (tmp_path / "links.csv").write_text(text)
    given = {"PARCELS": vector(squares(3), v=[0, 8, 0], id=[7, 8, 9]), **ALONE, "ID_FIELD": "id"}
    given.update(SPREAD_TABLE=str(tmp_path / "links.csv"), GROWTH=0, CAPACITY=0)
    assert run("scheduletreatments", **given).column("pop_1") == [0, 8, 2]
    assert run("scheduletreatments", **given, CONSERVING=True).column("pop_1") == [0, 6, 2]
    given.update(STRENGTH=2, DISTANCE_UNIT=25)
    assert run("scheduletreatments", **given).column("pop_1") == approx([1, 8, 3])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to,rate\n7,8,-1\n", "line 2"),
        ("from,to\n7,8\n", "from, to and rate"),
        ("from,to,rate\na,b,1\n", "no link between two parcels"),
        (",7,8\n7,0,1\n9,1,0\n", "the same parcel ids"),
    ],
)
def test_a_bad_spread_table_is_refused(run, tmp_path, text, words):
    (tmp_path / "links.csv").write_text(text)
    given = {"PARCELS": vector(squares(3), v=[0, 8, 0], id=[7, 8, 9]), **ALONE, "ID_FIELD": "id"}
    assert words in refusal("scheduletreatments", **given, SPREAD_TABLE=str(tmp_path / "links.csv"))


@pytest.mark.parametrize(("metres", "farthest"), [(14, None), (14, 500), (150, None), (150, 900)])
def test_it_moves_as_far_as_was_said_and_grows_by_its_growth(run, metres, farthest):
    start = [1000 * (parcel == 480) for parcel in range(31 * 31)]
    given = {"PARCELS": vector(squares(31, 31), v=start), "OCCUPANCY_FIELD": "v", "CAPACITY": 0}
    result = run("scheduletreatments", **given, SPREAD_DISTANCE=metres, MAX_DISTANCE=farthest)
    after = np.array(result.column("pop_1"))
    middles = 100 * np.indices((31, 31)).reshape(2, -1).T
    assert after.sum() == approx(1200)
    # It is the mean over all parcels, and those at the edge move less.
    assert metres <= after @ cdist(middles[[480]], middles)[0] / 1200 < 1.08 * metres
    assert "guess" not in result.warnings


def test_the_default_spread_is_called_a_guess(run):
    given = {"PARCELS": vector(squares(3), v=[0, 8, 0]), "OCCUPANCY_FIELD": "v"}
    assert "rests on a guess" in run("scheduletreatments", **given).warnings
    assert not run("scheduletreatments", **given, DISTANCE_UNIT=20).warnings


@pytest.mark.parametrize("seed", range(8))
def test_the_nonlinear_pyomo_model_agrees_with_the_evaluator(seed):
    import pyomo.environ as pyo

    problem = replace(random_problem(seed), ceiling=np.arange(5) * 9.0).deterministic()
    made = solver.schedule_treatments(problem).treatments
    model = solver.invasion_model(problem)
    history = solver.simulate(problem, made)
    for i, t in model.treat:
        model.treat[i, t].value = int(made[t - 1, i])
        model.population[i, t].value = history[t, i]

    def holds():
        rows = model.component_data_objects(pyo.Constraint)
        return min(row.slack() for row in rows) > -1e-9

    assert holds()
    assert pyo.value(model.damage) == approx(reference.damages(problem, made)[0])
    for i in np.flatnonzero(history[-1] > 0.01):
        model.population[i, 3].value *= 0.99
        assert not holds()
        model.population[i, 3].value /= 0.99


@pytest.mark.parametrize("seed", range(12))
def test_the_least_effort_equals_enumeration(seed):
    problem = random_problem(seed, (5, 2, 1))
    at_the_end = replace(problem, damage=1.0, discount=0, period_weights=[0, 1])
    ends = np.array([reference.least_damage(replace(at_the_end, capacity=n)) for n in range(6)])
    enough = np.flatnonzero(ends < problem.populations.sum())
    found = solver.effort_curve(problem, solver.Limits(seconds=300), points=2).least
    assert found.enough == (enough[0] if enough.size else None)
    too_few = np.flatnonzero(ends[: found.most + 1] >= problem.populations.sum())
    assert found.too_few == (too_few[-1] if too_few.size else None)


def test_what_more_treatments_buy(run):
    parcels = vector(squares(4), v=[8, 4, 2, 1])
    given = {"PARCELS": parcels, **ALONE, "GROWTH": 2, "PERIODS": 1, "EFFORTS": "memory:"}
    result = run("treatmenteffort", **given)
    assert (result["LEAST_EFFORT"], result["TOO_FEW"]) == (2, 1)
    assert result.column("worst", "EFFORTS") == [45, 21, 9, 3, 0]
    assert result.column("period") == [1, 1, None, None]
    hopeless = run("treatmenteffort", **given, EFFICACY=0.5)
    assert not hopeless["LEAST_EFFORT"]
    assert "no number of treatments" in hopeless.notes


@pytest.mark.parametrize("seed", range(3))
def test_a_schedule_is_no_worse_than_the_rules_of_thumb_and_one_seed_gives_one(seed):
    problem = replace(random_problem(seed, (80, 4, 3)), ceiling=30.0, duration=2)
    plan, again = (solver.schedule_treatments(problem, solver.Limits(0.02, 300)) for _ in range(2))
    assert (plan.treatments == again.treatments).all()
    for outliers_first in (False, True):
        rule = solver.rule_of_thumb(problem, outliers_first=outliers_first)
        assert plan.objective <= reference.damages(problem, rule)[0] * (1 + 1e-9)
