"""Making parcels, locks by number, lists for the field, comparisons, and rolling forward."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pyproj
import pytest
import shapely
from layers import box, column, point, raster, refusal, saved, squares, vector
from pairs.cases import case_named
from pairs.product import run_job
from qgis.core import QgsVectorLayer

from robust_conservation import solver
from robust_conservation.jobs import _run
from robust_conservation.jobs._pacing import trials_that_fit
from robust_conservation.options import read_parcels, tasks, write_parcels
from robust_conservation.report import render_report
from robust_conservation.report.internal import ledger_of
from robust_conservation.report.reserves import describe_reserve, describe_reserve_stress
from robust_conservation.report.treatments import describe_schedules
from robust_conservation.solver.internal import summarise, zoning_of

pytestmark = pytest.mark.usefixtures("run")
EXACT = {"ALPHA": 0, "GAP": 0}


def shapes_of(layer):
    return shapely.from_wkb([bytes(row.geometry().asWkb()) for row in layer.getFeatures()])


@pytest.mark.parametrize("shape", [0, 1])
@pytest.mark.parametrize("crs", ["EPSG:32610", "EPSG:2227", "EPSG:4326", "EPSG:3857"])
def test_parcels_fill_the_area_with_no_slivers(run, crs, shape):
    ring = shapely.from_wkt(point(0, 0)).buffer(2000) - shapely.from_wkt(point(500, 0)).buffer(700)
    result = run("makeparcels", AREA=vector([ring.wkt], crs), SHAPE=shape, SIZE=10)
    hectares = np.array(result.column("area_ha"))
    parcels = shapes_of(result.layer())
    assert hectares.sum() == pytest.approx(ring.area / 1e4, rel=2e-3)
    assert np.median(hectares) == pytest.approx(10)
    assert 2.5 <= hectares.min() <= hectares.max() < 16
    assert shapely.is_valid(parcels).all()
    assert shapely.union_all(parcels).area == pytest.approx(shapely.area(parcels).sum())
    assert len(set(result.column("name"))) == result["PARCEL_COUNT"] == len(parcels)
    given = {"PARCELS": result.layer(), "VALUE_FIELDS": ["area_ha"], "TARGET": 1, **EXACT}
    assert not run("selectreserves", **given, CONNECTED=True).warnings


def test_parcels_by_count_from_a_raster_and_over_the_whole_earth(run, tmp_path):
    result = run(
        "makeparcels", AREA=raster(tmp_path / "v.tif", np.ones((10, 20))), SHAPE=1, COUNT=50
    )
    assert result.column("area_ha") == pytest.approx([4] * 50)
    assert result.column("name")[:2] == ["A1", "B1"]
    world = vector([shapely.box(-180, -90, 180, 90).wkt], "EPSG:4326", given_in="EPSG:4326")
    result = run("makeparcels", AREA=world, COUNT=200)
    assert result["PARCEL_COUNT"] == pytest.approx(200, rel=0.05)
    assert sum(result.column("area_ha")) == pytest.approx(5.10066e10, rel=1e-4)
    assert "larger size" in refusal("makeparcels", AREA=world, SIZE=1)
    assert "just one" in refusal("makeparcels", AREA=world, SIZE=1, COUNT=1)


def test_an_outline_is_not_solved_in_silence(run):
    assert (
        "Make parcels"
        in run(
            "scheduletreatments", PARCELS=vector(squares(1), v=[1]), OCCUPANCY_FIELD="v"
        ).warnings
    )


def test_lists_of_parcels_read_back():
    random = np.random.default_rng(0)
    for _ in range(50):
        numbers = set(random.integers(-5, 30, 20).tolist())
        assert set(read_parcels(write_parcels(numbers))) == numbers


def test_locks_by_number_override_others_and_new_cost_leaves_them_out(run, tmp_path):
    parcels = vector(squares(4), v=[1] * 4, cost=[1, 2, 4, 8], out=[0, 0, 0, 1])
    given = {
        "PARCELS": parcels,
        "VALUE_FIELDS": ["v"],
        "COST_FIELD": "cost",
        "TARGET": 0.5,
        **EXACT,
    }
    given.update(LOCKED_OUT_FIELD="out", LOCKED_IN_PARCELS="4, 9", LOCKED_OUT_PARCELS="1")
    result = run(
        "selectreserves",
        **given,
        START_PARCELS="3-4",
        CURRENCY="€",
        TITLE="A & B",
        REPORT=str(tmp_path / "r.html"),
    )
    assert (result.column("res_state"), result["COST"], result["NEW_COST"]) == ([3, 1, 0, 2], 10, 2)
    assert "not being planned: 9" in result.warnings
    first_page = (tmp_path / "r.html").read_text("utf-8").split("page-break-before")[0]
    for words in ("<h1>A &amp; B", "New cost</td><td>€ 2<", "2 ha in 2 parcels, 50%", "planned: 9"):
        assert words in first_page
    assert "'two' is no parcel's number" in refusal(
        "selectreserves", **{**given, "LOCKED_IN_PARCELS": "two"}
    )


def test_the_price_of_robustness_is_on_new_spending():
    problem = solver.ReserveProblem(
        [1000, 1, 1], [[1, 1, 1]], [2], solver.Uncertainty(1, 0.3), locked_in=[1, 0, 0]
    )
    plans = (solver.select_reserves(each) for each in (problem, problem.deterministic()))
    assert "new cost is 100% more" in describe_reserve(problem, *plans).summary[-1]


@pytest.mark.parametrize("seed", range(12))
def test_the_ledger_judges_as_the_evaluator_does(seed):
    random = np.random.default_rng(seed)
    amounts = random.uniform(0, 9, (4, 15)) * (random.random((4, 15)) < 0.6)
    doubt = solver.Uncertainty(
        random.uniform(0, 1, 4) * (seed > 1), random.uniform(0, 1.2, 4), solver.BudgetRule(seed % 3)
    )
    ranges = random.uniform(0, 3, (4, 15)) if seed % 2 else None
    problem = solver.ReserveProblem(
        np.ones(15), amounts, 0.3 * amounts.sum(1), doubt, ranges=ranges
    )
    selected = random.random(15) < 0.6
    ledger = ledger_of(summarise(zoning_of(problem), selected))
    judged = solver.evaluate_reserve(problem, selected)
    assert ledger.all_worst(selected) == pytest.approx(judged.worst)
    assert (ledger.all_worst(selected) >= ledger.floors).tolist() == judged.met.tolist()
    assert ledger.held_by(7) == pytest.approx(amounts[:, 7])


def test_a_long_report_shows_the_worst_features():
    amounts = np.ones((60, 10))
    problem = solver.ReserveProblem(
        np.ones(10),
        amounts,
        np.r_[np.ones(59), 5],
        solver.Uncertainty(1, 0.2),
        names=[f"f{k}" for k in range(60)],
    )
    selected = np.arange(10) < 5
    trials = solver.Trials(50)
    findings = describe_reserve_stress(
        problem, selected, solver.stress_reserve(problem, selected, trials), trials
    )
    assert findings.charts[0].categories[0] == "f59"
    assert "15 most missed of 60" in findings.charts[0].title
    page = render_report(findings)
    assert re.findall(r'"left">(f\d+)<', page)[0] == "f59"
    assert "15 of 60 rows" in page


def test_the_start_and_the_end_have_one_scale():
    problem = solver.InvasionProblem(
        [1, 5], np.ones((2, 2)) - np.eye(2), periods=3, capacity=0, growth=1
    )
    start, end = describe_schedules(problem, solver.compare_schedules(problem)).maps[2:]
    assert [(c.label, c.colour) for c in start.classes] == [
        (c.label, c.colour) for c in end.classes
    ]


@pytest.mark.parametrize(
    ("seconds_per_trial", "limit", "fitting"),
    # In the first, the tries take 7 s, and the real run 1.125 s before its second trial.
    [(1 / 8, 100, 735), (1 / 8, 1, 30), (1 / 4096, 1, 8192), (1e-9, 1, 100_000)],
)
def test_trials_keep_to_the_time_limit(seconds_per_trial, limit, fitting):
    clock = SimpleNamespace(elapsed=0.0, remaining=limit)

    def attempt(trials):
        clock.elapsed += 1 + seconds_per_trial * trials.count
        clock.remaining = limit - clock.elapsed

    assert trials_that_fit(solver.Trials(100_000), clock, attempt).count == fitting


def apart():
    """Three parcels too far apart for any spread, whose populations double."""
    parcels = vector(
        [box(1000 * n, 0) for n in range(3)],
        v=[8, 3, 1],
        name=["Fen", "Mill", "Top"],
        cost=[5, 6, 7],
    )
    return {
        "PARCELS": parcels,
        "LABEL_FIELD": "name",
        "MAX_DISTANCE": 10,
        "GROWTH": 1,
        "PERIODS": 2,
        "CAPACITY": 1,
        **EXACT,
    }


@pytest.mark.parametrize("ending", ["csv", "xlsx", "ods", "gpkg"])
def test_the_work_list(run, tmp_path, ending):
    path = str(tmp_path / f"crew.{ending}")
    result = run(
        "scheduletreatments",
        **apart(),
        OCCUPANCY_FIELD="v",
        COST_FIELD="cost",
        START_YEAR=2030,
        WORK_LIST=path,
    )
    assert result.column("prevented") == [16 + 32, 12, None]
    work = QgsVectorLayer(path)
    assert column(work, "label") == ["Fen", "Mill"]
    numbers = {
        name: [float(x) for x in column(work, name)]
        for name in ("parcel", "period", "year", "area_ha", "population", "cost", "lon", "lat")
    }
    lon = numbers.pop("lon")
    lat = numbers.pop("lat")
    assert list(numbers.values()) == [[1, 2], [1, 2], [2031, 2032], [1, 1], [8, 6], [5, 6]]
    # The origin is on zone 10's central meridian, at 37.9476° north.
    assert (lon[0], lat[0]) == pytest.approx((-122.99943, 37.94714), abs=1e-5)
    assert pyproj.Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])[2] == pytest.approx(
        1000, abs=1
    )


def test_lists_go_to_a_gps_on_its_own_datum(run, tmp_path):
    """In California, NAD27 lies about 95 m from WGS 84."""
    parcels = vector(squares(2), "EPSG:26710", v=[1, 1], name=["A & B", "C"])
    path = tmp_path / "s.gpx"
    run(
        "reservefrontier",
        PARCELS=parcels,
        LABEL_FIELD="name",
        VALUE_FIELDS=["v"],
        TARGET=1,
        SURVEY_SHEET=str(path),
    )
    waypoints = QgsVectorLayer(f"{path}|layername=waypoints")
    assert sorted(column(waypoints, "name")) == ["A & B", "C"]
    assert "Look for: v" in column(waypoints, "desc")[0]
    assert min(spot.x for spot in shapes_of(waypoints)) == pytest.approx(-122.99943, abs=2e-5)


def test_a_schedule_rolls_forward_for_two_years(run):
    given = apart()
    first = run("scheduletreatments", **given, OCCUPANCY_FIELD="v")
    found = vector([point(2050, 50)], kind="Point", occurrenceStatus=["ABSENT"])
    second = run(
        "scheduletreatments",
        **given,
        LAST_PLAN=first.layer(),
        TREATED_PARCELS="1",
        FOUND_RECORDS=found,
    )
    assert (second.column("pop_start"), second.column("period")) == ([0, 6, 0], [None, 1, None])
    third = run("scheduletreatments", **given, LAST_PLAN=second.layer())
    assert (third.column("pop_start"), third.column("pre_treat")) == ([0, 12, 0], [1, 0, 0])
    back = run(
        "scheduletreatments",
        **given,
        LAST_PLAN=second.layer(),
        FOUND_RECORDS=vector([point(50, 50)], kind="Point"),
    )
    assert (back.column("pop_start"), back.column("pre_treat")) == ([1, 12, 0], [0, 0, 0])
    assert "found after treatment in parcel Fen" in back.warnings
    assert "is no schedule" in refusal("scheduletreatments", **given, LAST_PLAN=given["PARCELS"])


def test_sightings_from_a_table_of_coordinates(run, tmp_path):
    (tmp_path / "s.csv").write_text("Lat;Long\n37,9471;-122,9994\n;\n37,9471;-122,9983\n")
    given = {"PARCELS": vector(squares(3)), "OCCUPANCY_POINTS": str(tmp_path / "s.csv")}
    assert run("scheduletreatments", **given).column("pop_start") == [1, 1, 0]
    (tmp_path / "t.csv").write_text("lat,lon\n4200000,500000\n")
    assert "no decimal degrees" in refusal(
        "scheduletreatments", **{**given, "OCCUPANCY_POINTS": str(tmp_path / "t.csv")}
    )


def test_two_reserves_are_compared_from_their_files(qgis_process, tmp_path):
    parcels = saved(vector(squares(4), v=[1] * 4, cost=[1, 2, 4, 8]), tmp_path / "land.gpkg")
    given = {"PARCELS": parcels, "VALUE_FIELDS": "v", "COST_FIELD": "cost", **EXACT}
    qgis_process.run("selectreserves", **given, TARGET=0.5, OUTPUT=tmp_path / "a.gpkg")
    qgis_process.run(
        "selectreserves", **given, TARGET=0.4, LOCKED_OUT_PARCELS=1, OUTPUT=tmp_path / "b.shp"
    )
    tables = {
        name: tmp_path / f"{name}.gpkg"
        for name in ("OUTPUT", "COMPARISON", "TARGETS", "DIFFERENCES")
    }
    result = qgis_process.run(
        "compareplans", FIRST=tmp_path / "a.gpkg", SECOND=tmp_path / "b.shp", **tables
    )
    read = {name: QgsVectorLayer(str(path)) for name, path in tables.items()}
    assert column(read["OUTPUT"], "change") == [3, 1, 2, 0]
    assert [result[name] for name in ("GAINED", "LOST", "KEPT")] == [1, 1, 1]
    assert [column(read["COMPARISON"], side)[1] for side in ("first", "second")] == [3, 6]
    assert column(read["TARGETS"], "target_1") + column(read["TARGETS"], "target_2") == [2, 1.6]
    assert column(read["DIFFERENCES"], "second") == ["0.4", "1"]


def test_plans_on_other_parcels_and_of_other_kinds(run):
    coarse = run(
        "selectreserves", PARCELS=vector(squares(2, 1, 200), v=[9, 1]), VALUE_FIELDS=["v"], **EXACT
    )
    fine = run(
        "selectreserves",
        PARCELS=vector(squares(4), "EPSG:4326", v=[0, 1, 1, 0]),
        VALUE_FIELDS=["v"],
        TARGET=1,
        **EXACT,
    )
    assert run("compareplans", FIRST=coarse.layer(), SECOND=fine.layer()).column("change") == [
        3,
        1,
        2,
        0,
    ]
    given = {**apart(), "OCCUPANCY_FIELD": "v"}
    one = run("scheduletreatments", **given)
    other = run("scheduletreatments", **given, UNTREATABLE_PARCELS="1")
    assert run("compareplans", FIRST=one.layer(), SECOND=other.layer()).column("change") == [
        3,
        4,
        2,
    ]
    assert "two reserves, zonings or schedules" in refusal(
        "compareplans", FIRST=fine.layer(), SECOND=one.layer()
    )


def test_a_stress_test_says_where_fewer_trials_fit(monkeypatch):
    monkeypatch.setattr(_run, "trials_that_fit", lambda wanted, *_: replace(wanted, count=40))
    result = run_job(tasks.STRESS_RESERVES, case_named("testreserves:TARGET").values())
    assert any("Only 40 trials fit in the time" in warning for warning in result.warnings)
