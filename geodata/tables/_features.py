"""Find the features that a table's row names."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

from ...solver import InputError
from ...solver.internal import listing
from .._names import key_of, name_key, nearest
from ._table import Table

# A name that is this like a feature's is a slip of the pen, and not another species.
_A_SLIP = 0.8
# Each search for a slip compares with every feature.
_MOST_SOUGHT_SLIPS = 200


class FeatureNames:
    """The features' `names`. With `by_number`, a bare number that is no name is a position.

    Where features are themselves named by numbers, only #3 can mean the third.
    """

    def __init__(self, names: Sequence[str], *, by_number: bool = True) -> None:
        self.names = names
        self._by_key = {key_of(name): index for index, name in enumerate(names)}
        self._by_key.update((name_key(name), index) for index, name in enumerate(names))
        self._by_number = by_number and not any(key.isdigit() for key in self._by_key)

    def _named(self, name: str) -> int | None:
        # A leading apostrophe is how a spreadsheet keeps a name from being run as a formula.
        keys = (name_key(name), key_of(name), key_of(name.removeprefix("'")))
        return next((self._by_key[key] for key in keys if key in self._by_key), None)

    def is_pattern(self, name: str) -> bool:
        return "*" in name and self._named(name) is None

    def _numbered(self, name: str, table: Table, row: int) -> int | None:
        """The position of the feature that a name such as 3 or #3 gives by its number from 1."""
        number = re.fullmatch("(#?)([0-9]{1,9})", key_of(name))
        if not (number and 1 <= int(number[2]) <= len(self.names)):
            return None
        index = int(number[2]) - 1
        if number[1]:
            return index
        if not self._by_number:
            return None
        # Where names end in numbers, a bare number was probably meant as a name.
        alike = [each for each in self.names if re.search(f"[ _]{number[2]}$", each)]
        if alike and alike[0] != self.names[index]:
            table.warn(
                f"No feature is called '{name}', so line {table.lines[row]} of '{table.name}' goes "
                f"to feature number {name}, '{self.names[index]}'. Write its whole name, or "
                f"#{name}."
            )
        return index

    def called(self, name: str, table: Table, row: int) -> list[int]:
        """One feature by its name or number, or all that match where * stands for any text."""
        index = self._named(name)
        if index is None:
            index = self._numbered(name, table, row)
        if index is not None:
            return [index]
        if "*" not in name:
            return []
        pattern = re.sub(r"[?[]", r"[\g<0>]", name_key(name))  # Only * is a wildcard.
        keys = map(name_key, self.names)
        return [index for index, key in enumerate(keys) if fnmatchcase(key, pattern)]

    def _unknown(self, name: str, table: Table, row: int, hint: str) -> InputError:
        message = (
            f"Line {table.lines[row]} of '{table.name}' names '{name}', which is not among the "
            "features."
        )
        message += hint or f" Correct it, or remove the line. They are {listing(self.names, 5)}."
        if table.guessed:
            message += " If its letters are garbled, save the file as UTF-8."
        return InputError(message)

    def leave_out(
        self,
        table: Table,
        labels: Sequence[str],
        rows: Sequence[int],
        with_own_rows: Collection[int],
        *,
        is_all: bool = False,
    ) -> None:
        """Leave out the `rows` whose `labels` name no feature, as a national list has many.

        A row is refused if it looks like a slip for a feature that is not among those
        `with_own_rows`, or if no row of the table names a feature.
        """
        if not rows:
            return
        if is_all:
            name = labels[rows[0]]
            raise self._unknown(name, table, rows[0], nearest(name, self.names))
        others = [name for index, name in enumerate(self.names) if index not in with_own_rows]
        for row in rows[:_MOST_SOUGHT_SLIPS]:
            name = labels[row]
            if name.startswith("#"):
                raise self._unknown(name, table, row, "")
            # Names that differ in a number alone, as classes do, are different names.
            letters = re.sub(r"\d", "", name_key(name))
            unlike = [each for each in others if re.sub(r"\d", "", name_key(each)) != letters]
            if hint := nearest(name, unlike, _A_SLIP):
                raise self._unknown(name, table, row, f"{hint} If not, remove the line.")
        names = listing((f"'{labels[row]}'" for row in rows), 5)
        table.account.leave_out(
            table.flagged(rows), "for features that are not here", f"No feature is called {names}."
        )
