"""From a GeoDataFrame to a plan and back: by hand on a few squares, and beside the toolbox."""

from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from layers import NORTH, UTM, WEST, column, raster, squares, vector
from qgis.core import QgsVectorLayer
from rasterio.warp import transform

from robust_conservation import solver
from robust_conservation.frames import Parcels
from robust_conservation.geodata import Raster, Spread
from robust_conservation.report import Findings
from robust_conservation.report.reserves import describe_reserve
from robust_conservation.solver import InputError, Limits, Uncertainty
from scripts.run_sample import SAMPLE

EXACT = Limits(gap=0)


def frame_of(layer):
    """A QGIS layer as a GeoDataFrame, by its feature ids. The tests' GeoPandas reads no files."""
    features = list(layer.getFeatures())
    return geopandas.GeoDataFrame(
        {name: column(layer, name) for name in layer.fields().names()},
        geometry=[shapely.from_wkb(bytes(each.geometry().asWkb())) for each in features],
        index=[each.id() for each in features],
        crs=layer.crs().authid(),
    )


@pytest.fixture
def row():
    """Four squares of one hectare in a row."""
    return geopandas.GeoDataFrame(
        {"cost": [3, 1, 4, 2], "owl": [5, 0, 4, 1], "frog": [0, 2, 2, 6], "park": [0, 0, 1, 0]},
        geometry=shapely.from_wkt(squares(4)),
        index=pd.Index(list("dbca"), name="lot"),
        crs=UTM,
    )


def problem_of(frame, **arguments):
    usual = {"columns": ["owl", "frog"], "costs": "cost", "targets": 0.5}
    return Parcels(frame).reserve_problem(**{**usual, **arguments})


def test_a_plan_comes_back_on_a_copy_of_the_frame(row):
    before = row.copy()
    parcels = Parcels(row)
    problem = parcels.reserve_problem(columns=["owl", "frog"], costs="cost", targets=0.5)
    result = parcels.with_plan(problem, solver.select_reserves(problem, EXACT))
    # Only the last square holds enough frogs. With the first, it holds 6 of the 10 owls, for 5.
    assert result["reserve"].to_dict() == {"d": 1, "b": 0, "c": 0, "a": 1}
    assert (type(result), result.crs) == (geopandas.GeoDataFrame, row.crs)
    pd.testing.assert_frame_equal(result.drop(columns=["reserve", "res_state"]), before)
    result.loc["d", "cost"] = 99
    pd.testing.assert_frame_equal(row, before)


def test_sorting_the_frame_later_does_not_move_the_plan(row):
    parcels = Parcels(row)
    row.sort_index(inplace=True)
    problem = parcels.reserve_problem(columns="owl", costs=row["cost"], targets=0.5)
    assert problem.costs.tolist() == [3, 1, 4, 2]
    result = parcels.with_plan(problem, solver.select_reserves(problem, EXACT))
    assert result.query("reserve == 1").index.tolist() == ["d"]


@pytest.mark.parametrize(
    "index", [[7, 7, 8, 8], pd.MultiIndex.from_product([["north", "south"], [1, 2]])]
)
def test_any_index_and_any_name_of_the_geometry_is_kept(row, index):
    frame = row.set_axis(index).rename_geometry("outline")
    parcels = Parcels(frame)
    problem = parcels.reserve_problem(columns="owl", costs=frame["cost"], targets=0.5)
    result = parcels.with_plan(problem, solver.select_reserves(problem, EXACT))
    assert result.index.equals(frame.index)
    assert (result.geometry.name, result["reserve"].tolist()) == ("outline", [1, 0, 0, 0])


def test_a_parcel_costs_its_ground_area_in_any_crs(row):
    for crs in (UTM, "EPSG:4326", "EPSG:3857", "EPSG:2227"):  # The last is in feet.
        problem = problem_of(row.to_crs(crs), costs=None, boundary_penalty=1)
        assert problem.costs == pytest.approx([1e4] * 4, rel=1e-3)
        assert problem.adjacency.lengths == pytest.approx([100] * 3, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "targets"),
    [
        ({"targets": {"*": 0.1, "Frog": 0.5}}, [1, 5]),
        ({"targets": pd.Series({"frog": 0.5, "owl": 0.2})}, [2, 5]),
        ({"target_amounts": {"frog": 7}}, [5, 7]),
        ({"targets": None, "target_amounts": {"frog": 7, "owl": 0}}, [0, 7]),
        (
            {
                "targets": pd.DataFrame(
                    {"feature": ["frog", "owl"], "share": [None, 0.3], "amount": [8, None]}
                )
            },
            [3, 8],
        ),
    ],
)
def test_targets_go_by_name(row, arguments, targets):
    assert problem_of(row, **arguments).targets.tolist() == targets


def test_a_target_table_sets_a_features_own_doubt_and_weight(row, tmp_path):
    (table := tmp_path / "targets.csv").write_text("feature,share,beta,weight\n*,0.2,,\nowl,,0.4,3")
    problem = problem_of(row, targets=table, uncertainty=Uncertainty(0.5, 0.1), weights={"frog": 2})
    assert problem.targets.tolist() == [2, 2]
    assert problem.uncertainty.beta.tolist() == [0.4, 0.1]
    assert problem.weights.tolist() == [3, 2]


def test_locks_rules_on_shape_and_other_arguments_reach_the_problem(row):
    row["risk"] = pd.array([0.1, 0, 0, 0.2], dtype="Float64")
    row["town"] = ["no", "yes", "no", "no"]
    assert problem_of(row).adjacency is None
    assert problem_of(row, loss="risk", reliability=0.6).loss.tolist() == [0.1, 0, 0, 0.2]
    parcels = Parcels(row)

    def states(**arguments):
        problem = problem_of(row, **arguments)
        plan = solver.select_reserves(problem, EXACT)
        return parcels.with_plan(problem, plan)["res_state"].tolist()

    assert states(locked_in="park", locked_out="town") == [0, 3, 2, 1]
    assert states(locked_out=row["frog"].eq(0).astype("boolean")) == [3, 0, 1, 1]
    # Each of these rules out the two ends, which cost 5, in favour of the last two, which cost 6.
    for rule in ({"connected": True}, {"min_neighbours": 1}, {"boundary_penalty": 1}):
        assert states(**rule) == [0, 0, 1, 1], rule


def test_rasters_give_named_features_classes_and_costs(row, tmp_path):
    birds = raster(tmp_path / "birds.tif", [[[1, 2, 3, 4]], [[4, 0, 0, 0]]], names=["Kite", ""])
    halves = [WEST, 50, 0, NORTH, 0, -100]
    moss = raster(tmp_path / "moss.tif", [[1, 3, 0, 0, 2, 2, 5, 7]], halves)
    parcels = Parcels(row)
    problem = parcels.reserve_problem(
        [birds, Path(moss), Raster(birds, bands=[2], name="Tern")],
        columns="owl",
        classes=raster(tmp_path / "cover.tif", [[7, 7, 7, 9, 9, 9, 9, 9]], halves),
        costs=Path(moss),
        targets=0.5,
    )
    assert dict(zip(problem.names, problem.amounts.toarray().round(6).tolist())) == {
        "Kite": [1, 2, 3, 4],
        "birds 2": [4, 0, 0, 0],
        "moss": [4, 0, 4, 12],
        "Tern": [4, 0, 0, 0],
        "owl": [5, 0, 4, 1],
        "cover 7": [10_000, 5000, 0, 0],
        "cover 9": [0, 5000, 10_000, 10_000],
    }
    assert problem.costs.tolist() == [4, 0, 4, 12]
    assert list(parcels.amounts(tmp_path.glob("m*.tif"))) == ["moss"]
    assert parcels.amounts(moss, "mean")["moss"].tolist() == [2, 0, 2, 6]
    assert parcels.amounts(moss, "density")["moss"] == pytest.approx([0.02, 0, 0.02, 0.06])


def test_a_raster_on_another_datum_lies_where_proj_puts_it(tmp_path):
    """ED50 and WGS 84 are about 200 m apart in Spain, which is two cells."""
    cells = raster(
        tmp_path / "v.tif",
        np.arange(49).reshape(7, 7),
        [44e4, 100, 0, 447e4, 0, -100],
        "EPSG:23030",
    )
    middle = shapely.get_coordinates(shapely.box(440_310, 4_469_610, 440_390, 4_469_690))
    outline = np.transpose(transform("EPSG:23030", "EPSG:4326", *middle.T))
    frame = geopandas.GeoDataFrame(geometry=[shapely.Polygon(outline)], crs="EPSG:4326")
    assert Parcels(frame).amounts(cells, "mean")["v"] == pytest.approx([24])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: x.set_crs(None, allow_override=True), "no CRS.*set_crs"),
        (lambda x: x.set_crs(4326, allow_override=True), "CRS is probably wrong"),
        (lambda x: pd.DataFrame(x), "must be a GeoDataFrame"),
        (lambda x: x.geometry, "must be a GeoDataFrame"),
        (lambda x: x.iloc[:0], "no rows"),
        (lambda x: x.set_geometry(x.geometry.where(x.index != "b")), "no polygon.* parcel b\\."),
        (lambda x: x.set_geometry(x.centroid), "buffer points"),
        (lambda x: x.assign(cost=[1, None, 1, 1]), "'cost' has no value for parcel b.*fillna"),
        (lambda x: x.assign(owl=pd.array([1, 1, 1, None])), "'owl' has no value for parcel a"),
        (lambda x: x.assign(cost=[1, 1, -1, 1]), "not negative. Correct parcel c"),
        (lambda x: x.assign(cost=["1", "dear", "1", "1"]), "no number: parcel b"),
        (lambda x: x.rename(columns={"cost": "Cost"}), "no column 'cost'. Did you mean 'Cost'"),
        (lambda x: x.rename(columns={"park": "cost"}), "two columns 'cost'"),
    ],
)
def test_a_bad_frame_is_refused_with_its_cause(row, change, words):
    with pytest.raises(InputError, match=words):
        problem_of(change(row))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"columns": ()}, "no features"),
        ({"columns": [3]}, "not the name of a column"),
        ({"columns": ["owl", "owl"]}, "Several features are called owl"),
        ({"names": ["one"]}, "2 features, but 1 names"),
        ({"targets": 30}, "For 30%, enter 0.3"),
        ({"targets": -0.1}, "share from 0 to 1"),
        ({"targets": None}, "no target for owl, frog"),
        ({"targets": {"owl": 0.3}}, "no target for frog"),
        ({"targets": {"owls": 0.3}}, "Did you mean 'owl'"),
        ({"targets": [0.3, 0.3]}, "goes by the features' names"),
        ({"weights": [1, 2, 3]}, "2 features, but 3 weights"),
        ({"costs": [1, 2]}, "each of the 4 parcels"),
        ({"costs": pd.Series([1, 2, 3, 4])}, "'costs' is matched by its index, which lacks"),
        ({"costs": pd.Series([1, 2], index=["a", "a"])}, "repeats a label"),
        ({"locked_in": "cost"}, "must hold 0 or 1"),
        ({"locked_in": "park", "locked_out": "park"}, "both in and out: parcel c"),
        ({"statistic": "max"}, "'sum', 'mean' or 'density'"),
        ({"rasters": np.ones((2, 2))}, "given as a path"),
        ({"rasters": {"owl": "owl.tif"}}, "as a list, and not by name"),
        ({"rasters": "absent.tif"}, "cannot be read"),
    ],
)
def test_a_bad_argument_is_refused_with_its_cause(row, arguments, words):
    with pytest.raises(InputError, match=words):
        problem_of(row, **arguments)


def test_a_bad_raster_is_refused_with_its_cause(row, tmp_path):
    with pytest.raises(InputError, match="'lost' has no CRS"):
        problem_of(row, rasters=raster(tmp_path / "lost.tif", [[1] * 4], crs=None))
    with pytest.raises(InputError, match="has 2 bands"):
        problem_of(row, costs=Path(raster(tmp_path / "two.tif", np.ones((2, 1, 4)))))
    holed = Path(raster(tmp_path / "holed.tif", [[1, 1, 9, 1]], no_data=9))
    with pytest.raises(InputError, match="no cost for parcel c"):
        problem_of(row, costs=holed)
    assert problem_of(row, costs=holed, locked_out="park").costs.tolist() == [1, 1, 0, 1]


def test_what_stops_nothing_is_a_warning(row, tmp_path):
    row.loc["d", "geometry"] = row.geometry["b"]
    with pytest.warns(UserWarning, match="2 parcels overlap"):
        Parcels(row)
    heard = []
    short = raster(tmp_path / "short.tif", [[1, 1]])
    Parcels(row.assign(owl=0), heard.append).reserve_problem(short, columns="owl", targets=0.1)
    assert "misses all or part of 2 parcels" in heard[1]
    assert heard[2] == "Found in no parcel: owl."


def test_an_earlier_plans_columns_are_kept_under_other_names(row):
    parcels = Parcels(row.assign(Reserve=7, old_reserve=8))
    problem = problem_of(row)
    plan = solver.select_reserves(problem, EXACT)
    with pytest.warns(UserWarning, match="'Reserve' is now 'old2_Reserve'"):
        result = parcels.with_findings(describe_reserve(problem, plan))
    assert result.loc["d", ["old2_Reserve", "old_reserve", "reserve"]].tolist() == [7, 8, 1]


def test_a_result_for_other_parcels_is_refused(row):
    problem = problem_of(row)
    plan = solver.select_reserves(problem)
    fewer = row.iloc[1:]
    with pytest.raises(InputError, match="for 4 parcels, and the frame has 3"):
        Parcels(fewer).with_plan(problem, plan)
    with pytest.raises(InputError, match="has 3 parcels, and the plan 4"):
        Parcels(fewer).with_plan(problem_of(fewer), plan)
    with pytest.raises(InputError, match="a problem and then its plan"):
        Parcels(row).with_plan(plan, problem)
    with pytest.raises(InputError, match="no values by parcel"):
        Parcels(row).with_findings(Findings("A sweep"))


def test_an_invasion_takes_columns_and_its_own_rates(row):
    parcels = Parcels(row)
    alone = {"periods": 1, "capacity": 2, "rates": np.zeros((4, 4))}
    problem = parcels.invasion_problem("owl", untreatable="park", damage="cost", **alone)
    result = parcels.with_plan(problem, solver.schedule_treatments(problem, EXACT))
    assert result["period"].dropna().to_dict() == {"d": 1, "a": 1}
    assert result["pop_1"].tolist() == [0, 0, 4, 0]
    with pytest.raises(InputError, match="either 'spread' or 'rates'"):
        parcels.invasion_problem("owl", spread=Spread(), **alone)


def assert_same_fields(frame, result, written):
    """The columns that a plan added are the fields that the toolbox wrote, with their values."""
    added = [name for name in result.columns if name not in frame.columns]
    toolbox_alone = {"parcel", "prevented", "pre_treat"}
    assert set(added) == set(written.layer().fields().names()) - {*frame.columns, *toolbox_alone}
    expected = pd.DataFrame({name: written.column(name) for name in added}, index=frame.index)
    pd.testing.assert_frame_equal(result[added], expected, check_dtype=False, rtol=1e-9)


@pytest.mark.parametrize("crs", ["EPSG:32755", "EPSG:4326"])
def test_the_toolbox_selects_the_same_reserve(run, crs):
    sample = frame_of(QgsVectorLayer(str(SAMPLE / "parcels.gpkg")))
    fields = {name: sample[name].tolist() for name in ("cost", "protected", "township", "hectares")}
    outlines = [shape.wkt for shape in sample.geometry]
    layer = vector(outlines, crs, given_in="EPSG:32755", kind="MultiPolygon", **fields)
    written = run(
        "selectreserves",
        PARCELS=layer,
        VALUE_RASTERS=[str(SAMPLE / "habitat.tif")],
        VALUE_FIELDS=["hectares"],
        COST_FIELD="cost",
        LOCKED_IN_FIELD="protected",
        LOCKED_OUT_FIELD="township",
        TARGET=0.25,
        ALPHA=0.1,
        BETA=0.2,
        BOUNDARY_PENALTY=0.01,
        GAP=0.1,
    )
    frame = frame_of(layer)
    parcels = Parcels(frame)
    problem = parcels.reserve_problem(
        SAMPLE / "habitat.tif",
        columns="hectares",
        costs="cost",
        locked_in="protected",
        locked_out="township",
        targets=0.25,
        uncertainty=Uncertainty(0.1, 0.2),
        boundary_penalty=0.01,
    )
    assert list(problem.names) == written.column("feature", "TARGETS")
    assert problem.targets == pytest.approx(written.column("target", "TARGETS"), rel=1e-9)
    plan = solver.select_reserves(problem, Limits(gap=0.1))
    assert plan.objective == pytest.approx(written["OBJECTIVE"], rel=1e-9)
    assert_same_fields(frame, parcels.with_plan(problem, plan), written)


@pytest.fixture
def small_layer(application):
    draw = np.random.default_rng(5)
    return vector(squares(4, 3), cost=(1 + draw.random(12)).tolist(), v=draw.random(12).tolist())


def test_the_toolbox_makes_the_same_zoning(run, small_layer, tmp_path):
    (table := tmp_path / "zones.csv").write_text("zone,multiplier,contribution\na,1,1\nb,0.4,0.5")
    written = run(
        "zonereserves",
        PARCELS=small_layer,
        VALUE_FIELDS=["v"],
        COST_FIELD="cost",
        ZONE_TABLE=str(table),
        TARGET=0.6,
        ALPHA=0,
        GAP=0,
    )
    frame = frame_of(small_layer)
    parcels = Parcels(frame)
    costs = parcels.numbers("cost")
    zones = [solver.Zone("a", costs), solver.Zone("b", 0.4 * costs, 0.5)]
    problem = solver.ZoneProblem(parcels.reserve_problem(columns="v", targets=0.6), zones)
    result = parcels.with_plan(problem, solver.zone_reserves(problem, EXACT))
    assert {"a", "b"} <= set(result["zone_name"])
    assert_same_fields(frame, result, written)


def test_the_toolbox_makes_the_same_schedule(run, small_layer, tmp_path):
    weeds = raster(tmp_path / "weeds.tif", np.random.default_rng(6).random((3, 4)))
    written = run(
        "scheduletreatments",
        PARCELS=small_layer,
        OCCUPANCY_RASTER=weeds,
        DAMAGE_FIELD="cost",
        PERIODS=2,
        CAPACITY=2,
        GROWTH=0.3,
        CONSERVING=True,
        ALPHA=0.2,
        BETA=0.5,
        GAP=0,
    )
    frame = frame_of(small_layer)
    parcels = Parcels(frame)
    problem = parcels.invasion_problem(
        Path(weeds),
        periods=2,
        capacity=2,
        growth=0.3,
        damage="cost",
        spread=Spread(conserving=True),
        uncertainty=Uncertainty(0.2, 0.5),
    )
    comparison = solver.compare_schedules(problem, EXACT)
    result = parcels.with_plan(problem, comparison)
    assert_same_fields(frame, result, written)
    alone = parcels.with_plan(problem, comparison.robust)
    pd.testing.assert_frame_equal(alone, result.drop(columns="period_nom"))
