"""Ranges from rasters or fields of uncertainty, each paired with its feature."""

from __future__ import annotations

import numpy as np

from ..geodata import RangeSource, ranges_from_data
from ..geodata.internal import misfit, owners_by_name
from ..options import reserves
from ..solver import InputError
from ..solver.internal import FloatArray, IntArray, counted, listing
from ._run import Run

_PAIRS_STATED = 6


def _owners(
    run: Run, names: list[str], amounts: FloatArray, doubts: list[str], data: FloatArray
) -> IntArray:
    """The feature of each row of `data`."""
    source, count = RangeSource(run[reserves.RANGE_SOURCE]), len(names)
    named, is_ensemble = owners_by_name(names, doubts), source is RangeSource.ENSEMBLE
    if set(named.tolist()) == set(range(count)) and (is_ensemble or len(doubts) == count):
        return named
    members, left_over = divmod(len(doubts), count)
    if left_over or (members != 1 and not is_ensemble):
        each = " for each member of the ensemble" * is_ensemble
        raise InputError(
            f"There are {count} features, but {len(doubts)} bands and fields about their "
            f"uncertainty. Give one for each feature{each}, named after it or in the same order."
        )
    owners = np.arange(len(doubts)) % count
    remedy = "Put each feature's name into the names of its bands or fields, or reorder them."
    if (astray := np.flatnonzero((named >= 0) & (named != owners))).size:
        row = astray[0]
        run.warn(
            f"By its place, '{doubts[row]}' goes to '{names[owners[row]]}', though it is named "
            f"like '{names[named[row]]}'. {remedy}"
        )
    elif is_ensemble:
        by_feature = np.arange(len(doubts)) // members
        if misfit(amounts, data, by_feature) < 0.7 * misfit(amounts, data, owners):
            run.warn(
                "The ensemble is read member by member, but its values look ordered feature by "
                f"feature. {remedy}"
            )
    return owners


def read_ranges(
    run: Run, names: list[str], amounts: FloatArray, doubts: list[str], data: FloatArray
) -> tuple[FloatArray, IntArray]:
    """The features' ranges, and the feature of each row of `data`."""
    source, owners = (
        RangeSource(run[reserves.RANGE_SOURCE]),
        _owners(run, names, amounts, doubts, data),
    )
    rows = [np.flatnonzero(owners == feature) for feature in range(len(names))]
    pairs = [
        f"'{name}' with {listing((doubts[row] for row in own), 2)}"
        for name, own in zip(names, rows)
    ]
    more = "; and so on" * (len(pairs) > _PAIRS_STATED)
    run.note(f"Uncertainty is paired as follows: {'; '.join(pairs[:_PAIRS_STATED])}{more}.")
    lowest = np.array([data[own].min(axis=0) for own in rows])
    if source is RangeSource.LOWER_BOUND and (
        above := np.count_nonzero(lowest > amounts * (1 + 1e-6))
    ):
        run.warn(
            f"A lower bound exceeds its estimate in {counted(above, 'case')}. Check their order."
        )
    return ranges_from_data(amounts, lowest, source, run[reserves.RANGE_MULTIPLE]), owners
