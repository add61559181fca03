"""From a job's inputs to the kind of safety that a problem asks for, and the errors behind it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ...options import common, reserves
from ...solver import BudgetRule, EnsembleRule
from ...solver.internal import FloatArray, Matrix, counted, listing, percent, require_chance
from .._run import Run
from ..messages import JobError
from ._doubts import FeatureGroup


def stated_chance(run: Run) -> dict[str, Any]:
    """The problem's fields for a chance, if the task offers one."""
    if reserves.RELIABILITY not in run:
        return {}
    with run.about(reserves.RELIABILITY):
        require_chance(run[reserves.RELIABILITY])
    return {"reliability": run[reserves.RELIABILITY], "correlation": run[common.CORRELATION]}


def stacked(groups: list[FeatureGroup], part: Callable[[FeatureGroup], Matrix]) -> Matrix:
    """One matrix of all groups, with zeros for a group that lacks the part. None if all lack it."""
    parts = list(map(part, groups))
    if all(each is None for each in parts):
        return None
    filled = (
        sparse.csr_matrix(group.amounts.shape) if each is None else each
        for group, each in zip(groups, parts)
    )
    return sparse.vstack(list(filled), format="csr")


def error_left(run: Run) -> FloatArray:
    """For each parcel: the share of its errors that surveys have left."""
    surveyed = run.flags(reserves.SURVEYED_FIELD)
    left = run[reserves.SURVEYED_RANGE]
    if surveyed.any():
        run.note(
            f"In {counted(surveyed.sum(), 'surveyed parcel')}, errors are {percent(left)} of their "
            "usual size. The estimates there should be what the survey found."
        )
    return np.where(surveyed, left, 1.0)


def surveyed_presence(presence: Matrix, left: FloatArray) -> Matrix:
    """Chances with which each amount keeps its mean, and has the share `left` of its deviation."""
    if presence is None:
        return None
    narrowed = presence.copy()
    absence = left[presence.indices] ** 2 * (1 - presence.data)
    narrowed.data = presence.data / np.maximum(presence.data + absence, 1e-300)
    return narrowed if (left < 1).any() else presence


def _surveyed_members(members: Matrix, estimate: Matrix, left: FloatArray) -> Matrix:
    """An ensemble's members, each with the share `left` of its distance from the estimate."""
    if (left == 1).all():
        return members
    estimates = estimate[[0] * members.shape[0]]
    return members @ sparse.diags(left) + estimates @ sparse.diags(1 - left)


def _ranges(
    run: Run, groups: list[FeatureGroup], amounts: Matrix, betas: FloatArray, left: FloatArray
) -> Matrix:
    """The ranges from data or by β, as surveys leave them. None where β alone gives them all."""
    if all(group.ranges is None for group in groups) and not run[reserves.SURVEYED_FIELD]:
        return None
    by_beta = (sparse.diags(np.broadcast_to(betas, amounts.shape[0])) @ amounts).tocsr()
    ends = np.cumsum([len(group.names) for group in groups])
    parts = [
        by_beta[end - len(group.names) : end] if group.ranges is None else group.ranges
        for group, end in zip(groups, ends)
    ]
    return sparse.vstack(parts) @ sparse.diags(left)


def _warn_of_idle_beta(run: Run, groups: list[FeatureGroup]) -> None:
    is_set = common.BETA in run and run[common.BETA] not in (0, common.BETA.default)
    if is_set and all(group.ranges is not None for group in groups):
        data = reserves.RANGE_FIELDS if run[reserves.RANGE_FIELDS] else reserves.RANGE_RASTERS
        run.warn(
            f"'{common.BETA.label}' has no effect beside '{data.label}', which give every "
            "feature its ranges."
        )


def _scenarios(run: Run, groups: list[FeatureGroup], left: FloatArray) -> dict[str, Any]:
    """The problem's fields for an ensemble, and for a rule on its members."""
    ensemble: list[Matrix] = []
    for group in groups:
        for row in range(len(group.names)):
            if group.members:
                ensemble.append(_surveyed_members(group.members[row], group.amounts[row], left))
            else:
                ensemble.append(None)
    has_any = any(group.members for group in groups)
    rule = run.get(reserves.ENSEMBLE_RULE)
    chance = stated_chance(run)
    if not rule:
        cancels = chance.get("reliability") and chance["correlation"] < 1
        if has_any and (cancels or run[reserves.ALPHA_RULE] == BudgetRule.CONFIDENCE):
            run.warn(
                "This chance takes errors to cancel between parcels, but an ensemble's members "
                "differ over whole regions at once. Plan for the scenarios themselves instead."
            )
        return {"ensemble": ensemble if has_any else None}
    if chance["reliability"]:
        raise JobError(
            f"Give either a chance, or a rule on scenarios: '{reserves.RELIABILITY.label}' and "
            f"'{reserves.ENSEMBLE_RULE.label}' are two kinds of safety.",
            reserves.RELIABILITY.name,
        )
    if not has_any:
        raise JobError(
            f"Scenarios need an ensemble. For '{reserves.ENSEMBLE_RULE.label}', give its members "
            f"as '{reserves.RANGE_RASTERS.label}' or '{reserves.RANGE_FIELDS.label}', and set "
            f"'{reserves.RANGE_SOURCE.label}' to an ensemble of estimates.",
            reserves.RANGE_RASTERS.name,
        )
    if exact := [name for group in groups if not group.members for name in group.names]:
        run.warn(
            f"These have no ensemble, so their estimates are taken as exact: {listing(exact)}."
        )
    return {
        "ensemble": ensemble,
        "ensemble_rule": EnsembleRule(rule),
        "ensemble_level": run[reserves.ENSEMBLE_LEVEL],
    }


def _losses(run: Run) -> FloatArray | float:
    field = run.get(reserves.LOSS_FIELD)
    if field is None:
        return 0.0
    losses = run.numbers(reserves.LOSS_FIELD, 0.0)
    if (wrong := losses > 1).any():
        raise JobError(
            f"'{field.name}' holds chances, which are at most 1: for 20%, write 0.2. Correct "
            f"{run.parcels.places.where(wrong)}.",
            reserves.LOSS_FIELD.name,
        )
    return losses


def safety_fields(
    run: Run, groups: list[FeatureGroup], amounts: Matrix, betas: FloatArray
) -> dict[str, Any]:
    """All fields of a `ReserveProblem` that say how its amounts may be off, but for α and β."""
    left = error_left(run)
    chance = stated_chance(run)
    presence = stacked(groups, lambda group: group.presence)
    if presence is not None and not (chance.get("reliability") or run.is_a_test):
        run.warn(
            f"Chances of presence, under '{reserves.RANGE_SOURCE.label}', are planned for only "
            f"with a '{reserves.RELIABILITY.label}'. Here, a feature counts by its expected amount."
        )
    _warn_of_idle_beta(run, groups)
    errors = stacked(groups, lambda group: group.large_errors)
    return {
        "ranges": _ranges(run, groups, amounts, betas, left),
        "standard_errors": None if errors is None else errors @ sparse.diags(left),
        "presence": surveyed_presence(presence, left),
        "loss": _losses(run),
        **chance,
        **_scenarios(run, groups, left),
    }
