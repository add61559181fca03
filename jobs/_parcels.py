"""The parcels of a job, and the one place where their fields, rasters and overlays are read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
import shapely

from ..geodata import Ground, Raster, find_adjacency
from ..geodata.internal import (
    AMOUNT_KEY,
    Account,
    ListedAmounts,
    Overlay,
    Placement,
    Places,
    Reading,
    Shapes,
    Statistic,
    System,
    Values,
    Warn,
    as_label,
    as_shapes,
    cells_with_data,
    checked_numbers,
    count_overlapping,
    key_of,
    on_ground,
    positions,
    raster_digest,
    read_amounts,
    read_flags,
    read_links,
    read_numbers,
    read_rasters,
    table_of,
)
from ..options import (
    GPS,
    MOST_PARCELS,
    Cells,
    ColumnUse,
    FieldInput,
    ParcelInput,
    RasterInput,
    TableInput,
    VectorInput,
    read_entries,
    treatments,
)
from ..report import Column
from ..solver import Adjacency, InputError
from ..solver.internal import BoolArray, FloatArray, IntArray, Matrix, counted, listing
from ._accounting import JobAccounts
from ._memory import Memory

Value = TypeVar("Value")

# A smaller share of a parcel is rounding.
_ROUNDING = 1e-6
_UNITS = {
    Statistic.SUM: "sum of its cells",
    Statistic.MEAN: "mean of its cells",
    Statistic.DENSITY: "value × km²",
}


def some_of(field: FieldInput, rows: IntArray) -> Values:
    """The values of a field in these rows."""
    if isinstance(field.values, np.ndarray):
        return field.values[rows]
    return [field.values[row] for row in rows.tolist()]


def as_raster(source: RasterInput, *, presence: bool = False) -> Raster:
    """A job's raster, as `geodata` reads it."""
    no_data = dict(enumerate(source.no_data, 1))
    return Raster(source.path, source.bands, source.name, no_data, source.use_own_no_data, presence)


def enter_bands(account: Account, raster: RasterInput, bands: Sequence[int], unit: str) -> None:
    """Enter a raster's `bands` as used, unless it was read for something else before."""
    if account.is_read:
        return
    numbers = np.arange(1, len(raster.band_names) + 1)
    account.open("band", numbers)
    account.unit = unit
    is_read = np.isin(numbers, bands)
    account.use(is_read)
    if account.option == treatments.OCCUPANCY_RASTER.name:
        account.skip(~is_read, "besides the chosen one")
    elif raster.bands:
        account.leave_out(
            ~is_read, "after the first", "To use another, save it as a raster of its own."
        )
    else:
        account.skip(~is_read, "serving as a mask")


def priced_cells(costs: RasterInput, crs: str, warn: Warn) -> Cells:
    """The cells of a raster that have a cost, which serve as parcels where there is no layer."""
    grid, shape, places, values = cells_with_data(as_raster(costs), MOST_PARCELS, warn)
    if not 0 < len(places) <= MOST_PARCELS:
        raise InputError(
            f"'{costs.name}' must have a cost in 1 to {MOST_PARCELS:,} cells, since no more than "
            f"{MOST_PARCELS:,} parcels can be planned. Use larger cells, or another area."
        )
    # A column beyond a whole turn of the earth repeats the first.
    period = System(crs or None).period or np.inf
    height, width = shape
    columns = places % width
    once = (columns + 0.5) * abs(grid[0]) < period
    return Cells(grid, height, width, places[once], values[once])


def _labels(ids: IntArray, field: FieldInput | None) -> np.ndarray:
    """What the user knows each parcel by: its name in the `field`, or else its number.

    A parcel with no name, or with another's, is told apart by its number.
    """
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
    """Warn of a layer's polygons that were joined across 180°, if there are any."""
    if count:
        warn(
            f"'{name}' has {counted(count, 'polygon')} that QGIS draws across the whole map. "
            "They are read as lying across 180°, the short way round."
        )


@dataclass(frozen=True, eq=False)
class _UsableParcels:
    """The input's `rows` that have an area. `placements` fills up by CRS, as layers are read."""

    rows: IntArray
    plane: Ground
    placements: dict[str, Placement]


class Parcels:
    """The parcels of a job, on their `plane` in metres.

    `rows` are the input's features that have an area, and all arrays run over those alone. `ids`
    are their numbers, and `labels` what the user knows them by. With a `grid`, they are cells.
    Overlaps are looked for only if the job `is_plan`, and not in the outline of a study area.
    """

    def __init__(
        self,
        source: ParcelInput,
        label: FieldInput | None,
        grid: Cells | None,
        accounts: JobAccounts,
        memory: Memory,
        *,
        is_plan: bool,
    ) -> None:
        self._source = source
        self._accounts = accounts
        self._warn = accounts.warn
        self.name = source.name
        self.grid = grid
        self.is_named = label is not None
        # An input's own field 'parcel' keeps its name.
        is_taken = any(name.lower() == "parcel" for name in source.field_names)
        self.number_field = "parcel_no" if is_taken else "parcel"
        ids = source.ids if grid is None else grid.places + 1
        labels = _labels(ids, label)
        self._memory = memory
        self._key = memory.key(
            source.name, source.crs, source.geometries, source.anchors, grid, labels
        )
        usable = memory.recall(
            self._key, partial(self._usable, Places("parcel", labels)), self._warn
        )
        self.rows = usable.rows
        self.plane = usable.plane
        self._placements = usable.placements
        self.ids = ids[self.rows]
        self.labels = labels[self.rows]
        self.places = Places("parcel", self.labels)
        self._open_the_account(ids)
        if not source.crs:
            self._warn(f"'{self.name}' has no CRS. Its coordinates are used as they are.")
        if is_plan and grid is None:
            self._warn_of_overlaps()

    def _open_the_account(self, ids: IntArray) -> None:
        account = self._accounts.parcels
        account.open("parcel", ids, self._source.field_names)
        has_area = np.zeros(len(ids), dtype=bool)
        has_area[self.rows] = True
        account.use(has_area)
        account.skip(~has_area, "with no area")

    def take(self, field: FieldInput) -> None:
        """Enter a field in the parcels' account as used."""
        option = self._accounts.option_of(field)
        role = option.label if option else "Named in a table"
        self._accounts.parcels.take(ColumnUse(field.name, role))

    def _warn_of_overlaps(self) -> None:
        count = self._recall(lambda _: count_overlapping(self.placement("").shapes), "overlaps")
        if count:
            self._warn(
                f"{counted(count, 'parcel')} overlap others. Amounts on shared land count twice."
            )

    def _recall(self, make: Callable[[Warn], Value], *inputs: object) -> Value:
        """Recall or `make` a result that rests on the parcels' shapes and these `inputs` alone."""
        return self._memory.recall(self._memory.key(self._key, *inputs), make, self._warn)

    def _given_shapes(self) -> Shapes:
        """The shape of every row of the input, with None for one that cannot be read."""
        if self.grid is not None:
            return shapely.polygons(self.grid.corners())
        if self._source.geometries is None:
            raise InputError("The parcels have no shapes. Choose a layer of polygons.")
        blobs = as_shapes(list(self._source.geometries.blobs()))
        return shapely.from_wkb(blobs, on_invalid="ignore")

    def _usable(self, places: Places, warn: Warn) -> _UsableParcels:
        """Repair the shapes, and leave out those that have no area."""
        crs = self._source.crs or None
        shapes, repairs, crossing = on_ground(self._given_shapes(), System(crs))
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
        return _UsableParcels(np.flatnonzero(~left_out), Ground(shapes[~left_out], crs), {})

    def adjacency(self) -> Adjacency:
        """Which parcels share an edge, and along what length."""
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

    def cells(self, field: FieldInput) -> Values:
        """A field's value for each parcel, as it stands."""
        self.take(field)
        return some_of(field, self.rows)

    def _what(self, field: FieldInput) -> str:
        """What messages call a field, at the start of a sentence."""
        return f"The field '{field.name}' of '{self.name}'"

    def numbers(
        self, field: FieldInput, blank: float | None = None, least: float = 0.0
    ) -> FloatArray:
        """A field's numbers, of at least `least`. Blanks become `blank`, or else are refused."""
        return checked_numbers(
            self.cells(field), self._what(field), self.places, self._warn, blank, least
        )

    def costs(self, field: FieldInput, needed: BoolArray, least: float = 0.0) -> FloatArray:
        """A field's numbers, which may be blank for the parcels where they are not `needed`."""
        numbers = self.numbers_or_blanks(field)
        numbers[np.isnan(numbers) & ~needed] = 0
        return checked_numbers(numbers, self._what(field), self.places, self._warn, None, least)

    def numbers_or_blanks(self, field: FieldInput) -> FloatArray:
        """A field's numbers unchecked, with NaN for blanks."""
        return read_numbers(self.cells(field), self._what(field), self.places)

    def listed_numbers(self, field: FieldInput, parts: list[str], rows: IntArray) -> FloatArray:
        """The numbers of a field that holds several for a parcel. `rows` has each part's row."""
        return read_numbers(parts, self._what(field), Places("parcel", self.labels[rows]))

    def flags(self, field: FieldInput | None) -> BoolArray:
        """A field's flags. With no field, none is set."""
        if field is None:
            return np.zeros(len(self), dtype=bool)
        return read_flags(self.cells(field), self._what(field), self.places)

    def placement(self, crs: str) -> Placement:
        """The parcels in a layer's CRS. The empty one stands for their own."""
        if crs not in self._placements:
            anchors = self._source.anchors
            pair = (anchors[""], anchors[crs]) if crs else None
            self._placements[crs] = Placement(self.plane, crs or None, pair)
        return self._placements[crs]

    def coordinates(self, rows: IntArray) -> list[Column]:
        """The longitude and latitude of a point in each of these parcels, as a GPS gives them."""
        points = np.full((len(rows), 2), np.nan)
        if GPS in self._source.anchors and len(rows):
            points = self.placement(GPS).middles(rows).round(6)
        return [Column("lon", "Longitude", points[:, 0]), Column("lat", "Latitude", points[:, 1])]

    def listed_periods(self, text: str | None, label: str) -> tuple[IntArray, IntArray]:
        """The rows of the parcels in a typed list of numbers, and each one's period, or else 1."""
        try:
            entries = np.array(read_entries(text), dtype=int)
        except ValueError as error:
            raise InputError(f"'{error}' is no parcel's number. Write such as 3, 7-12.") from error
        numbers, periods = entries.reshape(-1, 2).T
        rows = positions(self.ids, numbers)
        if (rows < 0).any():
            missing = listing(dict.fromkeys(numbers[rows < 0].tolist()))
            self._warn(f"These parcels are in '{label}', but are not being planned: {missing}.")
        return rows[rows >= 0], periods[rows >= 0]

    def listed(self, text: str | None, label: str) -> IntArray:
        """Each parcel's period in a typed list of numbers, and 0 for one that is not listed."""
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
        """Each raster's amounts in the parcels. With `presence`, every value but 0 counts as 1."""
        if statistic is Statistic.DENSITY:
            self.ground("value × area")
        readings: dict[int, Reading] = {}
        for crs in dict.fromkeys(raster.crs for raster in rasters):
            indices = [index for index, raster in enumerate(rasters) if raster.crs == crs]
            group = [as_raster(rasters[index], presence=presence) for index in indices]
            readings.update(zip(indices, self._amounts_in(crs, group, statistic)))
        for index, raster in enumerate(rasters):
            unit = "share covered" if presence else _UNITS[statistic]
            enter_bands(self._accounts.of(raster), raster, readings[index].bands, unit)
        return [readings[index] for index in range(len(rasters))]

    def _amounts_in(self, crs: str, rasters: list[Raster], statistic: Statistic) -> list[Reading]:
        """The amounts of rasters in one CRS. Callers may change them, so those kept are copied."""
        placed = self.placement(crs)
        areas = self.plane.areas
        read = partial(read_rasters, rasters, placed.shapes, placed.system, areas, statistic)
        if not self._memory.active:
            return read(self._warn)
        digests = [raster_digest(raster) for raster in rasters]
        return deepcopy(self._recall(read, rasters, crs, statistic, *digests))

    def densities(self, raster: RasterInput, *, presence: bool = False) -> FloatArray:
        """Each parcel's mean of the first band, with no data counted as 0."""
        if not self._source.crs:
            (read,) = self.amounts([raster], presence=presence)
            return read.values[0] / read.cells
        (read,) = self.amounts([raster], Statistic.DENSITY, presence=presence)
        return 1e6 * read.values[0] / self.plane.areas

    def overlay(self, layer: VectorInput) -> Overlay:
        """A layer's records on the parcels."""
        if (points := layer.geometries.points()) is not None:
            return Overlay.of_points(self.placement(layer.crs), points)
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
            account = self._accounts.of(layer)
            account.open("feature", layer.ids, layer.field_names)
            account.leave_out(overlay.kinds < 0, "with no geometry")
            account.skip(~overlay.has_near(), "far from the parcels")
            account.use()
        covered = (shares > _ROUNDING) & (shares >= least_share - _ROUNDING)
        if not covered.any():
            self._warn(f"'{layer.name}' covers too little of any parcel to lock it.")
        return covered

    def _keys(self, id_field: FieldInput | None, table: str) -> list[object]:
        """The id by which the rows of this `table` refer to each parcel."""
        if id_field is None:
            if self.grid is None:
                self._warn(
                    f"No parcel ids were chosen, so '{table}' is matched by QGIS's own feature "
                    "ids ($id). If it uses a field, choose that as the parcel ids."
                )
            return self.ids.tolist()
        keys = list(self.cells(id_field))
        uses = Counter(key_of(key) for key in keys)
        twice = [key for key, count in uses.items() if key and count > 1]
        if twice:
            raise InputError(
                f"{self._what(id_field)} cannot serve as ids, since it repeats {listing(twice)}. "
                "Choose a field with a different value for each parcel."
            )
        return keys

    def links(self, source: TableInput, id_field: FieldInput | None, word: str = "rate") -> Matrix:
        """A table's links from row to column. Messages call its values by this `word`."""
        return read_links(
            source, self._keys(id_field, source.name), self._accounts.of(source), word
        )

    def listed_amounts(
        self, source: TableInput, id_field: FieldInput | None, zones: Sequence[str] = ()
    ) -> ListedAmounts:
        """The features of a table of amounts, and their amounts in each of any `zones`."""
        table = table_of(source, AMOUNT_KEY, self._accounts.of(source))
        return read_amounts(table, self._keys(id_field, table.name), zones)
