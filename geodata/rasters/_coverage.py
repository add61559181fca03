"""The exact share of each raster cell that each parcel covers, a window at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely
from affine import Affine
from exactextract import exact_extract
from exactextract.feature import Feature, FeatureSource
from exactextract.raster import NumPyRasterSource
from rasterio.windows import Window
from scipy import sparse

from ...solver.internal import IntArray
from ..places._shapes import Shapes

# The side of a window, in cells.
_WINDOW = 1024
_PARCELS_AT_ONCE = 20_000
# Rounding lets an edge that follows the grid graze the cells beyond it, by less than this share.
_LEAST_SHARE = 1e-7


class _Polygon(Feature):
    """One polygon with no fields, as exactextract wants it."""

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
    """Shapes as a layer that exactextract can read."""

    def __init__(self, shapes: Shapes) -> None:
        super().__init__()
        self._shapes = shapes

    def __iter__(self) -> Iterator[_Polygon]:
        return map(_Polygon, shapely.to_wkb(self._shapes))

    def count(self) -> int:
        return len(self._shapes)

    def srs_wkt(self) -> None:
        return None


def in_cells(shapes: Shapes, grid: Affine) -> Shapes:
    """The shapes with (column, −row) as coordinates, in which even a turned grid is north-up."""
    inverse = np.linalg.inv([[grid.a, grid.b], [grid.d, grid.e]]).T * [1, -1]
    return shapely.transform(shapes, lambda xy: (xy - [grid.c, grid.f]) @ inverse)


def _cover(shapes: Shapes, window: Window) -> sparse.csr_matrix:
    """A matrix of shapes × the window's cells: the share of each cell that each shape covers."""
    left = window.col_off
    top = -window.row_off
    width = window.width
    height = window.height
    zeros = np.zeros((height, width), np.uint8)
    blank = NumPyRasterSource(zeros, left, top - height, left + width, top)
    features = exact_extract(blank, _Polygons(shapes), ["cell_id", "coverage"])
    rows = [feature["properties"] for feature in features]
    counts = [len(row["cell_id"]) for row in rows]
    shares = np.concatenate([row["coverage"] for row in rows]).astype(float)
    sizes = np.repeat(np.minimum(shapely.area(shapes), 1), counts)
    shares[shares < _LEAST_SHARE * sizes] = 0
    cells = np.concatenate([row["cell_id"] for row in rows]).astype(int)
    cover = sparse.csr_matrix((shares, cells, np.cumsum([0, *counts])), (len(rows), width * height))
    cover.eliminate_zeros()
    return cover


def _cover_in_batches(shapes: Shapes, window: Window) -> sparse.csr_matrix:
    starts = range(0, len(shapes), _PARCELS_AT_ONCE)
    covers = [_cover(shapes[start : start + _PARCELS_AT_ONCE], window) for start in starts]
    return sparse.vstack(covers, format="csr")


def coverages(
    shapes: Shapes, width: int, height: int
) -> Iterator[tuple[Window, IntArray, sparse.csr_matrix]]:
    """For shapes `in_cells`: each window, the shapes in it, and their share of its cells."""
    west, south, east, north = shapely.bounds(shapes).T
    # As (column, row): where each shape's cells begin, and where they end.
    starts = np.floor(np.c_[west, -north])
    ends = np.ceil(np.c_[east, -south])
    if not np.isfinite([starts, ends]).any():
        return
    tree = shapely.STRtree(shapes)
    first_column, first_row = np.maximum(np.nanmin(starts, axis=0), 0).astype(int)
    end_column, end_row = np.minimum(np.nanmax(ends, axis=0), [width, height]).astype(int)
    for top in range(first_row // _WINDOW * _WINDOW, end_row, _WINDOW):
        for left in range(first_column // _WINDOW * _WINDOW, end_column, _WINDOW):
            right = min(left + _WINDOW, width)
            bottom = min(top + _WINDOW, height)
            inside = np.sort(tree.query(shapely.box(left, -bottom, right, -top)))
            if not inside.size:
                continue
            start = np.maximum(starts[inside].min(axis=0), [left, top]).astype(int)
            end = np.minimum(ends[inside].max(axis=0), [right, bottom]).astype(int)
            if (end > start).all():
                window = Window(*start.tolist(), *(end - start).tolist())
                yield window, inside, _cover_in_batches(shapes[inside], window)
