"""When two spellings are one name or one id."""

from __future__ import annotations

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable

from ..options import printable

# R writes 100000 so.
_WITH_EXPONENT = re.compile(r"[1-9]([.,][0-9]+)?e\+[0-9]{2}")
_WHOLE = re.compile(r"0*([0-9]+)([.,]00?)?")
# A float holds no greater whole number exactly.
_GREATEST_EXACT = 2**53


def tidy(text: object) -> str:
    """A value as text, with one plain space between words, and none around them."""
    if text is None:
        return ""
    return " ".join(printable(str(text)).split())


def as_label(value: object) -> str:
    """A name or id as text. Spreadsheets and numeric fields turn 7 into 7.0."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, float) and math.isnan(value):
        return ""
    return tidy(value)


def name_key(name: object) -> str:
    """What two spellings of a name have in common."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold().replace("’", "'")


def key_of(value: object) -> str:
    """What two spellings of an id have in common.

    >>> key_of(7.0), key_of("007"), key_of("7,00"), key_of("1e+05"), key_of(" Lot A")
    ('7', '7', '7', '100000', 'lot a')
    """
    key = name_key(as_label(value))
    if _WITH_EXPONENT.fullmatch(key):
        number = float(key.replace(",", "."))
        return as_label(number) if number.is_integer() and number < _GREATEST_EXACT else key
    whole = _WHOLE.fullmatch(key)
    return whole[1] if whole else key


def nearest(name: str, known: Iterable[str], closeness: float = 0.4) -> str:
    """A sentence that offers the nearest match, after a space. Empty where nothing is near."""
    spellings = {name_key(each): each for each in known}
    match = difflib.get_close_matches(name_key(name), spellings, n=1, cutoff=closeness)
    return f" Did you mean '{spellings[match[0]]}'?" if match else ""
