"""Find a job's parcels in an earlier result or a fit, as `options.identity` lays down."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from ..geodata.internal import Shapes
from ..options import ParcelKey, find_parcels, id_text
from ..solver.internal import IntArray


def keys_of(
    numbers: Iterable[int], shapes: Shapes, ids: Iterable[object] | None
) -> list[ParcelKey]:
    """The keys of the parcels with these numbers, shapes and ids. A missing shape is nowhere."""
    middles = shapely.centroid(shapes)
    middles[shapely.is_empty(middles)] = None
    xs = shapely.get_x(middles).tolist()
    ys = shapely.get_y(middles).tolist()
    areas = shapely.area(shapes).tolist()
    texts = [""] * len(shapes) if ids is None else [id_text(each) for each in ids]
    return [ParcelKey(*fields) for fields in zip(numbers, xs, ys, areas, texts)]


def rows_among(wanted: Sequence[ParcelKey], among: Sequence[ParcelKey]) -> IntArray:
    """Each wanted parcel's row among the others, or −1 where it has none."""
    return np.array([-1 if row is None else row for row in find_parcels(wanted, among)], dtype=int)
