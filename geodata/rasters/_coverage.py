"""The exact share of each raster cell that each parcel covers, a window at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from exactextract import exact_extract
from exactextract.feature import Feature, FeatureSource
from exactextract.raster import NumPyRasterSource
from rasterio.windows import Window
from scipy import sparse

from ...solver.internal import IntArray
from ..places._shapes import Shapes

_WINDOW = 1024
_PARCELS_AT_ONCE = 20_000


class _Polygon(Feature):
    def __init__(self, wkb: bytes) -> None:
        super().__init__()
        self._wkb = wkb

    def geometry(self) -> bytes:
        return self._wkb

    def set_geometry_format(self) -> str:
        return "wkb"

    def fields(self) -> list[str]:
        return []


class _Polygons(FeatureSource):
    def __init__(self, shapes: Shapes) -> None:
        super().__init__()
        self._shapes = shapes

    def __iter__(self) -> Iterator[_Polygon]:
        return map(_Polygon, shapely.to_wkb(self._shapes))

    def count(self) -> int:
        return len(self._shapes)

    def srs_wkt(self) -> None:
        return None


def in_cells(shapes: Shapes, grid: Any) -> Shapes:
    """As (column, −row). That makes every grid north-up, however it is turned."""
    a, b, c, d, e, f = grid[:6]
    inverse = np.linalg.inv([[a, b], [d, e]]).T * [1, -1]
    return shapely.transform(shapes, lambda xy: (xy - [c, f]) @ inverse)


def _cover(shapes: Shapes, window: Any) -> sparse.csr_matrix:
    left = window.col_off
    top = -window.row_off
    width = window.width
    height = window.height
    blank = NumPyRasterSource(
        np.zeros((height, width), np.uint8), left, top - height, left + width, top
    )
    rows = [
        f["properties"] for f in exact_extract(blank, _Polygons(shapes), ["cell_id", "coverage"])
    ]
    counts = [len(row["cell_id"]) for row in rows]
    shares = np.concatenate([row["coverage"] for row in rows]).astype(float)
    # Rounding lets an edge that follows the grid graze the cells beyond it.
    shares[shares < 1e-7 * np.repeat(np.minimum(shapely.area(shapes), 1), counts)] = 0
    cells = np.concatenate([row["cell_id"] for row in rows]).astype(int)
    cover = sparse.csr_matrix((shares, cells, np.cumsum([0, *counts])), (len(rows), width * height))
    cover.eliminate_zeros()
    return cover


def coverages(
    shapes: Shapes, width: int, height: int
) -> Iterator[tuple[Any, IntArray, sparse.csr_matrix]]:
    """For shapes `in_cells`: each window, the shapes in it, and their share of its cells."""
    tree = shapely.STRtree(shapes)
    boxes = shapely.bounds(shapes)
    boxes = np.c_[np.floor(boxes[:, [0, 3]] * [1, -1]), np.ceil(boxes[:, [2, 1]] * [1, -1])]
    if not np.isfinite(boxes).any():
        return
    first = np.maximum(np.nanmin(boxes[:, :2], axis=0), 0).astype(int) // _WINDOW * _WINDOW
    last = np.minimum(np.nanmax(boxes[:, 2:], axis=0), [width, height]).astype(int)
    for top in range(first[1], last[1], _WINDOW):
        for left in range(first[0], last[0], _WINDOW):
            right = min(left + _WINDOW, width)
            bottom = min(top + _WINDOW, height)
            inside = np.sort(tree.query(shapely.box(left, -bottom, right, -top)))
            if not inside.size:
                continue
            start = np.maximum(boxes[inside, :2].min(axis=0), [left, top]).astype(int)
            size = np.minimum(boxes[inside, 2:].max(axis=0), [right, bottom]).astype(int) - start
            if size.min() > 0:
                window = Window(*start.tolist(), *size.tolist())
                parts = np.split(inside, range(_PARCELS_AT_ONCE, len(inside), _PARCELS_AT_ONCE))
                yield (
                    window,
                    inside,
                    sparse.vstack([_cover(shapes[p], window) for p in parts], "csr"),
                )
