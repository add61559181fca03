"""From a job's inputs to a ReserveProblem."""

from __future__ import annotations

from dataclasses import replace
from enum import Enum, auto
from typing import Any

import numpy as np
from scipy import sparse

from ...geodata import TargetTable
from ...geodata.internal import Statistic, limits_from, table_of, targets_from
from ...options import FieldInput, Option, RasterInput, VectorInput, common, reserves
from ...report import Column, Findings, Table
from ...report.internal import guarantee
from ...solver import (
    Adjacency,
    BudgetRule,
    EnsembleRule,
    InputError,
    PlanningError,
    ReserveProblem,
    Uncertainty,
)
from ...solver.internal import (
    BoolArray,
    FloatArray,
    Matrix,
    listing,
    require_chance,
    require_possible,
)
from .._run import Run
from ..cases._sweep import UNSWEPT
from ..messages import JobError, Outcome
from ._doubts import FeatureGroup
from ._features import read_features
from ._named_values import named_values


class Doubt(Enum):
    """Where a task's uncertainty comes from."""

    STATED = auto()  # its α and β, or a feature's own in the target table
    SWEPT = auto()  # a sweep, later
    NONE = auto()


def _locks(
    run: Run, field: Option[FieldInput | None], overlay: Option[RasterInput | VectorInput | None]
) -> BoolArray:
    locked = run.flags(field)
    if layer := run[overlay]:
        with run.about(overlay):
            locked = locked | run.parcels.covered(layer, run[reserves.LOCK_COVER])
    return locked


def _costs(run: Run, locked_out: BoolArray) -> FloatArray:
    parcels = run.parcels
    if raster := run[reserves.COST_RASTER]:
        # Value × area is for densities of features. A cost raster holds the cost of each cell.
        statistic = Statistic(run[common.STATISTIC] == Statistic.MEAN)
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
    with run.about(reserves.COST_FIELD):
        if field := run[reserves.COST_FIELD]:
            return parcels.numbers(field)
        areas = parcels.ground("area as the cost").areas
    run.note("No cost was given, so each parcel costs its area in square metres.")
    return areas


def _ranges(run: Run, groups: list[FeatureGroup], amounts: Matrix, betas: FloatArray) -> Matrix:
    if all(group.ranges is None for group in groups) and not run[reserves.SURVEYED_FIELD]:
        return None
    by_beta = (sparse.diags(np.broadcast_to(betas, amounts.shape[0])) @ amounts).tocsr()
    ends = np.cumsum([len(g.names) for g in groups])
    parts = [
        by_beta[end - len(g.names) : end] if g.ranges is None else g.ranges
        for g, end in zip(groups, ends)
    ]
    surveyed = run.flags(reserves.SURVEYED_FIELD)
    left = run[reserves.SURVEYED_RANGE]
    if surveyed.any():
        run.note(
            f"In {surveyed.sum():,} surveyed parcels, ranges are {left:.0%} of their usual size."
        )
    return sparse.vstack(parts) @ sparse.diags(np.where(surveyed, left, 1.0))


def _targets(run: Run, names: list[str]) -> TargetTable:
    source = run[reserves.TARGET_TABLE]
    with run.about(reserves.TARGET_TABLE):
        table = None if source is None else table_of(source, ["feature"], run.warn)
        return targets_from(table, names, run.warn)


def _uncertainty(run: Run, table: TargetTable, doubt: Doubt) -> Uncertainty:
    if doubt is not Doubt.STATED and not np.isnan(np.r_[table.alpha, table.beta]).all():
        run.warn("The target table's α and β are not used here.")
    if doubt is Doubt.NONE:
        return Uncertainty()
    rule = BudgetRule(run[reserves.ALPHA_RULE])
    if doubt is Doubt.SWEPT:
        return replace(UNSWEPT, rule=rule)
    usual = run.uncertainty
    return Uncertainty(
        np.where(np.isnan(table.alpha), usual.alpha, table.alpha),
        np.where(np.isnan(table.beta), usual.beta, table.beta),
        rule,
    )


def stated_chance(run: Run) -> dict[str, Any]:
    if reserves.RELIABILITY not in run:
        return {}
    with run.about(reserves.RELIABILITY):
        require_chance(run[reserves.RELIABILITY])
    return {"reliability": run[reserves.RELIABILITY], "correlation": run[common.CORRELATION]}


def _scenarios(run: Run, groups: list[FeatureGroup]) -> dict[str, Any]:
    ensemble = [rows for g in groups for rows in g.members or [None] * len(g.names)]
    has_any = any(g.members for g in groups)
    names = [n for g in groups if not g.members for n in g.names]
    if not (reserves.ENSEMBLE_RULE in run and (rule := run[reserves.ENSEMBLE_RULE])):
        by_chance = stated_chance(run).get("reliability") and run[common.CORRELATION] < 1
        if has_any and (by_chance or run[reserves.ALPHA_RULE] == BudgetRule.CONFIDENCE):
            run.warn(
                "This chance takes errors to cancel between parcels, but an ensemble's members "
                "differ over whole regions at once. Plan for the scenarios themselves instead."
            )
        return {"ensemble": ensemble if has_any else None}
    if run[reserves.RELIABILITY]:
        raise JobError("Give either a chance, or a rule on scenarios.", reserves.RELIABILITY.name)
    if not has_any:
        raise JobError(
            "Scenarios need an ensemble. Give its members as rasters or fields of uncertainty, "
            "and say that they are an ensemble (RANGE_SOURCE 2).",
            reserves.RANGE_RASTERS.name,
        )
    if names:
        run.warn(
            f"These have no ensemble, so their estimates are taken as exact: {listing(names)}."
        )
    return {
        "ensemble": ensemble,
        "ensemble_rule": EnsembleRule(rule),
        "ensemble_level": run[reserves.ENSEMBLE_LEVEL],
    }


def _chances(run: Run, groups: list[FeatureGroup]) -> dict[str, Any]:
    fields = stated_chance(run)
    if any(g.presence is not None for g in groups):
        parts = (
            sparse.csr_matrix(g.amounts.shape) if g.presence is None else g.presence for g in groups
        )
        fields["presence"] = sparse.vstack(list(parts))
    if reserves.LOSS_FIELD in run and (field := run[reserves.LOSS_FIELD]):
        fields["loss"] = run.numbers(reserves.LOSS_FIELD, 0.0)
        if (wrong := fields["loss"] > 1).any():
            where = run.parcels.places.where(wrong)
            raise JobError(
                f"'{field.name}' holds chances, which are at most 1: for 20%, write 0.2. Correct "
                f"{where}.",
                reserves.LOSS_FIELD.name,
            )
    if {"presence", "loss"} & set(fields) and not (
        fields.get("reliability") or common.TRIALS in run
    ):
        run.warn(
            "Chances of presence or of loss are planned for only with a chance that all targets "
            "hold. Here, presence counts by its expected amount, and loss not at all."
        )
    return fields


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


def _with_limits(run: Run, problem: ReserveProblem) -> ReserveProblem:
    if reserves.LIMIT_TABLE not in run:
        return problem
    if source := run[reserves.LIMIT_TABLE]:
        with run.about(reserves.LIMIT_TABLE):
            table = table_of(source, ["field"], run.warn)
            limits = limits_from(table, named_values(run, problem), run.warn)
            problem = replace(problem, limits=limits)
    if source := run[reserves.LINK_TABLE]:
        with run.about(reserves.LINK_TABLE):
            problem = replace(
                problem, links=run.parcels.links(source, run[common.ID_FIELD], "value")
            )
    return problem


def preview_of(run: Run, problem: ReserveProblem) -> Outcome:
    """What the planner shows of a problem before it is solved."""
    if np.max(problem.uncertainty.beta) > 1:
        run.warn(
            "With β above 1, worst-case amounts turn negative, and adding a parcel can do harm. "
            "For 20%, enter 0.2."
        )
    return Outcome(Findings(""), remarks={common.BETA.name: f"Holds {guarantee(problem)}."})


def read_problem(
    run: Run, doubt: Doubt = Doubt.STATED, *, needs_boundary: bool = False
) -> tuple[ReserveProblem, Outcome]:
    """The problem, and a preview of it for the planner."""
    parcels = run.parcels
    in_doubt = doubt is not Doubt.NONE
    groups = read_features(run, with_ranges=in_doubt)
    locked_in = _locks(run, reserves.LOCKED_IN_FIELD, reserves.LOCKED_IN_LAYER)
    locked_out = _locks(run, reserves.LOCKED_OUT_FIELD, reserves.LOCKED_OUT_LAYER)
    by_hand_in = run.listed(reserves.LOCKED_IN_PARCELS) > 0
    by_hand_out = run.listed(reserves.LOCKED_OUT_PARCELS) > 0
    only_by_hand = by_hand_in & ~locked_in
    locked_in = (locked_in & ~by_hand_out) | by_hand_in
    locked_out = (locked_out & ~by_hand_in) | by_hand_out
    if (both := locked_in & locked_out).any():
        by_field = run[reserves.LOCKED_OUT_FIELD]
        raise JobError(
            f"Locked both in and out: {parcels.places.where(both)}. Clear one of the locks.",
            reserves.LOCKED_OUT_FIELD.name if by_field else reserves.LOCKED_OUT_LAYER.name,
        )
    names = [name for group in groups for name in group.names]
    amounts = sparse.vstack([group.amounts for group in groups], format="csr")
    totals = amounts @ np.ones(len(parcels))
    table = _targets(run, names)
    if absent := [name for name, total in zip(names, totals) if not total]:
        run.warn(f"Found in no parcel: {listing(absent)}.")
    uncertainty = _uncertainty(run, table, doubt)
    problem = ReserveProblem(
        costs=_costs(run, locked_out),
        amounts=amounts,
        targets=table.targets(totals, run[reserves.TARGET]),
        uncertainty=uncertainty,
        locked_in=locked_in,
        locked_out=locked_out,
        names=names,
        ranges=_ranges(run, groups, amounts, np.asarray(uncertainty.beta)) if in_doubt else None,
        weights=np.where(np.isnan(table.weight), 1.0, table.weight),
        adjacency=_adjacency(run, needs_boundary),
        **run.problem_fields(),
        **({**_chances(run, groups), **_scenarios(run, groups)} if in_doubt else {}),
    )
    problem = _with_limits(run, problem)
    table = table.resolved(totals, run[reserves.TARGET])
    run.cost_by_hand = float(problem.costs[only_by_hand].sum())
    columns = [Column("feature", "Feature", names, "text"), Column("total", "Total", totals)]
    columns += [Column(name, name, getattr(table, name)) for name in reserves.TARGET_COLUMNS]
    preview = preview_of(run, problem)
    preview.findings.tables.append(Table("Features", columns, name="features"))
    return problem, preview


def foresee(
    run: Run, problem: ReserveProblem, preview: Outcome, budget: float | None = None
) -> None:
    """Let a check tell of what is out of reach, and still list the features."""
    if run.job.check_only:
        try:
            require_possible(problem, budget)
        except PlanningError as error:
            preview.obstacle = str(error)
            preview.obstacle_at = (reserves.TARGET if budget is None else reserves.BUDGET).name
