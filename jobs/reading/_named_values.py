"""The parcels' values that a table refers to by name."""

from __future__ import annotations

import math

import numpy as np

from ...geodata.internal import ParcelValues, Reading, Statistic, as_label, name_key, nearest
from ...options import ColumnUse, FieldInput, common, reserves
from ...solver import InputError, ReserveProblem
from ...solver.internal import BoolArray, FloatArray
from .._run import Run

# A raster allows a zone where it covers half of a parcel, but for rounding.
_LEAST_COVER = 0.5 - 1e-6


class _Lookup:
    """A field comes first, then a raster's band, a built-in name, and a feature."""

    def __init__(self, run: Run, problem: ReserveProblem) -> None:
        self._run = run
        self._problem = problem
        self._source = run.parcel_source
        self._fields = {name_key(field.name): field for field in self._source.named_fields}
        self._readings: dict[tuple[int, Statistic, bool], Reading] = {}
        self._band_called = {
            name_key(name): (raster, band)
            for raster in run[reserves.TABLE_RASTERS]
            for band, name in enumerate(raster.band_names, 1)
        }

    def _read(
        self, name: str, statistic: Statistic, *, presence: bool = False
    ) -> tuple[Reading, int]:
        """The raster that has the named band, and that band's position in it."""
        raster, band = self._band_called[name_key(name)]
        key = (id(raster), statistic, presence)
        if key not in self._readings:
            with self._run.about(reserves.TABLE_RASTERS):
                (self._readings[key],) = self._run.parcels.amounts(
                    [raster], statistic, presence=presence
                )
        self._run.accounts.of(raster).take(
            ColumnUse(raster.band_names[band - 1], "Named in a table")
        )
        if band not in self._readings[key].bands:
            raise InputError(
                f"The band '{name}' of '{raster.name}' is a mask, and holds no values."
            )
        return self._readings[key], list(self._readings[key].bands).index(band)

    def _bands(self, name: str, statistic: Statistic) -> FloatArray:
        """The named band's value in each parcel, with NaN where it has no data."""
        read, row = self._read(name, statistic)
        return np.where(read.has_data[row], read.values[row], np.nan)

    def _cover(self, name: str) -> FloatArray:
        """The share of each parcel in which the named band is neither 0 nor without data."""
        read, row = self._read(name, Statistic.SUM, presence=True)
        return read.values[row] / read.cells

    def _field(self, name: str) -> FieldInput | None:
        return self._fields.get(name_key(name))

    def _unknown(self, name: str, *others: str) -> InputError:
        return InputError(
            f"'{name}' is no field of '{self._source.name}', and none of the rasters that tables "
            "name."
            + (
                nearest(name, [*self._source.field_names, *self._band_called, *others])
                or " Correct it."
            )
        )

    def _from_band(self, name: str, statistic: Statistic, needed: BoolArray) -> FloatArray:
        values = self._bands(name, statistic)
        if (lacking := np.isnan(values) & needed).any():
            raise InputError(
                f"The raster '{name}' has no data for {self._run.parcels.places.where(lacking)}. "
                "Fill it in there, or lock those parcels out."
            )
        return np.nan_to_num(values)

    def costs(self, name: str, allowed: BoolArray | None) -> FloatArray:
        """A zone's costs, which are needed only where it is `allowed`."""
        # Value × area is for densities. A cost raster holds the cost of each cell.
        statistic = Statistic(self._run[common.STATISTIC] == Statistic.MEAN)
        return self._numbers(name, statistic, True if allowed is None else allowed)

    def numbers(self, name: str) -> FloatArray:
        return self._numbers(name, Statistic(self._run[common.STATISTIC]), allowed=True)

    def _numbers(self, name: str, statistic: Statistic, allowed: BoolArray | bool) -> FloatArray:
        """With no name, the costs."""
        parcels = self._run.parcels
        problem = self._problem
        key = name_key(name)
        needed = allowed & ~problem.locked_out
        if field := self._field(name):
            return parcels.costs(field, needed, least=-math.inf)
        if key in self._band_called:
            return self._from_band(name, statistic, needed)
        if key == "area_ha":
            return parcels.ground("the area").areas / 1e4
        if key in ("", "cost", "count"):
            return np.ones(len(parcels)) if key == "count" else problem.costs
        if key in (features := list(map(name_key, problem.names))):
            return problem.amounts[features.index(key)].toarray().ravel()
        raise self._unknown(name, *reserves.BUILT_IN_FIELDS, *problem.names)

    def flags(self, name: str) -> BoolArray:
        if field := self._field(name):
            return self._run.parcels.flags(field)
        if name_key(name) not in self._band_called:
            raise self._unknown(name)
        return self._cover(name) >= _LEAST_COVER

    def groups(self, name: str) -> list[str]:
        if field := self._field(name):
            return list(map(as_label, self._run.parcels.cells(field)))
        if name_key(name) not in self._band_called:
            raise self._unknown(name)
        if self._run.parcels.grid is None:
            raise InputError(
                f"A polygon may span several groups of the raster '{name}'. Put each parcel's "
                "group into a field, as with 'Zonal statistics' and its majority."
            )
        codes = self._bands(name, Statistic.MEAN).round(6)
        if (mixed := codes % 1 > 0).any():
            raise InputError(
                f"The raster '{name}' has no one whole number for "
                f"{self._run.parcels.places.where(mixed)}. Align it with the cost raster."
            )
        return list(map(as_label, codes.tolist()))


def named_values(run: Run, problem: ReserveProblem) -> ParcelValues:
    lookup = _Lookup(run, problem)
    return ParcelValues(lookup.numbers, lookup.costs, lookup.flags, lookup.groups)
