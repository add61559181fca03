"""Numbers and flags as people type them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Union

import numpy as np

from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, counted, listing
from .._names import tidy
from .._notes import Warn

# The values of a column or a field: text, numbers, and None for blanks.
Values = Union[Sequence[object], np.ndarray]

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|[+-]?inf(inity)?")
# By decimal mark: a number with separators of thousands.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([, '][0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([. '][0-9]{3})+(,[0-9]*)?"),
}
_BLANK = {"", "null", "na", "n/a", "nan", "none", "#n/a", "<na>"}
_YES = ("true", "t", "yes", "y", "present")
_NO = ("false", "f", "no", "n", "absent")
_YES_OR_NO = {**dict.fromkeys(_YES, 1.0), **dict.fromkeys(_NO, 0.0)}
_FLAGS = {
    **dict.fromkeys((*_YES, "1", "1.0", "1,0"), True),
    **dict.fromkeys((*_NO, "0", "0.0", "0,0", *_BLANK), False),
}


@dataclass(frozen=True)
class Places:
    """Names the position of each value, such as "line 7", by a `noun` and its `numbers`."""

    noun: str
    numbers: Values

    def __getitem__(self, index: int) -> str:
        return f"{self.noun} {self.numbers[index]}"

    def where(self, wrong: BoolArray) -> str:
        """List the first few positions that are `wrong`."""
        return listing(self[index] for index in np.flatnonzero(wrong).tolist())


def is_blank(text: str) -> bool:
    """Whether tidied text is empty, or is a usual word for no value, such as NA."""
    return text.lower() in _BLANK


def _quoted_at(places: Places, index: int, value: object) -> str:
    """A bad value with its position, such as: line 7 ('x')."""
    return f"{places[index]} ('{tidy(value)[:30]}')"


def _number_with_mark(text: str, mark: str) -> float | None:
    """The number that the text stands for if `mark` is the decimal mark, or else None."""
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[{other} ']", "", text)
    plain = text.replace(mark, ".")
    if other in text or not _PLAIN.fullmatch(plain):
        return None
    return float(plain)


def _readings(value: object, *, percent: bool, flags: bool) -> tuple[float | None, float | None]:
    """What a value means with a decimal point, and with a decimal comma. None is no number."""
    text = tidy(value).lower().replace("−", "-").replace("’", "'")
    if text in _BLANK:
        return np.nan, np.nan
    if flags and text in _YES_OR_NO:
        return _YES_OR_NO[text], _YES_OR_NO[text]
    scale = 1
    if percent and text.endswith("%"):
        scale = 100
        text = text[:-1].rstrip()
    point = _number_with_mark(text, ".")
    comma = _number_with_mark(text, ",")
    return None if point is None else point / scale, None if comma is None else comma / scale


def plain_numbers(values: Sequence[Any]) -> FloatArray | None:
    """The quick way for texts that are all plain numbers or blank. None for any others."""
    try:
        # Python would take 1_2 for twelve, and digits of any script.
        joined = "".join(values)
        if "_" in joined or not joined.isascii():
            return None
        if "" in values or "NA" in joined:
            values = ["nan" if value in ("", "NA") else value for value in values]
        return np.fromiter(map(float, values), float, len(values))
    except (TypeError, ValueError):
        return None


def is_number(value: object) -> bool:
    """Whether a value is a number, or yes or no, under either decimal mark. A blank is not."""
    readings = _readings(value, percent=True, flags=True)
    return any(each is not None and not math.isnan(each) for each in readings)


def read_numbers(
    values: Values, what: str, places: Places, *, percent: bool = False, flags: bool = False
) -> FloatArray:
    """Numbers, with NaN for blanks. Errors name `what`, and the `places` of the bad values.

    The decimal mark is inferred from the whole column. With `flags`, yes and no are 1 and 0.

    >>> cells = [" 1200,5 ", "1,200", None, "30%"]
    >>> read_numbers(cells, "Cost", Places("row", range(4)), percent=True).tolist()
    [1200.5, 1.2, nan, 0.3]
    """
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiub":
        return values.astype(float)
    if (plain := plain_numbers(list(values))) is not None:
        return plain
    numbers = np.full(len(values), np.nan)
    unsure: dict[int, tuple[float, float]] = {}
    marks = set()  # the decimal marks without which some value would be no number
    wrong = []
    readings = cache(partial(_readings, percent=percent, flags=flags))
    for index, value in enumerate(values):
        if isinstance(value, (int, float)):
            numbers[index] = value
            continue
        point, comma = readings(str(value) if value is not None else "")
        if point is None and comma is None:
            wrong.append(_quoted_at(places, index, value))
        elif point is None:
            numbers[index] = comma
            marks.add(",")
        elif comma is None:
            numbers[index] = point
            marks.add(".")
        elif point == comma or math.isnan(point):
            numbers[index] = point
        else:
            unsure[index] = (point, comma)
    if wrong:
        raise InputError(f"{what} holds text that is no number: {listing(wrong)}. Correct it.")
    for index, (point, comma) in unsure.items():
        text = tidy(values[index])
        if len(marks) == 2 or (not marks and "," in text):
            raise InputError(
                f"{what} holds '{text}' at {places[index]}, which is ambiguous: it may mean "
                f"{point:g} or {comma:g}. Write it with a decimal point and no separator of "
                "thousands."
            )
        numbers[index] = comma if marks == {","} else point
    return numbers


def checked_numbers(
    values: Values,
    what: str,
    places: Places,
    warn: Warn,
    blank: float | None,
    least: float = 0.0,
    remedy: str = "",
) -> FloatArray:
    """Finite numbers of at least `least`. Blanks become `blank`, or are refused if that is None.

    Where a blank is allowed, the values are counts, and so may be yes or no. The `remedy` is
    added to the warning about blanks.
    """
    numbers = read_numbers(values, what, places, flags=blank is not None)
    empty = np.isnan(numbers)
    if empty.any():
        if blank is None:
            raise InputError(f"{what} is empty for {places.where(empty)}. Fill in a number there.")
        count = counted(empty.sum(), places.noun)
        warn(f"{what} is empty for {count}. That counts as {blank:g}.{remedy}")
        numbers[empty] = blank
    wrong = np.isinf(numbers) | (numbers < least)
    if wrong.any():
        if least > 0:
            rule = f"{what} must be finite and at least {least:g}."
        elif least == 0:
            rule = f"{what} must be finite and not negative."
        else:
            rule = f"{what} must be finite."
        raise InputError(f"{rule} Correct {places.where(wrong)}.")
    return numbers


def read_flags(values: Values, what: str, places: Places) -> BoolArray:
    """Flags from 0 and 1, true and false, or yes and no. A blank is no.

    >>> read_flags(["Yes", None, 1, "0"], "Lock", Places("row", range(4))).tolist()
    [True, False, True, False]
    """
    flags = [_FLAGS.get(tidy(value).lower()) for value in values]
    wrong = [
        _quoted_at(places, index, values[index]) for index, flag in enumerate(flags) if flag is None
    ]
    if wrong:
        raise InputError(
            f"{what} must hold 0 or 1, yes or no, or true or false. Correct {listing(wrong)}."
        )
    return np.array(flags, dtype=bool)
