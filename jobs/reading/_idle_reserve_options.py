"""Warn of a reserve's options that are idle because of what a table or the features hold.

`options.interactions` has the rules that need no data. A warning gives the labels of both options.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...geodata import RangeSource, TargetTable
from ...geodata.internal import name_key, table_of, unheard
from ...options import Option, common, outputs, reserves, zones
from ...solver.internal import listing
from .._run import Run
from ._doubts import FeatureGroup
from ._idle_options import given, only_looking

_RANGE_DATA = (reserves.RANGE_FIELDS, reserves.RANGE_RASTERS)
# Each table that can name a raster, a heading that it must have, and those that hold such names.
_NAMING_TABLES = (
    (reserves.LIMIT_TABLE, "field", ("field", "per")),
    (zones.ZONE_TABLE, "zone", ("cost", "allowed")),
    (zones.EXPORTED_TABLE, "zone", ("cost", "allowed")),
)


def _has_a_chance(run: Run) -> bool:
    return bool(run.get(reserves.RELIABILITY))


def _draws_amounts(run: Run) -> bool:
    """Whether amounts are drawn at random, for a chance or in a stress test."""
    return _has_a_chance(run) or common.TRIALS in run


def _budget(run: Run) -> float | None:
    return run[zones.BUDGET] if zones.BUDGET in run else run.get(reserves.BUDGET)


def _seeks_the_most_reliable(run: Run) -> bool:
    return _budget(run) is not None and bool(run[reserves.RELIABILITY]) and not run[reserves.AIM]


@only_looking
def warn_of_no_alpha(run: Run) -> None:
    """With α at 0 for every feature, the worst case is the estimates, whatever their ranges."""
    if run[common.ALPHA] or run.get(reserves.RELIABILITY) or run.get(reserves.ENSEMBLE_RULE):
        return
    options: list[Option[Any]] = [reserves.ALPHA_RULE, reserves.SCALE_EPSILON]
    if not _draws_amounts(run):
        options.append(common.BETA)
        source = run.get(reserves.RANGE_SOURCE)
        tells_of_members = source == RangeSource.ENSEMBLE and outputs.SCENARIOS in run
        if not tells_of_members:
            options += [reserves.SURVEYED_FIELD, reserves.SURVEYED_RANGE]
        if not tells_of_members and source != RangeSource.PRESENCE:  # Chances scale the amounts.
            options += [*_RANGE_DATA, reserves.RANGE_SOURCE, reserves.RANGE_MULTIPLE]
    if idle := [f"'{option.label}'" for option in given(run, options) if run[option]]:
        run.warn(
            f"With '{common.ALPHA.label}' at 0, the worst case takes every estimate as exact, and "
            f"leaves out {', '.join(idle)}."
        )


def _rival_of_beta(run: Run, group: FeatureGroup, alpha: float) -> Option[Any] | None:
    """The option that leaves β nothing to do for a feature of this group, if there is one."""
    if group.ranges is not None:
        return given(run, _RANGE_DATA)[0]
    if group.presence is not None and _has_a_chance(run):
        return reserves.RANGE_SOURCE
    if _draws_amounts(run):
        return None
    if run.get(reserves.ENSEMBLE_RULE):
        return reserves.ENSEMBLE_RULE
    return None if alpha else common.ALPHA


@only_looking
def warn_of_idle_doubts(run: Run, groups: list[FeatureGroup], table: TargetTable) -> None:
    """Warn of a β, or of ranges, that no feature's safety uses."""
    alphas = np.where(np.isnan(table.alpha), run[common.ALPHA], table.alpha)
    if not alphas.any():
        warn_of_no_alpha(run)
    features = [(name, group) for group in groups for name in group.names]
    rivals = [_rival_of_beta(run, group, alpha) for (_, group), alpha in zip(features, alphas)]
    for rival in filter(None, dict.fromkeys(rivals)):
        rows = zip(features, rivals, table.beta)
        if names := [name for (name, _), own, beta in rows if own is rival and beta > 0]:
            run.warn(
                f"With this choice of '{rival.label}', the β in the "
                f"'{reserves.TARGET_TABLE.label}' has no effect for {listing(names)}."
            )
    is_replaced = all(rivals) and reserves.RANGE_SOURCE in rivals
    if is_replaced and run[common.BETA] not in (0, common.BETA.default):
        run.warn(
            f"'{common.BETA.label}' has no effect beside the chances of presence under "
            f"'{reserves.RANGE_SOURCE.label}', which take its place."
        )


@only_looking
def warn_of_idle_weights(run: Run, table: TargetTable) -> None:
    """Weights rank shortfalls, which only a plan under a budget can have."""
    if reserves.AIM not in run or (np.nan_to_num(table.weight, nan=1.0) == 1).all():
        return
    weights = f"The weights in the '{reserves.TARGET_TABLE.label}'"
    if _budget(run) is None:
        run.warn(f"{weights} have no effect without a '{zones.BUDGET.label}'.")
    elif _seeks_the_most_reliable(run):
        run.warn(
            f"{weights} do not count beside a '{reserves.RELIABILITY.label}', where the first aim "
            "takes the most reliable plan. For them to count, choose another aim."
        )


def _warn_of_idle_penalties(run: Run) -> None:
    source = run.get(reserves.LIMIT_TABLE)
    if source is None or not _seeks_the_most_reliable(run):
        return
    if (table_of(source, ["field"], unheard(source.name)).quantities("penalty") > 0).any():
        run.warn(
            f"With a budget and a '{reserves.RELIABILITY.label}', the first aim takes the most "
            f"reliable plan, and the penalties in '{reserves.LIMIT_TABLE.label}' only guide the "
            "search. For them to count in full, choose another aim."
        )


def _warn_of_unnamed_rasters(run: Run) -> None:
    rasters = run.get(reserves.TABLE_RASTERS) or []
    bands = {name_key(name) for raster in rasters for name in raster.band_names}
    if not bands:
        return
    for option, needed, headings in _NAMING_TABLES:
        if source := run.get(option):
            table = table_of(source, [needed], unheard(source.name))
            if any(name_key(cell) in bands for each in headings for cell in table.labels(each)):
                return
    tables = " or ".join(f"'{option.label}'" for option, _, _ in _NAMING_TABLES if option in run)
    run.warn(
        f"'{reserves.TABLE_RASTERS.label}' have no effect, since no row of {tables} names one."
    )


@only_looking
def warn_of_idle_tables(run: Run) -> None:
    """Warn of what is idle in the tables of limits and zones. They must have been read already."""
    _warn_of_idle_penalties(run)
    _warn_of_unnamed_rasters(run)
