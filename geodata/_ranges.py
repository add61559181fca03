"""How far each estimate may be off, from data about its uncertainty."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ..solver import InputError
from ..solver.internal import FloatArray


class RangeSource(IntEnum):
    """What the data about the uncertainty of the estimates are."""

    LOWER_BOUND = 0
    STANDARD_ERROR = 1
    ENSEMBLE = 2
    PRESENCE = 3


def ranges_from_data(
    amounts: FloatArray, data: FloatArray, source: RangeSource, multiple: float = 2.0
) -> FloatArray:
    """How far each of the `amounts`, by feature and parcel, may fall. None falls below zero.

    `data` has the same rows: lower bounds, or standard errors, of which `multiple` make a range.
    An ensemble repeats those rows for each member, and its lowest member is the lower bound.

    >>> ranges_from_data(np.array([[10.0, 4]]), np.array([[9, 5], [7, 6]]), RangeSource.ENSEMBLE)
    array([[3., 0.]])
    """
    members, left_over = divmod(len(data), len(amounts))
    is_ensemble = source == RangeSource.ENSEMBLE
    if left_over or (members != 1 and not is_ensemble):
        if is_ensemble:
            remedy = (
                "Give one for each feature for each member of the ensemble, in the order of the "
                "features."
            )
        else:
            remedy = "Give one for each feature, in the order of the features."
        raise InputError(
            f"There are {len(amounts)} features, but {len(data)} bands and fields about their "
            f"uncertainty. {remedy}"
        )
    if source == RangeSource.PRESENCE:  # The feature may be absent altogether.
        return np.where(data < 1, amounts, 0)
    if source == RangeSource.STANDARD_ERROR:
        return np.minimum(multiple * data, amounts)
    lowest = data.reshape(members, *amounts.shape).min(axis=0)
    return np.maximum(amounts - lowest, 0)
