"""Lists of parcels as text, such as "3, 7-12". A schedule adds each one's period: "3:1, 7:2"."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .inputs import MOST_PARCELS

_ENTRY = re.compile(r"(-?\d{1,18})(?:-(\d{1,18}))?(?::(\d{1,3}))?")


def write_parcels(parcels: Iterable[int]) -> str:
    """
    >>> write_parcels([9, 3, 7, 8])
    '3, 7-9'
    """
    runs: list[list[int]] = []
    for number in sorted(set(parcels)):
        if runs and runs[-1][1] == number - 1 >= 0:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def write_treatments(parcels: Iterable[int], periods: Iterable[int]) -> str:
    """A parcel that is treated again stands there again."""
    return ", ".join(f"{number}:{period}" for number, period in sorted(zip(parcels, periods)))


def read_parcels(text: str | None) -> dict[int, int]:
    return dict(read_entries(text))


def read_entries(text: str | None) -> list[tuple[int, int]]:
    """Each parcel's number, with its period or else 1. A ValueError holds what is no entry.

    >>> read_entries("3; 7-8:2, 7:4"), read_entries("none")
    ([(3, 1), (7, 2), (8, 2), (7, 4)], [])
    """
    parcels: list[tuple[int, int]] = []
    for entry in filter(None, re.split(r"[,;\s]+", text or "")):
        if entry.lower() == "none":
            continue
        match = _ENTRY.fullmatch(entry)
        numbers = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not match or not 0 < len(numbers) <= MOST_PARCELS:
            raise ValueError(entry)
        parcels += [(number, int(match[3] or 1)) for number in numbers]
    return parcels
