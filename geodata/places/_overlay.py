"""Amounts from layers of points, lines and polygons."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import sparse
from shapely import Geometry

from ...solver.internal import BoolArray, FloatArray, IntArray
from ._globe import wrapped
from ._ground import Ground
from ._placement import Placement
from ._shapes import Shapes, as_shapes, moved_east, single_parts, valid_polygons

_SHAPES_AT_ONCE = 2000
# A smaller share of a parcel is rounding along a shared edge.
_LEAST_SHARE = 1e-9
# A polygon of which less than this share lies outside the parcels lies wholly within them.
_LEAST_OUTSIDE = 1e-3
# The kinds of record, which are their dimensions.
_NO_SHAPE = -1
_POINTS = 0
_LINES = 1
_POLYGONS = 2


def _shared_points(
    parcels: Shapes, points: Shapes, record_of_point: IntArray, records: int
) -> sparse.csr_matrix:
    """A matrix of parcels × records: the share of each record's points in each parcel."""
    parcel, point = shapely.STRtree(points).query(parcels, predicate="intersects")
    on_edge = shapely.touches(parcels[parcel], points[point])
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
    parts, record_of_part = shapely.get_parts(records, return_index=True)
    return _shared_points(valid_polygons(as_shapes(parcels)), parts, record_of_part, len(records))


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
        all_kinds = [np.zeros(0, int)]
        near_rows = [np.zeros(0, int)]
        near_shapes = [as_shapes([])]
        first_row = 0
        for batch in _batches(shapes):
            kinds = np.where(shapely.is_empty(batch), _NO_SHAPE, shapely.get_dimensions(batch))
            near = np.flatnonzero((kinds == _POINTS) | self._may_touch(batch, kinds > _POINTS))
            all_kinds.append(kinds)
            near_rows.append(first_row + near)
            near_shapes.append(batch[near])
            first_row += len(batch)
        self.kinds = np.concatenate(all_kinds)
        self._rows = np.concatenate(near_rows)
        self._shapes = np.concatenate(near_shapes)
        polygons = self.kinds[self._rows] == _POLYGONS
        valid, _, self.crossing = placement.system.tidied(self._shapes[polygons])
        self._shapes[polygons] = placement.on_map(valid)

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
        return np.isin(np.arange(len(self.kinds)), self._rows)

    def _point_shares(self) -> sparse.csr_matrix:
        """The points go to the parcels' CRS, since a point has no edge to bend."""
        rows, shapes = self._of_kind(_POINTS)
        parts, owner = single_parts(shapes)
        places = self._placement.own_points(shapely.get_coordinates(parts))
        ground = self._placement.ground
        if ground._system.period:
            places[:, 0] = wrapped(places[:, 0], ground._system.period)
        points = np.where(np.isnan(places[:, 0]), None, shapely.points(np.nan_to_num(places)))
        return _shared_points(Placement(ground).shapes, points, rows[owner], len(self.kinds))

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
