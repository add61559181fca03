"""Safety as a chance, and over the members of an ensemble, from layers to layer."""

from pathlib import Path

import numpy as np
import pytest
from layers import raster, refusal, squares, vector
from proofs import reference
from pytest import approx  # noqa: PT013
from scipy import stats

from robust_conservation import solver
from robust_conservation.solver.reserve.safety._chance_bound import (
    least_deviations,
    least_shared_error,
)

# Each parcel is there with the chance 0.7, so n of them hold one with 1 − 0.3^n.
PRESENT = {"VALUE_FIELDS": ["p"], "RANGE_SOURCE": 3, "COST_FIELD": "cost", "TARGET": 1 / 4.2}


def chances():
    return vector(squares(6), p=[0.7] * 6, cost=[1, 2, 3, 4, 5, 6], one=[1] * 6, loss=[0.3] * 6)


def landscape(seed, **options):
    random = np.random.default_rng(seed)
    amounts = random.lognormal(0, 1, (4, 60)) * (random.random((4, 60)) < 0.6)
    doubt = solver.Uncertainty(0, 0.4)
    return solver.ReserveProblem(
        random.uniform(1, 9, 60), amounts, 0.3 * amounts.sum(axis=1), doubt, **options
    )


def test_chances_of_presence_and_of_loss_by_hand(run, tmp_path):
    result = run("selectreserves", PARCELS=chances(), **PRESENT, RELIABILITY=0.95)
    assert result.column("reserve") == [1, 1, 1, 0, 0, 0]
    assert result["RELIABILITY_REACHED"] == approx(1 - 0.3**3, abs=0.002)
    assert result["LOWER_BOUND"] <= 6
    lost = {"VALUE_FIELDS": ["one"], "LOSS_FIELD": "loss", "COST_FIELD": "cost", "TARGET": 1 / 6}
    assert run("selectreserves", PARCELS=chances(), **lost, BETA=0, RELIABILITY=0.99)["COST"] == 10
    tested = run(
        "testreserves", PARCELS=chances(), **lost, BETA=0, PLAN_PARCELS="1, 2", TRIALS=20_000
    )
    assert tested["MISS_RATE"] == approx(0.09, abs=0.007)
    cells = {
        **PRESENT,
        "VALUE_FIELDS": [],
        "VALUE_RASTERS": [raster(tmp_path / "p.tif", [0.7] * 6)],
    }
    assert run("selectreserves", PARCELS=chances(), **cells, RELIABILITY=0.95)["COST"] == 6
    apart = {**PRESENT, "VALUE_FIELDS": ["one"], "RANGE_FIELDS": ["p"]}
    assert run("selectreserves", PARCELS=chances(), **apart, RELIABILITY=0.95)["COST"] == 6
    assert (
        "planned for only with a 'Chance"
        in run("selectreserves", PARCELS=chances(), **PRESENT).warnings
    )


def test_what_cannot_be_had_is_refused_with_the_cause(run, tmp_path):
    given = {"PARCELS": chances(), **PRESENT, "RELIABILITY": 0.95}
    assert "only about 70" in refusal("selectreserves", **given, CORRELATION=1)
    assert "no model" in refusal("selectreserves", **given, MODEL=str(tmp_path / "m.lp"))
    for change, words in (
        ({"RELIABILITY": 95}, "0.95"),
        ({"RELIABILITY": 1}, "α at 1"),
        ({"VALUE_FIELDS": ["cost"]}, "from 0 to 1"),
        ({"LOSS_FIELD": "cost"}, "at most 1"),
        ({"ENSEMBLE_RULE": 1}, "either a chance"),
        ({"ENSEMBLE_RULE": 1, "RELIABILITY": 0}, "need an ensemble"),
    ):
        assert words in refusal("selectreserves", **{**given, **change})


def test_a_budget_buys_the_most_reliable_plan_and_the_curve_shows_each(run):
    given = {"PARCELS": chances(), **PRESENT, "RELIABILITY": 0.95}
    best = run("budgetreserves", **given, BUDGET=10)
    assert (best.column("reserve"), best["STATUS"]) == ([1, 1, 1, 1, 0, 0], "feasible")
    assert "does not reach" in run("budgetreserves", **given, BUDGET=3).warnings
    curve = run("reservefrontier", **given, FRONTIER="memory:", SURVEY="memory:")
    counts = [[1, 3, 6, 10, 15, 21].index(cost) + 1 for cost in curve.column("cost", "FRONTIER")]
    assert {2, 3, 4} <= set(counts)
    assert curve.column("reliab", "FRONTIER") == approx(1 - 0.3 ** np.array(counts), abs=0.005)
    assert curve["COST"] == 6


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_for_95_percent_holds_in_an_independent_simulation(seed):
    options = {"correlation": 0.3 * (seed % 2), "loss": 0.05 * (seed > 1)}
    problem = landscape(seed, reliability=0.95, **options)
    plan = solver.select_reserves(problem, solver.Limits(0.04, 300))
    together, _ = reference.chances(problem, plan.selected[None], np.random.default_rng(9), 100_000)
    assert 0.945 <= together[0] < 0.975


def test_the_margins_of_the_bound_lie_under_real_quantiles():
    laws = stats.uniform(-1, 2), stats.norm(), stats.laplace(), stats.triang(0.5, -1, 2)
    normal = np.random.default_rng(0).normal(size=(100_000, 31))
    for chance in (0.6, 0.9, 0.95, 0.999):
        assert all(0 < least_deviations(chance) < law.ppf(chance) / law.std() for law in laws)
        for tie, count in ((0.1, 30), (0.5, 1), (0.5, 30), (1, 2)):
            errors = (
                2
                * stats.norm.cdf(
                    tie**0.5 * normal[:, :1] + (1 - tie) ** 0.5 * normal[:, 1 : count + 1]
                )
                - 1
            )
            assert least_shared_error(chance, tie) <= np.quantile(errors.mean(axis=1), chance)


def test_the_report_gives_the_correlation_and_the_usual_practice(run, tmp_path):
    problem = landscape(0)
    report = tmp_path / "report.html"
    fields = {f"f{k}": row.tolist() for k, row in enumerate(problem.amounts.toarray())}
    given = {
        "PARCELS": vector(squares(60), cost=problem.costs.tolist(), **fields),
        "COST_FIELD": "cost",
    }
    given.update(VALUE_FIELDS=list(fields), REPORT=str(report), GAP=0.04)
    run("selectreserves", **given, RELIABILITY=0.95)
    for words in (
        "errors are independent",
        "If errors are more alike",
        "The usual practice",
        "95% interval",
    ):
        assert words in report.read_text("utf-8")
    assert "raising every target by 25%" in run("selectreserves", **given, ALPHA=1).notes


def climates():
    members = {
        "owl_wet": [4, 0, 4],
        "owl_dry": [0, 4, 4],
        "owl_hot": [0, 1, 4],
        "owl_mild": [4, 4, 4],
    }
    parcels = vector(squares(3), cost=[1, 2, 9], owl=[4, 4, 4], **members)
    return {
        "PARCELS": parcels,
        "COST_FIELD": "cost",
        "VALUE_FIELDS": ["owl"],
        "TARGET": 0.2,
        "RANGE_SOURCE": 2,
        "RANGE_FIELDS": list(members),
    }


@pytest.mark.parametrize(
    ("rule", "level", "cost", "missed"),
    [(1, 0.75, 9, 0), (2, 0.75, 9, 0), (2, 0.5, 3, 1), (3, 0.75, 3, 1), (3, 0.5, 1, 2)],
)
def test_the_rules_on_an_ensemble_by_hand(run, rule, level, cost, missed):
    result = run("selectreserves", **climates(), ENSEMBLE_RULE=rule, ENSEMBLE_LEVEL=level, GAP=0)
    assert (result["COST"], result["MEMBERS_MISSED"], result["STATUS"]) == (cost, missed, "optimal")


def test_a_stress_test_meets_the_members_themselves(run):
    result = run("testreserves", **climates(), PLAN_PARCELS="1", SCENARIOS="memory:")
    met = dict(zip(result.column("scenario", "SCENARIOS"), result.column("met", "SCENARIOS")))
    assert met == {"wet": 1, "dry": 0, "hot": 0, "mild": 1}
    assert result["MISS_RATE"] == 0.5
    for wish in ({"RELIABILITY": 0.7}, {"ALPHA_RULE": 2, "ALPHA": 0.7}):
        assert "over whole regions" in run("selectreserves", **climates(), **wish).warnings


@pytest.mark.parametrize("kind", ["1d", "2d"])
def test_marxans_probabilities(run, tmp_path, kind):
    units = "".join(f"{n},{n},{0.3 * (kind == '1d')}\n" for n in range(1, 7))
    held = "".join(f"1,{n},1,{0.7 if kind == '2d' else 1}\n" for n in range(1, 7))
    files = {
        "input.dat": "INPUTDIR .\nPUNAME pu.dat\n",
        "pu.dat": f"id,cost,prob\n{units}",
        "spec.dat": f"id,target,ptarget{kind}\n1,1,0.99\n",
        "puvspr.dat": f"species,pu,amount,prob\n{held}",
    }
    for name, text in files.items():
        Path(tmp_path, name).write_text(text)
    result = run("solvemarxan", INPUT_FILE=str(tmp_path / "input.dat"))
    assert (result["COST"], result.warnings) == (10, "")
    Path(tmp_path, "input.dat").write_text(files["input.dat"] + "PROBABILITYWEIGHTING 0\n")
    assert run("solvemarxan", INPUT_FILE=str(tmp_path / "input.dat"), ALPHA=0)["COST"] == 1


@pytest.mark.parametrize(("parcels", "presence", "target"), [(400, 0.01, 1), (300, 0.995, 297)])
def test_the_search_s_trials_know_rare_events(parcels, presence, target):
    chances = np.full((30, parcels), presence)
    problem = solver.ReserveProblem(
        np.ones(parcels), chances, [target] * 30, reliability=0.9, presence=chances
    )
    each = problem._zoning.safety.likeness.judge(np.ones(parcels, bool)).each
    assert each.mean() == approx(stats.binom.sf(target - 1, parcels, presence), abs=0.002)
