"""The errors that a user can put right. Each message gives the cause and the remedy."""

from __future__ import annotations

import math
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


def figure(value: float, *, down: bool = False, up: bool = False) -> str:
    """Format a number for reading: whole from 1,000 up, and else to four significant digits.

    Round a limit `down` or `up`, since rounding to the nearest could make it untrue.

    >>> figure(1234567.8), figure(8829.8859), figure(354.3258), figure(0.000123456)
    ('1,234,568', '8,830', '354.3', '0.0001235')
    >>> figure(8829.8859, down=True), figure(0.000123456, down=True)
    ('8,829', '0.0001234')
    >>> figure(354.3258, up=True)
    '354.4'
    """
    if (down or up) and 0 < value < math.inf:
        last_digit = math.floor(math.log10(value)) - 3
        if value < 1e15:
            last_digit = min(last_digit, 0)
        step = 10.0 ** min(last_digit, 300)
        steps = round(value / step, 9)
        value = step * (math.floor(steps) if down else math.ceil(steps))
    if 1e3 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the singular or the plural.

    >>> counted(1, "parcel"), counted(1200, "parcel")
    ('1 parcel', '1,200 parcels')
    """
    if count == 1:
        return f"{count:,} {noun}"
    return f"{count:,} {noun}s"


def percent(share: float) -> str:
    """Format a share as a rounded percentage. Only 0 and 1 are shown as 0% and 100%.

    >>> percent(0.25), percent(0.01234), percent(0.00004), percent(0.9996)
    ('25%', '1.2%', 'under 0.01%', '99.96%')
    """
    if 0 < share < 1e-4:
        return "under 0.01%"
    if 0.995 <= share < 1:
        return f"{min(100 * share, 99.99):.2f}%"
    return f"{100 * share:,.0f}%" if share >= 0.1 else f"{100 * share:.2g}%"


def exact_percent(share: float) -> str:
    """Format a share that the user stated as a percentage, with all its digits.

    >>> exact_percent(0.975), exact_percent(1 - 0.7)
    ('97.5%', '30%')
    """
    return f"{100 * share:.6g}%"
