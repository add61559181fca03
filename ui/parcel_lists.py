"""Lists of parcels in the settings, such as locks, which stay on their parcels when those renumber.

A list's option holds the numbers that its parcels had when they were last found. Their keys stand
beside it, with those of the parcels that are lost. A lost one is found again if it comes back.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..options import Option, ParcelKey, read_parcels, write_parcels
from .parcel_keys import Parcels, ParcelSource
from .stored_values import PARCEL_KEYS


def _store(
    values: dict[str, Any], option: Option[Any], found: Parcels, lost: Sequence[ParcelKey]
) -> None:
    lists = values.setdefault(PARCEL_KEYS, {})
    values[option.name] = write_parcels(key.number for key in found.keys) or None
    lists.pop(option.name, None)
    if found.keys or lost:
        lists[option.name] = {
            "id_field": found.id_field,
            "crs": found.crs,
            "found": [list(key) for key in dict.fromkeys(found.keys)],
            "lost": [list(key) for key in lost],
        }


def _stored(values: dict[str, Any], option: Option[Any], side: str) -> list[ParcelKey]:
    stored = values.get(PARCEL_KEYS, {}).get(option.name, {})
    return [ParcelKey(*row) for row in stored.get(side, ())]


def listed_parcels(values: dict[str, Any], option: Option[Any]) -> Parcels:
    """All parcels of a list, whether found or lost."""
    stored = values.get(PARCEL_KEYS, {}).get(option.name, {})
    keys = _stored(values, option, "found") + lost_parcels(values, option)
    return Parcels(keys, stored.get("id_field", ""), stored.get("crs", ""))


def lost_parcels(values: dict[str, Any], option: Option[Any]) -> list[ParcelKey]:
    return _stored(values, option, "lost")


def forget_lost_parcels(values: dict[str, Any], option: Option[Any]) -> None:
    found = replace(listed_parcels(values, option), keys=_stored(values, option, "found"))
    _store(values, option, found, [])


def lacks_keys(values: dict[str, Any], option: Option[Any]) -> bool:
    """Whether a list has only numbers, as in settings of format 1."""
    return bool(values.get(option.name)) and option.name not in values.get(PARCEL_KEYS, {})


def learn_keys(values: dict[str, Any], option: Option[Any], source: ParcelSource) -> None:
    """Give a list the keys that its numbers have in `source`."""
    numbers = set(read_parcels(values[option.name]))
    found = source.numbered(numbers)
    absent = numbers - {key.number for key in found}
    lost = [ParcelKey(number, math.nan, math.nan) for number in sorted(absent)]
    _store(values, option, source.parcels(found), lost)


def _found_and_lost(
    parcels: Parcels, source: ParcelSource | None
) -> tuple[list[ParcelKey], list[ParcelKey]]:
    """The keys in `source` of the parcels that it has, and the former keys of the others."""
    if source is None:
        return [], list(parcels.keys)
    here = source.find(parcels)
    lost = [key for key, now in zip(parcels.keys, here) if now is None]
    if parcels.id_field != source.id_field:
        lost = [key.without_id() for key in lost]
    return [key for key in here if key is not None], lost


def renumber(values: dict[str, Any], option: Option[Any], source: ParcelSource) -> None:
    """Find a list's parcels in the layer as it is now."""
    if lacks_keys(values, option):
        learn_keys(values, option, source)
    elif (parcels := listed_parcels(values, option)).keys:
        found, lost = _found_and_lost(parcels, source)
        _store(values, option, source.parcels(found), lost)


def change_list(
    values: dict[str, Any],
    option: Option[Any],
    source: ParcelSource | None,
    removed: Parcels,
    added: Parcels,
) -> None:
    """Take the `removed` parcels out of a list, and then put the `added` ones in."""
    if source is not None and lacks_keys(values, option):
        learn_keys(values, option, source)
    listed = listed_parcels(values, option)
    found, lost = _found_and_lost(listed, source)
    found_out, lost_out = _found_and_lost(removed, source)
    found_in, lost_in = _found_and_lost(added, source)
    numbers_out = {key.number for key in found_out}
    # As text, since a key with no place holds NaN, which equals nothing.
    texts_out = set(map(repr, lost_out))
    found = [key for key in found if key.number not in numbers_out]
    lost = [key for key in lost if repr(key) not in texts_out]
    # With no layer, none is found, and the lost ones stay as they were read.
    kept = replace(listed, keys=()) if source is None else source.parcels(found + found_in)
    _store(values, option, kept, lost + lost_in)
