"""A reserve's features, from rasters, fields and vector layers, with their ranges."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..geodata import RangeSource, covered_areas, ranges_from_data
from ..geodata.internal import counted, name_key, tidy
from ..options import FieldInput, RasterInput, VectorInput, common, reserves
from ..solver import InputError
from ..solver.internal import FloatArray, Matrix
from ._parcels import shapes_of
from ._run import Run
from .messages import JobError

MOST_FEATURES = 10_000


@dataclass(frozen=True, eq=False)
class FeatureGroup:
    """`ranges` is None where β stands for them."""

    names: list[str]
    amounts: Matrix
    ranges: Matrix = None


def _with_ranges(
    run: Run, names: list[str], amounts: FloatArray, data: FloatArray | None
) -> FeatureGroup:
    if data is None:
        return FeatureGroup(names, sparse.csr_matrix(amounts))
    source = RangeSource(run[reserves.RANGE_SOURCE])
    ranges = ranges_from_data(amounts, data, source, run[reserves.RANGE_MULTIPLE])
    if source == RangeSource.LOWER_BOUND and (
        above := np.count_nonzero(data > amounts * (1 + 1e-6))
    ):
        run.warn(
            f"A lower bound exceeds its estimate in {counted(above, 'case')}. Check their order."
        )
    return FeatureGroup(names, sparse.csr_matrix(amounts), sparse.csr_matrix(ranges))


def _from_rasters(run: Run, doubts: list[RasterInput]) -> list[FeatureGroup]:
    rasters, mean = run[reserves.VALUE_RASTERS], bool(run[common.STATISTIC])
    if not rasters:
        if doubts:
            raise JobError(
                "Rasters of uncertainty need rasters of features to belong to.",
                reserves.RANGE_RASTERS.name,
            )
        return []
    run.stage("Reading the rasters")
    with run.about(reserves.VALUE_RASTERS):
        amounts = np.vstack([read.values for read in run.parcels.amounts(rasters, mean=mean)])
    with run.about(reserves.RANGE_RASTERS):
        reads = run.parcels.amounts(doubts, mean=mean)
        data = np.vstack([read.values for read in reads]) if reads else None
        group = _with_ranges(run, [name for r in rasters for name in r.band_names], amounts, data)
    if reads:
        known = np.vstack([read.has_data for read in reads]).reshape(-1, *amounts.shape).all(axis=0)
        if gaps := np.count_nonzero(((amounts > 0) & ~known).any(axis=0)):
            run.warn(
                f"The rasters of uncertainty have no data in {counted(gaps, 'occupied parcel')}. "
                "That counts as 0."
            )
    return [group]


def _from_fields(run: Run, doubts: list[FieldInput]) -> list[FeatureGroup]:
    fields = run[reserves.VALUE_FIELDS]
    if not fields:
        if doubts:
            raise JobError(
                "Fields of uncertainty need fields of features to belong to.",
                reserves.RANGE_FIELDS.name,
            )
        return []
    with run.about(reserves.VALUE_FIELDS):
        amounts = np.array([run.parcels.numbers(field, blank=0.0) for field in fields])
    with run.about(reserves.RANGE_FIELDS):
        data = (
            np.array([run.parcels.numbers(field, blank=0.0) for field in doubts])
            if doubts
            else None
        )
        return [_with_ranges(run, [field.name for field in fields], amounts, data)]


def _from_layer(run: Run, layer: VectorInput) -> FeatureGroup:
    """Polygons count by area, and points by number. A name field splits a layer into features."""
    field = layer.fields.get(reserves.NAME_FIELD.name)
    labels = [tidy(value) for value in (field.values if field else [layer.name] * len(layer.ids))]
    if unnamed := labels.count(""):
        run.warn(
            f"In '{layer.name}', the name is empty for {counted(unnamed, 'row')}. They do not "
            "count."
        )
    keys = np.array([name_key(label) for label in labels])
    names = {key: labels[first] for key, first in zip(*np.unique(keys, return_index=True)) if key}
    if not 0 < len(names) <= MOST_FEATURES or layer.dimension == 1:
        raise InputError(
            f"'{layer.name}' must hold points or polygons of 1 to {MOST_FEATURES:,} features. "
            "Check its filter and the name field. Buffer lines into polygons."
        )
    if layer.dimension == 0:
        shares = run.parcels.point_shares(layer)
        rows = [sparse.csr_matrix(shares @ (1.0 * (keys == key))) for key in names]
    else:
        ground, shapes = run.parcels.ground("the area of features"), shapes_of(layer.geometries)
        rows = [sparse.csr_matrix(covered_areas(ground, shapes[keys == key])) for key in names]
        if not any(row.nnz for row in rows):
            raise InputError(f"'{layer.name}' does not overlap any parcel. Check both layers' CRS.")
    return FeatureGroup(list(names.values()), sparse.vstack(rows))


def read_features(run: Run, *, with_ranges: bool) -> list[FeatureGroup]:
    """Rasters come first, then fields, then layers. A repeated name gets a number."""
    groups = _from_rasters(run, run[reserves.RANGE_RASTERS] if with_ranges else [])
    groups += _from_fields(run, run[reserves.RANGE_FIELDS] if with_ranges else [])
    with run.about(reserves.VALUE_LAYERS):
        groups += [_from_layer(run, layer) for layer in run[reserves.VALUE_LAYERS]]
        if (count := sum(len(group.names) for group in groups)) > MOST_FEATURES:
            raise InputError(
                f"There are {count:,} features, and the limit is {MOST_FEATURES:,}. Merge some."
            )
    seen: Counter[str] = Counter()
    for group in groups:
        for index, name in enumerate(group.names):
            while seen[name_key(group.names[index])]:
                seen[name_key(name)] += 1
                group.names[index] = f"{name} ({seen[name_key(name)]})"
            seen[name_key(group.names[index])] += 1
            if group.names[index] != name:
                run.warn(
                    f"Two features are called '{name}'. The later one is now "
                    f"'{group.names[index]}'."
                )
    return groups
