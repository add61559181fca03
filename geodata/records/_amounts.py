"""How much each record found, and in which unit."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...options import ColumnUse, is_an_amount, records, words_in
from ...solver.internal import BoolArray, FloatArray, counted, figure, listing
from .._names import name_key
from ._columns import Column, Columns, RecordError

SIGHTINGS = "sightings"
INDIVIDUALS = "individuals"
SQUARE_METRES = "m²"
# By the choices of COUNT_UNIT, of which the first leaves it to the layer.
_CHOICES = ("", INDIVIDUALS, SQUARE_METRES, "ha", "acres")
IN_SQUARE_METRES = {
    SQUARE_METRES: 1.0,
    "ha": 1e4,
    "acres": 4046.8564224,
    "km²": 1e6,
    "ft²": 0.09290304,
}
_SPELLINGS = {
    "km²": r"km ?2|sq ?km|square kilomet\w+",
    SQUARE_METRES: r"m ?2|sq ?m|sq(uare)? met\w+",
    "ha": r"ha|hectares?",
    "acres": r"ac|acres?",
    "ft²": r"ft ?2|sq ?ft|sq(uare)? f(ee|oo)t",
    "% cover": r"(percent|pct) ?(cov(er)?)?",
    INDIVIDUALS: r"individuals?|count|plants?|stems?|adults?|specimens?",
}
_UNIT_WORDS = {"unit", "units", "eenheid", "einheit", "unité"}


@dataclass(frozen=True, eq=False)
class Amounts:
    """What each record found, in the `unit`. The `uncounted` are sightings with no number."""

    values: FloatArray
    unit: str
    uncounted: BoolArray


def unit_named(text: str) -> str:
    """The unit that a cell or the name of a column holds, or "".

    >>> [unit_named(text) for text in ("InfestAcre", "area (m²)", "Sq. Feet", "density")]
    ['acres', 'm²', 'ft²', '']
    """
    words = " ".join(words_in(text.replace("²", "2").replace("%", " percent ")))
    if re.search(r"\bper\b", words) or "/" in text:
        return ""  # A density is no area.
    return next((unit for unit, x in _SPELLINGS.items() if re.search(rf"\b({x})\b", words)), "")


def unit_of_field(name: str) -> str:
    """The unit that a field's name gives, or else words that refer to the field."""
    return unit_named(name) or f"as in '{name}'"


def is_a_known_unit(unit: str) -> bool:
    return unit in _SPELLINGS or unit == SIGHTINGS


def _unit_column(amounts: Column, columns: Columns) -> Column | None:
    """The column that gives each amount's unit, such as 'Unit' or 'organismQuantityType'."""
    own = words_in(amounts.name)
    for name, column in columns.free.items():
        words = words_in(name)
        rest = [word for word in words if word not in _UNIT_WORDS]
        is_of_these = len(rest) < len(words) and set(rest) <= set(own)
        if is_of_these or words == (*own, "type"):
            return column
    return None


def _in_one_unit(
    values: FloatArray, amounts: Column, units: Column, columns: Columns
) -> tuple[FloatArray, str]:
    """The values in one unit, by their column of units. Areas are converted, and others refused."""
    stated = {label: unit_named(label) or name_key(label) for label in units.counts(values > 0)}
    stated.pop("", None)
    kinds = list(dict.fromkeys(stated.values()))
    detail = listing(stated)
    columns.account.take(ColumnUse(units.name, "Unit", detail, records.COUNT_UNIT.name, True))
    if len(kinds) <= 1:
        return values, "".join(kinds)
    factors = units.by_record(lambda x: IN_SQUARE_METRES.get(stated.get(x, ""), np.nan), float)
    unconvertible = (values > 0) & np.isnan(factors)
    if unconvertible.any():
        if "" in units.counts(unconvertible):
            detail += " and blanks"
        raise RecordError(
            f"{amounts.title} is in several units, which cannot be added: '{units.name}' holds "
            f"{detail}, as at {columns.account.where(unconvertible)}. Filter the layer to one "
            f"unit, or if all are the same, choose it under {columns.quoted(records.COUNT_UNIT)}.",
            records.COUNT_UNIT,
        )
    return values * np.nan_to_num(factors), SQUARE_METRES


def _warn_of_an_overruled_unit(
    values: FloatArray, column: Column, columns: Columns, chosen: str
) -> None:
    """Warn where the layer itself states another unit than the `chosen` one."""
    units = _unit_column(column, columns)
    stated = [column.name] if units is None else list(units.counts(values > 0))
    others = dict.fromkeys(unit for unit in map(unit_named, stated) if unit not in ("", chosen))
    # A column called 'count' may count anything.
    if others and (units is not None or list(others) != [INDIVIDUALS]):
        columns.account.warn(
            f"{column.title}, the {columns.quoted(records.COUNT_FIELD)}, is in {listing(others)} "
            f"by the layer. Its numbers are taken as {chosen} with no conversion, since "
            f"{columns.quoted(records.COUNT_UNIT)} says so."
        )


def _with_unit(values: FloatArray, column: Column, columns: Columns) -> tuple[FloatArray, str]:
    if chosen := columns.choices[records.COUNT_UNIT]:
        _warn_of_an_overruled_unit(values, column, columns, _CHOICES[chosen])
        return values, _CHOICES[chosen]
    unit = ""
    if (units := _unit_column(column, columns)) is not None:
        values, unit = _in_one_unit(values, column, units, columns)
    return values, unit or unit_of_field(column.name)


def _require_quantities(values: FloatArray, column: Column, columns: Columns) -> None:
    wrong = np.isinf(values) | (values < 0)
    if wrong.any():
        raise RecordError(
            f"{column.title} must be finite and not negative. Correct "
            f"{columns.account.where(wrong)}.",
            records.COUNT_FIELD,
        )


def read_amounts(columns: Columns, found: BoolArray, said_found: BoolArray) -> Amounts | None:
    """The amounts in the chosen column, of the records that `found` it. None if none is chosen.

    Where a record has `said_found` in words, an amount of 0 means that it was not counted.
    """
    column = columns.chosen(records.COUNT_FIELD)
    if column is None:
        return None
    account = columns.account
    rows = found & account.kept
    values = column.numbers(rows, flags=True)
    _require_quantities(values, column, columns)
    values, unit = _with_unit(values, column, columns)
    columns.take(column, "Amount", records.COUNT_FIELD, unit)
    stand_in = columns.choices[records.BLANK_COUNT] or 0.0
    blank = rows & np.isnan(values)
    if blank.any():
        remedy = f" If they are sightings, set {columns.quoted(records.BLANK_COUNT)} to 1."
        account.warn(
            f"{column.title} is empty for {counted(blank.sum(), 'record')}. That counts as "
            f"{stand_in:g}.{'' if stand_in else remedy}"
        )
    zero = rows & said_found & (values == 0)
    least = stand_in or min(1.0, np.min(values, initial=1.0, where=values > 0))
    if zero.any():
        account.warn(
            f"In '{account.name}', {counted(zero.sum(), 'record')} say that it was present, and "
            f"have 0 in '{column.name}'. That is taken for not counted, and counts as "
            f"{figure(least)}. To change that, set {columns.quoted(records.BLANK_COUNT)}."
        )
    values = np.where(zero, least, np.where(blank, stand_in, np.nan_to_num(values)))
    return Amounts(values, unit, blank | zero)


def warn_of_unused_amounts(columns: Columns, found: BoolArray) -> None:
    """Warn where each sighting counts as one, though a column says how many it found."""
    for name, column in columns.free.items():
        is_extent = unit_named(name) in IN_SQUARE_METRES and "infest" in name.lower()
        numbers = column.numbers_if_all_are(found) if is_an_amount(name) or is_extent else None
        if numbers is not None and len(set(numbers[numbers > 0].tolist()) | {1.0}) > 1:
            columns.account.warn(
                f"Each sighting of '{columns.account.name}' counts as 1, though '{name}' holds "
                f"amounts of up to {figure(np.nanmax(numbers))}. Choose it as "
                f"{columns.quoted(records.COUNT_FIELD)}, or list it under "
                f"{columns.quoted(records.IGNORED_FIELDS)}."
            )
            return
