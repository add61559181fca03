"""Numbers and flags as people type them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...options import printable
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, listing

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|[+-]?inf(inity)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+({re.escape(mark)}[0-9]*)?")
    for mark, group in ((".", "[, ']"), (",", "[. ']"))
}
_BLANK = {"", "null", "na", "n/a", "nan", "none", "#n/a"}
_YES_OR_NO = {
    **dict.fromkeys(("true", "t", "yes", "y", "present"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "absent"), 0.0),
}
_FLAGS = {
    **{word: bool(value) for word, value in _YES_OR_NO.items()},
    **dict.fromkeys(("1", "1.0", "1,0"), True),
    **dict.fromkeys(("0", "0.0", "0,0", *_BLANK), False),
}


@dataclass(frozen=True)
class Places:
    """Names the position of a value, such as "line 7"."""

    noun: str
    numbers: Any

    def __getitem__(self, index: int) -> str:
        return f"{self.noun} {self.numbers[index]}"

    def where(self, wrong: BoolArray) -> str:
        return listing(self[index] for index in np.flatnonzero(wrong).tolist())


def tidy(text: object) -> str:
    """With one plain space between words, and none around them."""
    return " ".join(printable(str("" if text is None else text)).split())


def as_label(value: object) -> str:
    """A name or id as text. Spreadsheets and numeric fields turn 7 into 7.0."""
    if isinstance(value, float):
        value = int(value) if value.is_integer() else None if np.isnan(value) else value
    return tidy(value)


def is_blank(text: str) -> bool:
    return text.lower() in _BLANK


def is_absence(status: object) -> bool:
    """Whether a record's status says, as in Darwin Core, that nothing was found."""
    return tidy(status).lower() in ("absent", "absence", "not detected", "notdetected")


def _reading(text: str, mark: str) -> float | None:
    """The number, if `mark` is the decimal mark."""
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[{other} ']", "", text)
    plain = text.replace(mark, ".")
    return float(plain) if other not in text and _PLAIN.fullmatch(plain) else None


def read_numbers(
    values: Any, what: str, places: Places, *, percent: bool = False, flags: bool = False
) -> FloatArray:
    """Numbers, with NaN for blanks. Errors name `what`, and the `places` of the bad values.

    The decimal mark is inferred from the whole column. With `flags`, yes and no are 1 and 0.

    >>> cells = [" 1200,5 ", "1,200", None, "30%"]
    >>> read_numbers(cells, "Cost", Places("row", range(4)), percent=True).tolist()
    [1200.5, 1.2, nan, 0.3]
    """
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiub":
        return values.astype(float)
    numbers = np.full(len(values), np.nan)
    unsure: dict[int, tuple[float, float]] = {}
    marks = set()
    wrong = []
    for index, value in enumerate(values):
        if isinstance(value, (int, float)):
            numbers[index] = value
            continue
        text = tidy(value).lower().replace("−", "-").replace("’", "'")
        if text in _BLANK:
            continue
        if flags and text in _YES_OR_NO:
            numbers[index] = _YES_OR_NO[text]
            continue
        scale = 100 if percent and text.endswith("%") else 1
        text = text[:-1].rstrip() if scale > 1 else text
        point = _reading(text, ".")
        comma = _reading(text, ",")
        if point is not None and comma is not None and point != comma:
            unsure[index] = point / scale, comma / scale
        elif (number := comma if point is None else point) is not None:
            numbers[index] = number / scale
            marks |= {","} if point is None else {"."} if comma is None else set()
        else:
            wrong.append(f"{places[index]} ('{tidy(value)[:30]}')")
    if wrong:
        raise InputError(f"{what} holds text that is no number: {listing(wrong)}. Correct it.")
    for index, (point, comma) in unsure.items():
        if len(marks) == 2 or (not marks and "," in values[index]):
            raise InputError(
                f"{what} holds '{tidy(values[index])}' at {places[index]}, which is ambiguous: it "
                f"may mean {point:g} or {comma:g}. Write it with a decimal point and no separator "
                "of thousands."
            )
        numbers[index] = comma if marks == {","} else point
    return numbers


def read_flags(values: Any, what: str, places: Places) -> BoolArray:
    """0/1, true/false or yes/no. A blank is no.

    >>> read_flags(["Yes", None, 1, "0"], "Lock", Places("row", range(4))).tolist()
    [True, False, True, False]
    """
    flags = [_FLAGS.get(tidy(value).lower()) for value in values]
    wrong = [f"{places[i]} ('{tidy(values[i])[:30]}')" for i, f in enumerate(flags) if f is None]
    if wrong:
        raise InputError(
            f"{what} must hold 0 or 1, yes or no, or true or false. Correct {listing(wrong)}."
        )
    return np.array(flags, dtype=bool)
