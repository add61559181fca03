"""A reserve's features, from rasters, fields, layers, classes and tables, with their ranges."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from ...geodata import RangeSource
from ...geodata.internal import Reading, Statistic, class_areas, header_of, name_key, tidy
from ...options import (
    PARCEL_COLUMNS,
    ColumnUse,
    FieldInput,
    RasterInput,
    TableInput,
    common,
    degree_columns,
    reserves,
)
from ...solver import InputError
from ...solver.internal import BoolArray, Matrix, counted, listing
from .._parcels import as_raster, enter_bands
from .._run import Run
from ..messages import JobError
from ._doubts import FeatureGroup, as_chances, owners_of, with_doubts
from ._layer_features import features_of_layer
from ._members import lined_up
from ._presence import chances_where_held
from ._raster_values import band_names, raster_values

MOST_FEATURES = 10_000


def _are_chances(run: Run, doubts: list[Any] | None) -> bool:
    """`doubts` is None where the task takes no uncertainty."""
    return doubts is not None and run[reserves.RANGE_SOURCE] == RangeSource.PRESENCE


def _with_own_chances(
    run: Run, rasters: list[RasterInput], readings: list[Reading], names: list[str]
) -> FeatureGroup:
    """Features whose cells hold their chances of presence."""
    run.note(
        "A parcel's cells count as present or absent together, with their mean chance. In that "
        "mean, each cell weighs as much as it holds."
    )
    amounts = np.vstack([read.values for read in readings])
    source = (rasters, readings)
    with run.about(reserves.RANGE_SOURCE):
        chances = chances_where_held(run, source, source, np.arange(len(names)), 0 * amounts)
        sizes = amounts / np.where(chances > 0, chances, 1)
        return as_chances(names, chances, sizes, "As chances of presence, the rasters")


def _from_rasters(run: Run, doubts: list[RasterInput] | None) -> list[FeatureGroup]:
    rasters = run[reserves.VALUE_RASTERS]
    if not rasters:
        if doubts:
            raise JobError(
                f"'{reserves.RANGE_RASTERS.label}' need '{reserves.VALUE_RASTERS.label}' to belong "
                "to.",
                reserves.RANGE_RASTERS.name,
            )
        return []
    run.stage("Reading the rasters")
    with run.about(reserves.VALUE_RASTERS):
        readings = raster_values(run, rasters)
    names = band_names(rasters, readings)
    are_chances = _are_chances(run, doubts)
    if are_chances and not doubts:
        return [_with_own_chances(run, rasters, readings, names)]
    amounts = np.vstack([read.values for read in readings])
    if not doubts:
        return [FeatureGroup(names, sparse.csr_matrix(amounts))]
    with run.about(reserves.RANGE_RASTERS):
        if are_chances:
            of_doubts = run.parcels.amounts(doubts, Statistic.MEAN)
        else:
            of_doubts = raster_values(run, doubts)
        data = np.vstack([read.values for read in of_doubts])
        bands = band_names(doubts, of_doubts)
        owners = owners_of(run, names, amounts, bands, data)
        if are_chances:
            data = chances_where_held(run, (doubts, of_doubts), (rasters, readings), owners, data)
        group = with_doubts(run, names, amounts, bands, data, owners)
    unknown = ~np.vstack([read.has_data for read in of_doubts]) & (amounts > 0)[owners]
    if gaps := np.count_nonzero(unknown.any(axis=0)):
        run.warn(
            f"The rasters of uncertainty have no data in {counted(gaps, 'occupied parcel')}. "
            "That counts as 0."
        )
    return [group]


def _from_fields(run: Run, doubts: list[FieldInput] | None) -> list[FeatureGroup]:
    fields = run[reserves.VALUE_FIELDS]
    if not fields:
        if doubts:
            raise JobError(
                f"'{reserves.RANGE_FIELDS.label}' need '{reserves.VALUE_FIELDS.label}' to belong "
                "to.",
                reserves.RANGE_FIELDS.name,
            )
        return []
    with run.about(reserves.VALUE_FIELDS):
        amounts = np.array([run.parcels.numbers(field, blank=0.0) for field in fields])
    names = [field.name for field in fields]
    if _are_chances(run, doubts) and not doubts:
        with run.about(reserves.RANGE_SOURCE):
            return [as_chances(names, amounts, 1.0, "As chances of presence, the fields")]
    if not doubts:
        return [FeatureGroup(names, sparse.csr_matrix(amounts))]
    with run.about(reserves.RANGE_FIELDS):
        data = np.array([run.parcels.numbers(field, blank=0.0) for field in doubts])
        labels = [field.name for field in doubts]
        owners = owners_of(run, names, amounts, labels, data)
        return [with_doubts(run, names, amounts, labels, data, owners)]


def _class_names(run: Run, raster: RasterInput, band: int) -> dict[int, str]:
    """The name of each code in a band: from the chosen column, or else from the likeliest place."""
    option = reserves.CLASS_NAME_FIELD
    columns = raster.class_columns[band - 1] if raster.class_columns else {}
    pairs = raster.classes[band - 1]
    source = raster.named_by[band - 1] if raster.named_by else ""
    wanted = run[option]
    chosen = next((name for name in columns if name_key(name) == name_key(wanted)), None)
    if wanted and chosen is None:
        run.warn(
            f"'{raster.name}' has no column '{wanted}', the '{option.label}'. It has "
            f"{listing(columns) or 'no attribute table'}."
        )
    if wanted and chosen is not None:
        pairs = columns[chosen]
        source = chosen
    account = run.accounts.of(raster)
    account.list_columns(columns)
    if source:
        account.take(ColumnUse(source, "Names", option=option.name, is_guess=chosen is None))
    return {code: tidy(name) for code, name in pairs}


def _from_classes(run: Run, rasters: list[RasterInput]) -> list[FeatureGroup]:
    """Codes of one name make one feature. With several maps, a feature's name says which."""
    rows: dict[tuple[int, int, str, str], Matrix] = {}
    for number, raster in enumerate(rasters):
        run.parcels.ground("the area of classes")
        areas = class_areas(as_raster(raster), run.parcels.placement(raster.crs), run.warn)
        bands = sorted({band for band, _ in areas})
        enter_bands(run.accounts.of(raster), raster, bands, "m²")
        known = {band: _class_names(run, raster, band) for band in bands}
        merged: dict[str, None] = {}
        for (band, code), row in areas.items():
            title = raster.band_names[band - 1]
            name = known[band].get(code) or f"{title} {code}"
            key = number, band, title, name
            if key in rows:
                merged[name] = None
                row = rows[key] + row
            rows[key] = row
        if merged:
            run.warn(
                f"In '{raster.name}', classes of one name are merged into one feature: "
                f"{listing(merged)}. To keep them apart, give another "
                f"'{reserves.CLASS_NAME_FIELD.label}', or rename them in the legend."
            )
    uses = Counter(name_key(name) for *_, name in rows)
    names = [name if uses[name_key(name)] == 1 else f"{title}: {name}" for *_, title, name in rows]
    return [FeatureGroup(names, sparse.vstack(list(rows.values())))] if rows else []


def _holds_chances(run: Run, table: TableInput, amounts: Matrix) -> bool:
    """Whether a table's amounts are chances of presence, as the features' own values can be."""
    if reserves.RANGE_SOURCE not in run or run[reserves.RANGE_SOURCE] != RangeSource.PRESENCE:
        return False
    if any([run[reserves.RANGE_RASTERS], run[reserves.RANGE_FIELDS]]):
        return False
    if amounts.max() > 1:
        run.warn(
            f"'{table.name}' has amounts of up to {amounts.max():g}, which are no chances of "
            "presence. So they count as amounts, with ranges by β. Divide percentages by 100."
        )
    return bool(amounts.max() <= 1)


def _from_table(run: Run, table: TableInput, zones: Sequence[str]) -> FeatureGroup:
    listed = run.parcels.listed_amounts(table, run[common.ID_FIELD], zones)
    names = listed.names
    by_zone = listed.by_zone
    most = reduce(lambda one, other: one.maximum(other), by_zone)
    are_chances = _holds_chances(run, table, most)

    def group_of(amounts: Matrix) -> FeatureGroup:
        return FeatureGroup(names, amounts, presence=amounts if are_chances else None)

    if not any((amounts != most).nnz for amounts in by_zone):
        return group_of(most)
    return replace(group_of(most), by_zone=list(map(group_of, by_zone)))


def _lists_parcels(table: TableInput) -> bool:
    """Whether a table holds amounts by parcel, and no sightings with their coordinates."""
    header = header_of(table)
    names_parcels = bool(set(map(name_key, header)) & set(PARCEL_COLUMNS))
    return not header or (names_parcels and not degree_columns(header))


def _within_the_limit(run: Run, groups: list[FeatureGroup]) -> list[FeatureGroup]:
    """A worldwide layer may name far more features than occur here."""
    if sum(len(group.names) for group in groups) <= MOST_FEATURES:
        return groups
    found: list[BoolArray] = [group.amounts.getnnz(axis=1) > 0 for group in groups]
    count = sum(map(np.count_nonzero, found))
    if not 0 < count <= MOST_FEATURES:
        raise InputError(
            f"There are {sum(map(len, found)):,} features, and the limit is {MOST_FEATURES:,}. "
            "Merge some."
        )
    run.warn(f"{sum(map(len, found)) - count:,} features occur in no parcel, and are left out.")
    return [group.only(kept) for group, kept in zip(groups, found) if kept.any()]


def read_features(run: Run, *, with_ranges: bool, zones: Sequence[str] = ()) -> list[FeatureGroup]:
    """All features, in the order of their options. A repeated name gets a number.

    A table of amounts may name the `zones`.
    """
    groups = _from_rasters(run, run[reserves.RANGE_RASTERS] if with_ranges else None)
    groups += _from_fields(run, run[reserves.RANGE_FIELDS] if with_ranges else None)
    groups = lined_up(run, groups)
    with run.about(reserves.CLASS_RASTERS):
        classes = _from_classes(run, run[reserves.CLASS_RASTERS])
    with run.about(common.AMOUNT_TABLE):
        listed = [_from_table(run, table, zones)] if (table := run[common.AMOUNT_TABLE]) else []
    with run.about(reserves.VALUE_LAYERS):
        layers = [
            _from_table(run, each, zones)
            if isinstance(each, TableInput) and _lists_parcels(each)
            else features_of_layer(run, each)
            for each in run[reserves.VALUE_LAYERS]
        ]
        groups += layers + classes + listed
        if layers and not any(group.amounts.nnz for group in groups):
            raise InputError(
                f"'{run[reserves.VALUE_LAYERS][0].name}' does not overlap any parcel. Check both "
                "layers' CRS and filters."
            )
        groups = _within_the_limit(run, groups)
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
