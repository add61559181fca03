"""The priority map. Expected values are worked by hand."""

import numpy as np
import pytest
from layers import refusal, squares, vector

from robust_conservation import solver
from robust_conservation.solver import Limits, RankBy, ReserveProblem, Uncertainty

approx = pytest.approx
EXACT = Limits(0)


def by_coverage(problem, **options):
    return solver.map_priorities(problem, rank_by=RankBy.COVERAGE, **options)


def test_an_endemic_is_not_lost_among_common_species():
    amounts = [[0] * 10 + [1], *[[1] * 10 + [0]] * 60]
    ranking = solver.map_priorities(ReserveProblem([1] * 11, amounts, [0.3] + [3] * 60))
    assert 10 in ranking.order[:4]
    assert (ranking.worst[list(ranking.counts).index(4)] >= [0.3] + [3] * 60).all()


def test_equal_parcels_share_their_rank_unless_the_plan_takes_only_some():
    problem = ReserveProblem([1] * 4, [[2, 2, 2, 1]], [2])
    assert by_coverage(problem).rank == approx([0.75, 0.75, 0.75, 0.25])
    assert sorted(solver.map_priorities(problem).rank) == approx([0.25, 0.625, 0.625, 1])


def test_the_balance_sets_the_mean_against_the_least_covered():
    """Once the last parcel is gone, the rare feature has 0.6 left, and 0.6^−4 outweighs 3 × 0.5."""
    amounts = [[0, 1, 1, 0]] * 3 + [[6, 0, 0, 4]]
    problem = ReserveProblem([1, 1, 1.01, 1], amounts, [0] * 4)
    assert by_coverage(problem, balance=0).order.tolist() == [1, 2, 0, 3]
    assert by_coverage(problem, balance=4).order.tolist() == [1, 0, 2, 3]


def test_a_parcel_in_doubt_ranks_lower():
    doubts = {"ranges": [[4, 0, 0]], "uncertainty": Uncertainty(1, 0)}
    assert by_coverage(ReserveProblem([1] * 3, [[5, 4, 3]], [1])).order.tolist() == [0, 1, 2]
    assert by_coverage(ReserveProblem([1] * 3, [[5, 4, 3]], [1], **doubts)).order[-1] == 0


def test_tiers_come_after_locks_and_before_worth():
    problem = ReserveProblem([1] * 5, [[9, 1, 2, 3, 4]], [7], locked_in=[0, 1, 0, 0, 0])
    ranking = solver.map_priorities(problem, tiers=[-1, -1, 2, 0, 0], limits=EXACT)
    assert ranking.order.tolist() == [1, 2, 4, 3, 0]
    assert ranking.cheapest.objective == 3


def test_the_first_plan_leaves_out_a_parcel_that_can_do_harm():
    """With the last parcel, all three secure only 9 − 7."""
    problem = ReserveProblem([5, 1, 1], [[5, 3, 1]], [4], Uncertainty(1, 0), ranges=[[0, 0, 7]])
    assert solver.map_priorities(problem).cheapest.objective == 5
    tiered = ReserveProblem([1] * 4, [[20, 4, 4, 4]], [2], Uncertainty(0.25, 1.5))
    assert solver.map_priorities(tiered, tiers=[1, 2, 2, 0]).cheapest.objective == 2


def test_a_target_out_of_reach_takes_all_that_there_is():
    problem = ReserveProblem([1, 2, 1, 1], [[1, 1, 0, 5]], [4], locked_out=[0, 0, 0, 1])
    assert solver.map_priorities(problem).order.tolist() == [0, 1, 2]


def test_a_negative_weight_is_avoided_by_coverage_alone(run, tmp_path):
    (table := tmp_path / "targets.csv").write_text("feature,weight\nweeds,-1\n")
    layer = vector(squares(3), owl=[5, 4, 3], weeds=[9, 0, 1], cost=[1] * 3, tier=[None, 0, 1])
    given = {"PARCELS": layer, "VALUE_FIELDS": ["owl", "weeds"], "COST_FIELD": "cost", "ALPHA": 0}
    given["TARGET_TABLE"] = str(table)
    result = run("prioritymap", **given, RANK_BY=1)
    assert result.column("rank") == approx([1 / 3, 1, 2 / 3])
    assert result["STEP_GAP"] is None
    tiered = run("prioritymap", **given, RANK_BY=1, TIER_FIELD="tier")
    assert tiered.column("rank") == approx([1 / 3, 2 / 3, 1])
    for task in ("prioritymap", "selectreserves"):
        assert "priority map by coverage" in refusal(task, **given)


@pytest.mark.parametrize(
    "wrong", [{"balance": -1}, {"tiers": [0, np.nan]}, {"avoided": [True]}, {"tiers": [1]}]
)
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(solver.InputError):
        solver.map_priorities(ReserveProblem([1, 1], [[1, 2]], [1]), **wrong)
