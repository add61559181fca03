"""Plans to try one by one. Among few parcels, margins are a poor guide, and trials are quick."""

from __future__ import annotations

import itertools

import numpy as np

from ...._arrays import BoolArray
from ...problem._zoning import Zoning

# With so few plans, each is tried. With up to so many free decisions, each swap is.
_MOST_ENUMERATED = 1024
MOST_SWAPPED = 40


def every_plan(zoning: Zoning) -> BoolArray | None:
    """All plans within the locks, or None if there are too many."""
    choices = zoning.allowed.sum(axis=0)
    if np.log2(choices).sum() > np.log2(_MOST_ENUMERATED):
        return None
    free = np.flatnonzero(choices > 1)[::-1]
    options = [np.flatnonzero(zoning.allowed[:, parcel]) for parcel in free]
    picks = np.array(list(itertools.product(*options)), dtype=int)
    numbers = np.tile(zoning.numbers(zoning.lower), (len(picks), 1))
    numbers[:, free] = picks
    return (numbers[..., None] == np.arange(1, zoning.zones + 1)).reshape(len(picks), -1)


def _flips(zoning: Zoning) -> BoolArray:
    """A row for each free decision, which flags it. There are none if there are too many."""
    free = np.flatnonzero(zoning.upper & ~zoning.lower)
    if len(free) > MOST_SWAPPED:
        free = free[:0]
    return free[:, None] == np.arange(len(zoning.costs))


def swaps(zoning: Zoning, taken: BoolArray) -> BoolArray:
    """The plans that drop one free decision of this plan, and take another."""
    flips = _flips(zoning)
    is_taken = (flips & taken).any(axis=1)
    return taken ^ (flips[is_taken][:, None] | flips[~is_taken]).reshape(-1, len(taken))


def neighbours(zoning: Zoning, taken: BoolArray) -> BoolArray:
    """The swaps, and the plans with one decision more or less."""
    return np.vstack([taken ^ _flips(zoning), swaps(zoning, taken)])
