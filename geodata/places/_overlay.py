"""Amounts from layers of points, lines and polygons."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import sparse

from ...solver.internal import BoolArray, FloatArray, IntArray
from ._globe import wrapped
from ._ground import Ground
from ._placement import Placement
from ._shapes import Shapes, as_shapes, repaired, single_parts

_SHAPES_AT_ONCE = 2000
# A smaller share of a parcel is rounding along a shared edge.
_LEAST_SHARE = 1e-9


def _shared_points(parcels: Shapes, points: Shapes, owner: IntArray, count: int) -> Any:
    parcel, point = shapely.STRtree(points).query(parcels, predicate="intersects")
    on_edge = shapely.touches(parcels[parcel], points[point])
    sharing = np.where(on_edge, np.bincount(point, on_edge, len(points))[point], 1)
    weights = 1 / sharing / np.bincount(owner, minlength=count)[owner[point]]
    return sparse.csr_matrix((weights, (parcel, owner[point])), (len(parcels), count))


def point_shares(parcels: ArrayLike, points: ArrayLike) -> sparse.csr_matrix:
    """A matrix of parcels × points: multiply it by the points' counts. Both are in one CRS.

    A point on a shared edge is divided equally, and so is a multipoint among its parts.
    """
    features = as_shapes(points)
    parts, owner = shapely.get_parts(features, return_index=True)
    return _shared_points(repaired(as_shapes(parcels))[0], parts, owner, len(features))


def covered_areas(ground: Ground, polygons: ArrayLike) -> FloatArray:
    """Square metres of each parcel under these polygons. Where they overlap, land counts once."""
    return Overlay(Placement(ground), as_shapes(polygons)).areas()


class Overlay:
    """A layer's records on the parcels. Only those near the parcels are kept in memory.

    `kinds` is each record's dimension: 0 for points, 1 for lines, 2 for polygons, −1 for none.
    `crossing` counts the polygons that leap across the map, and were joined across its seam.
    """

    def __init__(self, placement: Placement, shapes: Iterable[Any]) -> None:
        self._on = placement
        self.crossing = 0
        self._count = len(placement.ground.shapes)
        kinds = [np.zeros(0, int)]
        rows = [np.zeros(0, int)]
        kept = [as_shapes([])]
        stream = iter(shapes)
        first = 0
        while len(batch := as_shapes(list(islice(stream, _SHAPES_AT_ONCE)))):
            if any(isinstance(each, bytes) for each in batch):
                batch = shapely.from_wkb(batch, on_invalid="ignore")
            kinds.append(np.where(shapely.is_empty(batch), -1, shapely.get_dimensions(batch)))
            near = np.flatnonzero((kinds[-1] == 0) | self._may_touch(batch, kinds[-1] > 0))
            rows.append(first + near)
            kept.append(batch[near])
            first += len(batch)
        self.kinds, self._rows, self._shapes = map(np.concatenate, (kinds, rows, kept))
        polygons = self.kinds[self._rows] == 2
        valid, _, self.crossing = placement.system.tidied(self._shapes[polygons])
        self._shapes[polygons] = placement.on_map(valid)

    def _turns(self) -> tuple[float, ...]:
        period = self._on.system.period
        return (0, -period, period) if period else (0,)

    def _may_touch(self, shapes: Shapes, asked: BoolArray) -> BoolArray:
        near = np.zeros(len(shapes), dtype=bool)
        if not asked.any():
            return near
        (west, south, east, north) = shapely.bounds(shapes).T
        period = self._on.system.period
        if period:  # One that leaps the seam, or rings a pole, may lie outside its own box.
            near |= east - west > period / 2
        left, low, right, high = shapely.total_bounds(self._on.shapes)
        for turn in self._turns():
            near |= (
                (west + turn <= right) & (east + turn >= left) & (south <= high) & (north >= low)
            )
        return near & asked

    def _of_kind(self, kind: int, chosen: BoolArray | None = None) -> tuple[IntArray, Shapes]:
        wanted = self.kinds[self._rows] == kind
        if chosen is not None:
            wanted &= chosen[self._rows]
        return self._rows[wanted], self._shapes[wanted]

    def _within_parcels(self, polygons: Shapes) -> tuple[IntArray, IntArray, FloatArray]:
        """Each polygon and parcel that overlap, and by how many square metres."""
        parcels = self._on.shapes
        shapely.prepare(polygons)
        polygon, parcel = self._on.tree.query(polygons, predicate="intersects")
        pieces = parcels[parcel]
        cut = ~shapely.contains(polygons[polygon], pieces)
        pieces[cut] = repaired(shapely.intersection(polygons[polygon[cut]], pieces[cut]))[0]
        shapely.destroy_prepared(polygons)
        areas = self._on.ground_areas(pieces, parcel)
        real = areas >= _LEAST_SHARE * self._on.ground.areas[parcel]
        return polygon[real], parcel[real], areas[real]

    def areas(self, chosen: BoolArray | None = None) -> FloatArray:
        """Square metres of each parcel under the `chosen` polygons. Land counts once."""
        polygons = self._of_kind(2, chosen)[1]
        if not len(polygons):
            return np.zeros(self._count)
        frame = shapely.envelope(shapely.geometrycollections(shapely.envelope(self._on.shapes)))
        polygons = polygons[np.unique(self._on.tree.query(polygons)[0])]
        clipped = repaired(shapely.intersection(polygons, frame))[0]
        _, parcel, areas = self._within_parcels(shapely.get_parts(shapely.union_all(clipped)))
        return np.bincount(parcel, areas, self._count).astype(float)

    def has_near(self) -> BoolArray:
        """Which records may lie in a parcel."""
        return np.isin(np.arange(len(self.kinds)), self._rows)

    def _point_shares(self) -> Any:
        rows, shapes = self._of_kind(0)
        parts, owner = single_parts(shapes)
        points = self._on.own_points(shapely.get_coordinates(parts))
        ground = self._on.ground
        if ground._system.period:
            points[:, 0] = wrapped(points[:, 0], ground._system.period)
        parts = np.where(np.isnan(points[:, 0]), None, shapely.points(np.nan_to_num(points)))
        return _shared_points(Placement(ground).shapes, parts, rows[owner], len(self.kinds))

    def _lines(self) -> tuple[IntArray, Shapes]:
        """With a copy on either side, where the map repeats."""
        rows, shapes = self._of_kind(1)
        copies = [
            shapely.transform(shapes, lambda xy, x=x: xy + np.array([x, 0])) for x in self._turns()
        ]
        return np.tile(rows, len(copies)), np.concatenate(copies)

    def _line_shares(self) -> Any:
        rows, lines = self._lines()
        # An intersection counts a stretch once that was walked twice, and so must the whole.
        lines = shapely.union_all(lines[:, None], axis=1)
        line, parcel = self._on.tree.query(lines, predicate="intersects")
        inside = shapely.length(shapely.intersection(lines[line], self._on.shapes[parcel]))
        shares = inside / np.maximum(shapely.length(lines[line]), 1e-300)
        # A stretch along a shared edge lies in both parcels.
        shares /= np.maximum(np.bincount(rows[line], shares, len(self.kinds)), 1)[rows[line]]
        return sparse.csr_matrix((shares, (parcel, rows[line])), (self._count, len(self.kinds)))

    def _polygon_shares(self) -> Any:
        rows, polygons = self._of_kind(2)
        polygon, parcel, areas = self._within_parcels(polygons)
        found, polygon = np.unique(polygon, return_inverse=True)
        system = self._on.system
        within = np.bincount(polygon, areas)
        wholes = system.areas(system.cropped(polygons[found]))
        # The parcels' own plane measures a little differently from the globe.
        near = self._on.shapes[np.unique(parcel)]
        if len(near):
            wholes *= self._on.ground.areas[np.unique(parcel)].sum() / system.areas(near).sum()
        wholes = np.where(within > (1 - 1e-3) * wholes, within, wholes)
        entries = areas / wholes[polygon], (parcel, rows[found][polygon])
        return sparse.csr_matrix(entries, (self._count, len(self.kinds)))

    def shares(self, kinds: Iterable[int] = (0, 1, 2)) -> Any:
        """A matrix of parcels × records: the share of each record that lies in each parcel."""
        methods = self._point_shares, self._line_shares, self._polygon_shares
        nothing = sparse.csr_matrix((self._count, len(self.kinds)))
        return sum((methods[kind]() for kind in kinds if kind in self.kinds), nothing)

    def touched(self) -> BoolArray:
        """The parcels that a point or a line touches."""
        touched = self.shares([0]).getnnz(axis=1) > 0
        if 1 in self.kinds:
            touched[self._on.tree.query(self._lines()[1], predicate="intersects")[1]] = True
        return touched
