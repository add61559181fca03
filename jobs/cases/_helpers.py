"""The jobs around a plan: making parcels, and comparing two results."""

from __future__ import annotations

import numpy as np
import shapely

from ...geodata.internal import key_of, make_parcels, zone_key
from ...options import Geometries, Option, VectorInput, helpers, outputs, returns, zones
from ...report import Findings
from ...report.internal import describe_comparison, describe_parcels
from ...solver.internal import FloatArray
from .._run import Run
from ..messages import JobError, Outcome
from ..reading._results import result_field

_HECTARE = 1e4  # in square metres
_HEXAGONS = 0  # among the choices of SHAPE


def make(run: Run) -> Outcome:
    """Cut the study area into parcels of one size."""
    hectares = run[helpers.SIZE]
    count = run[helpers.COUNT]
    if hectares == 0 or (count is not None and count < 1):
        option = helpers.SIZE if hectares == 0 else helpers.COUNT
        raise JobError("That makes no parcels. Give a larger number, or none.", option.name)
    with run.about(helpers.AREA):
        ground = run.parcels.ground("the size of parcels")
    run.end_check(Outcome(Findings("")))
    run.stage("Making the parcels")
    with run.about(helpers.SIZE if hectares else helpers.COUNT):
        tiling = make_parcels(
            ground,
            hexagons=run[helpers.SHAPE] == _HEXAGONS,
            size=None if hectares is None else _HECTARE * hectares,
            count=round(count or helpers.USUAL_COUNT),
        )
    outcome = Outcome(describe_parcels(tiling.names, tiling.areas, tiling.size))
    outcome.shapes = Geometries.of(iter(shapely.to_wkb(tiling.shapes)))
    outcome.crs = tiling.crs
    outcome.give(
        {returns.PARCEL_COUNT: len(tiling.names), returns.PARCEL_SIZE: tiling.size / _HECTARE}
    )
    return outcome


def _plan_in(run: Run, option: Option[VectorInput], field: str) -> FloatArray:
    """The result field of this option's layer, with 0 for a parcel that was left out."""
    layer = run[option]
    values = result_field(layer, field)
    if values is None:
        raise JobError(
            f"'{layer.name}' has no field '{field}'. Choose two reserves, zonings or schedules "
            "that this plugin made.",
            option.name,
        )
    run.accounts.of(layer).use_whole("parcel", len(values))
    return np.nan_to_num(values)


def _zone_names(layer: VectorInput) -> list[str] | None:
    """The name of each parcel's zone, or None for a layer that is no zoning."""
    for field in layer.extras:
        if field.name == zones.NAME_FIELD:
            return list(map(key_of, field.values))
    return None


def _zone_keys(first: list[str], second: list[str]) -> list[str]:
    """What both plans' names have in common. Marxan drops punctuation, but A+ is not A-."""
    are_apart = all(
        len(set(names)) == len(set(map(zone_key, set(names)))) for names in (first, second)
    )
    plain = {name: zone_key(name) for name in {*first, *second}}
    one_is_plain = any(
        all(plain[name] == name.replace(" ", "_") for name in set(names))
        for names in (first, second)
    )
    return [plain[name] if are_apart and one_is_plain else name for name in first + second]


def _read_plans(run: Run) -> tuple[FloatArray, FloatArray, str]:
    """The two plans, each by the rows of its own layer, and the field by which they are compared.

    A plan holds 0 for a parcel that is not in it, and else 1, the period, or a code for the zone.
    """
    second = run[helpers.SECOND]
    is_schedule = "treatments" in second.record.algorithm or result_field(second, "reserve") is None
    field = "period" if is_schedule else "reserve"
    first_plan = _plan_in(run, helpers.FIRST, field)
    second_plan = _plan_in(run, helpers.SECOND, field)
    first_zones = _zone_names(run[helpers.FIRST])
    second_zones = _zone_names(second)
    if first_zones is None or second_zones is None:
        return first_plan, second_plan, field
    # Zones are matched by name, since their numbers may differ between the runs.
    _, positions = np.unique(_zone_keys(first_zones, second_zones), return_inverse=True)
    first_codes, second_codes = np.split(positions + 1, [len(first_zones)])
    return first_plan * first_codes, second_plan * second_codes, "zone"


def _on_these_parcels(run: Run, layer: VectorInput, plan: FloatArray) -> FloatArray:
    """A plan of other parcels, carried over to each of the run's that it covers by half or more."""
    run.note("A parcel counts as in the earlier plan where that covers at least half of it.")
    parcels = run.parcels
    overlay = parcels.overlay(layer)
    values = np.unique(plan[plan > 0])
    uncovered = np.zeros(len(parcels))
    areas = np.array([uncovered, *(overlay.areas(plan == value) for value in values)])
    is_covered = areas.sum(axis=0) >= 0.5 * parcels.plane.areas
    commonest = np.r_[0, values][areas.argmax(axis=0)]
    share_on_map = overlay.shares([2]).T @ np.ones(len(parcels))
    if beyond := np.count_nonzero((plan > 0) & (share_on_map < 0.5)):
        run.warn(f"The map lacks {beyond:,} of the earlier plan's parcels, which lie elsewhere.")
    return np.where(is_covered, commonest, 0)


def compare(run: Run) -> Outcome:
    """Compare an earlier plan with a later one, on the later plan's parcels."""
    first = run[helpers.FIRST]
    second = run[helpers.SECOND]
    first_plan, second_plan, field = _read_plans(run)
    rows = run.parcels.rows
    if not first.crs and np.array_equal(first.geometries.data, second.geometries.data):
        earlier = first_plan[rows]
    else:
        earlier = _on_these_parcels(run, first, first_plan)
    for layer in (first, second):
        if not layer.record.algorithm:
            run.warn(
                f"'{layer.name}' has no record of its run, so its figures and settings are missing."
            )
    findings = describe_comparison(
        [first.name, second.name],
        [first.record, second.record],
        [first_plan, second_plan[rows]],
        earlier,
        field,
    )
    outcome = Outcome(findings)
    change = findings.fields[0].values
    # A parcel that has `moved` is in both plans, in another period or zone.
    _, kept, gained, lost, moved = np.bincount(change, minlength=5).tolist()
    outcome.give({returns.KEPT: kept + moved, returns.GAINED: gained, returns.LOST: lost})
    outcome.add(outputs.COMPARISON, findings.table("comparison"))
    outcome.add(outputs.TARGETS, findings.table("targets"))
    outcome.add(outputs.DIFFERENCES, findings.table("settings"))
    return outcome
