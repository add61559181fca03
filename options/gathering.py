"""Gather the attributes of many records into little memory, from a layer or from a file."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from itertools import count
from typing import Any

import numpy as np

from .inputs import Attributes, CodedField
from .record_columns import is_worth_keeping, numbers_the_rows, record_id_columns

# A column with more different values holds no results, so only its name is kept.
_MOST_VALUES = 5000


def _first_rows(hashes: np.ndarray) -> np.ndarray:
    """For each row, the first one with the same hash. Unlike hashes, that is the same each time."""
    _, firsts, groups = np.unique(hashes, return_index=True, return_inverse=True)
    return firsts[groups].astype(np.int32)


class Gatherer:
    """Takes rows under these `names`, and keeps each column's different values just once.

    The `chosen` columns are kept whatever they hold. `plain` makes a value fit for JSON.
    """

    def __init__(
        self, names: list[str], chosen: Collection[str], plain: Callable[[Any], Any] = lambda x: x
    ) -> None:
        self._names = names
        self._plain = plain
        folded = {name.casefold() for name in chosen}
        self._lasting = [name.casefold() in folded or is_worth_keeping(name) for name in names]
        self._id_column = next(iter(record_id_columns(names)), "")
        self._code_of: dict[int, dict[Any, int]] = {
            index: defaultdict(count().__next__) for index in range(len(names))
        }
        self._codes: dict[int, list[np.ndarray]] = defaultdict(list)
        self._hashes: list[np.ndarray] = [np.zeros(0, np.int64)]
        self._count = 0

    def _hashable(self, column: Sequence[Any]) -> Sequence[Any]:
        try:
            hash(tuple(column))
        except TypeError:  # A list, a map or a binary value.
            return list(map(self._plain, column))
        return column

    def _note_identities(self, columns: list[Sequence[Any]], rows: int) -> None:
        """Hash each record's id. With no such column, hash all that it says."""
        if self._id_column:
            ids = columns[self._names.index(self._id_column)]
            hashes = np.fromiter(map(hash, ids), np.int64, rows)
            blanks = [hash(each) for each in ("", "NA", None)]
            lacking = np.isin(hashes, blanks) | ~np.fromiter(map(bool, ids), bool, rows)
            hashes[lacking] = -2 - self._count - np.flatnonzero(lacking)
        else:
            telling = [x for name, x in zip(self._names, columns) if not numbers_the_rows(name)]
            hashes = np.fromiter(map(hash, zip([0] * rows, *telling)), np.int64, rows)
        self._hashes.append(hashes)

    def add(self, columns: Sequence[Sequence[Any]], rows: int) -> None:
        """Take so many more `rows`, given column by column."""
        hashable = list(map(self._hashable, columns))
        self._note_identities(hashable, rows)
        for index, code_of in list(self._code_of.items()):
            codes = np.fromiter(map(code_of.__getitem__, hashable[index]), np.int32, rows)
            self._codes[index].append(codes.astype(np.min_scalar_type(len(code_of))))
            if len(code_of) > _MOST_VALUES and not self._lasting[index]:
                del self._code_of[index], self._codes[index]
        self._count += rows

    def attributes(self) -> Attributes:
        """All that was gathered."""
        columns = [
            CodedField(
                self._names[index],
                list(map(self._plain, code_of)),
                np.concatenate([np.zeros(0, np.uint8), *self._codes[index]]),
            )
            for index, code_of in self._code_of.items()
        ]
        originals = _first_rows(np.concatenate(self._hashes))
        return Attributes(self._names, columns, originals, self._id_column)
