"""Stress-test any reserve, and find where surveys would help it most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._arrays import FloatArray, IntArray, stack_rows
from ..._limits import Monitor
from ..._trials import Trials
from ..._uncertainty import worst_case_loss, worst_case_shares
from ..problem._epsilon import parcel_epsilons
from ..problem._evaluate import reaches_targets
from ..problem._reserve import ReserveProblem
from ..problem._summary import PlanSummary, summarise
from ._plans import ReserveEvaluation, reserve_evaluation
from ._reliability import run_trials


@dataclass(frozen=True, eq=False)
class ReserveStress(ReserveEvaluation):
    """`losses`, by feature and parcel, make up the worst case.

    `largest_beta` is the greatest β that each feature survives: NaN where even its estimates
    fall short. `miss_rates` and `any_miss_rate` are shares of the random trials.
    """

    losses: sparse.csr_matrix
    largest_beta: FloatArray
    miss_rates: FloatArray
    any_miss_rate: float
    broken_rules: tuple[str, ...]


def _worst_losses(plan: PlanSummary) -> sparse.csr_matrix:
    """By target and decision: the losses that make up the plan's worst case."""
    features = plan.zoning.safety.features
    losses = []
    for feature in features:
        at_risk = np.where(plan.taken[feature.members], feature.ranges, 0.0)
        losses.append(at_risk * worst_case_shares(at_risk, feature.budget))
    return stack_rows([feature.members for feature in features], losses, len(plan.taken))


def _largest_betas(plan: PlanSummary) -> FloatArray:
    """The greatest β that each target survives. NaN where even its estimates fall short."""
    largest = np.full(len(plan.expected), np.nan)
    for k in np.flatnonzero(reaches_targets(plan.zoning, plan.expected)):
        feature = plan.zoning.safety.features[k]
        loss_at_one = worst_case_loss(feature.amounts[plan.taken[feature.members]], feature.budget)
        slack = max(plan.expected[k] - feature.target, 0.0)
        largest[k] = slack / loss_at_one if loss_at_one else np.inf
    return largest


def stress_reserve(
    problem: ReserveProblem,
    selected: ArrayLike,
    trials: Trials | None = None,
    monitor: Monitor | None = None,
) -> ReserveStress:
    """Test any reserve: in its worst case, against growing errors, and in random trials.

    The same `trials` give every reserve the same errors, so that reserves compare fairly.
    """
    zoning = problem._zoning
    plan = summarise(zoning, zoning.taken(selected))
    tried = run_trials(zoning, plan.taken, trials or Trials(), monitor, for_any_plan=True)
    return ReserveStress(
        **vars(reserve_evaluation(plan)),
        losses=_worst_losses(plan),
        largest_beta=_largest_betas(plan),
        miss_rates=tried.miss_rates,
        any_miss_rate=tried.any_miss_rate,
        broken_rules=plan.broken_rules,
    )


def in_the_members(plan: PlanSummary) -> FloatArray | None:
    """By target and member of the ensemble: the plan's amount, or NaN. None with no ensemble."""
    ensemble = plan.zoning.estimates.ensemble
    if ensemble is None:
        return None
    totals = [np.zeros(0) if rows is None else rows @ (1.0 * plan.taken) for rows in ensemble]
    width = max(map(len, totals))
    return np.array([np.r_[row, np.full(width - len(row), np.nan)] for row in totals])


@dataclass(frozen=True, eq=False)
class SurveyList:
    """`parcels` by falling ε, and the share of all ε that is `covered` down to each.

    `features` holds, for each, the features to look for, the most doubtful first.
    """

    parcels: IntArray
    epsilon: FloatArray
    covered: FloatArray
    features: tuple[tuple[int, ...], ...]


def survey_list(epsilon: sparse.csr_matrix, weights: ArrayLike = 1.0) -> SurveyList:
    """Rank the parcels by their ε, summed over features with these `weights`."""
    weights = np.broadcast_to(np.asarray(weights, dtype=float), epsilon.shape[0])
    by_parcel = (sparse.diags(weights) @ epsilon).tocsc()
    totals = parcel_epsilons(epsilon, weights)
    parcels = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    spans = [slice(*by_parcel.indptr[parcel : parcel + 2]) for parcel in parcels]
    features = tuple(
        tuple(by_parcel.indices[span][np.argsort(-by_parcel.data[span], kind="stable")].tolist())
        for span in spans
    )
    return SurveyList(
        parcels, totals[parcels], totals[parcels].cumsum() / (totals.sum() or 1), features
    )
