"""Records whose place is less certain than their parcel is wide."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...options import records, uncertainty_columns, words_in
from ...solver.internal import FloatArray, IntArray, figure
from ..places._ground import Ground
from ._columns import Columns
from ._groups import group_numbers

# Records share one disc where their places and radii differ by less than this share of the radius.
_COARSENESS = 0.1
# A column's name may give another unit than metres.
_IN_METRES = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048, "miles": 1609.344}


def read_radii(columns: Columns) -> FloatArray | None:
    """Each record's uncertainty in metres, with 0 for a blank. None if no column gives it."""
    rows = columns.account.kept
    column = columns.chosen(records.UNCERTAINTY_FIELD)
    radii = None if column is None else column.numbers(rows)
    for name in () if column else uncertainty_columns(columns.free):
        column = columns.free[name]
        radii = column.numbers_if_all_are(rows)
        if radii is not None and not np.isnan(radii).all():
            break
        radii = None
    if column is None or radii is None:
        return None
    radii = np.nan_to_num(radii, posinf=0).clip(min=0)
    radii *= next((_IN_METRES[word] for word in words_in(column.name) if word in _IN_METRES), 1.0)
    detail = f"up to {figure(radii.max(initial=0))} m"
    columns.take(column, "Precision", records.UNCERTAINTY_FIELD, detail)
    return radii


def parcel_radii(ground: Ground) -> FloatArray:
    """The radius of a disc with each parcel's area."""
    return np.sqrt(ground.areas / np.pi)


def spread_over_parcels(
    ground: Ground, places: FloatArray, radii: FloatArray, homes: IntArray, amounts: FloatArray
) -> FloatArray:
    """Each parcel's part of the `amounts`, which may lie anywhere within `radii` of their `places`.

    A parcel counts by how much of it the disc covers, with the parcel taken for a disc too. The
    parcel in which a record was put, among the `homes`, counts whole.
    """
    steps = np.round(np.log(radii) / _COARSENESS)
    cells = np.floor(places / (_COARSENESS * np.exp(_COARSENESS * steps))[:, None])
    groups = group_numbers(homes, steps, *cells.T)
    _, firsts = np.unique(groups, return_index=True)
    totals = np.bincount(groups, amounts)
    own_radii = parcel_radii(ground)
    tree = cKDTree(ground.centroids)
    parts = np.zeros(len(own_radii))
    for first, total in zip(firsts.tolist(), totals.tolist()):
        radius = radii[first]
        reach = radius + min(radius, own_radii.max())
        near = np.union1d(tree.query_ball_point(places[first], reach), homes[first]).astype(int)
        distances = np.linalg.norm(ground.centroids[near] - places[first], axis=1)
        smaller = np.minimum(own_radii[near], radius)
        overlap = np.clip((radius + own_radii[near] - distances) / (2 * smaller), 0, 1)
        overlap[near == homes[first]] = 1
        weights = overlap * smaller**2
        parts[near] += total * weights / weights.sum()
    return parts
