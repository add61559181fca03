"""Which feature each band or field of uncertainty belongs to."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...solver.internal import FloatArray, IntArray
from .._names import name_key


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name_key(name))


def _share_a_word(names: list[list[str]], position: int) -> bool:
    """Whether all names have the same word at this position, and another word besides."""
    if any(len(words) < 2 for words in names):
        return False
    return len({words[position] for words in names}) == 1


def _distinctive(names: list[list[str]]) -> list[list[str]]:
    """The names without the words that all start or end with, unless only a number is left."""
    short = names
    while _share_a_word(short, 0):
        short = [words[1:] for words in short]
    while _share_a_word(short, -1):
        short = [words[:-1] for words in short]
    if any("".join(words).isdigit() for words in short):
        return names
    return short


def _phrase(words: list[str]) -> str:
    """The words with a space on either side of each, so that only whole words can match."""
    return f" {' '.join(words)} "


def owners_by_name(features: Sequence[str], doubts: Sequence[str]) -> IntArray:
    """For each doubt, the feature whose name it holds, or −1. The longest name wins.

    >>> owners_by_name(["owl now", "barn owl now"], ["Barn_owl_2050", "owl.se", "x"]).tolist()
    [1, 0, -1]
    """
    phrases = [_phrase(words) for words in _distinctive([_words(name) for name in features])]
    owners = []
    for doubt in doubts:
        text = _phrase(_words(doubt))
        lengths = [len(phrase) if phrase in text else 0 for phrase in phrases]
        longest = max(lengths)
        is_clear = longest > 0 and lengths.count(longest) == 1
        owners.append(lengths.index(longest) if is_clear else -1)
    return np.array(owners, dtype=int)


def member_names(feature: str, members: Sequence[str]) -> list[str]:
    """What is left of each member's name without its feature's, and without what all share.

    >>> member_names("barn owl", ["Barn_owl_wet_2050", "barn_owl_dry_2050"])
    ['wet', 'dry']
    """
    own = set(_words(feature))
    rests = [[word for word in _words(member) if word not in own] for member in members]
    shared = set.intersection(*map(set, rests)) if len(rests) > 1 else set()
    return [" ".join(word for word in rest if word not in shared) for rest in rests]


def misfit(amounts: FloatArray, data: FloatArray, owners: IntArray) -> float:
    """How unlike the amounts of their `owners` the rows of `data` are, from 0 to 1."""
    differences = []
    for row, owner in zip(data, owners):
        both = max(row.sum() + amounts[owner].sum(), 1e-300)
        differences.append(np.abs(row - amounts[owner]).sum() / both)
    return float(np.mean(differences))
