"""The parcels' values that a table refers to by name."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ...geodata.internal import ParcelValues, Statistic, as_label, name_key, nearest
from ...options import FieldInput, common, reserves
from ...solver import InputError, ReserveProblem
from ...solver.internal import BoolArray, FloatArray
from .._run import Run
from ._raster_values import band_names


class _Lookup:
    """A field comes first, then a raster's band, a built-in name, and a feature."""

    def __init__(self, run: Run, problem: ReserveProblem) -> None:
        self._run = run
        self._problem = problem
        self._source = run.parcel_source
        self._fields = {name_key(field.name): field for field in self._source.named_fields}

    def _bands(self, statistic: Statistic) -> dict[str, FloatArray]:
        rasters = self._run[reserves.TABLE_RASTERS]
        with self._run.about(reserves.TABLE_RASTERS):
            reads = self._run.parcels.amounts(rasters, statistic)
        rows = (np.where(has, x, np.nan) for r in reads for x, has in zip(r.values, r.has_data))
        return dict(zip(map(name_key, band_names(rasters, reads)), rows))

    @cached_property
    def _sums(self) -> dict[str, FloatArray]:
        return self._bands(Statistic(self._run[common.STATISTIC] == Statistic.MEAN))

    @cached_property
    def _means(self) -> dict[str, FloatArray]:
        return self._bands(Statistic.MEAN)

    def _field(self, name: str) -> FieldInput | None:
        return self._fields.get(name_key(name))

    def _unknown(self, name: str, *others: str) -> InputError:
        return InputError(
            f"'{name}' is no field of '{self._source.name}', and none of the rasters that tables "
            "name."
            + (nearest(name, [*self._source.field_names, *self._sums, *others]) or " Correct it.")
        )

    def numbers(self, name: str) -> FloatArray:
        """With no name, the costs."""
        parcels = self._run.parcels
        problem = self._problem
        key = name_key(name)
        if field := self._field(name):
            return parcels.numbers(field, least=-math.inf)
        if key in self._sums:
            if (lacking := np.isnan(self._sums[key]) & ~problem.locked_out).any():
                raise InputError(
                    f"The raster '{name}' has no data for {parcels.places.where(lacking)}. Fill it "
                    "in there, or lock those parcels out."
                )
            return np.nan_to_num(self._sums[key])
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
        if name_key(name) not in self._means:
            raise self._unknown(name)
        return np.nan_to_num(self._means[name_key(name)]) >= 0.5

    def groups(self, name: str) -> list[str]:
        if field := self._field(name):
            return list(map(as_label, self._run.parcels.cells(field)))
        if name_key(name) not in self._means:
            raise self._unknown(name)
        if self._run.parcels.grid is None:
            raise InputError(
                f"A polygon may span several groups of the raster '{name}'. Put each parcel's "
                "group into a field, as with 'Zonal statistics' and its majority."
            )
        codes = self._means[name_key(name)].round(6)
        if (mixed := codes % 1 > 0).any():
            raise InputError(
                f"The raster '{name}' has no one whole number for "
                f"{self._run.parcels.places.where(mixed)}. Align it with the cost raster."
            )
        return list(map(as_label, codes.tolist()))


def named_values(run: Run, problem: ReserveProblem) -> ParcelValues:
    lookup = _Lookup(run, problem)
    return ParcelValues(lookup.numbers, lookup.flags, lookup.groups)
