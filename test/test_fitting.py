"""The fit of the spread, on invasions whose parameters are known, and the plans that use it."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from layers import point, raster, refusal, squares, vector
from pytest import approx  # noqa: PT013
from scipy.optimize import minimize

from benchmark.hindcasts import forest_pests, records_of, simulated
from benchmark.real_data import DATA
from robust_conservation.solver import SearchProblem, forecast_spread, plan_search

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="ROBUST_CONSERVATION_DATA names no folder of data"
)
HISTORY = simulated(1, 9, counts=False)
FIRST = np.where(HISTORY.any(axis=0), 2010 + HISTORY.argmax(axis=0), 0)


def parcels(**columns):
    return vector(squares(25, 25, 1000), **columns)


def sightings(places, **columns):
    shapes = [point(500 + 1000 * (n % 25), 500 + 1000 * (n // 25)) for n in places]
    return vector(shapes, kind="Point", title="records", **columns)


def first_sightings(write=int, **columns):
    return sightings(
        np.flatnonzero(FIRST), when=[write(year) for year in FIRST[FIRST > 0]], **columns
    )


@pytest.mark.parametrize("counts", [False, True])
def test_known_parameters_are_recovered(counts):
    fits = [
        forecast_spread(
            records_of(simulated(seed, 10, counts=counts), counts=counts), 1
        ).forecast.fit
        for seed in range(6)
    ]
    clear = [(fit.kernel, seed % 2) for seed, fit in enumerate(fits) if fit.lead > 2]
    assert len(clear) >= 2
    assert all(chosen == truth for chosen, truth in clear)
    assert np.median([x.exponent for x in fits[::2] if x.kernel == 0]) == approx(3.5, rel=0.15)
    assert np.median([x.unit for x in fits[1::2] if x.kernel == 1]) == approx(700, rel=0.15)
    rates = [fit.rates_at(np.array(1000.0)) for fit in fits]
    assert np.median(rates) == approx(0.05 / (3 if counts else 1), rel=0.2)
    assert np.median([fit.growth for fit in fits]) == approx(0.3 * counts, abs=0.06)
    assert np.median([fit.ceiling for fit in fits]) == approx(60 if counts else 1, rel=0.2)


def test_the_range_covers_the_truth_about_nine_times_in_ten():
    covered = 0
    for seed in range(40):
        history = simulated(seed, 10, counts=False)
        forecast = forecast_spread(records_of(history[:7], counts=False), 3).forecast
        covered += forecast.low[-1] <= history[-1].sum() - history[6].sum() <= forecast.high[-1]
    assert 32 <= covered <= 39


@pytest.mark.parametrize("counts", [False, True])
def test_no_tested_period_steers_a_hindcast(counts):
    history = simulated(2, 8, counts=counts)
    other = np.r_[history[:6], history[6:, ::-1] * 3]
    records = records_of(history, counts=counts)
    treated = np.arange(8)[:, None] * np.ones(625) >= 6
    changed = replace(records, found=other, treated=treated)
    one, two = (forecast_spread(each, 2).hindcasts[-1] for each in (records, changed))
    assert (one.forecast.start, one.end) == (5, 7)
    assert one.observed != two.observed
    for name in ("populations", "chances", "low", "high"):
        assert (getattr(one.forecast, name) == getattr(two.forecast, name)).all()


def test_hosts_and_treatments_are_learnt():
    random = np.random.default_rng(0)
    records = records_of(HISTORY, counts=False)
    rates = 0.15 * np.exp((1000 - records.distances) / 700) * (records.distances > 0)
    poor = random.random(625) < 0.5
    treated = random.random(625) < 0.5
    history = [HISTORY[1]]
    for _ in range(9):
        hazards = np.where(poor, 0.25, 1) * (rates @ (history[-1] * np.where(treated, 0.2, 1)))
        history.append(np.maximum(history[-1], random.random(625) < -np.expm1(-hazards)))
    records = records_of(np.array(history), counts=False)
    records = replace(records, covariates=1.0 * poor[:, None], treated=records.surveyed & treated)
    fit = forecast_spread(records, 1).forecast.fit
    assert fit.suitability[poor].mean() / fit.suitability[~poor].mean() == approx(0.25, rel=0.3)
    assert fit.efficacy == approx(0.8, abs=0.15)


def test_scores_match_the_maps_and_a_schedule_goes_on_from_the_fit(run, tmp_path):
    layer = parcels()
    file = str(tmp_path / "fit.json")
    given = {"RECORDS": first_sightings(), "DATE_FIELD": "when", "SCORES": "memory:", "FIT": file}
    fit = run("fitspread", PARCELS=layer, **given)
    assert (fit["VERDICT"], fit.warnings) == ("skilful", "")
    assert fit.column("tested_on", "SCORES") == [2014, 2015, 2016, 2017, 2018]
    free = HISTORY[5] == 0
    new = HISTORY[8] - HISTORY[5]
    errors = (np.array(fit.column("hind_fcast")) - new)[free] ** 2
    assert fit.column("brier", "SCORES")[-1] == approx(errors.sum() / new.sum())
    assert fit.column("observed", "SCORES")[-1] == new.sum()

    idle = {"PARCELS": layer, "FIT_FILE": file, "PERIODS": 3, "CAPACITY": 0, "ALPHA": 1}
    plan = run("scheduletreatments", **idle)
    assert plan.column("pop_3") == approx(fit.column("pop_3"), rel=1e-4)
    assert sum(plan.column("pop_worst")) - HISTORY[8].sum() == approx(
        fit["FORECAST_HIGH"], rel=0.01
    )
    own = run("scheduletreatments", **idle, OWN_BETA=True, BETA=0, GROWTH=1)
    assert own.column("pop_worst") == approx(own.column("pop_3"))
    assert "takes the place of 'Growth in a period'" in own.warnings
    listed = run("scheduletreatments", **{**idle, "CAPACITY": 1}, GAP=0.5, WORK_LIST="memory:")
    assert listed.column("year", "WORK_LIST") == [2019, 2020, 2021]
    search = run("plansearch", PARCELS=layer, FIT_FILE=file, BUDGET=10)
    assert search.column("chance") == approx(fit.column("pop_1") - HISTORY[8], abs=1e-5)
    assert search["TOTAL_EFFORT"] == approx(10)

    others = {**idle, "PARCELS": vector(squares(3, 3, 700))}
    assert "fitted on other parcels" in refusal("scheduletreatments", **others)
    stored = json.loads(Path(file).read_text())
    for change, words in (({"format": 2}, "later version"), ({"suitability": [1]}, "damaged")):
        Path(file).write_text(json.dumps({**stored, **change}))
        assert words in refusal("scheduletreatments", **idle)


def test_a_fit_of_format_1_opens(run):
    file = Path(__file__).with_name("released") / "fit-format-1.json"
    result = run("scheduletreatments", PARCELS=vector(squares(2)), FIT_FILE=str(file), CAPACITY=0)
    assert result.column("pop_1") == approx([1, -np.expm1(-2 * 0.5 * np.exp(-1) - 0.01)])


def test_dates_rasters_and_fields_give_one_fit(run, tmp_path):
    layer = parcels(year=FIRST.tolist())
    grid = [500_000, 1000, 0, 4_200_000, 0, -1000]
    years = range(2010, 2019)
    bands = np.diff(HISTORY, axis=0, prepend=0).reshape(9, 25, 25)
    named = raster(tmp_path / "named.tif", bands, grid, names=[f"weed {year}" for year in years])
    unnamed = raster(tmp_path / "stack.tif", bands, grid)
    sources = [
        {"RECORDS": first_sightings(), "DATE_FIELD": "when"},
        {"RECORDS": first_sightings("3/12/{}".format), "DATE_FIELD": "when"},
        {"RECORDS": layer, "DATE_FIELD": "year"},
        {"YEARLY_RASTERS": [named]},
        {"YEARLY_RASTERS": [unnamed], "RASTER_YEARS": "; ".join(map(str, years))},
    ]
    totals = [run("fitspread", PARCELS=layer, **each)["FORECAST_TOTAL"] for each in sources]
    assert totals == approx(totals[:1] * 5)
    assert "does not tell a year" in refusal("fitspread", PARCELS=layer, YEARLY_RASTERS=[unnamed])
    two_digits = {
        "RECORDS": first_sightings(lambda year: f"03/12/{year % 100}"),
        "DATE_FIELD": "when",
    }
    assert "may mean 2010-12-03 or 2003-12-10" in refusal("fitspread", PARCELS=layer, **two_digits)
    settled = run("fitspread", PARCELS=layer, **two_digits, DATE_ORDER=1)
    assert settled["FORECAST_TOTAL"] == approx(totals[0])
    assert "needs three" in refusal("fitspread", PARCELS=layer, **sources[0], LAST_YEAR=2011)
    assert "holds the date" in refusal("fitspread", PARCELS=layer, RECORDS=sources[0]["RECORDS"])


def test_counts_and_absences_are_read(run):
    history = simulated(1, 7, counts=True)
    years, places = np.nonzero(history)
    records = sightings(places, when=(2010 + years).tolist(), n=history[years, places].tolist())
    result = run(
        "fitspread", PARCELS=parcels(), RECORDS=records, DATE_FIELD="when", COUNT_FIELD="n"
    )
    direct = forecast_spread(records_of(history, counts=True), 3).forecast
    assert result["FORECAST_TOTAL"] == approx(direct.totals[-1], rel=0.02)
    gone = int(np.flatnonzero(FIRST == 2010)[0])
    given = {
        "RECORDS": first_sightings(),
        "DATE_FIELD": "when",
        "ABSENCES": sightings([gone], when=[2018]),
    }
    starts = run("fitspread", PARCELS=parcels(), **given).column("pop_start")
    assert np.flatnonzero(HISTORY[8] - starts).tolist() == [gone]


def test_a_poor_fit_says_so_and_so_does_its_schedule(run, tmp_path):
    layer = parcels()
    file = str(tmp_path / "fit.json")
    few = sightings([0, 1, 2, 3], when=[2010, 2011, 2012, 2013])
    result = run("fitspread", PARCELS=layer, RECORDS=few, DATE_FIELD="when", FIT=file)
    assert result["VERDICT"] == "too few"
    assert "too few" in run("scheduletreatments", PARCELS=layer, FIT_FILE=file, GAP=0.5).warnings
    # It races on for three years, and then turns up only far away.
    fast = simulated(1, 10, counts=False)[3::3]
    far = np.flatnonzero(np.convolve(fast[-1], np.ones(5), "same") == 0)[::3][:12]
    places = np.r_[np.flatnonzero(fast[-1]), far]
    when = np.r_[2010 + fast.argmax(axis=0)[fast[-1] > 0], [2013] * 12].tolist()
    given = {"RECORDS": sightings(places, when=when), "DATE_FIELD": "when", "FORECAST_YEARS": 2}
    stalled = run("fitspread", PARCELS=layer, **given, LAST_YEAR=2014)
    assert (stalled["VERDICT"], stalled["BRIER_RATIO"] > 1) == ("unskilled", True)
    assert "no skill" in stalled.warnings


@needs_data
def test_the_adelgid_through_the_real_program(qgis_process, tmp_path):
    paths = {"OUTPUT": tmp_path / "out.gpkg", "SCORES": tmp_path / "scores.csv"}
    qgis_process.run("fitspread", **forest_pests(tmp_path)["Adelgid"], **paths)
    *_, last = csv.DictReader(paths["SCORES"].read_text("utf-8-sig").splitlines())
    assert (last["fitted_to"], last["tested_on"], last["observed"]) == ("1995", "2005", "29")
    assert float(last["brier"]) < 2.5  # that of a plain fit


@pytest.mark.parametrize("seed", range(5))
def test_search_efforts_equal_a_general_optimisers(seed):
    stakes, detection = np.random.default_rng(seed).lognormal(0, 1, (2, 8))

    def harm(efforts):
        return stakes @ np.exp(-detection * efforts)

    limit = {"type": "ineq", "fun": lambda efforts: 3 - efforts.sum()}
    best = minimize(harm, np.zeros(8), bounds=[(0, None)] * 8, constraints=limit, tol=1e-12)
    plan = plan_search(SearchProblem(np.full(8, 0.5), 2 * stakes, detection), 3.0)
    assert plan.efforts == approx(best.x, abs=1e-4)
    assert plan.expected_harm == approx(best.fun)


@needs_data
@pytest.mark.parametrize(
    ("budget", "column", "cost"),
    [(None, "effort_no_budget", 571.4982), (15, "effort_with_budget", 674.6170)],
)
def test_hauser_and_mccarthys_efforts(run, budget, column, cost):
    sites = np.genfromtxt(DATA / "search_effort/sites.csv", delimiter=",", skip_header=1).T
    names = "chance", "rate", "found", "missed", "effort_no_budget", "effort_with_budget"
    layer = vector(squares(397), **{name: x.tolist() for name, x in zip(names, sites)})
    fields = {"CHANCE_FIELD": "chance", "DETECTION_FIELD": "rate", "HARM_FIELD": "missed"}
    result = run("plansearch", PARCELS=layer, **fields, FOUND_HARM_FIELD="found", BUDGET=budget)
    assert result.column("effort") == approx(sites[names.index(column)], abs=1e-6)
    assert result["EXPECTED_COST"] == approx(cost, abs=1e-4)


def test_no_data_hosts_and_late_treatments_are_not_taken_for_more_than_they_are(run, tmp_path):
    history = simulated(1, 7, counts=True)
    grid = [500_000, 1000, 0, 4_200_000, 0, -1000]
    bands = history.reshape(7, 25, 25).copy()
    bands[-1, :, :12] = -1
    file = raster(
        tmp_path / "y.tif", bands, grid, names=[str(2010 + n) for n in range(7)], no_data=-1
    )
    given = {"PARCELS": parcels(), "YEARLY_RASTERS": [file], "RASTER_VALUES": 1}
    assert "counts as none found" in run("fitspread", **given).warnings
    start = run("fitspread", **given, SURVEYED_ONLY=True).column("pop_start")
    known = np.where(bands[-1].ravel() < 0, history[-2], history[-1])
    assert (np.array(start) > 0).tolist() == (known > 0).tolist()

    barren = (FIRST == 0) & (np.arange(625) % 2 == 0)
    given = {
        "PARCELS": parcels(hosts=(1 * ~barren).tolist()),
        "RECORDS": first_sightings(),
        "DATE_FIELD": "when",
    }
    plain = run("fitspread", **given, SUITABILITY_FIELD="hosts")
    assert not np.array(plain.column("suit"))[barren].any()
    late = {"PAST_TREATMENTS": first_sightings(lambda _: 2018), "TREATMENT_DATE_FIELD": "when"}
    treated = run("fitspread", **given, SUITABILITY_FIELD="hosts", **late)
    assert treated["FORECAST_TOTAL"] == plain["FORECAST_TOTAL"]
    assert "treatments are left out" in treated.warnings
