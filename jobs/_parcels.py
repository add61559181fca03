"""The parcels of a job, and the one place where their fields, rasters and overlays are read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial
from typing import Any, TypeVar

import numpy as np
import shapely

from ..geodata import Ground, Raster, find_adjacency
from ..geodata.internal import (
    Overlay,
    Placement,
    Places,
    Reading,
    Statistic,
    System,
    Warn,
    as_label,
    as_shapes,
    cells_with_data,
    count_overlapping,
    key_of,
    on_ground,
    positions,
    raster_digest,
    read_amounts,
    read_amounts_by_zone,
    read_flags,
    read_links,
    read_numbers,
    read_rasters,
    table_of,
)
from ..options import (
    GPS,
    MOST_PARCELS,
    PARCEL_COLUMNS,
    Cells,
    FieldInput,
    ParcelInput,
    RasterInput,
    TableInput,
    VectorInput,
    read_entries,
)
from ..report import Column
from ..solver import Adjacency, InputError
from ..solver.internal import BoolArray, FloatArray, IntArray, counted, listing
from ._memory import Memory

Value = TypeVar("Value")


def checked_numbers(
    values: Any,
    what: str,
    places: Places,
    warn: Warn,
    blank: float | None,
    least: float = 0.0,
    remedy: str = "",
) -> FloatArray:
    """Finite numbers of at least `least`. Blanks become `blank`, or are refused if it is None.

    Where a blank is allowed, the values are counts, and so may be yes or no.
    """
    numbers = read_numbers(values, what, places, flags=blank is not None)
    empty = np.isnan(numbers)
    if empty.any():
        if blank is None:
            raise InputError(f"{what} is empty for {places.where(empty)}. Fill in a number there.")
        count = counted(empty.sum(), places.noun)
        warn(f"{what} is empty for {count}. That counts as {blank:g}.{remedy}")
        numbers[empty] = blank
    if (wrong := np.isinf(numbers) | (numbers < least)).any():
        limit = f" and at least {least:g}" * (least > 0) + " and not negative" * (least == 0)
        raise InputError(f"{what} must be finite{limit}. Correct {places.where(wrong)}.")
    return numbers


def some_of(field: FieldInput, rows: IntArray) -> Any:
    if isinstance(field.values, np.ndarray):
        return field.values[rows]
    return [field.values[row] for row in rows.tolist()]


def as_raster(source: RasterInput, *, presence: bool = False) -> Raster:
    no_data = dict(enumerate(source.no_data, 1))
    return Raster(source.path, source.bands, source.name, no_data, source.use_own_no_data, presence)


def priced_cells(costs: RasterInput, crs: str, warn: Warn) -> Cells:
    grid, shape, places, values = cells_with_data(as_raster(costs), MOST_PARCELS, warn)
    if not 0 < len(places) <= MOST_PARCELS:
        raise InputError(
            f"'{costs.name}' must have a cost in 1 to {MOST_PARCELS:,} cells, since no more than "
            f"{MOST_PARCELS:,} parcels can be planned. Use larger cells, or another area."
        )
    # A column beyond a whole turn of the earth repeats the first.
    period = System(crs or None).period or np.inf
    columns = places % shape[1]
    once = (columns + 0.5) * abs(grid[0]) < period
    return Cells(grid, *shape, places[once], values[once])


def _labels(ids: IntArray, field: FieldInput | None) -> Any:
    """A parcel with no name, or with another's, is told apart by its number."""
    if field is None:
        return ids
    names = [as_label(value) for value in field.values]
    uses = Counter(names)
    labels = [
        name if name and uses[name] == 1 else f"{name or 'unnamed'} ({number})"
        for name, number in zip(names, ids.tolist())
    ]
    return np.array(labels, dtype=object)


def _tell_of_crossing(name: str, count: int, warn: Warn) -> None:
    if count:
        warn(
            f"'{name}' has {counted(count, 'polygon')} that QGIS draws across the whole map. "
            "They are read as lying across 180°, the short way round."
        )


class Parcels:
    """`rows` are the input's features that have an area. All arrays run over those alone.

    `ids` are their numbers, and `labels` what the user knows them by. With `grid`, they are cells.
    """

    def __init__(
        self,
        source: ParcelInput,
        label: FieldInput | None,
        grid: Cells | None,
        warn: Warn,
        memory: Memory,
        *,
        is_plan: bool,
    ) -> None:
        self._source = source
        self._warn = warn
        self.name = source.name
        self.grid = grid
        self.is_named = label is not None
        # An input's own field 'parcel' keeps its name.
        taken = "parcel" in map(str.lower, source.field_names)
        self.number_field = "parcel_no" if taken else "parcel"
        ids = source.ids if grid is None else grid.places + 1
        labels = _labels(ids, label)
        self._memory = memory
        self._key = memory.key(
            source.name, source.crs, source.geometries, source.anchors, grid, labels
        )
        self.rows, self.plane, self._placements = memory.recall(
            self._key, partial(self._usable, Places("parcel", labels)), warn
        )
        self.ids = ids[self.rows]
        self.labels = labels[self.rows]
        self.places = Places("parcel", self.labels)
        if not source.crs:
            warn(f"'{self.name}' has no CRS. Its coordinates are used as they are.")
        if is_plan and grid is None:
            overlapping = self._recall(
                lambda _: count_overlapping(self.placement("").shapes), "overlaps"
            )
            if overlapping:
                warn(
                    f"{counted(overlapping, 'parcel')} overlap others. Amounts on shared land "
                    "count twice."
                )

    def _recall(self, make: Callable[[Warn], Value], *inputs: Any) -> Value:
        """What is made from the parcels' shapes, and these `inputs` alone."""
        return self._memory.recall(self._memory.key(self._key, *inputs), make, self._warn)

    def _usable(self, places: Places, warn: Warn) -> tuple[IntArray, Ground, dict[str, Placement]]:
        source = self._source
        if self.grid is not None:
            shapes = shapely.polygons(self.grid.corners())
        elif source.geometries is None:
            raise InputError("The parcels have no shapes. Choose a layer of polygons.")
        else:
            blobs = as_shapes(list(source.geometries.blobs()))
            shapes = shapely.from_wkb(blobs, on_invalid="ignore")
        shapes, repairs, crossing = on_ground(shapes, System(source.crs or None))
        left_out = shapely.is_empty(shapes)
        if left_out.all():
            raise InputError(
                f"'{self.name}' has no parcels with an area. Check its filter and selection."
            )
        if left_out.any():
            warn(
                f"Left out for having no area on the earth: {places.where(left_out)}. "
                "Their results are empty."
            )
        if repairs:
            warn(
                f"The geometry of {counted(repairs, 'parcel')} was repaired for the computation "
                "only."
            )
        _tell_of_crossing(self.name, crossing, warn)
        return np.flatnonzero(~left_out), Ground(shapes[~left_out], source.crs or None), {}

    def adjacency(self) -> Adjacency:
        return self._recall(lambda _: find_adjacency(self.plane), "adjacency")

    def __len__(self) -> int:
        return len(self.rows)

    def ground(self, purpose: str) -> Ground:
        """The plane, for a `purpose` that needs real metres."""
        if not self._source.crs:
            raise InputError(
                f"'{self.name}' has no CRS, and {purpose} needs metres. Set the layer's CRS."
            )
        return self.plane

    def cells(self, field: FieldInput) -> Any:
        return some_of(field, self.rows)

    def _what(self, field: FieldInput) -> str:
        return f"The field '{field.name}' of '{self.name}'"

    def numbers(
        self, field: FieldInput, blank: float | None = None, least: float = 0.0
    ) -> FloatArray:
        return checked_numbers(
            self.cells(field), self._what(field), self.places, self._warn, blank, least
        )

    def numbers_or_blanks(self, field: FieldInput) -> FloatArray:
        return read_numbers(self.cells(field), self._what(field), self.places)

    def listed_numbers(self, field: FieldInput, parts: list[str], rows: IntArray) -> FloatArray:
        """The `parts` of a field that holds several numbers for a parcel."""
        return read_numbers(parts, self._what(field), Places("parcel", self.labels[rows]))

    def flags(self, field: FieldInput | None) -> BoolArray:
        if field is None:
            return np.zeros(len(self), dtype=bool)
        return read_flags(self.cells(field), self._what(field), self.places)

    def placement(self, crs: str) -> Placement:
        if crs not in self._placements:
            anchors = self._source.anchors
            pair = (anchors[""], anchors[crs]) if crs else None
            self._placements[crs] = Placement(self.plane, crs or None, pair)
        return self._placements[crs]

    def coordinates(self, rows: IntArray) -> list[Column]:
        """Of a point in each of these parcels, as a GPS gives them."""
        points = np.full((len(rows), 2), np.nan)
        if GPS in self._source.anchors and len(rows):
            points = self.placement(GPS).middles(rows).round(6)
        return [Column("lon", "Longitude", points[:, 0]), Column("lat", "Latitude", points[:, 1])]

    def listed_periods(self, text: str | None, label: str) -> tuple[IntArray, IntArray]:
        """The rows in a list of numbers, each with its period, or 1 if it is just named."""
        try:
            numbers, periods = np.array(read_entries(text), dtype=int).reshape(-1, 2).T
        except ValueError as error:
            raise InputError(f"'{error}' is no parcel's number. Write such as 3, 7-12.") from error
        rows = positions(self.ids, numbers)
        if (rows < 0).any():
            missing = listing(dict.fromkeys(numbers[rows < 0].tolist()))
            self._warn(f"These parcels are in '{label}', but are not being planned: {missing}.")
        return rows[rows >= 0], periods[rows >= 0]

    def listed(self, text: str | None, label: str) -> IntArray:
        """Each parcel's period in such a list, or else 0."""
        rows, periods = self.listed_periods(text, label)
        values = np.zeros(len(self), int)
        values[rows] = periods
        return values

    def amounts(
        self,
        rasters: Sequence[RasterInput],
        statistic: Statistic = Statistic.SUM,
        *,
        presence: bool = False,
    ) -> list[Reading]:
        if statistic is Statistic.DENSITY:
            self.ground("value × area")
        results: dict[int, Reading] = {}
        for crs in dict.fromkeys(raster.crs for raster in rasters):
            group = {index: r for index, r in enumerate(rasters) if r.crs == crs}
            sources = [as_raster(raster, presence=presence) for raster in group.values()]
            on = self.placement(crs)
            make = partial(read_rasters, sources, on.shapes, on.system, self.plane.areas, statistic)
            digests = map(raster_digest, sources) if self._memory.active else ()
            read = self._recall(make, sources, crs, statistic, *digests)
            results.update(zip(group, deepcopy(read) if self._memory.active else read))
        return [results[index] for index in range(len(rasters))]

    def densities(self, raster: RasterInput, *, presence: bool = False) -> FloatArray:
        """Each parcel's mean of the first band, with no data counted as 0."""
        if not self._source.crs:
            (read,) = self.amounts([raster], presence=presence)
            return read.values[0] / read.cells
        (read,) = self.amounts([raster], Statistic.DENSITY, presence=presence)
        return 1e6 * read.values[0] / self.plane.areas

    def overlay(self, layer: VectorInput) -> Overlay:
        overlay = Overlay(self.placement(layer.crs), layer.geometries.blobs())
        _tell_of_crossing(layer.name, overlay.crossing, self._warn)
        return overlay

    def covered(self, layer: RasterInput | VectorInput, least_share: float) -> BoolArray:
        """The parcels of which a layer covers that share, or that its points or lines touch."""
        if isinstance(layer, RasterInput):
            shares = self.densities(layer, presence=True)
        else:
            overlay = self.overlay(layer)
            shares = np.maximum(overlay.areas() / self.plane.areas, overlay.touched())
        covered = (shares > 1e-6) & (shares >= least_share - 1e-6)
        if not covered.any():
            self._warn(f"'{layer.name}' covers too little of any parcel to lock it.")
        return covered

    def _keys(self, id_field: FieldInput | None, table: str) -> Any:
        if id_field is None:
            if self.grid is None:
                self._warn(
                    f"No parcel ids were chosen, so '{table}' is matched by QGIS's own feature "
                    "ids ($id). If it uses a field, choose that as the parcel ids."
                )
            return self.ids.tolist()
        keys = list(self.cells(id_field))
        if twice := [key for key, uses in Counter(map(key_of, keys)).items() if key and uses > 1]:
            raise InputError(
                f"{self._what(id_field)} cannot serve as ids, since it repeats {listing(twice)}. "
                "Choose a field with a different value for each parcel."
            )
        return keys

    def links(self, source: TableInput, id_field: FieldInput | None, word: str = "rate") -> Any:
        return read_links(source, self._keys(id_field, source.name), self._warn, word)

    def listed_amounts(
        self, source: TableInput, id_field: FieldInput | None
    ) -> tuple[list[str], Any]:
        """The features of a long table, and their amounts."""
        table = table_of(source, PARCEL_COLUMNS, self._warn)
        return read_amounts(table, self._keys(id_field, table.name), self._warn)

    def listed_amounts_by_zone(
        self, source: TableInput, id_field: FieldInput | None, zones: Sequence[str]
    ) -> tuple[list[str], list[Any]]:
        """The features of a long table, and their amounts in each of these zones."""
        table = table_of(source, PARCEL_COLUMNS, self._warn)
        return read_amounts_by_zone(table, self._keys(id_field, table.name), zones, self._warn)
