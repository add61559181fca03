"""Group many records by several keys at once."""

from __future__ import annotations

import numpy as np

from ...solver.internal import IntArray


def group_numbers(*keys: np.ndarray) -> IntArray:
    """A number from 0 for each row, which the rows that are equal in all keys share.

    >>> group_numbers(np.array([5, 3, 5, 5]), np.array([1, 1, 1, 2])).tolist()
    [1, 0, 1, 2]
    """
    order = np.lexsort(keys[::-1])
    is_new = np.zeros(len(order), dtype=bool)
    for key in keys:
        in_order = key[order]
        is_new[1:] |= in_order[1:] != in_order[:-1]
    numbers = np.empty(len(order), dtype=np.int64)
    numbers[order] = np.cumsum(is_new)
    return numbers


def greatest_in_group(groups: IntArray, values: np.ndarray) -> np.ndarray:
    """For each row, the greatest of the values in its group.

    >>> greatest_in_group(np.array([1, 0, 1]), np.array([7, 4, 9])).tolist()
    [9, 4, 9]
    """
    greatest = np.full(groups.max(initial=0) + 1, values.min(initial=0))
    np.maximum.at(greatest, groups, values)
    return greatest[groups]
