"""Pieces of sentences that the planner's messages share."""

from __future__ import annotations

from collections.abc import Sequence

from ..toolbox import tr

_MOST_NAMED = 5


def first_few(names: Sequence[str]) -> str:
    """The first few names, and how many more there are. Unlike the solver's, it is translated."""
    shown = ", ".join(names[:_MOST_NAMED])
    if len(names) <= _MOST_NAMED:
        return shown
    return tr("{} and {:,} more").format(shown, len(names) - _MOST_NAMED)
