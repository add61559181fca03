"""How readers tell of something that the user should know, but that stops nothing."""

from __future__ import annotations

import warnings
from collections.abc import Callable

Warn = Callable[[str], None]


def warn_user(message: str) -> None:
    warnings.warn(message, stacklevel=3)


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "parcel"), counted(1200, "parcel")
    ('1 parcel', '1,200 parcels')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
