"""Numbers as analysts bring them, and problems that have no solution."""

import math

import pytest
from layers import raster, refusal, squares, vector

pytestmark = pytest.mark.usefixtures("run")


def reserve(cost, v, **columns):
    parcels = vector(squares(len(cost)), cost=cost, v=v, **columns)
    return {"PARCELS": parcels, "COST_FIELD": "cost", "VALUE_FIELDS": ["v"], "ALPHA": 0, "GAP": 0}


def targets(tmp_path, text):
    (tmp_path / "targets.csv").write_text(text, encoding="utf-8")
    return str(tmp_path / "targets.csv")


@pytest.mark.parametrize("cost", [None, math.nan, math.inf, -1.0])
def test_a_bad_cost_is_refused_with_its_parcel(cost):
    message = refusal("selectreserves", **reserve([1.0, cost, 1.0], [1, 1, 1]))
    assert "'cost'" in message
    assert "parcel 2" in message


def test_amounts_may_be_empty_but_not_negative(run, tmp_path):
    result = run("selectreserves", **reserve([1, 5], [None, 2]))
    assert result.column("reserve") == [0, 1]
    assert "empty for 1 parcel" in result.warnings
    assert "parcel 1" in refusal("selectreserves", **reserve([1, 5], [-1, 2]))
    negative = raster(tmp_path / "v.tif", [3, -7])
    assert "holds -7" in refusal(
        "selectreserves", **reserve([1, 5], [1, 2]), VALUE_RASTERS=[negative]
    )


def test_numbers_in_a_text_field(run):
    assert (
        run("selectreserves", **reserve(["1200", " 1200.5 ", "1200,5"], [1, 1, 1]), TARGET=1)[
            "COST"
        ]
        == 3601
    )
    assert "ambiguous" in refusal("selectreserves", **reserve(["1,200", "7"], [1, 1]))
    assert "parcel 2 ('dear')" in refusal("selectreserves", **reserve(["1", "dear"], [1, 1]))


@pytest.mark.parametrize(
    "locks",
    [
        [1, 0, None],
        [1.0, 0.0, None],
        [True, False, None],
        ["Yes", "no", ""],
        ["TRUE", "false", None],
    ],
)
def test_locks_in_any_spelling(run, locks):
    result = run(
        "selectreserves", **reserve([9, 1, 1], [1, 1, 1], lock=locks), LOCKED_IN_FIELD="lock"
    )
    assert result.column("reserve") == [1, 0, 0]
    assert "already meet every target" in result.notes


def test_a_target_missed_by_a_hair_is_not_met(run, tmp_path):
    table = targets(tmp_path, "feature,amount\nv,1")
    for method in (0, 1):
        result = run(
            "selectreserves",
            **reserve([1, 1, 1, 9], [0.3333331] * 3 + [1.0]),
            TARGET_TABLE=table,
            METHOD=method,
        )
        assert result.column("reserve") == [0, 0, 0, 1]
    assert "0.9999993" in refusal(
        "selectreserves", **reserve([1] * 3, [0.3333331] * 3), TARGET_TABLE=table
    )


def test_a_full_target_is_met_whatever_the_rounding(run):
    result = run("selectreserves", **reserve([1] * 6, [0.1, 0.2, 0.3, 1e-3, 0.7, 0.0]), TARGET=1)
    assert result.column("reserve") == [1, 1, 1, 1, 1, 0]
    assert result.column("met", "TARGETS") == [1]


def test_a_feature_that_occurs_nowhere(run, tmp_path):
    inputs = {**reserve([1, 2], [1, 1], dodo=[0, 0]), "VALUE_FIELDS": ["v", "dodo"]}
    assert "Found in no parcel: dodo" in run("selectreserves", **inputs).warnings
    table = targets(tmp_path, "feature,amount\ndodo,3")
    assert "dodo needs 3" in refusal("selectreserves", **inputs, TARGET_TABLE=table)


def test_no_pointless_treatments(run):
    parcels = vector(squares(5), none=[0] * 5, one=[8, 0, 0, 0, 0])
    empty = run("scheduletreatments", PARCELS=parcels, OCCUPANCY_FIELD="none")
    assert (empty.column("period"), empty["OBJECTIVE"], empty["STATUS"]) == (
        [None] * 5,
        0,
        "optimal",
    )
    ample = run(
        "scheduletreatments", PARCELS=parcels, OCCUPANCY_FIELD="one", CAPACITY=50, MAX_DISTANCE=110
    )
    assert ample.column("period") == [1, 1, None, None, None]


def test_growth_that_overflows_is_refused():
    parcels = vector(squares(3), v=[1, 2, 3])
    assert "grows beyond" in refusal(
        "scheduletreatments", PARCELS=parcels, OCCUPANCY_FIELD="v", GROWTH=1e6, PERIODS=100
    )


@pytest.mark.parametrize("parameter", ["TARGET", "ALPHA", "BETA", "GAP"])
def test_a_share_typed_as_30_gets_the_hint(parameter):
    assert "0.3" in refusal("selectreserves", **{**reserve([1, 1], [1, 1]), parameter: 30})


def test_a_target_out_of_reach_says_why():
    inputs = reserve([1, 1], [6, 4], out=[1, 0])
    locked = refusal("selectreserves", **inputs, TARGET=0.5, LOCKED_OUT_FIELD="out")
    assert "v needs 5, but at most 4 is attainable, because the rest is locked out" in locked
    unsafe = refusal("selectreserves", **{**inputs, "ALPHA": 1}, BETA=0.5, TARGET=0.8)
    assert "v needs 8, but at most 5 is safe" in unsafe
    assert "β at 0.2 or less" in unsafe
    assert "frontier" in unsafe


def test_a_parcel_locked_both_ways_is_refused():
    inputs = reserve([1, 1], [1, 1], a=[0, 1], b=[0, 1])
    assert "parcel 2" in refusal(
        "selectreserves", **inputs, LOCKED_IN_FIELD="a", LOCKED_OUT_FIELD="b"
    )


def test_too_small_a_budget_is_refused_with_the_least_that_works():
    inputs = reserve([7, 4], [1, 1], lock=[1, 0])
    assert "at least 7" in refusal("budgetreserves", **inputs, LOCKED_IN_FIELD="lock", BUDGET=5)
    assert "at least 4" in refusal("reservefrontier", **inputs, BUDGET=3)


def test_a_reserve_that_cannot_be_connected_says_why():
    inputs = reserve([1, 1, 1], [1, 1, 1], ends=[1, 0, 1], middle=[0, 1, 0])
    apart = refusal(
        "selectreserves",
        **inputs,
        LOCKED_IN_FIELD="ends",
        LOCKED_OUT_FIELD="middle",
        CONNECTED=True,
    )
    assert "2 areas that no chain" in apart
    assert "never have 2 selected neighbours" in refusal(
        "selectreserves", **inputs, MIN_NEIGHBOURS=2
    )
