"""Cut a study area into hexagons or squares of equal ground area."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ...options import MOST_PARCELS
from ...solver import InputError
from ...solver.internal import FloatArray, IntArray
from ._ground import Ground
from ._shapes import Shapes, as_shapes, polygonal, repaired
from ._systems import System

# A piece under this share of a whole parcel is a sliver, and joins a neighbour.
_SLIVER = 0.25
_TRIES_FOR_A_COUNT = 5
_MOST_TILES = 10 * MOST_PARCELS
# Corners on a lattice of whole numbers, so that neighbours share theirs exactly.
_HEXAGON = np.array([[0, 2], [-1, 1], [-1, -1], [0, -2], [1, -1], [1, 1]])
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])


@dataclass(frozen=True, eq=False)
class Tiling:
    """`crs` is empty where `shapes` are in the area's own. `size` and `areas` are square metres."""

    shapes: Shapes
    crs: str
    names: list[str]
    areas: FloatArray
    size: float


def _grid_name(row: int, column: int) -> str:
    """As on a street map.

    >>> _grid_name(0, 0), _grid_name(6, 27)
    ('A1', 'AB7')
    """
    letters = ""
    column = column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def _tiles(area: Shapes, size: float, hexagons: bool) -> tuple[Shapes, IntArray]:
    """The tiles in the box of any part of the area, with their rows and columns."""
    side = math.sqrt(size / (1.5 * math.sqrt(3))) if hexagons else math.sqrt(size)
    unit = side / 2 * np.array([math.sqrt(3) if hexagons else 1, -1])
    pitch = np.array([2, 3 if hexagons else 2])
    boxes = shapely.bounds(area)
    origin = np.array([boxes[:, 0].min(), boxes[:, 3].max()])
    first = np.floor((boxes[:, [0, 3]] - origin) / unit / pitch).astype(int) - hexagons
    last = np.ceil((boxes[:, [2, 1]] - origin) / unit / pitch).astype(int) + hexagons
    if (last - first).astype(float).prod(axis=1).sum() > _MOST_TILES:
        raise InputError("That would make too many parcels. Choose a larger size.")
    spans = [np.mgrid[a[1] : b[1], a[0] : b[0]].reshape(2, -1).T for a, b in zip(first, last)]
    places = np.unique(np.vstack(spans), axis=0)
    centres = places[:, ::-1] * pitch + 1
    centres[:, 0] -= hexagons * (places[:, 0] % 2)
    corners = centres[:, None] + (_HEXAGON if hexagons else _SQUARE)
    return shapely.polygons(origin + corners * unit), places


def _part_near(whole: Any, box: tuple[float, ...]) -> Any:
    """The area within a box, which is far quicker to cut with along a detailed coast.

    GEOS's quick cut can fail on slivers, as between earlier parcels. The whole area then serves.
    """
    try:
        near = shapely.clip_by_rect(whole, *box)
    except shapely.GEOSException:
        return whole
    return near if near.is_valid else whole


def _clipped(area: Shapes, size: float, hexagons: bool) -> tuple[Shapes, IntArray]:
    tiles, places = _tiles(area, size, hexagons)
    whole = shapely.multipolygons(area)
    shapely.prepare(whole)
    touching = shapely.intersects(whole, tiles)
    tiles = tiles[touching]
    places = places[touching]
    for index in np.flatnonzero(~shapely.covers(whole, tiles)):
        near = _part_near(whole, tiles[index].buffer(math.sqrt(size) / 10).bounds)
        tiles[index] = polygonal(tiles[index] & near)
    real = shapely.area(tiles) > 1e-9 * size
    return tiles[real], places[real]


def _without_slivers(tiles: Shapes, size: float) -> IntArray:
    """Join each to the neighbour along most of its edge. Returns the tiles that are left."""
    tree = shapely.STRtree(tiles.copy())
    areas = shapely.area(tiles)
    home = np.arange(len(tiles))
    reach = math.sqrt(size)
    for index in np.argsort(areas, kind="stable")[: np.count_nonzero(areas < _SLIVER * size)]:
        if areas[index] >= _SLIVER * size:
            continue
        others = np.setdiff1d(home[tree.query(tiles[index].envelope.buffer(reach))], index)
        if not len(others):
            continue  # an islet far from all else
        rim = tiles[index].buffer(1e-5 * reach)
        shared = shapely.area(shapely.intersection(tiles[others], rim))
        apart = shapely.distance(tiles[others], tiles[index])
        best = others[shared.argmax() if shared.any() else apart.argmin()]
        tiles[best] = polygonal(tiles[best] | tiles[index])
        areas[best] += areas[index]
        home[home == index] = best
    return np.unique(home)


def make_parcels(ground: Ground, *, hexagons: bool, size: float | None, count: int) -> Tiling:
    """With no `size` in square metres, one is sought that gives about `count` parcels."""
    plane = ground._plane
    shapes = ground.shapes
    metres = ground._system.metres
    if plane is not None:
        metres = 1.0
        if plane.period:  # Equal areas, all over the world.
            plane = System("EPSG:6933")
            shapes = plane.from_globe(ground._degrees)
    area = shapely.get_parts(polygonal(shapely.union_all(repaired(shapes)[0])))
    total = shapely.area(area).sum()
    sizes = [size or total / count]
    tried = []
    if total / sizes[0] > MOST_PARCELS:
        raise InputError(
            f"That would make {total / sizes[0]:,.0f} parcels, and the limit is {MOST_PARCELS:,}. "
            "Choose a larger size."
        )
    for _ in range(_TRIES_FOR_A_COUNT):
        tiles, places = _clipped(area, sizes[-1], hexagons)
        kept = _without_slivers(tiles, sizes[-1])
        tried.append((abs(len(kept) - count), sizes[-1], tiles[kept], places[kept]))
        if size or tried[-1][0] <= 0.01 * count:
            break
        sizes.append(sizes[-1] * len(kept) / count)
    _, size, tiles, places = min(tried, key=lambda each: each[0])
    return Tiling(
        as_shapes([polygonal(tile) for tile in shapely.transform(tiles, lambda xy: xy / metres)]),
        "" if plane is None else plane.crs.to_wkt(),  # type: ignore[union-attr]
        [_grid_name(*place) for place in (places - places.min(axis=0)).tolist()],
        shapely.area(tiles),
        float(size or 0),
    )
