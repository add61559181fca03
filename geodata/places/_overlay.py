"""Amounts from layers of points, lines and polygons."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import sparse
from shapely import Geometry

from ...solver.internal import BoolArray, FloatArray, IntArray
from ._globe import wrapped
from ._ground import Ground, located
from ._placement import Placement
from ._shapes import Shapes, as_shapes, moved_east, single_parts, valid_polygons

_SHAPES_AT_ONCE = 2000
_POINTS_AT_ONCE = 50_000
# A smaller share of a parcel is rounding along a shared edge.
_LEAST_SHARE = 1e-9
# A polygon of which less than this share lies outside the parcels lies wholly within them.
_LEAST_OUTSIDE = 1e-3
# The kinds of record, which are their dimensions.
_NO_SHAPE = -1
_POINTS = 0
_LINES = 1
_POLYGONS = 2


def _hits(parcels: Shapes, points: FloatArray) -> tuple[IntArray, IntArray]:
    """Each point and parcel that meet. Only a few of the points are geometries at a time."""
    tree = shapely.STRtree(parcels)
    pairs = [np.zeros((2, 0), int)]
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    shapely.prepare(parcels)
    for start in range(0, len(known), _POINTS_AT_ONCE):
        rows = known[start : start + _POINTS_AT_ONCE]
        near, parcel = tree.query(shapely.points(points[rows]))
        meet = shapely.intersects_xy(parcels[parcel], points[rows[near]])
        pairs.append(np.array([rows[near[meet]], parcel[meet]]))
    shapely.destroy_prepared(parcels)
    point, parcel = np.hstack(pairs)
    return point, parcel


def _shared_points(
    parcels: Shapes, points: FloatArray, record_of_point: IntArray, records: int
) -> sparse.csr_matrix:
    """A matrix of parcels × records: the share of each record's points in each parcel."""
    point, parcel = _hits(parcels, points)
    on_edge = np.bincount(point, minlength=len(points))[point] > 1
    on_edge[on_edge] = shapely.touches(
        parcels[parcel[on_edge]], shapely.points(points[point[on_edge]])
    )
    edges_at_point = np.bincount(point, on_edge, len(points))
    sharing = np.where(on_edge, edges_at_point[point], 1)
    record = record_of_point[point]
    points_in_record = np.bincount(record_of_point, minlength=records)
    weights = 1 / sharing / points_in_record[record]
    return sparse.csr_matrix((weights, (parcel, record)), (len(parcels), records))


def point_shares(parcels: ArrayLike, points: ArrayLike) -> sparse.csr_matrix:
    """A matrix of parcels × points: multiply it by the points' counts. Both are in one CRS.

    A point on a shared edge is divided equally, and so is a multipoint among its parts.
    """
    records = as_shapes(points)
    places, record_of_place = shapely.get_coordinates(records, return_index=True)
    return _shared_points(valid_polygons(as_shapes(parcels)), places, record_of_place, len(records))


def covered_areas(ground: Ground, polygons: ArrayLike) -> FloatArray:
    """Square metres of each parcel under these polygons. Where they overlap, land counts once."""
    return Overlay(Placement(ground), as_shapes(polygons)).areas()


def _batches(shapes: Iterable[Geometry | bytes | None]) -> Iterator[Shapes]:
    """Geometries or their WKB, as geometries, a few at a time."""
    stream = iter(shapes)
    while listed := list(islice(stream, _SHAPES_AT_ONCE)):
        batch = as_shapes(listed)
        if any(isinstance(each, bytes) for each in listed):
            batch = shapely.from_wkb(batch, on_invalid="ignore")
        yield batch


class Overlay:
    """A layer's records on the parcels. Only those near the parcels are kept in memory.

    `kinds` is each record's dimension: 0 for points, 1 for lines, 2 for polygons, −1 for none.
    `crossing` counts the polygons that leap across the map, and were joined across its seam.
    """

    def __init__(self, placement: Placement, shapes: Iterable[Geometry | bytes | None]) -> None:
        self._placement = placement
        self._parcel_count = len(placement.ground.shapes)
        self.ground = placement.ground
        all_kinds = [np.zeros(0, int)]
        near_rows = [np.zeros(0, int)]
        near_shapes = [as_shapes([])]
        point_rows = [np.zeros(0, int)]
        points = [np.zeros((0, 2))]
        first_row = 0
        for batch in _batches(shapes):
            kinds = np.where(shapely.is_empty(batch), _NO_SHAPE, shapely.get_dimensions(batch))
            near = np.flatnonzero(self._may_touch(batch, kinds > _POINTS))
            parts, owner = single_parts(np.where(kinds == _POINTS, batch, None))
            all_kinds.append(kinds)
            near_rows.append(first_row + near)
            near_shapes.append(batch[near])
            point_rows.append(first_row + owner)
            points.append(shapely.get_coordinates(parts))
            first_row += len(batch)
        self.kinds = np.concatenate(all_kinds)
        self._rows = np.concatenate(near_rows)
        self._shapes = np.concatenate(near_shapes)
        self._point_rows = np.concatenate(point_rows)
        self._points = np.concatenate(points)
        polygons = self.kinds[self._rows] == _POLYGONS
        valid, _, self.crossing = placement.system.tidied(self._shapes[polygons])
        self._shapes[polygons] = placement.on_map(valid)

    @classmethod
    def of_points(cls, placement: Placement, points: FloatArray) -> Overlay:
        """Records that are one point each, by their coordinates. One with NaN has no shape."""
        overlay = cls(placement, [])
        has_place = np.isfinite(points).all(axis=1)
        overlay.kinds = np.where(has_place, _POINTS, _NO_SHAPE)
        overlay._point_rows = np.flatnonzero(has_place)
        overlay._points = points[has_place]
        return overlay

    def _repeats(self) -> tuple[float, ...]:
        """The distances eastwards at which the map shows the same places."""
        period = self._placement.system.period
        return (0, -period, period) if period else (0,)

    def _may_touch(self, shapes: Shapes, asked: BoolArray) -> BoolArray:
        """Which of the `asked` shapes may reach a parcel, to judge by their boxes."""
        near = np.zeros(len(shapes), dtype=bool)
        if not asked.any():
            return near
        west, south, east, north = shapely.bounds(shapes).T
        period = self._placement.system.period
        if period:  # A shape that leaps the seam, or rings a pole, may lie outside its own box.
            near |= east - west > period / 2
        left, low, right, high = shapely.total_bounds(self._placement.shapes)
        in_latitudes = (south <= high) & (north >= low)
        for shift in self._repeats():
            near |= in_latitudes & (west + shift <= right) & (east + shift >= left)
        return near & asked

    def _of_kind(self, kind: int, chosen: BoolArray | None = None) -> tuple[IntArray, Shapes]:
        """The rows and shapes of the near records of one kind, among those that are `chosen`."""
        wanted = self.kinds[self._rows] == kind
        if chosen is not None:
            wanted &= chosen[self._rows]
        return self._rows[wanted], self._shapes[wanted]

    def _by_parcel_and_record(
        self, shares: FloatArray, parcels: IntArray, records: IntArray
    ) -> sparse.csr_matrix:
        shape = (self._parcel_count, len(self.kinds))
        return sparse.csr_matrix((shares, (parcels, records)), shape)

    def _within_parcels(self, polygons: Shapes) -> tuple[IntArray, IntArray, FloatArray]:
        """Each polygon and parcel that overlap, and by how many square metres."""
        placement = self._placement
        shapely.prepare(polygons)
        polygon, parcel = placement.tree.query(polygons, predicate="intersects")
        pieces = placement.shapes[parcel]
        cut = ~shapely.contains(polygons[polygon], pieces)
        pieces[cut] = valid_polygons(shapely.intersection(polygons[polygon[cut]], pieces[cut]))
        shapely.destroy_prepared(polygons)
        areas = placement.ground_areas(pieces, parcel)
        overlap = areas >= _LEAST_SHARE * placement.ground.areas[parcel]
        return polygon[overlap], parcel[overlap], areas[overlap]

    def areas(self, chosen: BoolArray | None = None) -> FloatArray:
        """Square metres of each parcel under the `chosen` polygons. Land counts once."""
        _, polygons = self._of_kind(_POLYGONS, chosen)
        if not len(polygons):
            return np.zeros(self._parcel_count)
        boxes = shapely.envelope(self._placement.shapes)
        frame = shapely.envelope(shapely.geometrycollections(boxes))
        near, _ = self._placement.tree.query(polygons)
        clipped = valid_polygons(shapely.intersection(polygons[np.unique(near)], frame))
        _, parcel, areas = self._within_parcels(shapely.get_parts(shapely.union_all(clipped)))
        return np.bincount(parcel, areas, self._parcel_count).astype(float)

    def has_near(self) -> BoolArray:
        """Which records may lie in a parcel."""
        near = self.kinds == _POINTS
        near[self._rows] = True
        return near

    @cached_property
    def _own_points(self) -> FloatArray:
        """The points in the parcels' CRS. A point has no edge to bend, so it is the one to move."""
        points = self._placement.own_points(self._points).copy()
        if period := self.ground._system.period:
            points[:, 0] = wrapped(points[:, 0], period)
        return points

    @cached_property
    def places(self) -> FloatArray:
        """The middle of each near record, in the metres of `Ground.centroids`. NaN for others."""
        middles = np.full((len(self.kinds), 2), np.nan)
        middles[self._point_rows] = self._own_points
        has_middle = ~shapely.is_empty(self._shapes)
        centroids = shapely.get_coordinates(shapely.centroid(self._shapes[has_middle]))
        middles[self._rows[has_middle]] = self._placement.own_points(centroids)
        return located(self.ground, middles)

    def _point_shares(self) -> sparse.csr_matrix:
        parcels = Placement(self.ground).shapes
        return _shared_points(parcels, self._own_points, self._point_rows, len(self.kinds))

    def _lines(self) -> tuple[IntArray, Shapes]:
        """The rows and shapes of the lines, with a copy on either side where the map repeats."""
        rows, shapes = self._of_kind(_LINES)
        copies = [moved_east(shapes, shift) for shift in self._repeats()]
        return np.tile(rows, len(copies)), np.concatenate(copies)

    def _line_shares(self) -> sparse.csr_matrix:
        rows, lines = self._lines()
        # An intersection counts a stretch once that was walked twice, and so must the whole.
        lines = shapely.union_all(lines[:, None], axis=1)
        line, parcel = self._placement.tree.query(lines, predicate="intersects")
        inside = shapely.length(shapely.intersection(lines[line], self._placement.shapes[parcel]))
        shares = inside / np.maximum(shapely.length(lines[line]), 1e-300)
        record = rows[line]
        # A stretch along a shared edge lies in both parcels.
        totals = np.bincount(record, shares, len(self.kinds))
        shares /= np.maximum(totals, 1)[record]
        return self._by_parcel_and_record(shares, parcel, record)

    def _polygon_shares(self) -> sparse.csr_matrix:
        rows, polygons = self._of_kind(_POLYGONS)
        polygon, parcel, areas = self._within_parcels(polygons)
        found, polygon = np.unique(polygon, return_inverse=True)
        placement = self._placement
        system = placement.system
        within = np.bincount(polygon, areas)
        wholes = system.areas(system.cropped(polygons[found]))
        reached = np.unique(parcel)
        if len(reached):  # The parcels' own plane measures a little differently from the globe.
            on_globe = system.areas(placement.shapes[reached]).sum()
            wholes *= placement.ground.areas[reached].sum() / on_globe
        wholes = np.where(within > (1 - _LEAST_OUTSIDE) * wholes, within, wholes)
        return self._by_parcel_and_record(areas / wholes[polygon], parcel, rows[found][polygon])

    def shares(self, kinds: Iterable[int] = (_POINTS, _LINES, _POLYGONS)) -> sparse.csr_matrix:
        """A matrix of parcels × records: the share of each record that lies in each parcel."""
        shares_of = {
            _POINTS: self._point_shares,
            _LINES: self._line_shares,
            _POLYGONS: self._polygon_shares,
        }
        shares = sparse.csr_matrix((self._parcel_count, len(self.kinds)))
        for kind in kinds:
            if kind in self.kinds:
                shares = shares + shares_of[kind]()
        return shares

    def touched(self) -> BoolArray:
        """The parcels that a point or a line touches."""
        touched = self.shares([_POINTS]).getnnz(axis=1) > 0
        if _LINES in self.kinds:
            _, lines = self._lines()
            _, parcels = self._placement.tree.query(lines, predicate="intersects")
            touched[parcels] = True
        return touched
