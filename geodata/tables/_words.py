"""The words in which surveys say that something was found, or was not."""

from __future__ import annotations

import re

from .._names import as_label, name_key

_YES = {"yes", "y", "true", "t", "1", "ja", "oui", "si", "sí", "sim", "wahr", "vrai", "x", "+", "p"}
_NO = {"no", "n", "false", "f", "0", "nee", "neen", "nein", "non", "não", "falsch", "faux", "a"}
# Darwin Core, EDDMapS, iMapInvasives and USGS, then Dutch, French, German, Spanish and Portuguese.
_FOUND = re.compile(
    r"presen(t|ce)|detect(ed|ion)|positive?|pos|found|seen|observed|established|infested|"
    r"invaded|occupied|treated|collected|captured|caught|common|rare|irregular|extant|"
    r"aanwezig|gevonden|positief|pr[ée]sente?|pr[ée]sence|positif|vorhanden|nachgewiesen|"
    r"presencia|presen[çc]a|positivo|detectado"
)
_NOT_FOUND = (
    r"absen(t|ce)|negative|un(detected|populated|occupied|infested|invaded)|"
    r"(not?|non)[ _-]?(detect(ed|ion)?|found|seen|observed|present|established|infested)|"
    r"(none|nothing|no \w+) (was |were )?(found|seen|detected|observed|present)|"
    r"eradicated|extirpated|extinct|afwezig|negatief|"
    r"(niet|geen \w+) (gevonden|vastgesteld|aangetroffen)|"
    r"absente|n[ée]gatif|non (d[ée]tect|observ|trouv)ée?|abwesend|negativ|"
    r"nicht (vorhanden|gefunden|nachgewiesen)|ausen(te|cia)|ausência|negativo|no detectado"
)
_SAYS_NOT_FOUND = re.compile(rf"\b({_NOT_FOUND})\b")
# In a column of results these mean the same, but elsewhere they need not.
_IS_NOT_FOUND = re.compile(rf"{_NOT_FOUND}|neg|nd|nil|none|nothing|clear(ed)?|failed|gone|excluded")
# A longer text is a story, which may well mention what was absent.
_LONGEST_VERDICT = 40


def is_yes_or_no(value: object) -> bool:
    key = name_key(as_label(value))
    return key in _YES or key in _NO


def meaning_of(value: object) -> bool | None:
    """Whether a result says that it was found. None for a blank, and for an unknown word.

    >>> [meaning_of(word) for word in ("PRESENT", "Not detected", 0.0, "pending", None)]
    [True, False, False, None, None]
    """
    key = name_key(as_label(value))
    if key in _YES or _FOUND.fullmatch(key):
        return True
    if key in _NO or _IS_NOT_FOUND.fullmatch(key):
        return False
    return None


def tells_of_absence(value: object) -> bool:
    """Whether a short text says in so many words that nothing was found.

    >>> tells_of_absence("Checked, none found"), tells_of_absence("no"), tells_of_absence("Fen")
    (True, False, False)
    """
    is_short_text = isinstance(value, str) and len(value) <= _LONGEST_VERDICT
    return is_short_text and bool(_SAYS_NOT_FOUND.search(str(value).casefold()))
