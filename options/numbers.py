"""Lists of parcels as text, such as "3, 7-12". A schedule adds each one's period: "3:1, 7:2"."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from .inputs import MOST_PARCELS

_ENTRY = re.compile(r"(-?\d{1,18})(?:-(\d{1,18}))?(?::(\d{1,3}))?")


def write_parcels(parcels: Iterable[int] | Mapping[int, int]) -> str:
    """
    >>> write_parcels([9, 3, 7, 8]), write_parcels({3: 1, 4: 2})
    ('3, 7-9', '3:1, 4:2')
    """
    if isinstance(parcels, Mapping):
        return ", ".join(f"{number}:{period}" for number, period in sorted(parcels.items()))
    runs: list[list[int]] = []
    for number in sorted(set(parcels)):
        if runs and runs[-1][1] == number - 1 >= 0:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def read_parcels(text: str | None) -> dict[int, int]:
    """Each parcel's number, with its period or else 1. A ValueError holds what is no entry.

    >>> read_parcels("3; 7-8:2"), read_parcels("none")
    ({3: 1, 7: 2, 8: 2}, {})
    """
    parcels: dict[int, int] = {}
    for entry in filter(None, re.split(r"[,;\s]+", text or "")):
        if entry.lower() == "none":
            continue
        match = _ENTRY.fullmatch(entry)
        numbers = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not match or not 0 < len(numbers) <= MOST_PARCELS:
            raise ValueError(entry)
        parcels.update(dict.fromkeys(numbers, int(match[3] or 1)))
    return parcels
