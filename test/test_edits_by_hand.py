"""A plan that is changed by hand is held to every rule of its run."""

import re
from dataclasses import replace

import numpy as np
import pytest
from layers import squares, vector
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robust_conservation import solver
from robust_conservation.report.internal import ledger_of
from robust_conservation.solver.internal import summarise, zoning_of
from robust_conservation.ui.draft import Draft


def lattice(columns, rows):
    """The adjacency of square parcels, which are numbered row by row."""
    numbers = np.arange(columns * rows).reshape(rows, columns)
    across = np.c_[numbers[:, :-1].ravel(), numbers[:, 1:].ravel()]
    down = np.c_[numbers[:-1].ravel(), numbers[1:].ravel()]
    pairs = np.vstack([across, down])
    return solver.Adjacency(pairs, np.ones(len(pairs)), np.zeros(numbers.size))


def ledger_for(parcels, **rules):
    """Of parcels that cost 1, 2, 3 and so on, and each hold 1 of one feature."""
    problem = solver.ReserveProblem(np.arange(1, parcels + 1), np.ones((1, parcels)), [1], **rules)
    return ledger_of(summarise(zoning_of(problem), np.ones(parcels, bool)))


def plan(text):
    return np.array([letter == "x" for letter in text if letter != " "])


def random_limit(rng, name, parcels):
    """In tenths, so that many plans lie on an end, to within rounding."""
    members = rng.permutation(parcels)[: rng.integers(1, parcels)]
    values = rng.integers(-2, 5, len(members)) / 10
    least, most = np.sort(rng.integers(-1, len(members) + 1, 2)) / 10
    ends = [(least, None), (None, most), (least, most)][rng.integers(3)]
    return solver.SideLimit(name, values, *ends, members=members)


# How the evaluator and the ledger word each rule. The groups must agree.
WORDINGS = [
    (r"(\d+) separate pieces", r"in one piece, and is in (\d+)"),
    (r"neighbours are selected for (\d+)", r"Parcels with fewer: (\d+)"),
    (r"left out: (\d+)", r"left out: (\d+)"),
    (r"that are selected: (\d+)", r"that are selected: (\d+)"),
    (r"against (\w+) (at \w+)", r"limit on (\w+) is (at \w+)"),
]


@pytest.mark.parametrize("seed", range(18))
def test_the_ledger_finds_the_rules_broken_that_the_evaluator_does(seed):
    rng = np.random.default_rng(seed)
    locks = rng.integers(0, 15, 20)
    problem = solver.ReserveProblem(
        rng.uniform(1, 9, 20),
        rng.uniform(0, 9, (2, 20)),
        [20, 20],
        solver.Uncertainty(0.2, 0.2),
        locked_in=locks == 0,
        locked_out=locks == 1,
        adjacency=lattice(5, 4),
        min_neighbours=seed % 3,
        connected=seed % 2 == 0,
        limits=[random_limit(rng, name, 20) for name in ("peat", "roads", "farms")],
        reliability=0.9 if seed >= 15 else 0,
    )
    ledger = ledger_of(summarise(zoning_of(problem), np.ones(20, bool)))
    for share in np.linspace(0, 1, 25):
        selected = rng.random(20) < share
        expected = solver.stress_reserve(problem, selected, solver.Trials(1)).broken_rules
        found = ledger.broken_rules(selected)
        assert len(found) == len(expected)
        for theirs, ours in WORDINGS:
            assert re.findall(ours, " ".join(found)) == re.findall(theirs, " ".join(expected))


@pytest.mark.parametrize("share", [0.3, 0.6, 0.8])
def test_winding_pieces_are_counted_however_the_parcels_are_numbered(share):
    rng = np.random.default_rng(0)
    grid = lattice(80, 80)
    pairs = rng.permutation(6400)[grid.pairs]
    selected = rng.random(6400) < share
    graph = sparse.csr_matrix((grid.lengths, pairs.T), (6400, 6400))
    pieces, labels = connected_components(graph[selected][:, selected], directed=False)
    outside = selected.sum() - np.bincount(labels).max()
    ledger = ledger_for(6400, adjacency=replace(grid, pairs=pairs), connected=True)
    assert ledger.broken_rules(selected) == [
        f"The reserve must be in one piece, and is in {pieces:,}. Parcels outside the largest "
        f"piece: {outside:,}."
    ]


def test_each_broken_rule_is_given_with_its_size():
    limits = [
        solver.SideLimit("peat", [5, 0, 0, 2.5, 0, 1], most=7),
        solver.SideLimit("count", np.ones(6), least=4, most=5),
        solver.SideLimit("roads", np.ones(6), penalty=1),
    ]
    rules = {"adjacency": lattice(3, 2), "connected": True, "min_neighbours": 1}
    ledger = replace(ledger_for(6, limits=limits, locked_in=plan(".x. ..."), **rules), budget=9.5)
    assert ledger.broken_rules(plan("x.. x.x")) == [
        "The budget is 9.5. The plan costs 11, which is 1.5 too much.",
        "The reserve must be in one piece, and is in 2. Parcels outside the largest piece: 1.",
        "Each parcel needs at least 1 of its neighbours in the reserve. Parcels with fewer: 1.",
        "Locked-in parcels that are left out: 1.",
        "The limit on peat is at most 7. The plan has 8.5, which is 1.5 too much.",
        "The limit on count is at least 4. The plan has 3, which is 1 short.",
    ]


def test_a_plan_that_spends_its_whole_budget_keeps_it():
    ledger = replace(ledger_for(3), costs=np.array([0.1, 0.2, 1e-6]), budget=0.3)
    assert ledger.broken_rules(plan("xx.")) == []
    assert len(ledger.broken_rules(plan("xxx"))) == 1
    assert len(replace(ledger, budget=0.0).broken_rules(plan("..x"))) == 1


def test_of_many_broken_limits_the_first_few_are_shown_and_the_rest_counted():
    limits = [solver.SideLimit(f"farm {n}", [1], most=0, members=[n]) for n in range(30)]
    draft = Draft(ledger_for(30, limits=limits), np.zeros(30, bool))
    draft.flip(np.arange(20))
    lines = draft.verdict_on_rules().splitlines()
    assert lines[0] == "Rules that this plan breaks: 20."
    assert (len(lines), lines[-1]) == (10, "Further limits that are broken: 12.")


@pytest.fixture
def parcels(desk, tmp_path):
    """Six in a row. The cheapest three in one piece are the rows 2 to 4, which cost 10."""
    parcels = vector(squares(6), cost=[9, 8, 1, 7, 2, 6], frog=[1] * 6, peat=[4, 0, 1, 1, 0, 0])
    assert desk.project.write(str(tmp_path / "p.qgs"))
    desk.planner.tabs.setCurrentIndex(1)
    desk.choose(PARCELS=parcels.id(), COST_FIELD="cost", VALUE_FIELDS=["frog"], TARGET=0.5)
    desk.choose(ALPHA=0.0, GAP=0.0, CONNECTED=True, LIMIT_TABLE=[{"field": "peat", "most": "3"}])
    return parcels


TOO_MUCH_PEAT = "The limit on peat is at most 3. The plan has 6, which is 3 too much."
IN_TWO_PIECES = "The reserve must be in one piece, and is in 2."


def test_the_planner_shows_broken_rules_after_each_click_until_they_are_mended(desk, parcels):
    desk.choose(MIN_NEIGHBOURS=1)
    desk.new_run(desk.planner.run)
    work = desk.page.results.work
    work._flip(0)
    for words in (TOO_MUCH_PEAT, IN_TWO_PIECES, "Parcels with fewer: 1."):
        assert words in desk.words()
    work._flip(1)
    assert work.rules.text() == f"Rules that this plan breaks: 1.\n{TOO_MUCH_PEAT}"
    work._flip(0)
    assert work.is_edited
    assert "breaks" not in desk.words()
    work._flip(3)
    assert IN_TWO_PIECES in desk.words()
    work.undo.click()
    assert "breaks" not in desk.words()


def test_broken_rules_go_with_the_plan_into_its_layer_a_new_session_and_a_stress_test(
    desk, parcels
):
    run = desk.new_run(desk.planner.run)
    desk.page.results.work._flip(0)
    (edited,) = desk.project.mapLayersByName("Reserve (by hand)")
    assert TOO_MUCH_PEAT in edited.metadata().abstract()
    desk.show(type(run).read(run.folder))
    assert TOO_MUCH_PEAT in desk.words()
    tested = desk.new_run(desk.page.results.stress.click)
    assert "peat at most 3" in desk.words()
    assert "peat at most 3" in tested.report.read_text("utf-8")


def test_a_plan_that_is_over_its_budget_stays_so_in_its_stress_test(desk, parcels):
    desk.choose_task("budgetreserves")
    desk.choose(BUDGET=12.0, GAP=0.0, TARGET=0.9)
    desk.new_run(desk.planner.run)
    left_out = np.flatnonzero(~desk.page.results.work.draft.selected)
    desk.page.results.work._flip(int(left_out[-1]))
    assert "The budget is 12." in desk.words()
    tested = desk.new_run(desk.page.results.stress.click)
    assert "against the budget of 12" in tested.report.read_text("utf-8")


def test_why_this_parcel_names_the_rule_that_needs_it_or_keeps_it_out(desk, parcels):
    desk.new_run(desk.planner.run)
    draft = desk.page.results.work.draft
    assert f"Without it, rules would be broken. {IN_TWO_PIECES}" in draft.why(3)
    assert TOO_MUCH_PEAT in draft.why(0)
    assert "rules" not in draft.why(5)


def test_an_edit_of_a_frontiers_point_is_held_to_the_rules(desk, parcels):
    desk.planner.tabs.setCurrentIndex(2)
    desk.choose(ALPHA=0.5)
    desk.new_run(desk.planner.run)
    results = desk.page.results
    results.charts[0].picked.emit(0)
    results.work._flip(0)
    assert TOO_MUCH_PEAT in desk.words()
    results.charts[0].picked.emit(1)
    assert "breaks" not in desk.words()
