"""The accounts of all that a job was given: its layers, tables, files, fields and settings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..geodata.internal import Account, Accounts, Warn
from ..options import FieldInput, Kind, Option, Statement, Task, common
from .messages import Job


def is_given(option: Option[Any], value: Any) -> bool:
    """Whether an option is set to anything but its default."""
    return value not in (None, "", [], option.default)


class JobAccounts:
    """Knows which inputs a job has taken. What nothing took is reported when they are settled."""

    def __init__(self, task: Task, job: Job, warn: Warn) -> None:
        self.warn = warn
        self._inputs = job.inputs
        self._options = [option for option in task.options.values() if not option.is_output]
        self._taken: set[str] = set()
        self._by_option: dict[str, Accounts] = {}
        # By the identity of an input: two inputs may hold the very same data.
        self._by_input: dict[int, Account] = {}
        self._option_of_field: dict[int, Option[Any]] = {}
        self._unused: list[Statement] = []
        self.parcels = Account("", warn)
        for option in self._options:
            self._enter(option, job)

    def _enter(self, option: Option[Any], job: Job) -> None:
        accounts = Accounts(self.warn, option.name)
        self._by_option[option.name] = accounts
        if option.as_parcels and job.parcels is not None and job.parcels.geometries is not None:
            self.parcels = accounts.new(job.parcels.name, option.label)
        value = job.inputs.get(option.name)
        for item, source in enumerate(value if isinstance(value, list) else [value]):
            if isinstance(source, FieldInput):
                self._option_of_field[id(source)] = option
            elif option.is_layer and source is not None:
                account = accounts.new(source.name, option.label)
                account.item = item
                self._by_input[id(source)] = account

    def of(self, source: object) -> Account:
        """The account of one of the job's layers or tables."""
        return self._by_input[id(source)]

    def under(self, option: Option[Any]) -> Accounts:
        """The accounts of an option's files, to which a reader adds one for each."""
        return self._by_option[option.name]

    def option_of(self, field: FieldInput) -> Option[Any] | None:
        """The option that chose a field of the parcels, or None if a table names it."""
        return self._option_of_field.get(id(field))

    def took(self, option: Option[Any]) -> None:
        """Note that the job has asked for an option's value."""
        self._taken.add(option.name)

    def _accounts(self) -> Iterator[Account]:
        for accounts in self._by_option.values():
            yield from accounts.opened

    def _is_unused(self, option: Option[Any], *, has_ended: bool) -> bool:
        value = self._inputs.get(option.name)
        if not is_given(option, value):
            return False
        if option.parent is not None and option.parent.name == common.PARCELS.name:
            fields: list[Any] = value if isinstance(value, list) else [value]
            return not all(self.parcels.has_taken(field.name, option.label) for field in fields)
        # Layers have accounts. A setting may still be asked for until the job has ended.
        return (
            has_ended
            and not option.is_layer
            and option.kind is not Kind.BAND
            and option.name not in self._taken
        )

    def settle(self, warnings: Sequence[str], *, has_ended: bool) -> None:
        """Report all that nothing took, unless one of the `warnings` names its option already."""

        def report(label: str, text: str) -> None:
            if not any(f"'{label}'" in warning for warning in warnings):
                self.warn(text)

        for account in self._accounts():
            account.settle()
            if not account.is_read:
                label = account.taken_for
                report(label, f"'{account.name}', given as '{label}', is not used in this run.")
        self._unused = []
        for option in self._options:
            if self._is_unused(option, has_ended=has_ended):
                report(option.label, f"'{option.label}' is set, but has no effect in this run.")
                self._unused.append(
                    Account(option.label, self.warn, option.name, "A setting").statement()
                )

    def statements(self, *, only_read: bool = False) -> list[Statement]:
        """What became of each input so far."""
        accounts = (each for each in self._accounts() if each.is_read or not only_read)
        return [*(account.statement() for account in accounts), *self._unused]
