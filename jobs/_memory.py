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


def _for_json(value: object) -> object:
    """What stands for a value that JSON cannot hold. Bytes go by their digest."""
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return value.tolist()
        return [value.dtype.str, value.shape, _for_json(value.tobytes())]
    if isinstance(value, bytes):
        return hashlib.blake2b(value).hexdigest()
    if is_dataclass(value):
        return vars(value)
    return repr(value)


class Memory:
    """The results of this job and of the last one, each with the warnings that came with it.

    The empty key stands for a result that is not to be kept.
    """

    def __init__(self) -> None:
        self.active = False
        self._of_last_job: dict[bytes, tuple[Any, list[str]]] = {}
        self._of_this_job: dict[bytes, tuple[Any, list[str]]] = {}

    def begin_job(self, *, active: bool) -> None:
        """Drop what the last job did not use. Unless `active`, the new job keeps nothing."""
        self.active = active
        if self._of_this_job:
            self._of_last_job = self._of_this_job
        self._of_this_job = {}

    def key(self, *inputs: object) -> bytes:
        """A digest of the inputs. It is empty if any input is the empty key."""
        if not self.active or any(isinstance(each, bytes) and not each for each in inputs):
            return b""
        return hashlib.blake2b(json.dumps(inputs, default=_for_json).encode()).digest()

    def recall(self, key: bytes, make: Callable[[Warn], Value], warn: Warn) -> Value:
        """The result under this key, or else a new one from `make`. It must not be changed.

        The warnings that came with the result are given each time.
        """
        if not key:
            return make(warn)
        if key in self._of_last_job:
            self._of_this_job[key] = self._of_last_job.pop(key)
        if key not in self._of_this_job:
            heard: list[str] = []
            self._of_this_job[key] = (make(heard.append), heard)
        value, warnings = self._of_this_job[key]
        for text in warnings:
            warn(text)
        return value
