"""Target tables: each feature's own target, α, β and weight."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...options import reserves, sliding_share
from ...solver import InputError
from ...solver.internal import FloatArray
from .._notes import Warn, warn_user
from ._table import Row, Table, name_key, nearest, read_table, table_from_rows

_COLUMNS = (*reserves.TARGET_COLUMNS, *reserves.TARGET_RULE_COLUMNS)
_SLIDING = ("small", "large", "large_share")
_OF_THE_TARGET = ("share", "amount", *_SLIDING)
_SHARES = ("share", "alpha", "large_share")
_PERCENTAGES = (*_SHARES, "beta")


@dataclass(frozen=True, eq=False)
class TargetTable:
    """What a target table says. Each array runs by feature, and is NaN where it says nothing.

    From a total of `small` to one of `large`, the share slides to `large_share`. No target is
    higher than its `cap`.
    """

    share: FloatArray
    amount: FloatArray
    alpha: FloatArray
    beta: FloatArray
    weight: FloatArray
    small: FloatArray | float = np.nan
    large: FloatArray | float = np.nan
    large_share: FloatArray | float = np.nan
    cap: FloatArray | float = np.nan

    def resolved(self, totals: FloatArray, default_share: float) -> TargetTable:
        """The same table with plain shares and amounts in place of slides and caps."""
        slid = sliding_share(totals, self.small, self.share, self.large, self.large_share)
        shares = np.where(np.isnan(slid), self.share, slid)
        capped = _as_amounts(shares, self.amount, totals, default_share) > self.cap
        return TargetTable(
            share=np.where(capped, np.nan, shares),
            amount=np.where(capped, self.cap, self.amount),
            alpha=self.alpha,
            beta=self.beta,
            weight=self.weight,
        )

    def targets(self, totals: FloatArray, default_share: float) -> FloatArray:
        """Each feature's target as an amount. Shares refer to the `totals` over all parcels."""
        plain = self.resolved(totals, default_share)
        return _as_amounts(plain.share, plain.amount, totals, default_share)


def _as_amounts(
    shares: FloatArray, amounts: FloatArray, totals: FloatArray, default_share: float
) -> FloatArray:
    """Each feature's own amount, or else its share of its total, or else the default share."""
    shares = np.where(np.isnan(shares), default_share, shares)
    return np.where(np.isnan(amounts), shares * totals, amounts)


def require_share(value: float, what: str) -> None:
    """Refuse a share above 1, which was probably meant as a percentage."""
    if value > 1:
        raise InputError(
            f"{what} is a share from 0 to 1, but is {value:g}. For {value:g}%, enter "
            f"{value / 100:g}."
        )


@lru_cache(maxsize=1)
def _by_key(names: tuple[str, ...]) -> dict[str, int]:
    """Each feature's position, by the key of its name."""
    return {name_key(name): index for index, name in enumerate(names)}


def _feature_numbered(
    name: str, names: Sequence[str], table: Table, row: int, warn: Warn
) -> int | None:
    """The position of the feature that a name such as 3 or #3 gives by its number from 1."""
    number = re.fullmatch("#?([0-9]{1,9})", name)
    if not (number and 1 <= int(number[1]) <= len(names)):
        return None
    index = int(number[1]) - 1
    if name.isdigit():
        # Where names are or end in numbers, a bare number was probably meant as a name.
        alike = [each for each in names if each.isdigit() or re.search(f"[ _]{name}$", each)]
        if alike and alike[0] != names[index]:
            warn(
                f"No feature is called '{name}', so line {table.lines[row]} of '{table.name}' goes "
                f"to feature number {name}, '{names[index]}'. Write its whole name, or #{name}."
            )
    return index


def features_called(
    name: str, names: Sequence[str], table: Table, row: int, warn: Warn
) -> list[int]:
    """One feature by its name or number, or all that match where * stands for any text."""
    known = _by_key(tuple(names))
    # A leading apostrophe is how a spreadsheet keeps a name from being run as a formula.
    for spelling in (name, name.removeprefix("'")):
        if name_key(spelling) in known:
            return [known[name_key(spelling)]]
    index = _feature_numbered(name, names, table, row, warn)
    if index is not None:
        return [index]
    pattern = re.sub(r"[?[]", r"[\g<0>]", name_key(name))  # Only * is a wildcard.
    found = [index for key, index in known.items() if fnmatchcase(key, pattern)]
    if found:
        return found
    message = (
        f"Line {table.lines[row]} of '{table.name}' names '{name}', which is not among the "
        "features."
    )
    message += nearest(name, names) or " Correct the name, or remove the line."
    if table.guessed:
        message += " If its letters are garbled, save the file as UTF-8."
    raise InputError(message)


def _rows_of_groups(
    table: Table, features_of_row: dict[int, list[int]], warn: Warn
) -> dict[int, list[int]]:
    """The features of each row that names only a group.

    A feature is in the group that the last of its rows in `features_of_row` gives it.
    """
    groups = [name_key(label) for label in table.labels("group")]
    group_of_feature = {}
    for row, features in features_of_row.items():
        if groups[row]:
            group_of_feature.update(dict.fromkeys(features, groups[row]))
    members_of_row = {}
    for row, name in enumerate(table.labels("feature")):
        if name:
            continue
        members = [feature for feature, group in group_of_feature.items() if group == groups[row]]
        if not members:
            hint = nearest(groups[row], group_of_feature.values())
            raise InputError(
                f"No feature is in the group '{groups[row]}' of line {table.lines[row]} of "
                f"'{table.name}'." + (hint or " Give each its group on its own line.")
            )
        members_of_row[row] = members
    with_rows = {groups[row] for row in members_of_row}
    for group in sorted(set(group_of_feature.values()) - with_rows):
        if hint := nearest(group, with_rows):
            warn(f"The group '{group}' of '{table.name}' has no row of its own.{hint}")
    return members_of_row


def _features_of_rows(table: Table, names: Sequence[str], warn: Warn) -> dict[int, list[int]]:
    """Each row's features, the weakest row first: patterns, then groups, then single features."""
    patterns: dict[int, list[int]] = {}
    singles: dict[int, list[int]] = {}
    row_of_feature: dict[int, int] = {}
    for row, (name, group) in enumerate(zip(table.labels("feature"), table.labels("group"))):
        if group and not name:
            continue
        found = features_called(name, names, table, row, warn)
        if "*" in name and name_key(name) not in _by_key(tuple(names)):
            patterns[row] = found
            continue
        earlier = row_of_feature.setdefault(found[0], row)
        if earlier != row:
            raise InputError(
                f"'{table.name}' lists '{names[found[0]]}' twice, on lines "
                f"{table.lines[earlier]} and {table.lines[row]}. Remove one."
            )
        singles[row] = found
    groups = _rows_of_groups(table, {**patterns, **singles}, warn)
    return {**patterns, **groups, **singles}


def read_targets(
    source: str | Path | Sequence[Row] | None,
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
    """The numbers of each column by row, with NaN for blanks."""
    given = {name: table.quantities(name, percent=name in _PERCENTAGES) for name in _COLUMNS}
    for column in _SHARES:
        for line, value in zip(table.lines, given[column]):
            require_share(value, f"The {column} on line {line} of '{table.name}'")
    has = {name: ~np.isnan(values) for name, values in given.items()}
    both = has["share"] & has["amount"]
    if both.any():
        raise InputError(
            f"'{table.name}' gives both a share and an amount on {table.where(both)}. Keep one."
        )
    slides = has["small"] | has["large"] | has["large_share"]
    totals_rise = (given["small"] > 0) & (given["large"] > given["small"])
    wrong = slides & ~(totals_rise & has["share"] & has["large_share"])
    if wrong.any():
        raise InputError(
            "A sliding target needs 'share' and 'large_share', and totals under 'small' and "
            f"'large' that rise from above 0. Correct {table.where(wrong)} of '{table.name}'."
        )
    return given


def targets_from(table: Table | None, names: Sequence[str], warn: Warn) -> TargetTable:
    """What a table says of the features with these `names`. No table says nothing."""
    columns = {column: np.full(len(names), np.nan) for column in _COLUMNS}
    if table is None:
        return TargetTable(**columns)
    if not set(_COLUMNS) & set(table.header):
        raise InputError(f"'{table.name}' needs a column 'share' or 'amount' beside 'feature'.")
    table.warn_of_unused((*_COLUMNS, "feature", "group"), warn)
    features_of_row = _features_of_rows(table, names, warn)
    given = _checked_columns(table)
    for row, features in features_of_row.items():
        has_target = not (np.isnan(given["share"][row]) and np.isnan(given["amount"][row]))
        for column, values in given.items():
            # A target replaces the whole of a weaker row's, and so does its lack of a slide.
            is_replaced = has_target and column in _OF_THE_TARGET
            if is_replaced or not np.isnan(values[row]):
                columns[column][features] = values[row]
    return TargetTable(**columns)
