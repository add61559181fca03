"""The errors that a user can put right. Each message gives the cause and the remedy."""

from __future__ import annotations

from collections.abc import Iterable


class PlanningError(Exception):
    """No plan can be returned, for a reason that the message explains."""


class InputError(PlanningError, ValueError):
    """The input is wrong or ambiguous."""


class InfeasibleError(PlanningError):
    """It is proven that no plan meets the requirements."""


class NoPlanError(PlanningError):
    """The search ended before it found a plan. One may still exist."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """Name the first few items.

    >>> listing(range(5), most=2)
    '0, 1 and 3 more'
    """
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def figure(value: float) -> str:
    """A number as people read it.

    >>> figure(1234567.8), figure(8829.8859), figure(0.000123456)
    ('1,234,568', '8,829.89', '0.0001235')
    """
    if 1e5 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:,.6g}" if abs(value) >= 100 else f"{value:.4g}"
