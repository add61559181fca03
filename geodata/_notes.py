"""How readers tell of something that the user should know, but that stops nothing."""

from __future__ import annotations

import warnings
from collections.abc import Callable

Warn = Callable[[str], None]


def warn_user(message: str) -> None:
    """Give the message as a Python warning. This is the library's default."""
    warnings.warn(message, stacklevel=3)
