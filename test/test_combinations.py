"""Aims, kinds of safety, zones and limits together, from layers. Values are worked by hand."""

import numpy as np
import oracles
import pytest
from layers import box, raster, refusal, squares, vector
from pytest import approx  # noqa: PT013
from scipy import stats

from robust_conservation import solver
from robust_conservation.report import Part
from robust_conservation.report.frontier import describe_reliability_curve
from robust_conservation.report.reserves import describe_priorities

ZONES = "zone,multiplier,contribution\nstrict,3,1\nlight,1,50%\n"


@pytest.fixture
def table(tmp_path):
    def table(text):
        path = tmp_path / f"table{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text)
        return str(path)

    return table


def row(**fields):
    """Parcels in a row, with the ids 1, 2 and so on."""
    count = len(fields["cost"])
    parcels = vector(squares(count), pid=list(range(1, count + 1)), **fields)
    return {"PARCELS": parcels, "COST_FIELD": "cost", "ID_FIELD": "pid", "ALPHA": 0, "GAP": 0}


@pytest.mark.parametrize(
    ("aim", "parcel", "objective", "words"),
    [
        (0, 0, 1.2, "sum to 1.2"),
        (1, 1, 0.5, "lacks 50% of its target"),
        (2, 2, 2, "weigh 2 in all, of 3"),
    ],
)
def test_each_aim_buys_its_own_parcel(run, table, aim, parcel, objective, words):
    """Of three targets of 10, the parcels hold 9, 9 and 0; 5 of each; and 10, 0 and 0."""
    given = row(cost=[1] * 3, a=[9, 5, 10], b=[9, 5, 0], c=[0, 5, 0])
    targets = table("feature,amount\n*,10\n")
    result = run(
        "budgetreserves", **given, VALUE_FIELDS=list("abc"), TARGET_TABLE=targets, BUDGET=1, AIM=aim
    )
    assert np.flatnonzero(result.column("reserve")).tolist() == [parcel]
    assert (result["OBJECTIVE"], result["STATUS"]) == (approx(objective), "optimal")
    assert words in result.notes
    assert "No budget would meet every target" in result.warnings


def test_a_budget_is_not_spent_for_nothing_and_a_small_one_is_told_what_would_do(run, table):
    given = {**row(cost=[1, 2, 3, 10], v=[10] * 4), "VALUE_FIELDS": ["v"], "TARGET": 0.375}
    assert run("budgetreserves", **given, BUDGET=99)["COST"] == 3
    zoned = {**given, "ZONE_TABLE": table(ZONES)}
    assert run("zonereserves", **zoned, BUDGET=99)["COST"] == 5
    short = run("zonereserves", **zoned, BUDGET=4)
    assert (short["OBJECTIVE"], short["COST"]) == (approx(1 / 3), 3)
    assert "A plan in which they do was found for 5." in short.notes
    outweighed = run("budgetreserves", **given, BUDGET=99, BOUNDARY_PENALTY=1)
    assert "though 3 would meet them all. A penalty outweighs them" in outweighed.warnings


def test_zones_take_a_chance_scenarios_and_a_shape(run, table):
    zones = {"ZONE_TABLE": table(ZONES), "VALUE_FIELDS": ["v"]}
    # With each parcel lost 30% of the time, one of three is left 97.3% of the time.
    lossy = row(cost=[1, 2, 3, 10], v=[10] * 4, loss=[0.3] * 4)
    chance = {"TARGET": 0.125, "BETA": 0, "LOSS_FIELD": "loss", "RELIABILITY": 0.95}
    result = run("zonereserves", **lossy, **zones, **chance)
    assert result.column("zone") == [2, 2, 2, 0]
    assert result["RELIABILITY_REACHED"] == approx(0.973, abs=0.003)
    tested = run("testzones", **lossy, **zones, **chance, PLAN_PARCELS="1-2:2", TRIALS=20_000)
    assert tested["MISS_RATE"] == approx(0.09, abs=0.007)

    climates = row(cost=[1, 2, 9], v=[4] * 3, v_wet=[4, 0, 4], v_dry=[0, 4, 4])
    ensemble = {"RANGE_SOURCE": 2, "RANGE_FIELDS": ["v_wet", "v_dry"], "ENSEMBLE_RULE": 1}
    result = run("zonereserves", **climates, **zones, **ensemble, TARGET=1 / 6, SCENARIOS="memory:")
    assert (result.column("zone"), result["MEMBERS_MISSED"]) == ([2, 2, 0], 0)
    assert result.column("amount", "SCENARIOS") == [2, 2]

    ends = row(cost=[1, 2, 1], v=[10, 0, 10])
    assert run("zonereserves", **ends, **zones, TARGET=0.75)["COST"] == 4
    result = run("zonereserves", **ends, **zones, TARGET=0.75, CONNECTED=True)
    assert (result.column("zone")[1], result["COST"]) == (2, 6)


def test_limits_count_by_zone(run, table):
    given = {**row(cost=[1, 2, 3, 10], v=[10] * 4), "VALUE_FIELDS": ["v"], "TARGET": 0.375}
    zoned = {**given, "ZONE_TABLE": table(ZONES)}
    limits = table("field,most,zone\ncost,2,strict\n")
    result = run("zonereserves", **zoned, LIMIT_TABLE=limits, LIMITS="memory:")
    assert result.column("zone") == [2, 2, 2, 0]
    assert result.column("name", "LIMITS") == ["cost in the zone strict"]
    least = table("field,least,zone\ncount,50%,1\n")
    assert run("zonereserves", **zoned, LIMIT_TABLE=least).column("zone") == [1, 1, 0, 0]
    words = refusal("zonereserves", **zoned, LIMIT_TABLE=table("field,most\ncost,4\n"))
    assert "A plan was found with cost at most 5." in words
    assert (
        "counts only in 'Plan zones"
        in run(
            "selectreserves", **given, LIMIT_TABLE=table("field,most,zone\ncount,2,strict\n")
        ).warnings
    )
    typo = table("field,most,zone\ncount,2,strict\ncount,2,lihgt\n")
    assert "'lihgt', which is no zone" in refusal("zonereserves", **zoned, LIMIT_TABLE=typo)


def test_amounts_differ_by_zone(run, table):
    """Parcel 1 holds 1 as it is and 6 if restored. Parcel 2 holds 2 in any zone. Half of 8 is 4."""
    amounts = "parcel,feature,zone,amount\n1,owl,,1\n1,owl,restore,6\n2,owl,,2\n"
    given = {
        **row(cost=[1, 1]),
        "AMOUNT_TABLE": table(amounts),
        "ZONE_TABLE": table("zone,multiplier\nkeep,1\nrestore,5\n"),
    }
    result = run("zonereserves", **given, TARGET=0.5)
    assert (result.column("zone"), result.column("expected", "TARGETS")) == ([2, 0], [6])
    assert run("zonereserves", **given, TARGET=3 / 8).column("zone") == [1, 1]
    robust = run("zonereserves", **{**given, "ALPHA": 1}, BETA=0.5, TARGET=0.5)
    assert (robust.column("zone"), robust.column("worst", "TARGETS")) == ([2, 1], [4])
    del given["ALPHA"], given["GAP"]
    folder = given["ZONE_TABLE"].replace(".csv", "")
    assert "no amounts that differ by zone" in refusal("exportmarxan", **given, FOLDER=folder)


def test_a_parcel_is_locked_to_no_zone_by_the_word_alone(run, table):
    given = row(cost=[1, 2, 3], v=[1] * 3, lock=["none", "0", None])
    zones = {"ZONE_TABLE": table("zone\npark\n"), "ZONE_LOCK_FIELD": "lock", "VALUE_FIELDS": ["v"]}
    assert run("zonereserves", **given, **zones).column("zone") == [0, 1, 0]
    assert run("zonereserves", **given, **zones, EVERY_PARCEL=True).column("zone") == [0, 1, 1]


def test_a_chance_of_presence_counts_only_the_cells_that_hold_the_feature(run, tmp_path):
    """The parcel's cells hold 6 with the chance 1, 2 with 0.2, and nothing: 6.4 are expected."""
    parcel = vector([box(0, 0, 400)], cost=[1])
    rasters = {
        "VALUE_RASTERS": [raster(tmp_path / "birds.tif", [6, 2, 0, 0])],
        "RANGE_RASTERS": [raster(tmp_path / "chance.tif", [1, 0.2, 0.1, 0])],
    }
    result = run("testreserves", PARCELS=parcel, **rasters, RANGE_SOURCE=3, PLAN_PARCELS="1")
    assert result.column("total", "TARGETS") == approx([6.4])


def test_surveys_narrow_scenarios_and_chances_of_presence(run):
    climates = row(cost=[1] * 4, v=[2] * 4, v_dry=[0] * 4, v_wet=[2] * 4, seen=[1, 1, 0, 0])
    ensemble = {"RANGE_SOURCE": 2, "RANGE_FIELDS": ["v_dry", "v_wet"], "ENSEMBLE_RULE": 1}
    surveys = {"SURVEYED_FIELD": "seen", "VALUE_FIELDS": ["v"]}
    result = run(
        "selectreserves", **climates, **ensemble, **surveys, SURVEYED_RANGE=0.5, TARGET=0.25
    )
    assert result.column("reserve") == [1, 1, 0, 0]
    chances = row(cost=[5, 1, 1], v=[0.5] * 3, seen=[1, 0, 0])
    result = run("selectreserves", **chances, **surveys, RANGE_SOURCE=3, RELIABILITY=0.9)
    assert (result.column("reserve"), result["RELIABILITY_REACHED"]) == ([1, 0, 0], 1)


def test_a_large_standard_error_keeps_its_mean_and_its_size():
    """(1 + c)·u^c with c = 4 + √20 has the mean 1 and the deviation 2."""
    power = 4 + 20**0.5
    law = stats.beta(1 / power, 1, scale=1 + power)
    assert (law.mean(), law.std()) == approx((1, 2))
    problem = solver.ReserveProblem([1], [[1]], [0.5], ranges=[[1]], standard_errors=[[2]])
    measured = solver.measure_reliability(problem, [1], solver.Trials(100_000))
    assert measured.reached == approx(law.sf(0.5), abs=0.005)


@pytest.mark.parametrize("correlation", [0, 0.3])
@pytest.mark.parametrize("doubt", ["errors", "loss"])
def test_the_search_s_trials_match_full_ones_among_many_parcels(doubt, correlation):
    amounts = np.random.default_rng(0).lognormal(0, 0.5, (1, 900))
    options = {"loss": 0.05}
    share = 0.85 if correlation else 0.94
    if doubt == "errors":
        options = {"ranges": amounts, "standard_errors": 1.5 * amounts}
        share = 0.4 if correlation else 0.94
    problem = solver.ReserveProblem(
        1, amounts, [share * amounts.sum()], reliability=0.95, correlation=correlation, **options
    )
    every = np.ones(900, bool)
    full = solver.measure_reliability(problem, every, solver.Trials(8000, correlation)).reached
    assert 0.7 < full < 0.97
    assert problem._zoning.safety.likeness.judge(every).together == approx(full, abs=0.02)


def test_many_likely_presences_that_are_tied_give_numbers():
    chances = np.full((1, 12_000), 0.993)
    problem = solver.ReserveProblem(
        1, chances, [0.3 * chances.sum()], reliability=0.995, correlation=0.5, presence=chances
    )
    assert problem._zoning.safety.likeness.judge(np.ones(12_000, bool)).together > 0.999


def test_losses_that_spare_the_doubtful_parcels_leave_their_scatter():
    """Only the last 2,000 count, and each holds 10 with a chance of 10%: a binomial sum."""
    is_lost = np.arange(3000) < 1000
    problem = solver.ReserveProblem(
        1,
        [np.where(is_lost, 3, 1)],
        [1805],
        reliability=0.95,
        loss=np.where(is_lost, 0.99999, 0),
        presence=[np.where(is_lost, 1, 0.1)],
    )
    judged = problem._zoning.safety.likeness.judge(np.ones(3000, bool)).together
    assert judged == approx(stats.binom.sf(180, 2000, 0.1), abs=0.01)


@pytest.mark.parametrize("risk", [0.04, 0.06])
@pytest.mark.parametrize("doubt", ["presence", "loss"])
def test_wholly_tied_parcels_fail_as_often_as_one_does(doubt, risk):
    ones = np.ones((1, 2000))
    options = {"loss": risk} if doubt == "loss" else {"presence": (1 - risk) * ones}
    for target in (400, 1500):
        problem = solver.ReserveProblem(
            1, ones, [target], reliability=0.95, correlation=1, **options
        )
        judged = problem._zoning.safety.likeness.judge(np.ones(2000, bool)).together
        assert judged == approx(1 - risk, abs=0.003)


def test_a_feature_cannot_have_chances_in_one_zone_and_ranges_in_another():
    ones = np.ones((1, 8))
    land = solver.ReserveProblem(1, ones, [4], solver.Uncertainty(0, 0.8), reliability=0.95)
    zones = [solver.Zone("keep", ones[0]), solver.Zone("restore", ones[0], presence=ones / 2)]
    with pytest.raises(solver.InputError, match="in every zone or in none"):
        solver.zone_reserves(solver.ZoneProblem(land, zones))


def test_a_parcel_counts_once_in_the_most_that_a_limit_can_be():
    land = solver.ReserveProblem(
        1, [[1, 1, 1]], [1], limits=[solver.SideLimit("count", [1] * 3, least=10)]
    )
    zones = [solver.Zone(name, [1] * 3) for name in "ab"]
    with pytest.raises(solver.InfeasibleError, match="eased to count at least 3,"):
        solver.zone_reserves(solver.ZoneProblem(land, zones))


def test_a_zoning_under_a_chance_writes_its_targets(run, table, tmp_path):
    lossy = row(cost=[1, 2, 3, 10], v=[10] * 4, loss=[0.3] * 4)
    chance = {"TARGET": 0.125, "BETA": 0, "LOSS_FIELD": "loss", "RELIABILITY": 0.95}
    targets = tmp_path / "targets.csv"
    zones = {"ZONE_TABLE": table(ZONES), "VALUE_FIELDS": ["v"]}
    run("zonereserves", **lossy, **zones, **chance, TARGETS=str(targets))
    assert targets.read_text().count("miss_rate") == 1


def test_a_frontier_of_two_points_finds_the_safest_plan_within_a_budget():
    """Nothing lies in the lower half of Σ ε but the safest plan, which is too dear."""
    problem = solver.ReserveProblem([1, 2, 9], [[10, 11, 20]], [10], solver.Uncertainty(1, 0.5))
    frontier = solver.trace_frontier(problem, 2, budget=2.5)
    assert [point.cost for point in frontier.points] == [1, 2, 3]


def in_a_row(**options):
    """Both ends of five parcels are needed."""
    amounts = [[1, 0, 0, 0, 0], [0, 0, 0, 0, 1]]
    return solver.ReserveProblem(
        [1] * 5, amounts, [1, 1], adjacency=oracles.grid_adjacency(1, 5), **options
    )


def test_what_cannot_hold_is_named_with_what_would_work():
    three = [solver.SideLimit("count", [1] * 5, most=3)]
    with pytest.raises(solver.InfeasibleError) as refused:
        solver.select_reserves(in_a_row(limits=three, connected=True))
    assert "without the rule of one connected piece" in str(refused.value)
    assert "with count at most 5" in str(refused.value)
    with pytest.raises(solver.InfeasibleError, match="with count at most 4"):
        solver.select_reserves(in_a_row(limits=three, min_neighbours=1))
    with pytest.raises(solver.InfeasibleError, match="with a budget of 5"):
        solver.budget_reserves(in_a_row(locked_in=[1, 0, 0, 0, 1], connected=True), 4)
    gain = [solver.SideLimit("gain", [0, 2, 3, 4, 0], least=9), *three]
    with pytest.raises(solver.InfeasibleError, match="with gain at least 4"):
        solver.select_reserves(in_a_row(limits=gain))


def test_the_advice_under_a_hopeless_chance_works():
    """Six parcels, each lost 30% of the time, keep 2 with 98.9%, and 3 with 93%."""
    problem = solver.ReserveProblem(1, np.ones((1, 6)), [3], reliability=0.95, loss=0.3)
    with pytest.raises(solver.NoPlanError, match="to 92%, or lower these targets: Feature 1 to 2"):
        solver.select_reserves(problem)


def test_a_reliability_curve_and_a_priority_map_in_the_library():
    chances = np.full((1, 6), 0.7)
    limits = [solver.SideLimit("count", [1] * 6, most=3)]
    problem = solver.ReserveProblem(
        range(1, 7), chances, [1], reliability=0.95, presence=chances, limits=limits
    )
    curve = solver.reliability_curve(problem, 5)
    assert [point.cost for point in curve.points][-2:] == [3, 6]
    assert curve.points[curve.pick()].reliability.reached == approx(1 - 0.3**3, abs=0.004)
    assert curve.points[curve.pick(5)].cost == 3
    assert "rises from" in describe_reliability_curve(problem, curve).said(Part.STUDY)[0]

    plain = solver.ReserveProblem([1, 1, 1, 1], [[1, 3, 2, 9]], [3], locked_out=[0, 0, 0, 1])
    ranking = solver.map_priorities(plain, 3)
    assert ranking.rank.tolist() == approx([1 / 3, 1, 2 / 3, 0])
    assert "Ranked: 3 parcels" in describe_priorities(plain, ranking).summary[0]
    with pytest.raises(solver.InputError, match="no limits"):
        solver.map_priorities(problem)
