"""Lists of parcels as text, such as "3, 7-12". A schedule adds each one's period: "3:1, 7:2"."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .inputs import MOST_PARCELS

_ENTRY = re.compile(r"(-?\d{1,18})(?:-(\d{1,18}))?(?::(\d{1,3}))?")


def write_parcels(parcels: Iterable[int]) -> str:
    """Write parcel numbers in order, with each run of consecutive numbers as a range.

    >>> write_parcels([9, 3, 7, 8])
    '3, 7-9'
    """
    runs: list[list[int]] = []
    for number in sorted(set(parcels)):
        # A negative number begins no range.
        if runs and number > 0 and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def write_treatments(parcels: Iterable[int], periods: Iterable[int]) -> str:
    """Write a schedule as "parcel:period" entries, one for each treatment."""
    return ", ".join(f"{number}:{period}" for number, period in sorted(zip(parcels, periods)))


def read_parcels(text: str | None) -> dict[int, int]:
    """Read a list into each parcel's period. Of several entries for a parcel, the last counts."""
    return dict(read_entries(text))


def read_entries(text: str | None) -> list[tuple[int, int]]:
    """Read a list into pairs of a parcel's number and its period, which is 1 by default.

    Raises a ValueError that holds the first entry that cannot be read.

    >>> read_entries("3; 7-8:2, 7:4"), read_entries("none")
    ([(3, 1), (7, 2), (8, 2), (7, 4)], [])
    """
    parcels: list[tuple[int, int]] = []
    for entry in filter(None, re.split(r"[,;\s]+", text or "")):
        if entry.lower() == "none":
            continue
        match = _ENTRY.fullmatch(entry)
        if not match:
            raise ValueError(entry)
        first = int(match[1])
        last = int(match[2] or match[1])
        period = int(match[3] or 1)
        numbers = range(first, last + 1)
        if not 0 < len(numbers) <= MOST_PARCELS:
            raise ValueError(entry)
        parcels += [(number, period) for number in numbers]
    return parcels
