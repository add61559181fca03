"""Stress-test any reserve, and find where surveys would help it most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray, flags, stack_rows
from ..._limits import Clock, Limits, Monitor
from ..._trials import Trials
from ..._uncertainty import worst_case_loss, worst_case_shares
from ..problem._evaluate import (
    ReserveEvaluation,
    broken_rules,
    evaluate_reserve,
    parcel_epsilons,
    reaches_targets,
)
from ..problem._reserve import ReserveProblem
from ..safety._chance import misses_in_trials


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


def stress_reserve(
    problem: ReserveProblem,
    selected: ArrayLike,
    trials: Trials | None = None,
    monitor: Monitor | None = None,
) -> ReserveStress:
    """The same `trials` give every reserve the same errors, so that reserves compare fairly."""
    selected = flags(selected, problem.parcels, "Reserve flags")
    trials = trials or Trials()
    evaluation = evaluate_reserve(problem, selected)
    features = problem._features
    losses = []
    misses = misses_in_trials(problem, selected, trials, for_any_plan=True)
    largest_beta = np.full(len(features), np.nan)
    missed = np.zeros((trials.count, len(features)), dtype=bool)
    sufficient = reaches_targets(problem, evaluation.expected)
    clock = Clock(Limits(), monitor)
    for k, feature in enumerate(features):
        clock.report(np.inf, 0.0, f"Trials of feature {k + 1} of {len(features)}")
        held = selected[feature.members]
        at_risk = feature.ranges * held
        losses.append(at_risk * worst_case_shares(at_risk, feature.budget))
        if sufficient[k]:
            at_one = worst_case_loss(feature.amounts[held], feature.budget)
            slack = max(evaluation.expected[k] - feature.target, 0.0)
            largest_beta[k] = slack / at_one if at_one else np.inf
        missed[:, k] = next(misses)
    return ReserveStress(
        **vars(evaluation),
        losses=stack_rows([feature.members for feature in features], losses, problem.parcels),
        largest_beta=largest_beta,
        miss_rates=missed.mean(axis=0),
        any_miss_rate=float(missed.any(axis=1).mean()),
        broken_rules=tuple(broken_rules(problem, selected)),
    )


def in_the_members(problem: ReserveProblem, selected: BoolArray) -> FloatArray:
    """By feature and member of the ensemble: the reserve's amount. NaN where there is none."""
    totals = [np.zeros(0) if rows is None else rows @ (1.0 * selected) for rows in problem.ensemble]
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
