"""The one way to recognise a parcel in another run: by its id, or else by its shape.

A parcel's number will not do. It is QGIS's feature id, and a shapefile gives those out anew
whenever a feature is deleted.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

# A shape is the same if its middle has moved by under this share of its width, and its area has
# changed by under twice that. This lets through rounding, and a trip to another CRS and back.
_MOST_SHIFT = 0.02


class ParcelKey(NamedTuple):
    """What is remembered of a parcel. `id` is "" where it has none, and `area` NaN if unknown.

    `x` and `y` are its centroid. `label` only names it in messages.
    """

    number: int
    x: float
    y: float
    area: float = math.nan
    id: str = ""
    label: str = ""

    @property
    def name(self) -> str:
        return self.label or self.id or str(self.number)

    def without_id(self) -> ParcelKey:
        """The key to use in a layer whose ids are from another field. The id becomes a label."""
        return ParcelKey(self.number, self.x, self.y, self.area, "", self.label or self.id)


def id_text(value: object) -> str:
    """An id as text, so that it outlives a change of its field's type.

    >>> id_text(7), id_text(7.0), id_text(" 7 "), id_text(None), id_text(float("nan"))
    ('7', '7', '7', '', '')
    """
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def _allowed_shift(key: ParcelKey) -> float:
    """How far a parcel's centroid may move, for its shape still to count as the same."""
    return _MOST_SHIFT * math.sqrt(key.area)


def has_same_shape(wanted: ParcelKey, other: ParcelKey) -> bool:
    """Whether two parcels agree in centroid and area. The area of `wanted` must be known."""
    is_in_place = math.hypot(wanted.x - other.x, wanted.y - other.y) <= _allowed_shift(wanted)
    is_resized = abs(wanted.area - other.area) > 2 * _MOST_SHIFT * wanted.area
    return is_in_place and not is_resized


class _Index:
    """Finds the rows of parcels by their ids, and by their shapes."""

    def __init__(self, keys: Sequence[ParcelKey]) -> None:
        self._keys = keys
        self.by_id: dict[str, list[int]] = defaultdict(list)
        self._by_middle: dict[tuple[float, float], list[int]] = defaultdict(list)
        for row, key in enumerate(keys):
            self._by_middle[key.x, key.y].append(row)
            if key.id:
                self.by_id[key.id].append(row)
        middles = np.array([(key.x, key.y) for key in keys], dtype=float).reshape(-1, 2)
        self._west_to_east = np.argsort(middles[:, 0])
        self._xs = middles[self._west_to_east, 0]
        self._ys = middles[self._west_to_east, 1]

    def _near(self, wanted: ParcelKey) -> Iterable[int]:
        """The rows whose centroids lie in the square of allowed shifts around `wanted`."""
        reach = _allowed_shift(wanted)
        first = self._xs.searchsorted(wanted.x - reach, "left")
        last = self._xs.searchsorted(wanted.x + reach, "right")
        is_near = np.abs(self._ys[first:last] - wanted.y) <= reach
        return self._west_to_east[first:last][is_near].tolist()

    def with_shape(self, wanted: ParcelKey) -> list[int]:
        """The rows of the parcels that have the same shape as `wanted`."""
        rows = self._by_middle.get((wanted.x, wanted.y)) or self._near(wanted)
        return [row for row in rows if has_same_shape(wanted, self._keys[row])]


def find_parcels(wanted: Sequence[ParcelKey], among: Sequence[ParcelKey]) -> list[int | None]:
    """For each `wanted` parcel: its row in `among`, or None unless exactly one row matches.

    Ids are matched first, and then shapes. Numbers decide only between parcels of the same shape.

    >>> before = [ParcelKey(0, 50, 50, 1e4), ParcelKey(1, 150, 50, 1e4)]
    >>> find_parcels(before, [ParcelKey(0, 150, 50, 1e4)])
    [None, 0]
    """
    index = _Index(among)
    found: list[int | None] = []
    for key in wanted:
        if key.id and index.by_id:
            rows = index.by_id.get(key.id, [])
            if len(rows) > 1:
                rows = sorted(set(rows).intersection(index.with_shape(key)))
        else:
            rows = index.with_shape(key)
        if len(rows) > 1:
            rows = [row for row in rows if among[row].number == key.number]
        found.append(rows[0] if len(rows) == 1 else None)
    return found
