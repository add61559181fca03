"""Target tables: each feature's own target, α, β and weight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...options import reserves, sliding_share
from ...solver import InputError
from ...solver.internal import FloatArray
from .._accounts import settled
from .._names import key_of, name_key, nearest
from .._notes import Warn, warn_user
from ._features import FeatureNames
from ._layout import read_table, table_from_rows
from ._table import Row, Table
from ._values import is_number

# Marxan's and CLUZ's tables call a feature by its id.
TARGET_KEY = ("feature", "id")
_COLUMNS = (*reserves.TARGET_COLUMNS, *reserves.TARGET_RULE_COLUMNS)
_SLIDING = ("small", "large", "large_share")
_OF_THE_TARGET = ("share", "amount", *_SLIDING)
_SHARES = ("share", "alpha", "large_share")
_PERCENTAGES = (*_SHARES, "beta")
_MARXANS_TARGETS = ("prop", "target")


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


def _rows_of_groups(
    table: Table, rows: list[int], features_of_row: dict[int, list[int]]
) -> dict[int, list[int]]:
    """The features of these `rows`, which name only a group.

    A feature is in the group that the last of its rows in `features_of_row` gives it.
    """
    groups = [name_key(label) for label in table.labels("group")]
    group_of_feature = {}
    for row, features in features_of_row.items():
        if groups[row]:
            group_of_feature.update(dict.fromkeys(features, groups[row]))
    members_of_row = {}
    for row in rows:
        members = [feature for feature, group in group_of_feature.items() if group == groups[row]]
        if members:
            members_of_row[row] = members
        elif groups.count(groups[row]) == 1:
            hint = nearest(groups[row], group_of_feature.values())
            raise InputError(
                f"No feature is in the group '{groups[row]}' of line {table.lines[row]} of "
                f"'{table.name}'." + (hint or " Give each its group on its own line.")
            )
    with_rows = {groups[row] for row in rows}
    for group in sorted(set(group_of_feature.values()) - with_rows):
        if hint := nearest(group, with_rows):
            table.warn(f"The group '{group}' of '{table.name}' has no row of its own.{hint}")
    return members_of_row


def _require_once(table: Table, row_of_subject: dict[str, int], subject: str, row: int) -> None:
    """Refuse a second row on one feature, pattern or group."""
    earlier = row_of_subject.setdefault(name_key(subject), row)
    if earlier != row:
        raise InputError(
            f"'{table.name}' lists {subject} twice, on lines {table.lines[earlier]} and "
            f"{table.lines[row]}. Remove one."
        )


def _features_of_rows(
    table: Table, labels: list[str], features: FeatureNames
) -> dict[int, list[int]]:
    """Each row's features, the weakest row first: patterns, then groups, then single features."""
    patterns: dict[int, list[int]] = {}
    singles: dict[int, list[int]] = {}
    group_rows = []
    row_of_subject: dict[str, int] = {}
    for row, (name, group) in enumerate(zip(labels, table.labels("group"))):
        if group and not name:
            _require_once(table, row_of_subject, f"the group '{group}'", row)
            group_rows.append(row)
            continue
        found = features.called(name, table, row)
        if found and features.is_pattern(name):
            _require_once(table, row_of_subject, f"the rule '{name}'", row)
            patterns[row] = found
        elif found:
            _require_once(table, row_of_subject, f"'{features.names[found[0]]}'", row)
            singles[row] = found
    groups = _rows_of_groups(table, group_rows, {**patterns, **singles})
    matched = {**patterns, **groups, **singles}
    absent = [row for row in range(len(labels)) if row not in matched]
    with_own_rows = {found[0] for found in singles.values()}
    features.leave_out(table, labels, absent, with_own_rows, is_all=not matched)
    return matched


def read_targets(
    source: str | Path | Sequence[Row] | None,
    names: Sequence[str],
    *,
    label: str = "the target table",
    warn: Warn = warn_user,
) -> TargetTable:
    """Read a file, or rows with their header. A row names a feature, or gives its number."""
    if source is None:
        return targets_from(None, names)
    with settled(warn) as accounts:
        if isinstance(source, (str, Path)):
            table = read_table(accounts.new(Path(source).name), source, TARGET_KEY)
        else:
            table = table_from_rows(accounts.new(label), source, TARGET_KEY)
        return targets_from(table, names)


def _is_of_another_meaning(table: Table, column: str) -> bool:
    """Whether a column with the name of a rule's holds words alone, as one of capes would."""
    cells = table.peek(column)
    return column in reserves.TARGET_RULE_COLUMNS and not any(map(is_number, cells))


def _weights(table: Table, *, may_avoid: bool) -> FloatArray:
    weights = table.numbers("weight")
    wrong = np.isinf(weights) | ((weights < 0) & (not may_avoid))
    if wrong.any():
        raise InputError(
            f"{table.title_of('weight')} must be finite and not negative, but for a feature to "
            f"avoid in a priority map by coverage. Correct {table.where(wrong)}."
        )
    return weights


def _columns(table: Table, *, may_avoid: bool) -> dict[str, FloatArray]:
    """The numbers of each column by row, with NaN for blanks."""
    given = {}
    for name in _COLUMNS:
        if name in table.header and _is_of_another_meaning(table, name):
            given[name] = np.full(len(table.rows), np.nan)
        elif name == "weight":
            given[name] = _weights(table, may_avoid=may_avoid)
        else:
            given[name] = table.quantities(name, percent=name in _PERCENTAGES)
    return given


def _marxans_columns(table: Table, *, may_avoid: bool) -> dict[str, FloatArray]:
    """The same for Marxan's layout, in which a share above 0 wins, and −1 stands for none."""
    given = _columns(table, may_avoid=may_avoid)
    for ours, theirs in zip(("share", "amount"), _MARXANS_TARGETS):
        if theirs in table.header:
            values = table.numbers(theirs, percent=ours == "share")
            wrong = np.isinf(values) | ((values < 0) & (values != -1))
            if wrong.any():
                raise InputError(
                    f"{table.title_of(theirs)} needs a number of 0 or more, or -1 for none. "
                    f"Correct {table.where(wrong)}."
                )
            given[ours] = np.where(values == -1, np.nan, values)
    given["amount"][given["share"] > 0] = np.nan
    given["share"][~np.isnan(given["amount"])] = np.nan
    table.pass_over("spf")  # Every target is met in full.
    return given


def _require_sound(table: Table, given: dict[str, FloatArray]) -> None:
    for column in _SHARES:
        for row in np.flatnonzero(given[column] > 1):
            require_share(
                given[column][row], f"The {column} on line {table.lines[row]} of '{table.name}'"
            )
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


def _labels_by_id_or_name(table: Table, names: Sequence[str]) -> list[str]:
    """What a table in Marxan's layout calls the features: whichever column matches more of them."""
    known = set(map(key_of, names))

    def matches(column: str) -> int:
        return len(known & set(map(key_of, table.peek(column))))

    column = max(("id", "name"), key=matches)
    table.pass_over("id", "name")
    return table.labels(column)


def targets_from(
    table: Table | None, names: Sequence[str], *, may_avoid: bool = False
) -> TargetTable:
    """What a table says of the features with these `names`. No table says nothing.

    With `may_avoid`, a weight may be negative.
    """
    columns = {column: np.full(len(names), np.nan) for column in _COLUMNS}
    if table is None:
        return TargetTable(**columns)
    is_marxans = "feature" not in table.header
    if not table.heading((*_COLUMNS, *_MARXANS_TARGETS) if is_marxans else _COLUMNS):
        raise InputError(f"'{table.name}' needs a column 'share' or 'amount' beside 'feature'.")
    labels = _labels_by_id_or_name(table, names) if is_marxans else table.labels("feature")
    features_of_row = _features_of_rows(
        table, labels, FeatureNames(names, by_number=not is_marxans)
    )
    read_columns = _marxans_columns if is_marxans else _columns
    given = read_columns(table, may_avoid=may_avoid)
    _require_sound(table, given)
    # The row whose figure stands, by column and feature.
    sources = {column: np.full(len(names), -1) for column in _COLUMNS}
    for row, features in features_of_row.items():
        has_target = not (np.isnan(given["share"][row]) and np.isnan(given["amount"][row]))
        for column, values in given.items():
            # A target replaces the whole of a weaker row's, and so does its lack of a slide.
            is_replaced = has_target and column in _OF_THE_TARGET
            if is_replaced or not np.isnan(values[row]):
                columns[column][features] = values[row]
                sources[column][features] = row
    stands = np.isin(np.arange(len(table.rows)), list(sources.values()))
    has_group = np.array([bool(group) for group in table.labels("group")], dtype=bool)
    sets_nothing = np.isnan(list(given.values())).all(axis=0)
    table.account.use(stands | (has_group & sets_nothing))
    table.account.skip(sets_nothing & ~has_group, "with no figures")
    table.account.skip(~stands & ~sets_nothing, "overruled by other rows")
    return TargetTable(**columns)
