"""Every row and column of an input ends as used, or as left out for a named reason.

A reader says what it takes and what it leaves out. Whatever it says nothing of is reported when
the account is settled, so that no reader can pass over anything in silence.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..options import ColumnUse, Statement, Tally
from ..solver.internal import BoolArray, IntArray, counted, listing
from ._names import nearest
from ._notes import Warn
from .tables._values import Places

_UNDECIDED = -1
_MOST_PLACES_NAMED = 5


def _place_in_a_list(tally: Tally) -> tuple[bool, bool, int]:
    """Finds come first, then the other rows that count, and then those left out. Most go first."""
    return not tally.is_used, not tally.words.startswith("found"), -tally.count


class Account:
    """The fate of each row and column of the input with this `name`.

    It is number `item` of the `option` of that name, and was `taken_for` what those words say.
    """

    def __init__(
        self, name: str, warn: Warn, option: str = "", taken_for: str = "", item: int = 0
    ) -> None:
        self.name = name
        self.warn = warn
        self.option = option
        self.taken_for = taken_for
        self.item = item
        self.unit = ""
        self._points: np.ndarray | None = None
        self._crs = ""
        # The names that a reader looked for in vain. One may be what a stray column meant.
        self.sought: list[str] = []
        self.open("input", [])
        self.is_read = False

    def open(
        self,
        noun: str,
        ids: Sequence[int] | IntArray,
        columns: Sequence[str] = (),
        *,
        place: str = "",
        matters: Callable[[str], bool] | None = None,
    ) -> None:
        """Begin to read. Messages call a row by the `noun`, and find it by a `place` and its id.

        A column that nothing takes gets a warning if it `matters`.
        """
        self.is_read = True
        self._noun = noun
        self._place = place or noun
        self._ids = np.asarray(ids, dtype=np.int64)
        self._columns = list(dict.fromkeys(columns))
        self._matters = matters
        self._uses: dict[tuple[str, str], ColumnUse] = {}
        self._passed_over: set[str] = set()
        self._fates: list[Tally] = []
        self._fate_of_row = np.full(len(self._ids), _UNDECIDED, dtype=np.int16)
        self._besides: list[Tally] = []

    def use_whole(self, noun: str, count: int = 1) -> None:
        """Account for an input that is used as a whole, such as a fit."""
        self.open(noun, np.arange(1, count + 1))
        self.use()

    def show_at(self, points: np.ndarray, crs: str) -> None:
        """Note where each row lies, so that the planner can show rows that QGIS cannot draw."""
        self._points = np.column_stack([self._ids, points])
        self._crs = crs

    # Columns

    def take(self, use: ColumnUse) -> None:
        """Record what a column is taken for."""
        self._uses[use.column, use.role] = use

    def list_columns(self, columns: Iterable[str]) -> None:
        """Add columns that came to light after the account was opened."""
        self._columns = list(dict.fromkeys([*self._columns, *columns]))

    def has_taken(self, column: str, role: str | None = None) -> bool:
        """Whether a column is taken for this `role`, or with none, for any."""
        if role is not None:
            return (column, role) in self._uses
        return any(taken == column for taken, _ in self._uses)

    def pass_over(self, *columns: str) -> None:
        """Let these columns go unused with no warning, as the reader has said why, or need not."""
        self._passed_over.update(columns)

    # Rows

    @property
    def kept(self) -> BoolArray:
        """The rows that have not been left out."""
        # The last flag is that of the undecided rows.
        is_kept = np.array([*(fate.is_used for fate in self._fates), True])
        return is_kept[self._fate_of_row]

    def _decide(self, rows: BoolArray, words: str, *, is_used: bool) -> None:
        fate = Tally(words, 0, is_used)
        if fate not in self._fates:
            self._fates.append(fate)
        self._fate_of_row[rows] = self._fates.index(fate)

    def use(self, rows: BoolArray | bool = True, words: str = "used") -> None:
        """Record that these rows count, as the `words` say, unless their fate is decided."""
        self._decide(rows & (self._fate_of_row == _UNDECIDED), words, is_used=True)

    def skip(self, rows: BoolArray, reason: str) -> None:
        """Leave rows out with no warning, since that is what the user asked for or expects."""
        self._decide(rows & self.kept, reason, is_used=False)

    def leave_out(self, rows: BoolArray, reason: str, remedy: str = "") -> None:
        """Leave rows out, with a warning. The `reason` follows the noun, as "with no date" does."""
        rows = rows & self.kept
        if rows.any():
            self.skip(rows, reason)
            self._warn_of(self._ids[rows], reason, remedy)

    def leave_out_besides(
        self, lines: Sequence[int], reason: str, remedy: str = "", *, is_quiet: bool = False
    ) -> None:
        """Account for lines of a file that never became rows, such as a title."""
        if len(lines):
            self._besides.append(Tally(reason, len(lines), is_used=False))
            if not is_quiet:
                self._warn_of(np.array(lines), reason, remedy)

    def _listed(self, ids: IntArray) -> str:
        first = ", ".join(f"{self._place} {number}" for number in ids[:_MOST_PLACES_NAMED])
        more = len(ids) - _MOST_PLACES_NAMED
        return f"{first} and {more:,} more" if more > 0 else first

    def places(self, rows: IntArray) -> Places:
        """What messages call the rows at these positions."""
        return Places(self._place, self._ids[rows])

    def where(self, rows: BoolArray) -> str:
        """List the places of the first few of these rows."""
        return self._listed(self._ids[rows])

    def _warn_of(self, ids: IntArray, reason: str, remedy: str) -> None:
        rows = counted(len(ids), self._noun)
        self.warn(
            f"Left out of '{self.name}': {rows} {reason} ({self._listed(ids)}). {remedy}".strip()
        )

    # The end

    def settle(self) -> None:
        """Report each row and column that no reader has spoken for."""
        undecided = self._fate_of_row == _UNDECIDED
        self.leave_out(undecided, "that nothing uses", "Check that it belongs there.")
        if self._matters is None:
            return
        known = self._passed_over | {column for column, _ in self._uses}
        stray = [each for each in self._columns if each not in known and self._matters(each)]
        self.pass_over(*stray)
        if len(stray) == 1:
            hint = nearest(stray[0], self.sought)
            self.warn(f"The column '{stray[0]}' of '{self.name}' is not used.{hint}")
        elif stray:
            names = listing(f"'{column}'" for column in stray)
            hints = (nearest(column, self.sought, closeness=0.7) for column in stray)
            hint = next(filter(None, hints), "")
            self.warn(f"These columns of '{self.name}' are not used: {names}.{hint}")

    def statement(self) -> Statement:
        """What is known so far, as plain data."""
        tallies = []
        for number, fate in [*enumerate(self._fates), (_UNDECIDED, Tally("read", 0, True))]:
            ids = self._ids[self._fate_of_row == number]
            if len(ids):
                tallies.append(replace(fate, count=len(ids), ids=ids))
        tallies = sorted([*tallies, *self._besides], key=_place_in_a_list)
        if not self.is_read:
            tallies = [Tally("not used in this run", 1, is_used=False)]
        return Statement(
            option=self.option,
            item=self.item,
            name=self.name,
            taken_for=self.taken_for,
            unit=self.unit,
            noun=self._noun,
            tallies=tallies,
            columns=self._columns,
            uses=list(self._uses.values()),
            points=self._points,
            crs=self._crs,
        )


class Accounts:
    """The accounts of several inputs, such as the files of a Marxan project, in their order."""

    def __init__(self, warn: Warn, option: str = "") -> None:
        self.warn = warn
        self._option = option
        self.opened: list[Account] = []

    def new(self, name: str, taken_for: str = "") -> Account:
        account = Account(name, self.warn, self._option, taken_for)
        self.opened.append(account)
        return account


@contextmanager
def settled(warn: Warn) -> Iterator[Accounts]:
    """Accounts that are settled as the block ends. The library's readers work within one."""
    accounts = Accounts(warn)
    yield accounts
    for account in accounts.opened:
        account.settle()


def unheard(name: str) -> Account:
    """An account for a look at an input that is not its real reading."""
    return Account(name, lambda _: None)
