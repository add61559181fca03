"""The columns of a layer of records: those that the user chose, and those that are guessed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...options import Attributes, CodedField, ColumnUse, Option, records
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, IntArray
from .._accounts import Account
from .._names import as_label, name_key, nearest
from ..tables._table import NO_TEXT
from ..tables._values import Places, read_numbers


class RecordError(InputError):
    """A fault in records that the option of this name can put right."""

    def __init__(self, message: str, option: Option[Any]) -> None:
        super().__init__(message)
        self.option = option.name


@dataclass(frozen=True)
class RecordChoices:
    """What the user has said about one layer of records.

    Both run by the names of the options in `options.records`: the `values`, and the task's own
    `options` that stand for them.
    """

    values: Mapping[str, Any]
    options: Mapping[str, Option[Any]]

    def __getitem__(self, option: Option[Any]) -> Any:
        return self.values.get(option.name)

    def label(self, option: Option[Any]) -> str:
        return self.options.get(option.name, option).label

    @property
    def texts(self) -> list[str]:
        """Every text that was given, and so the name of every chosen column."""
        return [value for value in self.values.values() if isinstance(value, str)]


class Column:
    """One column, as the `labels` of its different `values`, and each record's code among them."""

    def __init__(self, coded: CodedField, account: Account) -> None:
        self.name = coded.name
        self.values = coded.values
        self.codes = coded.codes
        self.title = f"The field '{self.name}' of '{account.name}'"
        self._account = account
        self._labels: list[str] | None = None

    @property
    def labels(self) -> list[str]:
        """Each different value as text. R's NA is blank."""
        if self._labels is None:
            labels = map(as_label, self.values)
            self._labels = ["" if label in NO_TEXT else label for label in labels]
        return self._labels

    def by_record(self, of_label: Callable[[str], Any], kind: type) -> np.ndarray:
        """What a function makes of each record's label."""
        return np.array(list(map(of_label, self.labels)), dtype=kind)[self.codes]

    def counts(self, rows: BoolArray) -> dict[str, int]:
        """How many of these rows have each label, the commonest first."""
        by_code = np.bincount(self.codes[rows], minlength=len(self.values))
        counts: dict[str, int] = {}
        for code in np.argsort(-by_code, kind="stable")[: np.count_nonzero(by_code)].tolist():
            label = self.labels[code]
            counts[label] = counts.get(label, 0) + int(by_code[code])
        return counts

    def groups(self, key_of_label: Callable[[str], str]) -> IntArray:
        """A number for each record that those with the same key share, and −1 for a blank."""
        numbers = {"": -1}
        return self.by_record(lambda x: numbers.setdefault(key_of_label(x), len(numbers)), int)

    def numbers(self, rows: BoolArray, *, flags: bool = False) -> FloatArray:
        """The number of each of these rows, and NaN for blanks and other rows. Text is refused."""
        codes, firsts = np.unique(self.codes[rows], return_index=True)
        places = self._account.places(np.flatnonzero(rows)[firsts])
        values = [self.values[code] for code in codes.tolist()]
        by_code = np.full(len(self.values), np.nan)
        by_code[codes] = read_numbers(values, self.title, places, percent=True, flags=flags)
        return np.where(rows, by_code[self.codes], np.nan)

    def numbers_if_all_are(self, rows: BoolArray) -> FloatArray | None:
        """As `numbers`, or None where some are text."""
        first = next(filter(None, self.labels), "")
        try:
            read_numbers([first], "", Places("row", [0]))  # Most columns of text end here.
            return self.numbers(rows)
        except InputError:
            return None


class Columns:
    """The columns of one layer. Each serves one role at most, unless the user says otherwise."""

    def __init__(self, attributes: Attributes, choices: RecordChoices, account: Account) -> None:
        self.choices = choices
        self.account = account
        self.names = attributes.names
        self._kept = {coded.name: Column(coded, account) for coded in attributes.columns}
        ignored = set(map(name_key, records.split_list(choices[records.IGNORED_FIELDS])))
        self._ignored = [name for name in self.names if name_key(name) in ignored]
        chosen = filter(None, (choices[option] for option in records.FIELDS))
        spoken_for = ignored | set(map(name_key, chosen))
        self._spoken_for = {name for name in self.names if name_key(name) in spoken_for}
        for name in self._ignored:
            account.take(ColumnUse(name, "Ignored", option=records.IGNORED_FIELDS.name))

    def warn_of_ignored_names(self) -> None:
        """Warn of a field that is to be ignored, and that the layer lacks."""
        known = set(map(name_key, self.names))
        for name in records.split_list(self.choices[records.IGNORED_FIELDS]):
            if name_key(name) not in known:
                self.account.warn(
                    f"'{name}' is among the {self.quoted(records.IGNORED_FIELDS)}, but "
                    f"'{self.account.name}' has no such field.{nearest(name, self.names, 0.6)}"
                )

    def chosen(self, option: Option[Any]) -> Column | None:
        """The column that the user chose for this option, if any."""
        wanted = self.choices[option]
        if not wanted:
            return None
        if wanted in self._kept:
            return self._kept[wanted]
        for name, column in self._kept.items():
            if name_key(name) == name_key(wanted):
                return column
        hint = nearest(wanted, self.names, 0.6) or " Choose one of its fields."
        raise RecordError(f"'{self.account.name}' has no field '{wanted}'.{hint}", option)

    @property
    def free(self) -> dict[str, Column]:
        """The columns that may be guessed at: those that are not chosen, ignored or taken."""
        return {
            name: column
            for name, column in self._kept.items()
            if name not in self._spoken_for and not self.account.has_taken(name)
        }

    def take(self, column: Column, role: str, option: Option[Any], detail: str = "") -> ColumnUse:
        """Enter a column in the account. It is a guess unless the `option` names it."""
        own = self.choices.options.get(option.name)
        is_guess = name_key(self.choices[option] or "") != name_key(column.name)
        use = ColumnUse(column.name, role, detail, own.name if own else "", is_guess)
        self.account.take(use)
        return use

    def warn_of_idle(self, option: Option[Any], cause: str) -> None:
        """Warn if an option is set that can do nothing for this layer."""
        if self.choices[option]:
            account = self.account
            account.warn(
                f"{self.quoted(option)} has no effect on '{account.name}', given as "
                f"'{account.taken_for}', {cause}."
            )

    def quoted(self, option: Option[Any]) -> str:
        """The option's label, as messages give it."""
        return f"'{self.choices.label(option)}'"
