"""An invasion's option that does nothing beside another is warned of, by the labels of both."""

import pytest
from layers import point, raster, refusal, squares, vector

from robust_conservation.options import tasks

SCHEDULE = tasks.SCHEDULE_TREATMENTS
SEARCH = tasks.PLAN_SEARCH
FIT = tasks.FIT_SPREAD
GRID = [500_000, 100, 0, 4_200_000, 0, -100]
BY_FIT = {"FIT_FILE": "the fit", "OCCUPANCY_FIELD": None, "DISTANCE_UNIT": None}
BY_MOVES = {"SPREAD_DISTANCE": 30, "DISTANCE_UNIT": None}
OWN_CHANCES = {"CHANCE_FIELD": "share", "OCCUPANCY_FIELD": None}
# The task, the option that does nothing and its value, the option to blame, and further settings.
PAIRS = [
    (SCHEDULE, "GROWTH", 0.5, "GROWTH_FIELD", {"GROWTH_FIELD": "share"}),
    (SCHEDULE, "ARRIVALS", 0.5, "ARRIVALS_FIELD", {"ARRIVALS_FIELD": "share"}),
    (SCHEDULE, "HOST_RASTER", "a raster", "GROWTH", {"GROWTH": 0}),
    (SCHEDULE, "EXPONENT", 3, "KERNEL", {"KERNEL": 1}),
    (SCHEDULE, "KERNEL", 1, "SPREAD_DISTANCE", BY_MOVES),
    (SCHEDULE, "MAX_DISTANCE", 150, "STRENGTH", {"STRENGTH": 0}),
    (SCHEDULE, "CONSERVING", True, "STRENGTH", {"STRENGTH": 0}),
    (SCHEDULE, "BETA", 0.5, "STRENGTH", {"STRENGTH": 0}),
    (SCHEDULE, "STRENGTH", 0.5, "SPREAD_DISTANCE", {**BY_MOVES, "SPREAD_DISTANCE": 0}),
    (SCHEDULE, "RETENTION", 0.5, "FIT_FILE", BY_FIT),
    (SCHEDULE, "BETA", 0.5, "FIT_FILE", BY_FIT),
    (SCHEDULE, "START_YEAR", 1990, "FIT_FILE", BY_FIT),
    (SCHEDULE, "START_BETA", 0.5, "FIT_FILE", BY_FIT),
    (SCHEDULE, "START_BETA", 0.5, "CEILING_FIELD", {"CEILING_FIELD": "v"}),
    (SCHEDULE, "OWN_BETA", True, "FIT_FILE", {}),
    (SCHEDULE, "COST_FIELD", "share", "BUDGET", {}),
    (SCHEDULE, "FOUND_RECORDS", "records", "LAST_PLAN", {}),
    (SCHEDULE, "BLANK_COUNT", 1, "COUNT_FIELD", {}),
    (SCHEDULE, "SPECIES_FIELD", "year", "OCCUPANCY_POINTS", {}),
    (SCHEDULE, "OCCUPANCY_BAND", 2, "OCCUPANCY_RASTER", {}),
    (SCHEDULE, "SPECIES", "gorse", "OCCUPANCY_POINTS", {}),
    (SCHEDULE, "STATISTIC", 1, "OCCUPANCY_RASTER", {}),
    (SCHEDULE, "GROWTH_BETA", 0.5, "GROWTH", {"GROWTH": 0}),
    (SCHEDULE, "BETA", 0.5, "ALPHA", {"ALPHA": 0}),
    (SCHEDULE, "START_RANGE_FIELD", "share", "ALPHA", {"ALPHA": 0}),
    (SCHEDULE, "EFFICACY_BETA", 0.5, "ALPHA", {"ALPHA": 0}),
    (SCHEDULE, "ALPHA", 0.5, "BETA", {"BETA": 0}),
    (SEARCH, "DETECTION", 2, "DETECTION_FIELD", {"DETECTION_FIELD": "share"}),
    (SEARCH, "GROWTH", 0.5, "CHANCE_FIELD", OWN_CHANCES),
    (SEARCH, "GROWTH", 0.5, "HARM_FIELD", {"CHANCE_FIELD": "share", "HARM_FIELD": "v"}),
    (SEARCH, "ARRIVALS", 0.5, "CHANCE_FIELD", {"CHANCE_FIELD": "share"}),
    (SEARCH, "PERIODS", 3, "HARM_FIELD", {"HARM_FIELD": "share"}),
    (SEARCH, "RETENTION", 0.5, "HARM_FIELD", {"HARM_FIELD": "share"}),
    (FIT, "RASTER_VALUES", 1, "YEARLY_RASTERS", {}),
    (FIT, "RASTER_YEARS", "2001", "YEARLY_RASTERS", {}),
    (FIT, "TREATMENT_YEARS", "2001", "TREATMENT_RASTERS", {}),
    (FIT, "BLANK_COUNT", 1, "COUNT_FIELD", {}),
]


def parcels():
    return vector(squares(6), v=[4, 2, 1, 0, 0, 0], share=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6])


def records():
    places = [point(50 + 100 * n, 50) for n in range(4)]
    return vector(places, kind="Point", title="records", year=[2001, 2002, 2003, 2004])


def plain_inputs(task):
    if task is FIT:
        return {"PARCELS": parcels(), "RECORDS": records(), "DATE_FIELD": "year"}
    inputs = {"PARCELS": parcels(), "OCCUPANCY_FIELD": "v", "DISTANCE_UNIT": 25}
    return {**inputs, "BUDGET": 3} if task is SEARCH else {**inputs, "CAPACITY": 1, "PERIODS": 2}


@pytest.mark.parametrize(
    ("task", "idle", "value", "cause", "settings"),
    PAIRS,
    ids=[f"{task.id} {idle} {cause}" for task, idle, _, cause, _ in PAIRS],
)
def test_an_idle_option_changes_nothing_and_is_named(
    run, tmp_path, task, idle, value, cause, settings
):
    inputs = {**plain_inputs(task), **settings}
    if inputs.get("FIT_FILE"):
        inputs["FIT_FILE"] = str(tmp_path / "fit.json")
        run(FIT.id, **plain_inputs(FIT), FIT=inputs["FIT_FILE"])
    if value == "records":
        value = records()
    elif value == "a raster":
        value = raster(tmp_path / "hosts.tif", [[1, 2, 3, 4, 5, 6]], GRID)
    without = run(task.id, **inputs)
    result = run(task.id, **{**inputs, idle: value})
    field = {SCHEDULE: "pop_worst", SEARCH: "effort", FIT: "chance"}[task]
    assert result.column(field) == pytest.approx(without.column(field))
    labels = [f"'{task.options[name].label}'" for name in (idle, cause)]
    assert labels[0] not in without.warnings
    assert any(all(label in line for label in labels) for line in result.warnings.splitlines())


@pytest.mark.parametrize("task", [SCHEDULE, SEARCH])
def test_options_that_all_take_effect_draw_no_warning(run, task):
    settings = {"GROWTH": 0.5, "EXPONENT": 3, "ARRIVALS": 0.1, "RETENTION": 0.9, "CEILING": 9}
    assert not run(task.id, **plain_inputs(task), **settings).warnings


def test_a_budget_with_no_costs_is_refused_by_both_labels(run):
    message = refusal(SCHEDULE.id, **plain_inputs(SCHEDULE), BUDGET=5)
    assert "'Budget for a period'" in message
    assert "'Treatment cost'" in message
