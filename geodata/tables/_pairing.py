"""Which feature each band or field of uncertainty belongs to."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...solver.internal import FloatArray, IntArray
from ._table import name_key


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name_key(name))


def _distinctive(names: list[list[str]]) -> list[list[str]]:
    """Without the words that all start or end with, unless only a number would be left."""
    short = names
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        while min(map(len, short)) > 1 and len({words[end] for words in short}) == 1:
            short = [words[rest] for words in short]
    return names if any("".join(words).isdigit() for words in short) else short


def owners_by_name(features: Sequence[str], doubts: Sequence[str]) -> IntArray:
    """For each doubt, the feature whose name it holds, or −1. The longest name wins.

    >>> owners_by_name(["owl now", "barn owl now"], ["Barn_owl_2050", "owl.se", "x"]).tolist()
    [1, 0, -1]
    """
    marks = [f" {' '.join(words)} " for words in _distinctive([_words(name) for name in features])]
    owners = []
    for doubt in doubts:
        text = f" {' '.join(_words(doubt))} "
        lengths = [len(mark) * (mark in text) for mark in marks]
        best = max(lengths)
        owners.append(lengths.index(best) if best and lengths.count(best) == 1 else -1)
    return np.array(owners, dtype=int)


def misfit(amounts: FloatArray, data: FloatArray, owners: IntArray) -> float:
    """How unlike their features the rows of `data` are, from 0 to 1."""
    apart = [
        np.abs(row - amounts[owner]).sum() / max(row.sum() + amounts[owner].sum(), 1e-300)
        for row, owner in zip(data, owners)
    ]
    return float(np.mean(apart))
