"""A reserve's features from a layer of points or polygons, or from a table of sightings."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...geodata.internal import (
    Columns,
    Purpose,
    Records,
    key_of,
    read_records,
    species_column,
    tidy,
    warn_of_several,
)
from ...options import reserves
from ...solver import InputError
from ...solver.internal import BoolArray, IntArray, Matrix, listing
from .._run import Run
from ._doubts import FeatureGroup
from ._records import RecordSource, about_records, open_records, warn_of_blur


def _named_records(run: Run, columns: Columns) -> tuple[list[str], IntArray]:
    """The layer's features, and the one that each record is of, or −1."""
    account = columns.account
    column = columns.chosen(reserves.NAME_FIELD)
    if column is None:
        if (species := species_column(columns)) is not None:
            remedy = f"To protect each, choose it under '{reserves.NAME_FIELD.label}'."
            warn_of_several(
                f"'{account.name}'", list(species.counts(account.kept)), remedy, run.warn
            )
        return [tidy(account.name)], np.zeros(len(account.kept), dtype=int)
    spellings = {key_of(label): label for label in reversed(column.labels) if label}
    places = {key: index for index, key in enumerate(sorted(spellings))}
    names = [key if key.isdigit() else spellings[key] for key in places]
    features = column.by_record(lambda label: places.get(key_of(label), -1), int)
    columns.take(column, "Names", reserves.NAME_FIELD, listing(names, 4))
    account.leave_out(features < 0, f"with no name in '{column.name}'")
    return names, features


def _areas(run: Run, records: Records, features: IntArray, count: int) -> Matrix:
    run.parcels.ground("the area of features")
    rows = [sparse.csr_matrix((1, len(run.parcels)))]
    row_of = np.zeros(count, dtype=int)
    for feature in np.unique(features[(records.overlay.kinds == 2) & (features >= 0)]):
        row_of[feature] = len(rows)
        rows.append(sparse.csr_matrix(records.overlay.areas(features == feature)))
    return sparse.vstack(rows, format="csr")[row_of]


def _numbers(run: Run, records: Records, features: IntArray, count: int) -> Matrix:
    blurred: BoolArray = records.blurred & (features >= 0)
    rows = np.flatnonzero((features >= 0) & ~blurred)
    members = sparse.csr_matrix(
        (np.ones(len(rows)), (features[rows], rows)), (count, len(features))
    )
    numbers = members @ records.shares.T
    if not blurred.any():
        return numbers
    warn_of_blur(run, records, blurred)
    spread = [sparse.csr_matrix((1, len(run.parcels)))] * count
    for feature in np.unique(features[blurred]):
        own = np.flatnonzero(blurred & (features == feature))
        spread[feature] = sparse.csr_matrix(records.spread(own, np.ones(len(own))))
    return numbers + sparse.vstack(spread, format="csr")


def _in_one_group(
    names: list[str], areas: Matrix, numbers: Matrix, has_points: BoolArray, has_polygons: BoolArray
) -> FeatureGroup:
    """A feature with both polygons and points makes two, since their units differ."""
    count = len(names)
    both = np.flatnonzero(has_points & has_polygons)
    order = np.r_[np.arange(count) + np.where(has_polygons, 0, count), both + count]
    names = [*names, *(f"{names[index]} (points)" for index in both)]
    return FeatureGroup(names, sparse.vstack([areas, numbers], format="csr")[order])


def features_of_layer(run: Run, source: RecordSource) -> FeatureGroup:
    """Polygons count by area, and points by number. A name field splits a layer into features."""
    option = reserves.VALUE_LAYERS
    with about_records(run, option):
        columns, attributes, overlay = open_records(run, option, source)
        names, features = _named_records(run, columns)
        records = read_records(columns, attributes, overlay, Purpose.FEATURES, features)
    account = records.account
    has_points, has_polygons = (
        np.isin(np.arange(len(names)), features[overlay.kinds == kind]) for kind in (0, 2)
    )
    if not (has_points | has_polygons).any():
        raise InputError(
            f"'{source.name}' holds no named points or polygons. Check its filter and the name "
            "field. Buffer lines into polygons."
        )
    account.leave_out(overlay.kinds == 1, "drawn as a line", "Buffer them.")
    features = np.where(records.found & account.kept, features, -1)
    nothing = sparse.csr_matrix((len(names), len(run.parcels)))
    areas = _areas(run, records, features, len(names)) if has_polygons.any() else nothing
    numbers = _numbers(run, records, features, len(names)) if has_points.any() else nothing
    group = _in_one_group(names, areas, numbers, has_points, has_polygons)
    if len(group.names) > len(names):
        run.warn(
            f"In '{source.name}', some features have both polygons and points. Square metres "
            f"and numbers cannot be added, so each makes two, such as '{group.names[-1]}'."
        )
    if not group.amounts.nnz:
        run.warn(f"'{source.name}' has nothing in any parcel. Check both layers' CRS and filters.")
    units = {"m²": has_polygons.any(), "sightings": has_points.any()}
    account.unit = " and ".join(unit for unit, is_there in units.items() if is_there)
    account.use(records.found & ~records.blurred)
    records.close()
    return group
