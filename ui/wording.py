"""Pieces of sentences that the planner's messages share."""

from __future__ import annotations

from collections.abc import Sequence

from ..toolbox import tr

_MOST_NAMED = 5


def first_few(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    """The first few names, and how many more there are. Unlike the solver's, it is translated."""
    shown = ", ".join(names[:most])
    if len(names) <= most:
        return shown
    return tr("{} and {:,} more").format(shown, len(names) - most)
