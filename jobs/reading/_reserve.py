"""From a job's inputs to a ReserveProblem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from scipy import sparse

from ...geodata import TargetTable
from ...geodata.internal import TARGET_KEY, Statistic, limits_from, table_of, targets_from
from ...options import Option, RasterInput, VectorInput, common, reserves
from ...report import Column, Findings, Table
from ...solver import Adjacency, BudgetRule, InputError, ReserveProblem, Uncertainty
from ...solver.internal import BoolArray, FloatArray, Matrix, listing, zoning_of
from .._run import Run
from ..messages import JobError, Outcome
from ._doubts import FeatureGroup
from ._features import read_features
from ._idle_reserve_options import warn_of_idle_doubts, warn_of_idle_tables, warn_of_idle_weights
from ._named_values import named_values
from ._safety import safety_fields
from ._unchosen import warn_of_unchosen_fields

# What a sweep's problem starts from. Each of its β multiplies the ranges, so this β is 1.
UNSWEPT = Uncertainty(alpha=0.0, beta=1.0)


class Doubt(Enum):
    """Where a task's uncertainty comes from."""

    STATED = auto()  # its α and β, or a feature's own in the target table
    SWEPT = auto()  # a sweep, later
    NONE = auto()


@dataclass(frozen=True, eq=False)
class Landscape:
    """A problem, the `groups` that its features came in, and its `preview`.

    The `avoided` features were given a negative weight.
    """

    problem: ReserveProblem
    groups: list[FeatureGroup]
    preview: Outcome
    avoided: BoolArray


def _covered(run: Run, overlay: Option[RasterInput | VectorInput | None]) -> BoolArray:
    layer = run[overlay]
    if layer is None:
        return np.zeros(len(run.parcels), dtype=bool)
    with run.about(overlay):
        return run.parcels.covered(layer, run[reserves.LOCK_COVER])


def _locks(run: Run) -> tuple[BoolArray, BoolArray, BoolArray]:
    """The parcels that are locked in, those locked out, and those locked in by hand alone."""
    in_by_field = run.flags(reserves.LOCKED_IN_FIELD)
    out_by_field = run.flags(reserves.LOCKED_OUT_FIELD)
    locked_in = in_by_field | _covered(run, reserves.LOCKED_IN_LAYER)
    locked_out = out_by_field | _covered(run, reserves.LOCKED_OUT_LAYER)
    by_hand_in = run.listed(reserves.LOCKED_IN_PARCELS) > 0
    by_hand_out = run.listed(reserves.LOCKED_OUT_PARCELS) > 0
    only_by_hand = by_hand_in & ~locked_in
    by_hand = by_hand_in | by_hand_out
    clashing = (in_by_field & out_by_field & ~by_hand) | (by_hand_in & by_hand_out)
    if clashing.any():
        raise JobError(
            f"Locked both in and out: {run.parcels.places.where(clashing)}. Clear a lock.",
            reserves.LOCKED_OUT_FIELD.name,
        )
    # A town's outline often overlaps a park's, and the park is there already.
    if (both := locked_in & locked_out & ~by_hand).any():
        run.warn(
            f"Locked both in and out, as layers overlap: {run.parcels.places.where(both)}. They "
            "count as locked in."
        )
    locked_in = (locked_in & ~by_hand_out) | by_hand_in
    return locked_in, (locked_out | by_hand_out) & ~locked_in, only_by_hand


def _costs_from_raster(run: Run, raster: RasterInput, locked_out: BoolArray) -> FloatArray:
    parcels = run.parcels
    # Value × area is for densities of features. A cost raster holds the cost of each cell.
    statistic = Statistic.MEAN if run[common.STATISTIC] == Statistic.MEAN else Statistic.SUM
    if run[common.STATISTIC] == Statistic.DENSITY:
        run.note(f"'{raster.name}' is read as the cost of each cell, and not of each km².")
    if parcels.grid is not None:
        return parcels.grid.costs[parcels.rows]
    with run.about(reserves.COST_RASTER):
        (read,) = parcels.amounts([raster], statistic)
        if (unpriced := ~read.has_data[0] & ~locked_out).any():
            raise InputError(
                f"The raster '{raster.name}' has no cost for {parcels.places.where(unpriced)}. "
                "Fill it in there, or lock those parcels out."
            )
    return read.values[0]


def _costs(run: Run, locked_out: BoolArray) -> FloatArray:
    if raster := run[reserves.COST_RASTER]:
        return _costs_from_raster(run, raster, locked_out)
    with run.about(reserves.COST_FIELD):
        if field := run[reserves.COST_FIELD]:
            return run.parcels.costs(field, needed=~locked_out)
        areas = run.parcels.ground("area as the cost").areas
    run.note("No cost was given, so each parcel costs its area in square metres.")
    return areas


def _targets(run: Run, names: list[str]) -> TargetTable:
    source = run[reserves.TARGET_TABLE]
    with run.about(reserves.TARGET_TABLE):
        table = None if source is None else table_of(source, TARGET_KEY, run.accounts.of(source))
        return targets_from(table, names, may_avoid=bool(run.get(reserves.RANK_BY)))


def _uncertainty(run: Run, table: TargetTable, doubt: Doubt) -> Uncertainty:
    if doubt is not Doubt.STATED and not np.isnan(np.r_[table.alpha, table.beta]).all():
        run.warn("The target table's α and β are not used here.")
    if doubt is Doubt.NONE:
        return Uncertainty()
    rule = BudgetRule(run[reserves.ALPHA_RULE])
    if doubt is Doubt.SWEPT:
        return replace(UNSWEPT, rule=rule)
    for other in (reserves.RELIABILITY, reserves.ENSEMBLE_RULE):
        if other in run and run[other] and (table.alpha > 0).any():
            run.warn(
                f"The α in the '{reserves.TARGET_TABLE.label}' has no effect beside "
                f"'{other.label}', which takes its place."
            )
    usual = run.uncertainty
    return Uncertainty(
        np.where(np.isnan(table.alpha), usual.alpha, table.alpha),
        np.where(np.isnan(table.beta), usual.beta, table.beta),
        rule,
    )


def _adjacency(run: Run, needs_boundary: bool) -> Adjacency | None:
    penalty = reserves.BOUNDARY_PENALTY
    needs_metres = needs_boundary or (penalty in run and run[penalty])
    if not (needs_metres or any(run[option] for option in run.options if option.needs_neighbours)):
        return None
    run.stage("Finding neighbours")
    if needs_metres:
        with run.about(penalty):
            run.parcels.ground("the boundary length")
    adjacency = run.parcels.adjacency()
    if len(run.parcels) > 1 and not len(adjacency.pairs):
        run.warn("No two parcels share an edge. If they should, snap them together.")
    return adjacency


def _links(run: Run) -> Matrix:
    source = run.get(reserves.LINK_TABLE)
    if source is None:
        return None
    with run.about(reserves.LINK_TABLE):
        return run.parcels.links(source, run[common.ID_FIELD], "value")


def preview_of(run: Run, problem: ReserveProblem) -> Outcome:
    """What the planner shows of a problem before it is solved."""
    if np.max(problem.uncertainty.beta) > 1:
        run.warn(
            "With β above 1, worst-case amounts turn negative, and adding a parcel can do harm. "
            "For 20%, enter 0.2."
        )
    guarantee = zoning_of(problem).safety.guarantee
    return Outcome(Findings(""), remarks={common.BETA.name: f"Holds {guarantee}."})


def read_landscape(
    run: Run, doubt: Doubt, *, needs_boundary: bool = False, zones: Sequence[str] = ()
) -> Landscape:
    """What a reserve and a zoning share, but for limits. Tables of amounts may name `zones`."""
    in_doubt = doubt is not Doubt.NONE
    parcel_count = len(run.parcels)
    groups = read_features(run, with_ranges=in_doubt, zones=zones)
    locked_in, locked_out, only_by_hand = _locks(run)
    names = [name for group in groups for name in group.names]
    amounts = sparse.vstack([group.amounts for group in groups], format="csr")
    totals = amounts @ np.ones(parcel_count)
    table = _targets(run, names)
    if absent := [name for name, total in zip(names, totals) if not total]:
        run.warn(f"Found in no parcel: {listing(absent)}.")
    uncertainty = _uncertainty(run, table, doubt)
    if doubt is Doubt.STATED:
        warn_of_idle_doubts(run, groups, table)
    warn_of_idle_weights(run, table)
    problem = ReserveProblem(
        costs=_costs(run, locked_out),
        amounts=amounts,
        targets=table.targets(totals, run[reserves.TARGET]),
        uncertainty=uncertainty,
        locked_in=locked_in,
        locked_out=locked_out,
        names=names,
        weights=np.where(np.isnan(table.weight), 1.0, abs(table.weight)),
        adjacency=_adjacency(run, needs_boundary),
        links=_links(run),
        **run.problem_fields(),
        **(safety_fields(run, groups, amounts, np.asarray(uncertainty.beta)) if in_doubt else {}),
    )
    run.cost_by_hand = float(problem.costs[only_by_hand].sum())

    resolved = table.resolved(totals, run[reserves.TARGET])
    columns = [Column("feature", "Feature", names, "text"), Column("total", "Total", totals)]
    columns += [Column(name, name, getattr(resolved, name)) for name in reserves.TARGET_COLUMNS]
    preview = preview_of(run, problem)
    preview.findings.tables.append(Table("Features", columns, name="features"))
    return Landscape(problem, groups, preview, table.weight < 0)


def read_reserve(
    run: Run, doubt: Doubt = Doubt.STATED, *, needs_boundary: bool = False
) -> Landscape:
    """The landscape, with any limits in its problem."""
    landscape = read_landscape(run, doubt, needs_boundary=needs_boundary)
    problem = landscape.problem
    if reserves.LIMIT_TABLE in run and (source := run[reserves.LIMIT_TABLE]):
        with run.about(reserves.LIMIT_TABLE):
            table = table_of(source, ["field"], run.accounts.of(source))
            problem = replace(problem, limits=limits_from(table, named_values(run, problem)))
    warn_of_idle_tables(run)
    warn_of_unchosen_fields(run)
    return replace(landscape, problem=problem)


def read_problem(
    run: Run, doubt: Doubt = Doubt.STATED, *, needs_boundary: bool = False
) -> tuple[ReserveProblem, Outcome]:
    """The problem, and a preview of it for the planner."""
    landscape = read_reserve(run, doubt, needs_boundary=needs_boundary)
    return landscape.problem, landscape.preview
