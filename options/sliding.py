"""Targets that slide with a feature's range, for the target table and the planner alike."""

from __future__ import annotations

import numpy as np


def sliding_share(
    totals: np.ndarray | float,
    small: np.ndarray | float,
    share: np.ndarray | float,
    large: np.ndarray | float,
    large_share: np.ndarray | float,
) -> np.ndarray:
    """The share of each feature's total that is its target.

    It is `share` up to a `small` total, `large_share` from a `large` total, and log-linear between.

    >>> sliding_share(np.array([0, 10, 100, 5000]), 10, 1.0, 1000, 0.2).round(9).tolist()
    [1.0, 1.0, 0.6, 0.2]
    """
    along = np.log(np.clip(totals, small, large) / small) / np.log(large / small)
    return share + along * (large_share - share)
