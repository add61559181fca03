"""Side limits, links, the priority map and targets by rule. Expected values are worked by hand."""

import numpy as np
import pytest
from layers import refusal, squares, vector
from pytest import approx  # noqa: PT013

from robust_conservation import geodata, solver


@pytest.fixture
def given(run, tmp_path):
    """With no limits, parcels 1 and 2 are the cheapest."""

    def given(**tables):
        layer = vector(
            squares(5),
            v=[1] * 5,
            cost=[1, 2, 3, 4, 9],
            staff=[5, 1, 1, 0, 0],
            region=list("NNSSE"),
            key=list("abcde"),
        )
        inputs = {"PARCELS": layer, "VALUE_FIELDS": ["v"], "COST_FIELD": "cost", "TARGET": 0.4}
        for name, text in tables.items():
            (path := tmp_path / f"{name}.csv").write_text(text)
            inputs[name] = str(path)
        return {**inputs, "GAP": 0}

    return given


@pytest.mark.parametrize(
    ("limits", "plan", "objective"),
    [
        ("field,most\nstaff,2\n", [0, 1, 1, 0, 0], 5),
        ("field;least;most\nAREA_HA;2,5;\n", [1, 1, 1, 0, 0], 6),
        ("field,least,per\ncount,1,region\n", [1, 0, 1, 0, 1], 13),
        ("field,most,per\ncount,50%,region\n", [1, 0, 1, 0, 0], 4),
        ("field,least,per,group\ncost,4,region,s\n", [1, 0, 0, 1, 0], 5),
        ("field,penalty\nstaff,0.9\n", [0, 1, 1, 0, 0], 6.8),
    ],
)
def test_each_kind_of_limit(run, given, limits, plan, objective):
    result = run("selectreserves", **given(LIMIT_TABLE=limits), ALPHA=0)
    assert (result.column("reserve"), result["OBJECTIVE"]) == (plan, approx(objective))


def test_limits_hold_in_every_task(run, given):
    inputs = given(LIMIT_TABLE="field,most\nstaff,2\n")
    for task, own in (
        ("selectreserves", {"RELIABILITY": 0.9}),
        ("budgetreserves", {"BUDGET": 9}),
        ("budgetreserves", {"BUDGET": 9, "RELIABILITY": 0.9}),
        ("reservefrontier", {"BUDGET": 99}),
        ("reservefrontier", {"RELIABILITY": 0.9, "POINTS": 3}),
        ("rankparcels", {}),
        ("calibrateboundary", {"STEPS": 3}),
    ):
        result = run(task, **inputs, **own, LIMITS="memory:")
        assert result.column("reserve")[0] == 0, task
        assert result.column("total", "LIMITS") == [
            np.dot(result.column("reserve"), [5, 1, 1, 0, 0])
        ]
    swept = run("sweepreserves", **inputs, ALPHAS="0.2", BETAS="0; 0.2", SWEEP="memory:")
    assert swept.column("objective", "SWEEP") == [5, 9]
    assert "staff at most 2" in run("testreserves", **inputs, PLAN_PARCELS="1, 2").warnings


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ("field,most\nstaff,9\ncount,1\n", "together: count at most 1, the target of v."),
        ("field,most\nstaf,1\n", "Did you mean 'staff'"),
        ("field,least,most\nstaff,3,1\n", "Swap"),
        ("field,most\nregion,1\n", "'N'"),
        ("field,most,per,group\nstaff,1,region,W\n", "No parcel has 'W'"),
        ("field,max\nstaff,1\n", "sets nothing"),
    ],
)
def test_a_bad_limit(given, limits, words):
    assert words in refusal("selectreserves", **given(LIMIT_TABLE=limits), ALPHA=0)


def test_links_have_a_direction(run, given):
    square = ",a,b,c,d,e\na,0,0,0,5,0\nb,0,0,0,0,0\nc,0,0,0,0,0\nd,0,0,0,0,0\ne,0,0,9,0,0\n"
    for links, penalty, objective in (
        ("from,to,value\nd,a,5\n", 1, 3),
        ("from,to,value\na,d,5\n", 0.1, 3.5),
        ("from,to,value\na,d,5\nb,e,1\n", 1, 5),
        (square, 0.2, 4),
    ):
        result = run(
            "selectreserves",
            **given(LINK_TABLE=links),
            ID_FIELD="key",
            LINK_PENALTY=penalty,
            ALPHA=0,
        )
        assert result["OBJECTIVE"] == approx(objective)


def test_marxan_s_asymmetric_links(run, tmp_path):
    links = np.zeros((3, 3))
    links[0, 2] = 5
    problem = solver.ReserveProblem([1, 2, 9], [[1, 1, 1]], [1], links=links, link_penalty=0.1)
    path = str(geodata.write_marxan(problem, tmp_path))
    assert run("solvemarxan", INPUT_FILE=path, ALPHA=0, GAP=0)["OBJECTIVE"] == 1.5
    assert run("solvemarxan", INPUT_FILE=path, ALPHA=0, GAP=0, BLM=1).column("reserve") == [0, 1, 0]


def test_a_priority_map_ranks_every_parcel(run):
    """The rare feature's one parcel comes before a second parcel of the common one."""
    layer = vector(
        squares(6),
        common=[9, 8, 7, 0, 0, 9],
        rare=[0, 0, 0, 1, 0, 0],
        cost=[1] * 6,
        fixed=[0, 0, 1, 0, 0, 0],
        out=[0] * 5 + [1],
    )
    result = run(
        "prioritymap",
        PARCELS=layer,
        VALUE_FIELDS=["common", "rare"],
        COST_FIELD="cost",
        LOCKED_IN_FIELD="fixed",
        LOCKED_OUT_FIELD="out",
        ALPHA=1,
        BETA=0.5,
        CURVES="memory:",
    )
    assert result.column("rank") == approx([0.6, 0.4, 1, 0.8, 0.2, 0])
    curves = zip(*(result.column(name, "CURVES") for name in ("cost", "feature", "worst")))
    common = {cost: worst for cost, feature, worst in curves if feature == "common"}
    assert common == {1: 3.5, 2: 3.5, 3: 8, 4: 12, 5: 12}


def test_targets_by_rule():
    names = ["Acacia a", "Acacia b", "Owl", "Wren", "Frog"]
    totals = np.array([10, 100, 5000, 80, 70])
    rows = [
        ["feature", "group", "share", "amount", "small", "large", "large_share", "cap"],
        ["Wren", "Birds", "", 3, "", "", "", ""],
        ["", "birds", 0.5, "", "", "", "", 900],
        ["*", "", 0.1, "", "", "", "", ""],
        ["acacia *", "", 1, "", 10, 1000, "20%", ""],
        ["Owl", "birds", "", "", "", "", "", ""],
    ]
    assert geodata.read_targets(rows, names).targets(totals, 0.3) == approx([10, 60, 900, 3, 7])
    for row, words in (
        (["Banksia *", "", 1], "not among"),
        (["", "frogs", 1], "No feature is in the group"),
        (["Owl", "", 1, "", 10], "sliding target needs"),
    ):
        with pytest.raises(solver.InputError, match=words):
            geodata.read_targets([rows[0], row], names)


@pytest.mark.parametrize("target", [0, 1])
def test_a_clash_names_a_feature_that_more_parcels_harm(target):
    limits = [solver.SideLimit("count", [1] * 4, least=4)]
    problem = solver.ReserveProblem(
        [1] * 4,
        [[1, 1, 1, 10]],
        [target],
        solver.Uncertainty(0.25, 1.6),
        names=["owl"],
        limits=limits,
    )
    with pytest.raises(solver.InfeasibleError, match="count at least 4, the target of owl"):
        solver.select_reserves(problem)
