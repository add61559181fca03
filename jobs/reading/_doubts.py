"""Ranges from rasters or fields of uncertainty, each paired with its feature."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from os.path import commonprefix

import numpy as np
from scipy import sparse

from ...geodata import RangeSource, ranges_from_data
from ...geodata.internal import misfit, owners_by_name
from ...options import reserves
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, IntArray, Matrix, counted, listing
from .._run import Run

_PAIRS_STATED = 6


def owners_of(
    run: Run, names: list[str], amounts: FloatArray, doubts: list[str], data: FloatArray
) -> IntArray:
    """The feature of each row of `data`."""
    source = RangeSource(run[reserves.RANGE_SOURCE])
    count = len(names)
    named = owners_by_name(names, doubts)
    is_ensemble = source is RangeSource.ENSEMBLE
    if set(named.tolist()) == set(range(count)) and (is_ensemble or len(doubts) == count):
        return named
    members, left_over = divmod(len(doubts), count)
    if left_over or (members != 1 and not is_ensemble):
        each = " for each member of the ensemble" if is_ensemble else ""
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


@dataclass(frozen=True, eq=False)
class FeatureGroup:
    """The features from one source. Its matrices run by feature and parcel.

    `ranges` is None where β stands for them. `large_errors` are the standard errors whose ranges
    had to be cut to the amount. `members` has each feature's rows in an ensemble, and
    `member_labels` what they were called. Where amounts differ by zone, `by_zone` has the group as
    it is in each, and `amounts` are their greatest.
    """

    names: list[str]
    amounts: Matrix
    ranges: Matrix = None
    presence: Matrix = None
    members: list[Matrix] | None = None
    large_errors: Matrix = None
    by_zone: list[FeatureGroup] | None = None
    member_labels: Sequence[list[str]] = ()

    def only(self, kept: BoolArray) -> FeatureGroup:
        """The group with some of its features."""

        def rows(matrix: Matrix) -> Matrix:
            return None if matrix is None else matrix[kept]

        return FeatureGroup(
            list(compress(self.names, kept)),
            rows(self.amounts),
            rows(self.ranges),
            rows(self.presence),
            self.members and list(compress(self.members, kept)),
            rows(self.large_errors),
            self.by_zone and [group.only(kept) for group in self.by_zone],
        )


def as_chances(
    names: list[str], chances: FloatArray, sizes: FloatArray | float, what: str
) -> FeatureGroup:
    """Where a feature is present, a parcel holds these `sizes` of it."""
    if (wrong := (chances > 1 + 1e-6).any(axis=1)).any():
        raise InputError(
            f"{what} must lie from 0 to 1, but reach {chances.max():g} for "
            f"{listing(np.array(names)[wrong])}. Divide percentages by 100."
        )
    chances = np.minimum(chances, 1)
    return FeatureGroup(
        names, sparse.csr_matrix(chances * sizes), presence=sparse.csr_matrix(chances)
    )


def shown_member_names(doubts: list[str]) -> list[str]:
    """The names of an ensemble's members, without the feature's name that they all begin with."""
    shared = re.sub(r"[^\W_]*$", "", commonprefix(doubts)) if len(doubts) > 1 else ""
    short = [name[len(shared) :] for name in doubts]
    return short if all(re.search(r"[^\W\d_]|\d{4}", name) for name in short) else doubts


def with_doubts(
    run: Run,
    names: list[str],
    amounts: FloatArray,
    doubts: list[str],
    data: FloatArray,
    owners: IntArray,
) -> FeatureGroup:
    """The features with what the `data` say of them. `owners` gives the feature of each row."""
    source = RangeSource(run[reserves.RANGE_SOURCE])
    rows = [np.flatnonzero(owners == feature) for feature in range(len(names))]
    pairs = [
        f"'{name}' with {listing((doubts[row] for row in own), 2)}"
        for name, own in zip(names, rows)
    ]
    more = "; and so on" if len(pairs) > _PAIRS_STATED else ""
    run.note(f"Uncertainty is paired as follows: {'; '.join(pairs[:_PAIRS_STATED])}{more}.")
    lowest = np.array([data[own].min(axis=0) for own in rows])
    if source is RangeSource.LOWER_BOUND and (
        above := np.count_nonzero(lowest > amounts * (1 + 1e-6))
    ):
        run.warn(
            f"A lower bound exceeds its estimate in {counted(above, 'case')}. Check their order."
        )
    if source is RangeSource.PRESENCE:
        return as_chances(names, lowest, amounts, "Chances of presence")
    ranges = ranges_from_data(amounts, lowest, source, run[reserves.RANGE_MULTIPLE])
    members = None
    if source is RangeSource.ENSEMBLE:
        members = [sparse.csr_matrix(data[own]) for own in rows]
    errors = None
    if source is RangeSource.STANDARD_ERROR:
        is_cut = run[reserves.RANGE_MULTIPLE] * lowest > amounts
        errors = sparse.csr_matrix(np.where(is_cut, lowest, 0.0)) if is_cut.any() else None
    return FeatureGroup(
        names,
        sparse.csr_matrix(amounts),
        sparse.csr_matrix(ranges),
        members=members,
        large_errors=errors,
        member_labels=[[doubts[row] for row in own] for own in rows],
    )
