"""Target tables: each feature's own target, α, β and weight."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...options import reserves, sliding_share
from ...solver import InputError
from ...solver.internal import FloatArray
from .._notes import Warn, warn_user
from ._table import Table, name_key, nearest, read_table, table_from_rows
from ._values import Places

_COLUMNS = *reserves.TARGET_COLUMNS, *reserves.TARGET_RULE_COLUMNS
_SLIDING = "small", "large", "large_share"


@dataclass(frozen=True, eq=False)
class TargetTable:
    """Each array runs by feature, and is NaN where the table says nothing."""

    share: FloatArray
    amount: FloatArray
    alpha: FloatArray
    beta: FloatArray
    weight: FloatArray
    # From a total of `small` to one of `large`, the share slides to `large_share`.
    small: Any = np.nan
    large: Any = np.nan
    large_share: Any = np.nan
    cap: Any = np.nan

    def resolved(self, totals: FloatArray, default_share: float) -> TargetTable:
        """With plain shares and amounts in place of the rules."""
        slid = sliding_share(totals, self.small, self.share, self.large, self.large_share)
        shares = np.where(np.isnan(slid), self.share, slid)
        by_share = np.where(np.isnan(shares), default_share, shares) * totals
        capped = np.where(np.isnan(self.amount), by_share, self.amount) > self.cap
        amounts = np.where(capped, self.cap, self.amount)
        return TargetTable(
            np.where(capped, np.nan, shares), amounts, self.alpha, self.beta, self.weight
        )

    def targets(self, totals: FloatArray, default_share: float) -> FloatArray:
        """Shares refer to the `totals` over all parcels."""
        plain = self.resolved(totals, default_share)
        shares = np.where(np.isnan(plain.share), default_share, plain.share)
        return np.where(np.isnan(plain.amount), shares * totals, plain.amount)


def require_share(value: float, what: str) -> None:
    if value > 1:
        raise InputError(
            f"{what} is a share from 0 to 1, but is {value:g}. For {value:g}%, enter "
            f"{value / 100:g}."
        )


def features_called(
    name: str, names: Sequence[str], table: Table, row: int, warn: Warn
) -> list[int]:
    """One by its name or number, or all that match where * stands for any text."""
    known = _by_key(tuple(names))
    line = table.lines[row]
    # A leading apostrophe is how a spreadsheet keeps a name from being run as a formula.
    index = known.get(name_key(name), known.get(name_key(name.removeprefix("'"))))
    number = re.fullmatch("#?([0-9]{1,9})", name)
    if index is None and number and 1 <= int(number[1]) <= len(names):
        index = int(number[1]) - 1
        # Where names are or end in numbers, a bare one was probably meant as a name.
        alike = (x for x in names if x.isdigit() or re.search(f"[ _]{name}$", x))
        if name.isdigit() and next(alike, names[index]) != names[index]:
            warn(
                f"No feature is called '{name}', so line {line} of '{table.name}' goes to "
                f"feature number {name}, '{names[index]}'. Write its whole name, or #{name}."
            )
    pattern = re.sub(r"[?[]", r"[\g<0>]", name_key(name))
    found = [index] if index is not None else [known[x] for x in known if fnmatchcase(x, pattern)]
    if not found:
        raise InputError(
            f"Line {line} of '{table.name}' names '{name}', which is not among the features."
            + (nearest(name, names) or " Correct the name, or remove the line.")
            + " If its letters are garbled, save the file as UTF-8." * bool(table.guessed)
        )
    return found


@lru_cache(maxsize=1)
def _by_key(names: tuple[str, ...]) -> dict[str, int]:
    return {name_key(name): index for index, name in enumerate(names)}


def _features_of_rows(table: Table, names: Sequence[str], warn: Warn) -> dict[int, list[int]]:
    """By row, the weakest first: patterns from the top, then groups, then a feature's own."""
    named = table.labels("feature")
    groups = list(map(name_key, table.labels("group")))
    patterns = dict[int, list[int]]()
    own = dict[int, list[int]]()
    seen = dict[int, int]()
    for row, name in ((row, name) for row, name in enumerate(named) if name or not groups[row]):
        found = features_called(name, names, table, row, warn)
        if "*" in name and name_key(name) not in _by_key(tuple(names)):
            patterns[row] = found
        elif (earlier := seen.setdefault(found[0], row)) != row:
            raise InputError(
                f"'{table.name}' lists '{names[found[0]]}' twice, on lines "
                f"{table.lines[earlier]} and {table.lines[row]}. Remove one."
            )
        else:
            own[row] = found
    group_of = {
        k: groups[row] for row, each in {**patterns, **own}.items() for k in each if groups[row]
    }
    by_group = {
        row: [k for k, group in group_of.items() if group == groups[row]]
        for row, name in enumerate(named)
        if not name
    }
    for row in (row for row, members in by_group.items() if not members):
        raise InputError(
            f"No feature is in the group '{groups[row]}' of line {table.lines[row]} of "
            f"'{table.name}'."
            + (nearest(groups[row], group_of.values()) or " Give each its group on its own line.")
        )
    ruled = {groups[row] for row in by_group}
    for group in sorted(set(group_of.values()) - ruled):
        if hint := nearest(group, ruled):
            warn(f"The group '{group}' of '{table.name}' has no row of its own.{hint}")
    return {**patterns, **by_group, **own}


def read_targets(
    source: str | Path | Sequence[Sequence[Any]] | None,
    names: Sequence[str],
    *,
    label: str = "the target table",
    warn: Warn = warn_user,
) -> TargetTable:
    """Read a file, or rows with their header. A row names a feature, or gives its number."""
    if source is None:
        return targets_from(None, names, warn)
    if isinstance(source, (str, Path)):
        return targets_from(read_table(source, ["feature"]), names, warn)
    return targets_from(table_from_rows(label, source, ["feature"]), names, warn)


def _checked_columns(table: Table) -> dict[str, FloatArray]:
    shares = ("share", "alpha", "large_share")
    lines = Places("line", table.lines)
    given = {x: table.quantities(x, percent=x in (*shares, "beta")) for x in _COLUMNS}
    for column in shares:
        for row in np.flatnonzero(given[column] > 1):
            require_share(given[column][row], f"The {column} on {lines[row]} of '{table.name}'")
    if (both := ~np.isnan(given["share"] + given["amount"])).any():
        raise InputError(
            f"'{table.name}' gives both a share and an amount on {lines.where(both)}. Keep one."
        )
    slides = ~np.isnan([given[column] for column in _SLIDING]).all(axis=0)
    is_whole = (given["small"] > 0) & (given["large"] > given["small"])
    if (wrong := slides & ~(is_whole & ~np.isnan(given["share"] + given["large_share"]))).any():
        raise InputError(
            "A sliding target needs 'share' and 'large_share', and totals under 'small' and "
            f"'large' that rise from above 0. Correct {lines.where(wrong)} of '{table.name}'."
        )
    return given


def targets_from(table: Table | None, names: Sequence[str], warn: Warn) -> TargetTable:
    columns = {column: np.full(len(names), np.nan) for column in _COLUMNS}
    if table is None:
        return TargetTable(**columns)
    if not set(_COLUMNS) & set(table.header):
        raise InputError(f"'{table.name}' needs a column 'share' or 'amount' beside 'feature'.")
    table.warn_of_unused((*_COLUMNS, "feature", "group"), warn)
    rows = _features_of_rows(table, names, warn)
    given = _checked_columns(table)
    for row, features in rows.items():
        has_target = not np.isnan([given["share"][row], given["amount"][row]]).all()
        for column, values in given.items():
            # A target replaces the whole of a weaker row's, and so does its lack of a slide.
            if not np.isnan(values[row]) or (
                has_target and column in ("share", "amount", *_SLIDING)
            ):
                columns[column][features] = values[row]
    return TargetTable(**columns)
