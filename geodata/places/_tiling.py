"""Cut a study area into hexagons or squares of equal ground area."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry

from ...options import MOST_PARCELS
from ...solver import InputError
from ...solver.internal import FloatArray, IntArray
from ._ground import Ground
from ._shapes import Shapes, as_shapes, polygonal, valid_polygons
from ._systems import System

# A piece under this share of a whole parcel is a sliver, and joins a neighbour.
_SLIVER = 0.25
# With its slivers, a parcel is at most so many whole ones. One of slivers alone is at most one.
_MOST_WITH_SLIVERS = 2.0
# A size is sought so many times, or until the count of parcels is off by at most this share.
_TRIES_FOR_A_COUNT = 5
_COUNT_WITHIN = 0.01
_MOST_TILES = 10 * MOST_PARCELS
# Corners on a lattice of whole numbers, so that neighbours share theirs exactly.
_HEXAGON = np.array([[0, 2], [-1, 1], [-1, -1], [0, -2], [1, -1], [1, 1]])
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_EQUAL_AREA_WORLD = "EPSG:6933"


@dataclass(frozen=True, eq=False)
class Tiling:
    """The parcels that were made of a study area.

    `crs` is empty where the `shapes` are in the area's own. `size` is a whole parcel's square
    metres, and `areas` are each parcel's.
    """

    shapes: Shapes
    crs: str
    names: list[str]
    areas: FloatArray
    size: float


@dataclass(frozen=True, eq=False)
class _Tiles:
    """Tiles of one `size` in square metres. `places` holds each one's row and column."""

    shapes: Shapes
    places: IntArray
    size: float

    def only(self, kept: np.ndarray) -> _Tiles:
        return _Tiles(self.shapes[kept], self.places[kept], self.size)


def _grid_name(row: int, column: int) -> str:
    """Name a cell by its column and row, such as C7.

    >>> _grid_name(0, 0), _grid_name(6, 27)
    ('A1', 'AB7')
    """
    letters = ""
    column += 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def _whole_tiles(area: Shapes, size: float, hexagons: bool) -> _Tiles:
    """The tiles in the box of any part of the area."""
    # `unit` is a step of the lattice in metres, and `pitch` the steps from one tile to the next.
    if hexagons:
        side = math.sqrt(size / (1.5 * math.sqrt(3)))
        unit = side / 2 * np.array([math.sqrt(3), -1])
        pitch = np.array([2, 3])
        margin = 1  # Hexagons reach into the next row and column.
    else:
        unit = math.sqrt(size) / 2 * np.array([1, -1])
        pitch = np.array([2, 2])
        margin = 0
    west, south, east, north = shapely.bounds(area).T
    origin = np.array([west.min(), north.max()])
    firsts = np.floor((np.c_[west, north] - origin) / unit / pitch).astype(int) - margin
    lasts = np.ceil((np.c_[east, south] - origin) / unit / pitch).astype(int) + margin
    if (lasts - firsts).astype(float).prod(axis=1).sum() > _MOST_TILES:
        raise InputError("That would make too many parcels. Choose a larger size.")
    blocks = [
        np.mgrid[top:bottom, left:right].reshape(2, -1).T
        for (left, top), (right, bottom) in zip(firsts, lasts)
    ]
    places = np.unique(np.vstack(blocks), axis=0)
    centres = places[:, ::-1] * pitch + 1
    if hexagons:  # Every other row is shifted by half a tile.
        centres[:, 0] -= places[:, 0] % 2
    corners = centres[:, None] + (_HEXAGON if hexagons else _SQUARE)
    return _Tiles(shapely.polygons(origin + corners * unit), places, size)


def _part_near(whole: Geometry, box: tuple[float, ...]) -> Geometry:
    """The area within a box, which is far quicker to cut with along a detailed coast.

    GEOS's quick cut can fail on slivers, as between earlier parcels. The whole area then serves.
    """
    try:
        near = shapely.clip_by_rect(whole, *box)
    except shapely.GEOSException:
        return whole
    return near if near.is_valid else whole


def _clipped_tiles(area: Shapes, size: float, hexagons: bool) -> _Tiles:
    """The parts of the tiles that lie within the area."""
    tiles = _whole_tiles(area, size, hexagons)
    whole = shapely.multipolygons(area)
    shapely.prepare(whole)
    tiles = tiles.only(shapely.intersects(whole, tiles.shapes))
    for index in np.flatnonzero(~shapely.covers(whole, tiles.shapes)):
        tile = tiles.shapes[index]
        near = _part_near(whole, tile.buffer(math.sqrt(size) / 10).bounds)
        tiles.shapes[index] = polygonal(tile.intersection(near))
    return tiles.only(shapely.area(tiles.shapes) > 1e-9 * size)


def _without_slivers(tiles: _Tiles) -> _Tiles:
    """Join each sliver to the neighbour along most of its edge, or else to the nearest tile."""
    shapes = tiles.shapes.copy()
    tree = shapely.STRtree(tiles.shapes)
    areas = shapely.area(shapes)
    least_area = _SLIVER * tiles.size
    most_areas = tiles.size * np.where(areas < least_area, 1.0, _MOST_WITH_SLIVERS)
    joined_to = np.arange(len(shapes))
    reach = math.sqrt(tiles.size)
    slivers = np.argsort(areas, kind="stable")[: np.count_nonzero(areas < least_area)]
    for index in slivers:
        if areas[index] >= least_area:
            continue  # Other slivers have joined this one.
        sliver = shapes[index]
        others = np.setdiff1d(joined_to[tree.query(sliver.envelope.buffer(reach))], index)
        if not len(others):
            continue  # an islet far from all else
        rim = sliver.buffer(1e-5 * reach)
        shared = shapely.area(shapely.intersection(shapes[others], rim))
        has_room = areas[others] + areas[index] <= most_areas[others]
        may_join = has_room & (shared > 0) if shared.any() else has_room
        if not may_join.any():
            continue
        nearness = shared if shared.any() else -shapely.distance(shapes[others], sliver)
        best = others[may_join][nearness[may_join].argmax()]
        shapes[best] = polygonal(shapes[best].union(sliver))
        areas[best] += areas[index]
        joined_to[joined_to == index] = best
    return _Tiles(shapes, tiles.places, tiles.size).only(np.unique(joined_to))


def _tiles_for_count(area: Shapes, size: float, hexagons: bool, count: int) -> _Tiles:
    """The tiling that comes nearest to `count` parcels, in a few tries that begin at `size`."""
    tried = []
    for _ in range(_TRIES_FOR_A_COUNT):
        tiles = _without_slivers(_clipped_tiles(area, size, hexagons))
        tried.append(tiles)
        if abs(len(tiles.shapes) - count) <= _COUNT_WITHIN * count:
            break
        size = size * len(tiles.shapes) / count
    return min(tried, key=lambda tiles: abs(len(tiles.shapes) - count))


def make_parcels(ground: Ground, *, hexagons: bool, size: float | None, count: int) -> Tiling:
    """Cut the ground into parcels of `size` square metres, or else into about `count` parcels."""
    plane = ground._plane
    shapes = ground.shapes
    if plane is not None and plane.period:
        plane = System(_EQUAL_AREA_WORLD)
        shapes = plane.from_globe(ground._degrees)
    area = shapely.get_parts(polygonal(shapely.union_all(valid_polygons(shapes))))
    total = shapely.area(area).sum()
    first_size = size or total / count
    if total / first_size > MOST_PARCELS:
        raise InputError(
            f"That would make {total / first_size:,.0f} parcels, and the limit is "
            f"{MOST_PARCELS:,}. Choose a larger size."
        )
    if size:
        tiles = _without_slivers(_clipped_tiles(area, size, hexagons))
    else:
        tiles = _tiles_for_count(area, first_size, hexagons, count)
    metres = ground._system.metres if plane is None else 1.0
    in_units = shapely.transform(tiles.shapes, lambda xy: xy / metres)
    places = tiles.places - tiles.places.min(axis=0)
    return Tiling(
        shapes=as_shapes([polygonal(tile) for tile in in_units]),
        crs="" if plane is None else plane.crs.to_wkt(),
        names=[_grid_name(row, column) for row, column in places.tolist()],
        areas=shapely.area(tiles.shapes),
        size=float(tiles.size),
    )
