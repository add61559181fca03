"""The year of a record or a raster, however its date is written."""

from __future__ import annotations

import re

import numpy as np

from ...solver import InputError
from ...solver.internal import FloatArray
from ._values import Places, Values, as_label, is_blank

# A year from 1500 to 2999 that stands alone, or begins a date such as 20190501.
_YEAR = re.compile(r"(?<![0-9])(1[5-9][0-9]{2}|2[0-9]{3})(?:[01][0-9][0-3][0-9])?(?![0-9])")
_NUMBER = re.compile(r"(-?[0-9]{1,4})([.,][0-9]*)?")


def year_in(name: str) -> int | None:
    """The one year that a name holds.

    >>> year_in("inf_2016_eu"), year_in("stack 2017-2018"), year_in("band 3")
    (2016, None, None)
    """
    years = set(_YEAR.findall(name))
    return int(years.pop()) if len(years) == 1 else None


def _year(text: str) -> float:
    """The year of a date: NaN for none, and infinity if unreadable. A span counts by its start.

    >>> [_year(x) for x in ("2019-05-01T08:00", "1/5/2019", "20190501", "2019.4", "0", "1/5/19")]
    [2019.0, 2019.0, 2019.0, 2019.0, nan, inf]
    """
    if number := _NUMBER.fullmatch(text):
        return float(number[1]) if 0 < int(number[1]) < 9999 else np.nan
    if year := _YEAR.search(text):
        return float(year[1])
    return np.nan if is_blank(text) else np.inf


def read_years(values: Values, what: str, places: Places) -> FloatArray:
    """The years of dates, with NaN for blanks. Errors name `what` and the `places` of bad ones."""
    texts = [as_label(value) for value in values]
    year_of = {text: _year(text) for text in set(texts)}
    years = np.array([year_of[text] for text in texts], dtype=float)
    unreadable = np.isinf(years)
    if unreadable.any():
        raise InputError(
            f"{what} must hold dates or years, with all four digits of the year, but holds "
            f"'{texts[unreadable.argmax()]}'. Correct {places.where(unreadable)}."
        )
    return years
