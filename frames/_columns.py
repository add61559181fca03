"""Read a frame's columns as checked arrays, and add a result's columns to a copy of the frame."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import count
from typing import TYPE_CHECKING, Union

import numpy as np
from numpy.typing import ArrayLike

from ..geodata.internal import Places, Warn, checked_numbers, nearest, read_flags
from ..report import Column
from ..solver import InputError
from ..solver.internal import BoolArray, FloatArray, listing

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import Series

# A column's name, a Series with the parcels' index, a value for each row, or one value for all.
ByParcel = Union[str, "Series", ArrayLike]


class Columns:
    """The values that a frame, or a Series with its index, gives for each parcel."""

    def __init__(self, frame: GeoDataFrame, warn: Warn) -> None:
        self._frame = frame
        self._warn = warn
        self.places = Places("parcel", frame.index)

    def numbers(self, source: ByParcel, argument: str, least: float = 0.0) -> FloatArray:
        """Finite numbers of at least `least`. Errors name the column, or else the `argument`."""
        values, what = self._complete(source, argument)
        return checked_numbers(values, what, self.places, self._warn, blank=None, least=least)

    def flags(self, source: ByParcel, argument: str) -> BoolArray:
        """Flags from booleans, from 0 and 1, or from yes and no."""
        values, what = self._complete(source, argument)
        return read_flags(values, what, self.places)

    def _complete(self, source: ByParcel, argument: str) -> tuple[np.ndarray, str]:
        """A value for each parcel, with none missing, and what messages call those values."""
        if isinstance(source, str):
            series = self._named(source)
            what = f"The column '{source}'"
        else:
            what = f"The argument '{argument}'"
            series = self._aligned(source, what)
        missing = series.isna().to_numpy()
        if missing.any():
            raise InputError(
                f"{what} has no value for {self.places.where(missing)}. Fill it in, as with "
                "fillna(0), or leave those rows out."
            )
        return series.to_numpy(), what

    def _named(self, name: str) -> Series:
        names = list(self._frame.columns)
        if name not in names:
            known = [str(each) for each in names]
            remedy = nearest(name, known) or f" They have {listing(known, 20)}."
            raise InputError(f"The parcels have no column '{name}'.{remedy}")
        if names.count(name) > 1:
            raise InputError(f"The parcels have two columns '{name}'. Rename or drop one.")
        return self._frame[name]

    def _aligned(self, source: ByParcel, what: str) -> Series:
        """A Series is matched to the parcels by its index, and anything else by position."""
        index = self._frame.index
        if hasattr(source, "reindex"):
            series: Series = source
            if series.ndim != 1:
                raise InputError(f"{what} is a whole table. Give one of its columns.")
            if series.index.equals(index):
                return series
            if not (series.index.is_unique and index.is_unique):
                raise InputError(
                    f"{what} cannot be matched to the parcels, since an index repeats a label. "
                    "Make it a column of the parcels, and give that column's name."
                )
            lacking = ~index.isin(series.index)
            if lacking.any():
                raise InputError(
                    f"{what} is matched by its index, which lacks {self.places.where(lacking)}. "
                    "Give it the parcels' index, or to go by position, give its to_numpy()."
                )
            return series.reindex(index)
        if np.shape(source) not in ((), (len(index),)):
            raise InputError(
                f"{what} needs one value for each of the {len(index):,} parcels, but has the "
                f"shape {np.shape(source)}."
            )
        return self._frame.iloc[:, :0].assign(given=source)["given"]


def _family(name: object) -> str:
    """What the columns of one series, such as pop_1 and pop_2, have in common."""
    return re.sub(r"^(pop|eps|plan)_[0-9]+$", r"\1_#", str(name).lower())


def _old_name(name: str, taken: set[str]) -> str:
    """The first of old_name, old2_name and so on that is not `taken`."""
    prefixes = ("old" if number == 1 else f"old{number}" for number in count(1))
    candidates = (f"{prefix}_{name}" for prefix in prefixes)
    return next(candidate for candidate in candidates if candidate.lower() not in taken)


def with_columns(frame: GeoDataFrame, columns: Sequence[Column], warn: Warn) -> GeoDataFrame:
    """A copy with the `columns` added. As in the toolbox, a column in their way gets `old_`."""
    added = {_family(column.name) for column in columns}
    taken = {str(name).lower() for name in frame.columns}
    renamed = {}
    for name in frame.columns:
        if _family(name) in added:
            renamed[name] = _old_name(name, taken)
            taken.add(renamed[name].lower())
    if renamed:
        changes = listing(f"'{old}' is now '{new}'" for old, new in renamed.items())
        warn(f"The parcels already had columns with the names of results: {changes}.")
    values = {column.name: np.array(column.values) for column in columns}
    return frame.rename(columns=renamed).assign(**values)
