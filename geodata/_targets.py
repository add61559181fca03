"""Target tables: each feature's own target, α, β and weight."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..options import reserves
from ..solver import InputError
from ..solver.internal import FloatArray
from ._notes import Warn, warn_user
from ._tables import Table, name_key, nearest, read_table, table_from_rows
from ._values import Places, as_label


@dataclass(frozen=True, eq=False)
class TargetTable:
    """Each array runs by feature, and is NaN where the table says nothing."""

    share: FloatArray
    amount: FloatArray
    alpha: FloatArray
    beta: FloatArray
    weight: FloatArray

    def targets(self, totals: FloatArray, default_share: float) -> FloatArray:
        """Shares refer to the `totals` over all parcels."""
        shares = np.where(np.isnan(self.share), default_share, self.share)
        return np.where(np.isnan(self.amount), shares * totals, self.amount)


def require_share(value: float, what: str) -> None:
    if value > 1:
        raise InputError(
            f"{what} is a share from 0 to 1, but is {value:g}. For {value:g}%, enter "
            f"{value / 100:g}."
        )


def _features_of_rows(table: Table, names: Sequence[str], warn: Warn) -> list[int]:
    known = {name_key(name): index for index, name in enumerate(names)}
    found: dict[int, int] = {}
    for line, cell in zip(table.lines, table.cells("feature")):
        name = as_label(cell)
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
        if index is None:
            raise InputError(
                f"Line {line} of '{table.name}' names '{name}', which is not among the features."
                + (nearest(name, names) or " Correct the name, or remove the line.")
                + " If its letters are garbled, save the file as UTF-8." * bool(table.guessed)
            )
        if index in found:
            raise InputError(
                f"'{table.name}' lists '{names[index]}' twice, on lines {found[index]} and {line}. "
                "Remove one."
            )
        found[index] = line
    return list(found)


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


def targets_from(table: Table | None, names: Sequence[str], warn: Warn) -> TargetTable:
    columns = {column: np.full(len(names), np.nan) for column in reserves.TARGET_COLUMNS}
    if table is None:
        return TargetTable(**columns)
    if not set(reserves.TARGET_COLUMNS) & set(table.header):
        raise InputError(f"'{table.name}' needs a column 'share' or 'amount' beside 'feature'.")
    for unknown in sorted(
        set(table.header) - {*reserves.TARGET_COLUMNS, "feature", "fid", "id", ""}
    ):
        warn(
            f"The column '{unknown}' of '{table.name}' is not used."
            + nearest(unknown, reserves.TARGET_COLUMNS)
        )
    features, lines = _features_of_rows(table, names, warn), Places("line", table.lines)
    for column in reserves.TARGET_COLUMNS:
        values = table.numbers(column, percent=column in ("share", "alpha", "beta"))
        if (wrong := (values < 0) | np.isinf(values)).any():
            raise InputError(
                f"Column '{column}' of '{table.name}' must be finite and not negative. "
                f"Correct {lines.where(wrong)}."
            )
        for row in np.flatnonzero(values > 1) if column in ("share", "alpha") else ():
            require_share(values[row], f"The {column} on {lines[row]} of '{table.name}'")
        columns[column][features] = values
    both = ~np.isnan(columns["share"] + columns["amount"])[features]
    if both.any():
        raise InputError(
            f"'{table.name}' gives both a share and an amount on {lines.where(both)}. Keep one."
        )
    return TargetTable(**columns)
