"""Each algorithm and option, from layers to layers, against values worked out by hand."""

import highspy
import numpy as np
import pytest
from layers import box, point, raster, refusal, squares, vector
from osgeo import gdal
from qgis.core import QgsDateTimeRange, QgsFeatureRequest, QgsVectorLayerTemporalContext
from qgis.PyQt.QtCore import QDateTime

pytestmark = pytest.mark.usefixtures("run")


@pytest.fixture
def reserve(run):
    """The target is 9, and any one parcel may hold half of its estimate."""
    parcels = vector(
        squares(4),
        cost=[1, 3, 4, 9],
        owl=[10, 8, 6, 6],
        plan=[1, 0, 0, 0],
        low=[9.5, 4, 3, 3],
        error=[0.25, 2, 1, 1],
    )
    return {
        "PARCELS": parcels,
        "COST_FIELD": "cost",
        "VALUE_FIELDS": ["owl"],
        "ALPHA": 0.25,
        "BETA": 0.5,
        "GAP": 0,
    }


@pytest.fixture
def invasion(run):
    """Neighbours receive 1/16, and the next ones 1/64."""
    parcels = vector(
        squares(3),
        v=[64, 0, 0],
        plan=[None, 1, None],
        first=[1, 0, 0],
        cost=[9, 1, 1],
        weight=[0, 1, 10],
        growth=[0.0, 1.0, 0.0],
    )
    return {
        "PARCELS": parcels,
        "OCCUPANCY_FIELD": "v",
        "PERIODS": 1,
        "CAPACITY": 1,
        "GROWTH": 0,
        "GAP": 0,
    }


@pytest.mark.parametrize("method", [0, 1])
def test_a_schedule_and_its_four_values(run, invasion, method):
    result = run(
        "scheduletreatments", **{**invasion, "PERIODS": 2}, ALPHA=1, BETA=0.5, METHOD=method
    )
    assert result.column("period") == result.column("period_nom") == [1, 2, None]
    assert result.column("pop_1") == pytest.approx([0, 4, 1])
    assert result.column("pop_2") == pytest.approx([0, 0, 1.25])
    worst_end = 1.5 + 1.5 * 6 / 16
    assert result.column("pop_worst") == pytest.approx([0, 0, worst_end])
    assert result["EXPECTED_NOMINAL_PLAN"] == result["EXPECTED_ROBUST_PLAN"] == pytest.approx(6.25)
    assert (
        result["WORST_ROBUST_PLAN"]
        == result["WORST_NOMINAL_PLAN"]
        == pytest.approx(7.5 + worst_end)
    )
    assert "The distance unit is 25 m" in result.notes


@pytest.mark.parametrize(
    ("options", "populations"),
    [
        ({"EFFICACY": 0.75}, [16, 4, 1]),
        ({"UNTREATABLE_FIELD": "first"}, [64, 0, 1]),
        ({"TREATED_FIELD": "first"}, [0, 0, 1]),
        ({"COST_FIELD": "cost", "BUDGET": 2, "CAPACITY": 3}, [64, 0, 0]),
        ({"DAMAGE_FIELD": "weight"}, [64, 4, 0]),
        ({"GROWTH_FIELD": "growth"}, [0, 8, 1]),
        ({"EXPONENT": 1}, [0, 16, 8]),
        ({"KERNEL": 1, "DISTANCE_UNIT": 100}, [0, 64 / np.e, 64 / np.e**2]),
        ({"CONSERVING": True, "CAPACITY": 0}, [59, 4, 1]),
        ({"RETENTION": 0.5, "CAPACITY": 0}, [32, 4, 1]),
        ({"MAX_DISTANCE": 150}, [0, 4, 0]),
    ],
)
def test_options_of_the_invasion(run, invasion, options, populations):
    assert run("scheduletreatments", **{**invasion, **options}).column("pop_1") == pytest.approx(
        populations
    )


def test_growth_by_host_and_uncertain_starts(run, invasion, tmp_path):
    host = raster(tmp_path / "host.tif", [0, 10, 5])
    result = run(
        "scheduletreatments",
        **{**invasion, "GROWTH": 1},
        HOST_RASTER=host,
        ALPHA=1,
        BETA=0,
        START_BETA=0.25,
    )
    assert result.column("pop_1") == pytest.approx([0, 8, 1.5])
    assert result.column("pop_worst") == pytest.approx([0, 10, 1.875])


def test_a_schedule_is_tested_beside_the_rules_of_thumb(run, invasion):
    result = run(
        "testtreatments", **invasion, PLAN_FIELD="plan", ALPHA=1, BETA=0.5, COMPARISON="memory:"
    )
    assert (result["EXPECTED"], result["WORST"]) == pytest.approx((65, 65.5))
    assert result.column("worst_loss") == pytest.approx([0.5, 0, 0])
    assert result.column("expected", "COMPARISON") == pytest.approx([65, 5, 5, 5])
    # The third parcel receives 1 ± 0.5, uniformly.
    assert result.column("trial_p95", "COMPARISON")[0] == pytest.approx(65.45, abs=0.02)
    assert "parcel 1" in refusal("testtreatments", **invasion, PLAN_FIELD="cost")


def test_the_temporal_controller_shows_one_period_at_a_time(run, invasion):
    result = run(
        "scheduletreatments", **{**invasion, "PERIODS": 2}, START_YEAR=2030, TIMELINE="memory:"
    )
    layer = result.layer("TIMELINE")
    context = QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    frame = QgsDateTimeRange(QDateTime(2031, 1, 1, 0, 0), QDateTime(2032, 1, 1, 0, 0), True, False)
    request = QgsFeatureRequest().setFilterExpression(
        layer.temporalProperties().createFilterString(context, frame)
    )
    assert [feature["expected"] for feature in layer.getFeatures(request)] == pytest.approx(
        [0, 4, 1]
    )


def test_a_sweep_of_schedules(run, invasion):
    result = run("sweeptreatments", **invasion, ALPHAS="1", BETAS="0; 0,5; 100%", SWEEP="memory:")
    assert result.column("objective", "SWEEP") == pytest.approx([5, 7.5, 10])
    assert result.column("frequency") == [1, 0, 0]


@pytest.mark.parametrize("method", [0, 1])
def test_the_cheapest_reserve_and_its_price(run, reserve, method):
    result = run("selectreserves", **reserve, METHOD=method)
    assert result.column("reserve") == [1, 1, 0, 0]
    assert (result["COST"], result["NOMINAL_COST"], result["STATUS"]) == (4, 1, "optimal")
    row = [
        result.column(name, "TARGETS")[0]
        for name in ("feature", "total", "target", "expected", "worst", "met")
    ]
    assert row == ["owl", 30, 9, 18, 13, 1]


@pytest.mark.parametrize(
    "options",
    [
        {"RANGE_FIELDS": ["low"]},
        {"RANGE_FIELDS": ["error"], "RANGE_SOURCE": 1},
        {"RANGE_FIELDS": ["owl", "low"], "RANGE_SOURCE": 2},
        {"SURVEYED_FIELD": "plan", "SURVEYED_RANGE": 0.1},
    ],
)
def test_a_narrow_range_lets_one_parcel_do(run, reserve, options):
    result = run("selectreserves", **reserve, **options)
    assert (result["COST"], result.column("worst", "TARGETS")) == (1, [9.5])


def test_ranges_from_rasters_and_settings_for_each_feature(run, reserve, tmp_path):
    (tmp_path / "targets.csv").write_text("feature,share,alpha,beta\nowl,0.3,1,0.05")
    inputs = {
        "VALUE_RASTERS": [raster(tmp_path / "frog.tif", [20, 1, 1, 1])],
        "RANGE_RASTERS": [raster(tmp_path / "error.tif", [3, 0, 0, 0])],
        "TARGET_TABLE": str(tmp_path / "targets.csv"),
    }
    result = run("selectreserves", **reserve, **inputs, RANGE_SOURCE=1)
    assert result.column("worst", "TARGETS") == [14, 9.5]


def test_the_boundary_penalty(run, reserve):
    result = run("selectreserves", **reserve, BOUNDARY_PENALTY=0.01)
    assert result["OBJECTIVE"] == pytest.approx(4 + 0.01 * (100 + 0.5 * 500))


def test_calibration_trades_cost_for_boundary(run):
    parcels = vector(squares(5, 3), cost=[1, 2] * 7 + [1], v=[1] * 15)
    result = run(
        "calibrateboundary",
        PARCELS=parcels,
        COST_FIELD="cost",
        VALUE_FIELDS=["v"],
        TARGET=0.4,
        ALPHA=0,
        GAP=0,
        CURVE="memory:",
    )
    costs, lengths = (result.column(name, "CURVE") for name in ("cost", "boundary"))
    # Six cheap squares of the chequerboard, against a block of 2 × 3 at one end.
    assert (costs[0], costs[-1], lengths[-1]) == (6, 9, pytest.approx(300 + 0.5 * 700))
    assert lengths == sorted(lengths, reverse=True)
    assert result["SUGGESTED_PENALTY"] in result.column("penalty", "CURVE")


def test_a_budget(run, reserve):
    result = run("budgetreserves", **reserve, BUDGET=3)
    assert (result["COST"], result["OBJECTIVE"]) == (1, pytest.approx(1 - 5 / 9))


def test_the_frontier_and_its_tables(run, reserve, tmp_path):
    tables = dict.fromkeys(("FRONTIER", "PLANS", "EPSILON", "SURVEY"), "memory:")
    result = run(
        "reservefrontier",
        **reserve,
        **tables,
        POINTS=0,
        BUDGET=3,
        SURVEY_SHEET=str(tmp_path / "survey.xlsx"),
    )
    assert (result.column("cost", "FRONTIER"), result.column("eps_total", "FRONTIER")) == (
        [1, 4],
        [4, 0],
    )
    assert result.column("eps_1") == result.column("eps_total") == [4, 0, 0, 0]
    assert result.layer().fields().field("eps_1").alias() == "owl"
    assert (result.column("point", "PLANS"), result.column("parcel", "PLANS")) == (
        [1, 2, 2],
        [1, 1, 2],
    )
    assert result.column("epsilon", "EPSILON") == [4]
    for output in ("SURVEY", "SURVEY_SHEET"):
        assert (result.column("look_for", output), result.column("covered", output)) == (
            ["owl"],
            [1],
        )
    assert result.layer("SURVEY").isSpatial()


def test_ranking(run, reserve):
    result = run("rankparcels", **reserve, EXTRA_COST=0.8)
    assert result.column("repl_cost") == [3, 1, None, None]
    assert result.column("frequency") == pytest.approx([2 / 3, 2 / 3, 2 / 3, 0])
    tight = run("rankparcels", **reserve, TARGET=0.63)
    assert (tight.column("irreplace"), tight["IRREPLACEABLE"]) == ([1, 1, 0, None], 2)


def test_a_reserve_is_stress_tested(run, reserve):
    result = run("testreserves", **reserve, PLAN_FIELD="plan", TRIALS=20_000)
    assert (result["TARGETS_MET"], result["LARGEST_BETA"]) == (0, pytest.approx(0.1))
    # The parcel holds 5 to 15, and 9 is needed.
    assert result["MISS_RATE"] == result["NOMINAL_MISS_RATE"] == pytest.approx(0.4, abs=0.01)
    assert result.column("worst_loss") == pytest.approx([5 / 9, 0, 0, 0])


def test_a_sweep_of_reserves_finds_where_targets_go_out_of_reach(run, reserve):
    del reserve["ALPHA"], reserve["BETA"]
    result = run("sweepreserves", **reserve, ALPHAS="1", BETAS="0, 0.5, 0.8", SWEEP="memory:")
    assert result.column("objective", "SWEEP") == [1, 4, None]
    assert result.column("status", "SWEEP") == ["optimal", "optimal", "infeasible"]
    assert result.column("frequency") == [1, 0.5, 0, 0]


def test_cells_as_parcels_give_a_raster(run, tmp_path):
    costs = raster(tmp_path / "cost.tif", [[5, 1], [-1, 2]], no_data=-1)
    values = raster(tmp_path / "v.tif", [[1, 1], [9, 1]])
    locks = raster(tmp_path / "out.tif", [[0, 1], [0, 0]])
    result = run(
        "selectreserves",
        COST_RASTER=costs,
        VALUE_RASTERS=[values],
        LOCKED_OUT_LAYER=locks,
        ALPHA=0,
        OUTPUT_RASTER=str(tmp_path / "plan.tif"),
    )
    plan = gdal.Open(result["OUTPUT_RASTER"])
    assert plan.GetRasterBand(1).ReadAsArray().tolist() == [[0, 0], [-9999, 1]]
    assert plan.GetGeoTransform() == gdal.Open(costs).GetGeoTransform()
    assert result["COST"] == 2


def test_features_and_locks_from_vector_layers(run):
    ranges = vector(
        [box(50, 0), box(100, 0, 20), box(200, 0, 10)],
        "EPSG:4326",
        title="ranges",
        name=["Oak", "oak ", "Ash"],
    )
    nests = vector(
        [point(10, 10), point(20, 10), point(250, 10)],
        kind="Point",
        title="nests",
        name=["Kite"] * 3,
    )
    park = vector([box(40, 0, 100)], title="park")
    result = run(
        "selectreserves",
        PARCELS=vector(squares(3)),
        VALUE_LAYERS=[ranges, nests],
        NAME_FIELD="name",
        LOCKED_IN_LAYER=park,
        ALPHA=0,
    )
    totals = dict(zip(result.column("feature", "TARGETS"), result.column("total", "TARGETS")))
    assert totals == pytest.approx({"Ash": 100, "Oak": 10_000, "Kite": 3}, rel=1e-5)
    assert result.column("res_state") == [2, 0, 1]


def test_an_exported_marxan_project_reads_back_to_the_same_optimum(run, tmp_path):
    random = np.random.default_rng(3)
    columns = {name: random.uniform(1, 9, 12).tolist() for name in ("cost", "a", "b")}
    parcels = vector(squares(4, 3), **columns, keep=[1] + [0] * 11, bar=[0, 1] + [0] * 10)
    inputs = {
        "PARCELS": parcels, "COST_FIELD": "cost", "VALUE_FIELDS": ["a", "b"],
        "LOCKED_IN_FIELD": "keep", "LOCKED_OUT_FIELD": "bar", "BOUNDARY_PENALTY": 0.01,
    }  # fmt: skip
    direct = run("selectreserves", **inputs, GAP=0)
    exported = run(
        "exportmarxan",
        **inputs,
        FOLDER=str(tmp_path / "project"),
        OUTPUT=str(tmp_path / "units.gpkg"),
    )
    project = {"INPUT_FILE": str(tmp_path / "project/input.dat"), "GAP": 0}
    solved = run(
        "solvemarxan",
        **project,
        PARCELS=exported["OUTPUT"],
        ID_FIELD="puid",
        BEST_FILE=str(tmp_path / "best.csv"),
    )
    assert solved["OBJECTIVE"] == pytest.approx(direct["OBJECTIVE"])
    assert solved.column("reserve") == direct.column("reserve")
    best = [f"{unit},{chosen}" for unit, chosen in enumerate(direct.column("reserve"), 1)]
    assert (tmp_path / "best.csv").read_text().split() == ["PUID,SOLUTION", *best]
    assert "NUMREPS" in solved.notes
    assert run("solvemarxan", **project).column("id") == list(range(1, 13))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_exported_models_have_the_same_optimum(run, reserve, invasion, tmp_path, suffix):
    for name, inputs in (("selectreserves", reserve), ("scheduletreatments", invasion)):
        result = run(name, **inputs, MODEL=str(tmp_path / f"{name}.{suffix}"))
        highs = highspy.Highs()
        highs.setOptionValue("threads", 1)  # The first run on a thread fixes this for later ones.
        highs.readModel(result["MODEL"])
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(result["OBJECTIVE"])


def test_layers_carry_a_legend_in_words_and_their_origin(run, reserve, tmp_path):
    for destination in ("memory:", str(tmp_path / "plan.gpkg")):
        result = run("selectreserves", **reserve, LOCKED_IN_FIELD="plan", OUTPUT=destination)
        layer = result.layer()
        layer.loadDefaultStyle()
        layer.loadDefaultMetadata()
        assert [item.label() for item in layer.renderer().legendSymbolItems()] == [
            "Selected",
            "Locked in",
            "Not selected",
        ]
        history = "\n".join(layer.metadata().history())
        assert all(
            part in history
            for part in ("Robust Conservation 0.", "Cost field: cost", "GAP_REACHED = 0")
        )


def test_names_stay_text(run, tmp_path):
    names = ["<b>x</b>", "=1+1", "$x_$", 'a"b']
    source = raster(tmp_path / "v.tif", np.ones((4, 1, 3)), names=names)
    files = {
        "REPORT": tmp_path / "r.html",
        "TARGETS": tmp_path / "t.csv",
        "SURVEY_SHEET": tmp_path / "s.csv",
    }
    inputs = {
        "PARCELS": vector(squares(3), plan=[1, 0, 0]),
        "VALUE_RASTERS": [source],
        "PLAN_FIELD": "plan",
    }
    result = run("testreserves", **inputs, **{name: str(path) for name, path in files.items()})
    page = files["REPORT"].read_text("utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>x" not in page
    assert "http" not in page.replace("data:image", "").split("base64")[0]
    assert "\n'=1+1," in files["TARGETS"].read_text("utf-8")
    assert [result.layer().fields().field(f"eps_{k}").alias() for k in range(1, 5)] == names
