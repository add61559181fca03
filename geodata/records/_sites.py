"""Which records are visits to one site, and which only repeat another."""

from __future__ import annotations

import numpy as np

from ...options import Attributes, ColumnUse, records, site_columns
from ...solver.internal import BoolArray, FloatArray, IntArray
from .._names import key_of
from ._columns import Column, Columns
from ._groups import greatest_in_group, group_numbers

# A column is guessed to name sites only if this share of its revisits lie within so many metres of
# the first visit. Otherwise it names whole reserves or districts.
_NEAR_SHARE = 0.9
_NEAR_METRES = 50.0


def _names_small_sites(column: Column, places: FloatArray, rows: BoolArray) -> bool:
    names = column.groups(key_of)
    named = np.flatnonzero(rows & (names >= 0))
    _, firsts, sites = np.unique(names[named], return_index=True, return_inverse=True)
    is_revisit = np.arange(len(named)) != firsts[sites]
    apart = np.linalg.norm(places[named] - places[named[firsts[sites]]], axis=1)
    return bool(is_revisit.any() and np.mean(apart[is_revisit] <= _NEAR_METRES) >= _NEAR_SHARE)


def same_places(places: FloatArray) -> IntArray:
    """A number for each record, which those within the same metre share."""
    return group_numbers(*np.nan_to_num(places).round().T)


def read_sites(
    columns: Columns, spots: IntArray, places: FloatArray, species: IntArray
) -> IntArray:
    """A number for each record's site and species. With no name, a site is one of the `spots`."""
    column = columns.chosen(records.SITE_FIELD)
    if column is None:
        usual = (columns.free[name] for name in site_columns(columns.free))
        rows = columns.account.kept
        column = next((each for each in usual if _names_small_sites(each, places, rows)), None)
    sites = spots
    if column is not None:
        columns.take(column, "Site", records.SITE_FIELD)
        names = column.groups(key_of)
        sites = np.where(names >= 0, len(spots) + names, spots)
    return group_numbers(sites * (species.max(initial=0) + 2) + species + 1)


def leave_out_copies(
    columns: Columns,
    attributes: Attributes,
    spots: IntArray,
    days: IntArray | None,
    *keys: np.ndarray,
) -> None:
    """Leave out each record that has an earlier one's id, place, day and other `keys`.

    With no column of ids, a copy must be dated, and the same in every column.
    """
    account = columns.account
    originals = attributes.originals
    may_be_a_copy = account.kept
    has_ids = attributes.id_column and not account.has_taken(attributes.id_column)
    if has_ids:
        account.take(ColumnUse(attributes.id_column, "Id of the record", is_guess=True))
    elif attributes.id_column or days is None:
        return
    else:
        may_be_a_copy &= days > 0
    shared = np.bincount(originals[may_be_a_copy], minlength=len(originals)) > 1
    rows = np.flatnonzero(may_be_a_copy & shared[originals])
    all_keys = (originals, spots, *keys) if days is None else (originals, spots, days, *keys)
    groups = group_numbers(*(key[rows] for key in all_keys))
    is_copy = np.zeros(len(originals), dtype=bool)
    is_copy[rows] = -rows != greatest_in_group(groups, -rows)
    remedy = "" if has_ids else "If they are separate finds, number them in a field 'record_id'."
    account.leave_out(is_copy, "repeating another", remedy)
