"""The day of a record, however its date is written.

A day is the number yyyymmdd. An unknown month or day is 99, and so sorts after the known ones.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...solver.internal import IntArray
from ..tables._values import is_blank
from ..tables._years import YEAR

NO_DATE = -1
UNREADABLE = -2
UNKNOWN = 99

_ISO = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})(?:[-/.]([0-9]{1,2}))?(?:[T ][^/]*|Z)?")
_PACKED = re.compile(r"(1[5-9][0-9]{2}|2[0-9]{3})([01][0-9])([0-3][0-9])?")
_THREE_NUMBERS = re.compile(r"([0-9]{1,2})([./-])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})(?:,? .*)?")
_MONTH_AND_YEAR = re.compile(r"([0-9]{1,2})[.,/-]([0-9]{4})")
_NAMED_MONTH = re.compile(r"([0-9]{1,2})[ ./-]+([^\W\d]+)[ ./-]+([0-9]{2})")
_SEASON = re.compile(r"([0-9]{4})[/-]([0-9]{2})")
_NUMBER = re.compile(r"(-?[0-9]+)([.,][0-9]*)?")
# How months begin in English, Dutch, French, German, Spanish and Portuguese.
_MONTHS = (
    "jan|ene", "feb|f[eé]v", "m[aä]r|mrt", "a[pvb]r", "ma[yi]|mei", "jun|juin", "jul|juil",
    "aug|ao[uû]|ago", "se[pt]", "o[cku]t", "nov", "d[eé][cz]|dic",
)  # fmt: skip
_MONTH = re.compile(r"(?<![^\W\d])(?:" + "|".join(f"({each})" for each in _MONTHS) + ")", re.I)
# What programs write for no date: the zeros of spreadsheets, databases and Unix.
_PLACEHOLDERS = (17530101, 18000101, 18991230, 18991231, 19000101, 19009999, 19040101, 19700101)
# Such a date is believed only if another lies within this many years.
_COMPANY_YEARS = 5
_FIRST_YEAR = 1500
_LAST_YEAR = 2998
# A spreadsheet counts days from here. These counts run from 1927 to 2119.
_SPREADSHEET_ZERO = datetime.date(1899, 12, 30)
_SPREADSHEET_DAYS = range(10_000, 80_000)
# ArcGIS Online exports milliseconds since 1970. These run from 1973 to 2096.
_MILLISECONDS = range(10**11, 4 * 10**12)


class Order(IntEnum):
    """The choices of DATE_ORDER."""

    FIND_OUT = 0
    DAY_FIRST = 1
    MONTH_FIRST = 2
    YEAR_FIRST = 3


_ORDERS = (Order.DAY_FIRST, Order.MONTH_FIRST, Order.YEAR_FIRST)


def day_number(year: int, month: int = UNKNOWN, day: int = UNKNOWN) -> int:
    """The number of a day, or UNREADABLE. A month or day of 0 is unknown."""
    month = month or UNKNOWN
    day = day or UNKNOWN
    if year < _FIRST_YEAR or year > _LAST_YEAR:
        return NO_DATE if year in (0, 1) or year > _LAST_YEAR else UNREADABLE
    if (month > 12 and month != UNKNOWN) or (day > 31 and day != UNKNOWN):
        return UNREADABLE
    return 10_000 * year + 100 * month + day


def spelt(day: int) -> str:
    """A day as far as it is known, such as 2019-05."""
    parts = (f"{day // 10_000}", f"{day // 100 % 100:02}", f"{day % 100:02}")
    return "-".join([parts[0], *(part for part in parts[1:] if part != str(UNKNOWN))])


def _whole_year(digits: str) -> int:
    """A year of two digits is the latest such year that has begun."""
    if len(digits) > 2:
        return int(digits)
    today = datetime.date.today().year
    return today - (today - int(digits)) % 100


def _of_three_numbers(match: re.Match[str], order: Order) -> int:
    first, _, second, third = match.groups()
    if order is Order.YEAR_FIRST:
        is_plausible = len(first) == len(third) == 2
        return (
            day_number(_whole_year(first), int(second), int(third)) if is_plausible else UNREADABLE
        )
    day, month = (first, second) if order is Order.DAY_FIRST else (second, first)
    return day_number(_whole_year(third), int(month), int(day))


def _of_a_number(whole: int) -> int:
    if whole in _SPREADSHEET_DAYS:
        date = _SPREADSHEET_ZERO + datetime.timedelta(days=whole)
    elif whole in _MILLISECONDS:
        date = datetime.date(1970, 1, 1) + datetime.timedelta(milliseconds=whole)
    elif whole <= 0 or whole == 9999:
        return NO_DATE
    else:
        return day_number(whole) if _FIRST_YEAR <= whole <= _LAST_YEAR else UNREADABLE
    return day_number(date.year, date.month, date.day)


def _month_named(text: str) -> int:
    found = _MONTH.search(text)
    return found.lastindex or UNKNOWN if found else UNKNOWN


def _of_words(text: str) -> int:
    """A date with its month in words, or a span. A span counts by its end."""
    if (short := _NAMED_MONTH.fullmatch(text)) and _MONTH.match(short[2]):
        return day_number(_whole_year(short[3]), _month_named(short[2]), int(short[1]))
    if "/" in text and (end := _ISO.fullmatch(text.rpartition("/")[2])):
        return day_number(*(int(part or 0) for part in end.groups()))
    years = sorted(set(map(int, YEAR.findall(text))))
    if not years:
        return UNREADABLE
    month = _month_named(text) if len(years) == 1 else UNKNOWN
    day = re.search(r"(?<![0-9:])[0-9]{1,2}(?![0-9:])", text)
    return day_number(years[-1], month, int(day[0]) if day and month != UNKNOWN else UNKNOWN)


def day_of(text: str, order: Order = Order.DAY_FIRST) -> int:
    """The day that a text stands for, or NO_DATE or UNREADABLE.

    >>> [day_of(x) for x in ("2019-05-01T08:00", "1/5/2019", "26 May 2018", "05.2019", "43586")]
    [20190501, 20190501, 20180526, 20190599, 20190501]
    >>> [day_of(x) for x in ("1990/2019", "2018/19", "2019.4", "0", "spring")]
    [20199999, 20199999, 20199999, -1, -2]
    """
    season = _SEASON.fullmatch(text)
    if season and int(season[2]) > 12 and int(season[2]) == (int(season[1]) + 1) % 100:
        return day_number(int(season[1]) + 1)
    number = _NUMBER.fullmatch(text)
    if (iso := _PACKED.fullmatch(text) if number else _ISO.fullmatch(text)) is not None:
        return day_number(*(int(part or 0) for part in iso.groups()))
    if three := _THREE_NUMBERS.fullmatch(text):
        return _of_three_numbers(three, order)
    if month_and_year := _MONTH_AND_YEAR.fullmatch(text):
        return day_number(int(month_and_year[2]), int(month_and_year[1]))
    if number:
        return _of_a_number(int(number[1]))
    return NO_DATE if is_blank(text) or text in ("-", "?") else _of_words(text)


@dataclass(frozen=True, eq=False)
class Days:
    """The `days` of a column's different labels.

    An order matters only if the column `has_open_dates`. Where another order fits as well, the
    label at `doubtful` would then be the day `otherwise`.
    """

    days: IntArray
    has_open_dates: bool
    doubtful: int = -1
    otherwise: int = NO_DATE


def _without_placeholders(days: IntArray) -> IntArray:
    is_placeholder = np.isin(days, _PLACEHOLDERS)
    years = days[(days > 0) & ~is_placeholder] // 10_000
    for index in np.flatnonzero(is_placeholder):
        if not (abs(years - days[index] // 10_000) <= _COMPANY_YEARS).any():
            days[index] = NO_DATE
    return days


def _fit_of(days: list[int]) -> int:
    """How many days an order can read. Years of two digits seldom reach half a century back."""
    recent = 10_000 * (datetime.date.today().year - 50)
    return sum(2 if day > recent else day > 0 for day in days)


def days_of(labels: Sequence[str], order: Order) -> Days:
    """The days of a column's different labels. The whole column tells the order of the numbers."""
    # Many times of day share their date.
    texts = [
        x[:10] if x[10:11] in ("T", " ") and x[4] == "-" and "/" not in x else x for x in labels
    ]
    day_of_text = {text: day_of(text) for text in dict.fromkeys(texts)}
    open_texts = [text for text in day_of_text if _THREE_NUMBERS.fullmatch(text)]
    readings = {each: [day_of(text, each) for text in open_texts] for each in _ORDERS}
    fits = {each: _fit_of(days) for each, days in readings.items()}
    best = order or max(_ORDERS, key=fits.__getitem__)
    day_of_text.update(zip(open_texts, readings[best]))
    days = _without_placeholders(np.array([day_of_text[text] for text in texts], dtype=np.int64))
    rivals = (
        [] if order else [x for x in reversed(_ORDERS) if x is not best and fits[x] == fits[best]]
    )
    for rival in rivals:
        for text, day, other in zip(open_texts, readings[best], readings[rival]):
            # Only the day comes first where points separate the numbers.
            if day != other and "." not in text:
                return Days(days, True, texts.index(text), other)
    return Days(days, bool(open_texts))
