"""Which column dates a layer's records, and what it says of each."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np

from ...options import ColumnUse, date_rank, records, words_in
from ...solver.internal import BoolArray, IntArray, counted
from ._columns import Column, Columns, RecordError
from ._dates import NO_DATE, UNKNOWN, UNREADABLE, Days, Order, days_of, spelt

# A column is guessed to hold the dates if at least this share of what it holds are dates.
_READABLE = 0.8
# Where its name leaves no doubt, this share will do.
_READABLE_IF_NAMED = 0.5
# So many of its values tell whether a column with any other name holds dates.
_SAMPLE = 50
# A likelier column gives way to one that dates so many times as many records.
_FULLER = 2


@dataclass(frozen=True, eq=False)
class Dating:
    """Each record's day as yyyymmdd, or a negative number. `doubt` warns of another reading."""

    column: str
    days: IntArray
    doubt: str = ""

    @property
    def years(self) -> IntArray:
        """Each record's year, or −1."""
        return np.where(self.days > 0, self.days // 10_000, -1)


def _days_in(column: Column, columns: Columns) -> Days:
    return days_of(column.labels, Order(columns.choices[records.DATE_ORDER] or 0))


def _guessed(columns: Columns, rows: BoolArray) -> tuple[Column, Days] | None:
    """The likeliest column of dates. Another that is as likely, and differs, gets a warning."""
    ranks = {name: rank for name in columns.free if (rank := date_rank(name)) is not None}
    dated: dict[str, tuple[Days, IntArray]] = {}
    for name in sorted(ranks, key=ranks.__getitem__):
        column = columns.free[name]
        read = _days_in(column, columns)
        days = read.days[column.codes[rows]]
        share = _READABLE if ranks[name] else _READABLE_IF_NAMED
        if (days > 0).any() and (days > 0).sum() >= share * (days != NO_DATE).sum():
            dated[name] = (read, days)
    if not dated:
        return None
    most = max((days > 0).sum() for _, days in dated.values())
    best = next(name for name, (_, days) in dated.items() if _FULLER * (days > 0).sum() > most)
    read, days = dated[best]
    for name, (_, others) in dated.items():
        differ = (days > 0) & (others > 0) & (days // 10_000 != others // 10_000)
        if ranks[name] == ranks[best] and differ.any():
            columns.account.warn(
                f"'{columns.account.name}' is dated by '{best}', but '{name}' gives another year "
                f"for {counted(differ.sum(), 'record')}. Choose the right one as "
                f"{columns.quoted(records.DATE_FIELD)}."
            )
    return columns.free[best], read


def _part(columns: Columns, word: str, rows: BoolArray) -> tuple[str, IntArray]:
    """The name and the whole numbers of a column such as 'month', with 0 for a blank."""
    for name, column in columns.free.items():
        numbers = column.numbers_if_all_are(rows) if words_in(name) == (word,) else None
        if numbers is not None:
            return name, np.nan_to_num(numbers).clip(0, 9999).astype(int)
    return "", np.zeros(len(rows), dtype=int)


def _completed(days: IntArray, columns: Columns, rows: BoolArray) -> IntArray:
    """The days, with what columns of the year, the month and the day add to them."""
    if not (rows & ((days <= 0) | (days % 100 == UNKNOWN))).any():
        return days
    steps = (("year", 1500, 2998), ("month", 1, 12), ("day", 1, 31))
    for word, least, most in steps:
        name, numbers = _part(columns, word, rows)
        lacks, filled = {
            "year": (days <= 0, 10_000 * numbers + 9999),
            "month": (days % 10_000 == 9999, days - 9900 + 100 * numbers),
            "day": ((days % 100 == UNKNOWN) & (days % 10_000 != 9999), days - UNKNOWN + numbers),
        }[word]
        fills = lacks & (least <= numbers) & (numbers <= most) & ((days > 0) | (word == "year"))
        if fills.any():
            days = np.where(fills, filled, days)
            columns.account.take(ColumnUse(name, f"The {word} of the date", is_guess=True))
    return days


def _doubt(column: Column, read: Days, columns: Columns) -> str:
    if read.doubtful < 0:
        return ""
    where = columns.account.where(column.codes == read.doubtful)
    return (
        f"{column.title} holds '{column.labels[read.doubtful]}' at {where}, which is ambiguous: it "
        f"may mean {spelt(read.days[read.doubtful])} or {spelt(read.otherwise)}. Say which under "
        f"{columns.quoted(records.DATE_ORDER)}."
    )


def _as_survey_numbers(column: Column, rows: BoolArray, columns: Columns) -> IntArray | None:
    """The days of a column that only numbers the years, as 1, 2 and 3. None for any other."""
    numbers = column.numbers_if_all_are(rows)
    if numbers is None or not 0 < np.nanmax(numbers, initial=0) < 1000 or np.nansum(numbers % 1):
        return None
    columns.account.warn(
        f"{column.title} holds numbers up to {np.nanmax(numbers):.0f}, which are taken as years. "
        "For real years, write all four digits."
    )
    return np.where(numbers > 0, 10_000 * np.nan_to_num(numbers).astype(int) + 9999, NO_DATE)


def _require_readable(column: Column, days: IntArray, rows: BoolArray, columns: Columns) -> None:
    unreadable = rows & (days == UNREADABLE)
    if unreadable.sum() > (rows & (days > 0)).sum():
        raise RecordError(
            f"{column.title} must hold dates or years, but holds "
            f"'{column.labels[column.codes[unreadable.argmax()]]}'. Correct "
            f"{columns.account.where(unreadable)}, or choose another field.",
            records.DATE_FIELD,
        )


def _warn_of_the_future(column: Column, days: IntArray, rows: BoolArray, columns: Columns) -> None:
    """A slip such as 2032 for 2023 would make a visit the latest of its site for years."""
    ahead = rows & (days // 10_000 > datetime.date.today().year + 1)
    if ahead.any() and (rows & (days > 0) & ~ahead).any():
        columns.account.warn(
            f"{column.title} holds {spelt(days[ahead].max())}, which is still to come. Such a "
            f"visit counts as the latest. Check {columns.account.where(ahead)}."
        )


def _may_hold_dates(column: Column) -> bool:
    """By its name, or by values that read as dates in some order and are no mere numbers."""
    labels = list(filter(None, column.labels))[:_SAMPLE]
    if len(labels) < 2 or date_rank(column.name) == 0:
        return len(labels) > 1
    spelt_out = [label for label in labels if not label.replace(".", "", 1).isdigit()]
    days = days_of(spelt_out, Order.FIND_OUT).days
    has_a_month = (days > 0) & (days // 100 % 100 != UNKNOWN)
    return bool(has_a_month.sum() >= _READABLE * len(labels))


def warn_of_unused_dates(columns: Columns, spots: IntArray) -> None:
    """Warn where undated records share a place, though a column may tell which is the latest."""
    account = columns.account
    kept = spots[account.kept]
    if len(np.unique(kept)) == len(kept):
        return
    if column := next(filter(_may_hold_dates, columns.free.values()), None):
        account.warn(
            f"Records of '{account.name}' at one place all count, since nothing dates them. "
            f"'{column.name}' may hold their dates, such as "
            f"'{next(filter(None, column.labels))}'. Choose it as "
            f"{columns.quoted(records.DATE_FIELD)}, or list it under "
            f"{columns.quoted(records.IGNORED_FIELDS)}."
        )


def read_dating(columns: Columns, rows: BoolArray, *, is_needed: bool) -> Dating | None:
    """The dates of these rows, or None if no column has any. A fit makes them `is_needed`."""
    column = columns.chosen(records.DATE_FIELD)
    if column is not None:
        read = _days_in(column, columns)
    elif guess := _guessed(columns, rows):
        column, read = guess
    else:
        for option in (records.DATE_ORDER, records.SITE_FIELD):
            columns.warn_of_idle(option, f"without a {columns.quoted(records.DATE_FIELD)}")
        return None
    if not read.has_open_dates:
        cause = f"since the {columns.quoted(records.DATE_FIELD)} has no such dates"
        columns.warn_of_idle(records.DATE_ORDER, cause)
    days = read.days[column.codes]
    if (
        not (days[rows] > 0).any()
        and (numbered := _as_survey_numbers(column, rows, columns)) is not None
    ):
        days = numbered
    _require_readable(column, days, rows, columns)
    doubt = _doubt(column, read, columns)
    if doubt and read.days[read.doubtful] // 10_000 != read.otherwise // 10_000:
        if is_needed:
            raise RecordError(doubt, records.DATE_ORDER)
        columns.account.warn(f"{doubt} Until then, the first counts.")
    use = columns.take(column, "Date", records.DATE_FIELD)
    use.rivals = [name for name in columns.free if date_rank(name) is not None]
    days = _completed(days, columns, rows)
    _warn_of_the_future(column, days, rows, columns)
    known = days[rows & (days > 0)]
    if len(known):
        use.detail = f"from {spelt(known.min())} to {spelt(known.max())}"
    unreadable = rows & (days == UNREADABLE)
    if unreadable.any():
        columns.account.warn(
            f"{column.title} holds no date for {counted(unreadable.sum(), 'record')}, such as "
            f"'{column.labels[column.codes[unreadable.argmax()]]}'. They count as undated. Correct "
            f"{columns.account.where(unreadable)}."
        )
    return Dating(column.name, days, doubt)
