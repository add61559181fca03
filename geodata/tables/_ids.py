"""Find the parcels that a table's ids stand for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...solver import InputError
from ...solver.internal import IntArray
from .._names import key_of


def _refuse_shifted_ids(name: str, given: set[str], known: set[str]) -> None:
    """Refuse ids that count from 1 where the parcels count from 0, or the other way round."""
    unknown = given - known - {""}
    if len(unknown) != 1 or not all(key.isascii() and key.isdigit() for key in unknown | known):
        return
    stray = int(unknown.pop())
    lowest = min(map(int, known))
    highest = max(map(int, known))
    counts_from_one = lowest == 0 and stray == highest + 1 and "0" not in given
    counts_from_zero = lowest == 1 and stray == 0 and str(highest) not in given
    if counts_from_one or counts_from_zero:
        raise InputError(
            f"The ids in '{name}' are ambiguous. It has {stray}, and the parcels run from "
            f"{lowest} to {highest}. Either it counts from {1 - lowest}, so that every id is off "
            f"by one, or {stray} is a parcel that is not being planned. Renumber it, or remove "
            f"{stray} from it."
        )


def parcels_with_ids(name: str, ids: Sequence[object], keys: Sequence[object]) -> IntArray:
    """For each id in the table of this `name`: the position of that key, or −1."""
    parcel_of_key = {key_of(key): index for index, key in enumerate(keys)}
    parcel_of_key.pop("", None)
    key_of_id = {each: key_of(each) for each in set(ids)}
    if parcel_of_key:
        _refuse_shifted_ids(name, set(key_of_id.values()), set(parcel_of_key))
    parcel_of_id = {each: parcel_of_key.get(key, -1) for each, key in key_of_id.items()}
    return np.fromiter(map(parcel_of_id.__getitem__, ids), int, len(ids))
