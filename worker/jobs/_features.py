"""A reserve's features, from rasters, fields and vector layers, with their ranges."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...geodata import RangeSource, covered_areas, ranges_from_data
from ...geodata._notes import counted
from ...geodata._tables import name_key
from ...geodata._values import tidy
from ...solver import InputError
from ...solver._arrays import FloatArray, Matrix
from ..messages import JobError, VectorInput
from ._parcels import shapes_of
from ._run import Run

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
    source = RangeSource(run["RANGE_SOURCE"])
    ranges = ranges_from_data(amounts, data, source, run["RANGE_MULTIPLE"])
    if source == RangeSource.LOWER_BOUND and (
        above := np.count_nonzero(data > amounts * (1 + 1e-6))
    ):
        run.warn(
            f"A lower bound exceeds its estimate in {counted(above, 'case')}. Check their order."
        )
    return FeatureGroup(names, sparse.csr_matrix(amounts), sparse.csr_matrix(ranges))


def _from_rasters(run: Run) -> list[FeatureGroup]:
    rasters, doubts, mean = run["VALUE_RASTERS"], run["RANGE_RASTERS"], bool(run["STATISTIC"])
    if not rasters:
        if doubts:
            raise JobError(
                "Rasters of uncertainty need rasters of features to belong to.", "RANGE_RASTERS"
            )
        return []
    run.stage("Reading the rasters")
    with run.about("VALUE_RASTERS"):
        amounts = np.vstack([read.values for read in run.parcels.amounts(rasters, mean=mean)])
    with run.about("RANGE_RASTERS"):
        reads = run.parcels.amounts(doubts or [], mean=mean)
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


def _from_fields(run: Run) -> list[FeatureGroup]:
    fields, doubts = run["VALUE_FIELDS"], run["RANGE_FIELDS"]
    if not fields:
        if doubts:
            raise JobError(
                "Fields of uncertainty need fields of features to belong to.", "RANGE_FIELDS"
            )
        return []
    with run.about("VALUE_FIELDS"):
        amounts = np.array([run.parcels.numbers(field, blank=0.0) for field in fields])
    with run.about("RANGE_FIELDS"):
        data = (
            np.array([run.parcels.numbers(field, blank=0.0) for field in doubts])
            if doubts
            else None
        )
        return [_with_ranges(run, [field.name for field in fields], amounts, data)]


def _from_layer(run: Run, layer: VectorInput) -> FeatureGroup:
    """Polygons count by area, and points by number. A name field splits a layer into features."""
    labels = [
        tidy(value) for value in next(iter(layer.fields.values()), [layer.name] * len(layer.ids))
    ]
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


def read_features(run: Run) -> list[FeatureGroup]:
    """Rasters come first, then fields, then layers. A repeated name gets a number."""
    groups = _from_rasters(run) + _from_fields(run)
    with run.about("VALUE_LAYERS"):
        groups += [_from_layer(run, layer) for layer in run["VALUE_LAYERS"] or []]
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
