"""The table of side limits."""

from __future__ import annotations

import numpy as np

from ...options import reserves
from ...solver import InputError, SideLimit
from ...solver.internal import MOST_LIMITS, FloatArray, IntArray, counted, figure, listing
from .._notes import Warn
from ._table import Table, key_of, nearest
from ._values import Places
from ._zones import ParcelValues

# A limit under 1 that the parcels exceed so many times may be meant as a share.
_MANY_TIMES = 10


def _groups(labels: list[str], per: str, only: str, warn: Warn) -> dict[str, IntArray]:
    """Each group's parcels, under the words that name it."""
    members: dict[str, list[int]] = {}
    keys = {label: key_of(label) for label in dict.fromkeys(labels)}
    for parcel, label in enumerate(labels):
        members.setdefault(keys[label], []).append(parcel)
    if blank := members.pop("", None):
        warn(f"'{per}' is empty for {counted(len(blank), 'parcel')}. That counts as no group.")
    if only and key_of(only) not in members:
        names = [labels[each[0]] for each in members.values()]
        raise InputError(
            f"No parcel has '{only}' in '{per}'."
            + (nearest(only, names) or f" It holds {listing(names)}.")
        )
    if len(members) > MOST_LIMITS and not only:
        raise InputError(
            f"'{per}' has {len(members):,} groups, and at most {MOST_LIMITS:,} limits fit. Choose "
            "a field with fewer."
        )
    kept = [members[key_of(only)]] if only else members.values()
    return {f" in {per} {labels[each[0]]}": np.array(each) for each in kept}


def _ends(table: Table, column: str) -> tuple[FloatArray, list[bool]]:
    """The numbers, and whether each is a share of the whole, as in 30%."""
    values = table.numbers(column, percent=True)
    if (wrong := np.isinf(values)).any():
        raise InputError(
            f"Column '{column}' of '{table.name}' must be finite, or empty for no limit. Correct "
            f"{Places('line', table.lines).where(wrong)}."
        )
    return values, [text.endswith("%") for text in table.labels(column)]


def limits_from(table: Table, values: ParcelValues, warn: Warn) -> list[SideLimit]:
    table.warn_of_unused(reserves.LIMIT_TABLE.columns, warn)
    fields, pers, onlys = map(table.labels, ("field", "per", "group"))
    sides = [_ends(table, x) for x in ("least", "most")]
    penalties = table.quantities("penalty")
    limits = []
    for row, (field, per, only) in enumerate(zip(fields, pers, onlys)):
        with table.about_row(row):
            if not field:
                raise InputError("The cell 'field' is empty. Name a field of the parcels.")
            if np.isnan([*(ends[row] for ends, _ in sides), penalties[row]]).all():
                raise InputError(
                    "It sets nothing under the headings 'least', 'most' or 'penalty'. Fill one in, "
                    "or rename a column."
                )
            if only and not per:
                raise InputError(f"Under 'per', name the field that holds the group '{only}'.")
            numbers = values.numbers(field)
            for end in (ends[row] for ends, shares in sides if not shares[row]):
                if 0 < end < 1 and numbers.sum() > _MANY_TIMES * end:
                    warn(
                        f"The limit of {end:g} on '{field}' is an amount, and all parcels hold "
                        f"{figure(numbers.sum())}. For a share, write {end:.0%} as text: a "
                        "spreadsheet's cell that only looks like a percentage holds a plain number."
                    )
            whole = {"": np.arange(len(numbers))}
            groups = _groups(values.groups(per), per, only, warn) if per else whole
            for words, members in groups.items():
                own = numbers[members]
                least, most = (
                    None if np.isnan(ends[row]) else ends[row] * (own.sum() if shares[row] else 1)
                    for ends, shares in sides
                )
                penalty = float(np.nan_to_num(penalties[row]))
                limits.append(SideLimit(field + words, own, least, most, penalty, members))
    if not limits:
        warn(f"'{table.name}' has no limits in it.")
    return limits
