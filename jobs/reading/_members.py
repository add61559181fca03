"""Line up the members of the features' ensembles by their names."""

from __future__ import annotations

import re
from dataclasses import replace

from ...geodata.internal import member_names
from ...options import reserves
from ...solver.internal import listing
from .._run import Run
from ..messages import JobError
from ._doubts import FeatureGroup, shown_member_names


def _are_names(members: list[str]) -> bool:
    """Whether each member has a word or a year of its own, and no mere number of a band."""
    is_telling = all(re.search(r"[^\W\d_]|\d{4}", member) for member in members)
    return is_telling and len(set(members)) == len(members)


def _in_shared_words(names: list[str], others: list[str]) -> list[str]:
    """Each name without the words that none of the `others` has."""
    known = {word for other in others for word in other.split()}
    return [" ".join(word for word in name.split() if word in known) for name in names]


def _order(feature: str, members: list[str], reference: list[str], other: str) -> list[int]:
    """The positions of a feature's members, in the order of the `other` feature's."""
    shortened = _in_shared_words(members, reference), _in_shared_words(reference, members)
    for own, theirs in ((members, reference), shortened):
        if _are_names(own) and sorted(own) == sorted(theirs[: len(own)]):
            return [own.index(name) for name in theirs[: len(own)]]
    if any(shortened[0]):
        odd = listing(sorted(set(members) ^ set(reference)))
        raise JobError(
            f"The ensembles of '{feature}' and '{other}' have different members: only one of them "
            f"has {odd}. Give both the same, under the same names.",
            reserves.RANGE_SOURCE.name,
        )
    return list(range(len(members)))


def lined_up(run: Run, groups: list[FeatureGroup]) -> list[FeatureGroup]:
    """The groups, with all features' members in one order: by name, where they have names."""
    members_of = {
        (number, row): member_names(name, group.member_labels[row])
        for number, group in enumerate(groups)
        if group.members
        for row, name in enumerate(group.names)
    }
    named = {key: members for key, members in members_of.items() if _are_names(members)}
    if not members_of:
        return groups
    first = max(members_of, key=lambda key: (len(members_of[key]), key in named))
    run.members = shown_member_names(groups[first[0]].member_labels[first[1]])
    if first not in named:
        return groups
    other = groups[first[0]].names[first[1]]
    groups = [replace(x, members=list(x.members)) if x.members else x for x in groups]
    unmatched = []
    for (number, row), members in members_of.items():
        feature = groups[number].names[row]
        rows = groups[number].members or []
        if (number, row) in named:
            rows[row] = rows[row][_order(feature, members, named[first], other)]
        if len(members) > 1 and not any(_in_shared_words(members, named[first])):
            unmatched.append(feature)
    if unmatched:
        run.warn(
            f"The members of {listing(unmatched)} are not named like those of '{other}', so they "
            "are matched by their order. Give the same member the same name in each ensemble."
        )
    return groups
