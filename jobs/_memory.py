"""What a waiting worker keeps of its last job, so that the next need not read it all again.

A result is found by the whole content of all that it was made from, and never by a name or a date.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any, TypeVar

import numpy as np

from ..geodata.internal import Warn

Value = TypeVar("Value")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype != object:
        return [value.dtype.str, value.shape, _plain(value.tobytes())]
    if isinstance(value, bytes):
        return hashlib.blake2b(value).hexdigest()
    if is_dataclass(value):
        return vars(value)
    return value.tolist() if isinstance(value, np.ndarray) else repr(value)


class Memory:
    def __init__(self) -> None:
        self.active = False
        self._older: dict[bytes, Any] = {}
        self._used: dict[bytes, Any] = {}

    def begin_job(self, *, active: bool) -> None:
        """What the last job did not use is dropped. Unless `active`, this one keeps nothing."""
        self.active = active
        self._older = self._used or self._older
        self._used = {}

    def key(self, *inputs: Any) -> bytes:
        """Empty if any input is the empty key."""
        if not self.active or any(isinstance(each, bytes) and not each for each in inputs):
            return b""
        return hashlib.blake2b(json.dumps(inputs, default=_plain).encode()).digest()

    def recall(self, key: bytes, make: Callable[[Warn], Value], warn: Warn) -> Value:
        """The result must not be changed. Its warnings are given again. No `key` keeps nothing."""
        if not key:
            return make(warn)
        if key not in self._used and key not in self._older:
            warnings: list[str] = []
            self._used[key] = make(warnings.append), warnings
        value, warnings = self._used.get(key) or self._used.setdefault(key, self._older.pop(key))
        for text in warnings:
            warn(text)
        return value
