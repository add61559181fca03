"""The jobs around a plan: making parcels, and comparing two results."""

from __future__ import annotations

import numpy as np
import shapely

from ...geodata.internal import make_parcels, zone_key
from ...options import Geometries, Option, VectorInput, helpers, outputs, returns
from ...report import Findings
from ...report.internal import describe_comparison, describe_parcels
from ...solver.internal import FloatArray
from .._run import Run
from ..messages import JobError, Outcome
from ..reading._results import result_field


def make(run: Run) -> Outcome:
    size = run[helpers.SIZE]
    count = run[helpers.COUNT]
    if size == 0 or (count is not None and count < 1):
        option = helpers.SIZE if size == 0 else helpers.COUNT
        raise JobError("That makes no parcels. Give a larger number, or none.", option.name)
    with run.about(helpers.AREA):
        ground = run.parcels.ground("the size of parcels")
    run.end_check(Outcome(Findings("")))
    run.stage("Making the parcels")
    with run.about(helpers.SIZE if size else helpers.COUNT):
        tiling = make_parcels(
            ground,
            hexagons=run[helpers.SHAPE] == 0,
            size=size and 1e4 * size,
            count=round(count or helpers.USUAL_COUNT),
        )
    outcome = Outcome(describe_parcels(tiling.names, tiling.areas, tiling.size))
    outcome.shapes = Geometries.of(iter(shapely.to_wkb(tiling.shapes)))
    outcome.crs = tiling.crs
    outcome.give({returns.PARCEL_COUNT: len(tiling.names), returns.PARCEL_SIZE: tiling.size / 1e4})
    return outcome


def _plan(option: Option[VectorInput], layer: VectorInput, field: str) -> FloatArray:
    values = result_field(layer, field)
    if values is None:
        raise JobError(
            f"'{layer.name}' has no field '{field}'. Choose two reserves, zonings or schedules "
            "that this plugin made.",
            option.name,
        )
    return np.nan_to_num(values)


def compare(run: Run) -> Outcome:
    options = helpers.FIRST, helpers.SECOND
    first, second = layers = [run[option] for option in options]
    is_schedule = "treatments" in second.record.algorithm or result_field(second, "reserve") is None
    field = "period" if is_schedule else "reserve"
    plans = [_plan(*pair, field) for pair in zip(options, layers)]
    parcels = run.parcels
    names = [f.values for layer in layers for f in layer.extras if f.name == "zone_name"]
    if len(names) == 2:  # Numbers may differ between the runs.
        codes = np.unique([zone_key(x) for each in names for x in each], return_inverse=True)[1] + 1
        plans = [plan * own for plan, own in zip(plans, np.split(codes, [len(names[0])]))]
        field = "zone"
    plans[1] = plans[1][parcels.rows]
    if not first.crs and np.array_equal(first.geometries.data, second.geometries.data):
        earlier = plans[0][parcels.rows]
    else:
        run.note("A parcel counts as in the earlier plan where that covers at least half of it.")
        overlay = parcels.overlay(first)
        periods = np.unique(plans[0][plans[0] > 0])
        covers = np.array(
            [0 * parcels.plane.areas, *(overlay.areas(plans[0] == t) for t in periods)]
        )
        covered = covers.sum(axis=0) >= 0.5 * parcels.plane.areas
        earlier = np.r_[0, periods][covers.argmax(axis=0)] * covered
        inside = overlay.shares([2]).T @ np.ones(len(parcels))
        if beyond := np.count_nonzero((plans[0] > 0) & (inside < 0.5)):
            run.warn(
                f"The map lacks {beyond:,} of the earlier plan's parcels, which lie elsewhere."
            )
    for layer in (layer for layer in layers if not layer.record.algorithm):
        run.warn(
            f"'{layer.name}' has no record of its run, so its figures and settings are missing."
        )
    findings = describe_comparison(
        [x.name for x in layers], [x.record for x in layers], plans, earlier, field
    )
    outcome = Outcome(findings)
    change = findings.fields[0].values
    counts = np.bincount(change, minlength=5).tolist()
    outcome.give(
        {returns.KEPT: counts[1] + counts[4], returns.GAINED: counts[2], returns.LOST: counts[3]}
    )
    outcome.add(outputs.COMPARISON, findings.table("comparison"))
    outcome.add(outputs.TARGETS, findings.table("targets"))
    outcome.add(outputs.DIFFERENCES, findings.table("settings"))
    return outcome
