"""Find a job's parcels in an earlier result or a fit, as `options.identity` lays down."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np
import shapely

from ..geodata.internal import Shapes
from ..options import ParcelKey, find_parcels, id_text
from ..solver.internal import IntArray


def keys_of(numbers: Iterable[Any], shapes: Shapes, ids: Iterable[Any] | None) -> list[ParcelKey]:
    """The keys of parcels with these shapes. A missing shape is at no place."""
    middles = shapely.centroid(shapes)
    middles[shapely.is_empty(middles)] = None
    columns = (shapely.get_x(middles), shapely.get_y(middles), shapely.area(shapes))
    texts = repeat("") if ids is None else map(id_text, ids)
    rows = zip(numbers, *(column.tolist() for column in columns), texts)
    return [ParcelKey(*row) for row in rows]


def rows_among(wanted: Sequence[ParcelKey], among: Sequence[ParcelKey]) -> IntArray:
    """Each wanted parcel's row among the others, or −1 where it has none."""
    return np.array([-1 if row is None else row for row in find_parcels(wanted, among)], dtype=int)
