"""A parcel is recognised by its id, or else by its shape, wherever a run refers back to it."""

import json
import random

import pytest
from layers import box, point, refusal, squares, vector

from robust_conservation.options import ParcelKey, find_parcels


def square(number, column, parcel_id="", area=1e4, shift=0.0):
    return ParcelKey(number, 100.0 * column + shift, 50.0, area, parcel_id)


@pytest.mark.parametrize("seed", range(5))
def test_parcels_are_found_in_any_order_and_with_rounded_corners(seed):
    rng = random.Random(seed)
    before = [ParcelKey(n, 100.0 * (n % 9), 100.0 * (n // 9), 1e4) for n in range(81)]
    left = rng.sample(before, 60)
    now = [
        ParcelKey(n, x.x + rng.uniform(-1, 1), x.y + rng.uniform(-1, 1), 1.01e4)
        for n, x in enumerate(left)
    ]
    assert find_parcels(before, now) == [left.index(x) if x in left else None for x in before]


def test_a_parcel_that_has_moved_or_grown_is_another():
    wanted = [square(0, 0)]
    assert find_parcels(wanted, [square(0, 0, shift=3)]) == [None]
    assert find_parcels(wanted, [square(0, 0, area=1.1e4)]) == [None]
    assert find_parcels(wanted, []) == [None]


def test_an_id_outlives_a_new_shape_and_a_shape_does_not_stand_in_for_it():
    wanted = [square(0, 0, "A"), square(1, 1, "B")]
    assert find_parcels(wanted, [square(0, 1, "C"), square(1, 7, "A")]) == [1, None]


def test_shapes_tell_apart_parcels_of_one_id_and_numbers_only_twins():
    assert find_parcels([square(1, 1, "A")], [square(0, 1, "A"), square(1, 2, "A")]) == [0]
    twins = [square(4, 1), square(5, 1)]
    assert find_parcels([square(5, 1), square(6, 1)], twins) == [1, None]


SCHEDULE = {"GROWTH": 0, "STRENGTH": 0, "ALPHA": 0, "CAPACITY": 1, "PERIODS": 1}


def test_rolling_forward_follows_parcels_that_were_sorted_anew(run):
    first = run(
        "scheduletreatments",
        PARCELS=vector(squares(3), n=[1, 20, 300]),
        OCCUPANCY_FIELD="n",
        **SCHEDULE,
    )
    backwards = vector(squares(3)[::-1])
    rolled = run("scheduletreatments", PARCELS=backwards, LAST_PLAN=first.layer(), **SCHEDULE)
    assert rolled.column("pop_start") == [300, 20, 1]


def test_rolling_forward_needs_ids_for_a_parcel_that_was_drawn_anew(run):
    parcels = vector(squares(3), n=[1, 20, 300], lot=["a", "b", "c"])
    first = run("scheduletreatments", PARCELS=parcels, OCCUPANCY_FIELD="n", **SCHEDULE)
    edited = vector([box(200, 0, 150), *squares(2)], lot=["c", "a", "b"])
    inputs = {"PARCELS": edited, "LAST_PLAN": first.layer(), **SCHEDULE}
    assert "lacks parcel c" in refusal("scheduletreatments", LABEL_FIELD="lot", **inputs)
    assert run("scheduletreatments", ID_FIELD="lot", **inputs).column("pop_start") == [300, 1, 20]


def test_each_damaged_entry_of_a_fit_is_named_with_its_file(run, tmp_path):
    parcels = vector(squares(4))
    fit = tmp_path / "heath.json"
    places = [point(50 + 100 * n, 50) for n in range(3)]
    records = vector(places, kind="Point", year=[2016, 2017, 2018])
    run("fitspread", PARCELS=parcels, RECORDS=records, DATE_FIELD="year", FIT=str(fit))
    sound = json.loads(fit.read_text())
    wrongs = random.Random(0)
    for name in set(sound) - {"kind"}:
        choices = [[["0.5"]], {}, float("nan"), 7 if isinstance(sound[name], str) else "0.5"]
        fit.write_text(json.dumps({**sound, name: wrongs.choice(choices)}))
        message = refusal("scheduletreatments", PARCELS=parcels, FIT_FILE=str(fit))
        assert "heath.json" in message
        assert f"'{name}' is missing or wrong" in message
