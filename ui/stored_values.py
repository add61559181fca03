"""The layout of the planner's stored settings, and a check that damage has not broken it.

A family's values run by option. Those of one task alone have the task's id and a dot in front.
The entries named here stand beside them. `docs/results.md` describes the format.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from ..options import Kind, Option, read_entries, tasks

SELECTED_ONLY = "selected_only"
HOW_SAFE = "how_safe"
# Each feature's own share, amount and so on, by the feature's name.
TARGETS = "targets"
# The name, the source and the place of each chosen layer, by its id.
LAYERS = "layers"
# For each list of parcels: the id field, the CRS, and the keys of those found and those lost.
PARCEL_KEYS = "parcel_keys"
# Only in the stress test of a run: the task that made the plan.
TESTED_TASK = "tested_task"

Test = Callable[[Any], bool]


def is_text(value: Any) -> bool:
    return isinstance(value, str)


def is_whole(value: Any) -> bool:
    return type(value) is int


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def list_of(test: Test) -> Test:
    return lambda value: isinstance(value, list) and all(map(test, value))


def dict_of(test: Test) -> Test:
    return lambda value: isinstance(value, dict) and all(map(test, value.values()))


def _record_of(**tests: Test) -> Test:
    return lambda value: (
        isinstance(value, dict) and all(test(value.get(name)) for name, test in tests.items())
    )


def _is_parcel_key(value: Any) -> bool:
    kinds = (int, float, float, float, str, str)
    return isinstance(value, list) and tuple(map(type, value)) == kinds


_are_parcel_keys = list_of(_is_parcel_key)


def _is_parcel_list(value: Any) -> bool:
    try:
        read_entries(value)
    except (ValueError, TypeError):
        return False
    return is_text(value)


_OWN_ENTRIES: dict[str, Test] = {
    SELECTED_ONLY: lambda value: isinstance(value, bool),
    HOW_SAFE: lambda value: is_whole(value) and 0 <= value <= 2,
    TESTED_TASK: is_text,
    TARGETS: dict_of(dict_of(is_number)),
    LAYERS: dict_of(_record_of(name=is_text, source=is_text, place=is_text)),
    PARCEL_KEYS: dict_of(
        _record_of(id_field=is_text, crs=is_text, found=_are_parcel_keys, lost=_are_parcel_keys)
    ),
}


def _fits(option: Option[Any], value: Any) -> bool:
    if option.from_the_map:
        return _is_parcel_list(value)
    if option.many:
        return list_of(is_text)(value)
    if option.columns and isinstance(value, list):
        return list_of(dict_of(is_text))(value)
    if option.kind is Kind.CHOICE:
        return is_whole(value) and 0 <= value < len(option.choices)
    if option.kind is Kind.BAND:
        return is_whole(value)
    if option.kind in (Kind.NUMBER, Kind.WHOLE):
        return is_number(value)
    if option.kind is Kind.SWITCH:
        return isinstance(value, bool)
    return is_text(value) or (option.is_output and isinstance(value, bool))


@cache
def _options_called(name: str) -> set[Option[Any]]:
    every = (*tasks.PLANNING, *tasks.HELPERS)
    return {task.options[name] for task in every if name in task.options}


def _is_sound(key: str, value: Any) -> bool:
    if key in _OWN_ENTRIES:
        return _OWN_ENTRIES[key](value)
    options = _options_called(key.rpartition(".")[2])
    return value is None or not options or any(_fits(option, value) for option in options)


def wrong_entries(values: dict[str, Any]) -> list[str]:
    """The names of the values that are not of their option's kind."""
    return [key for key, value in values.items() if not _is_sound(key, value)]
