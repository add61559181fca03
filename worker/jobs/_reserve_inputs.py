"""From a job's inputs to a ReserveProblem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...geodata import TargetTable, find_adjacency, read_targets
from ...report import Column, Findings, Table
from ...report._reserve_parts import guarantee
from ...solver import BudgetRule, InputError, ReserveProblem, Uncertainty
from ...solver._arrays import BoolArray, FloatArray, Matrix
from ...solver._errors import listing
from ...solver.reserve._diagnose import screened
from ...solver.reserve._goal import Goal
from ..messages import JobError, Outcome
from ._features import FeatureGroup, read_features
from ._run import Run


def _locks(run: Run, side: str) -> BoolArray:
    with run.about(f"LOCKED_{side}_FIELD"):
        locked = run.parcels.flags(run[f"LOCKED_{side}_FIELD"])
    if layer := run[f"LOCKED_{side}_LAYER"]:
        with run.about(f"LOCKED_{side}_LAYER"):
            locked = locked | run.parcels.covered(
                layer, run.share("LOCK_COVER", "The cover that locks")
            )
    return locked


def _costs(run: Run, locked_out: BoolArray) -> FloatArray:
    parcels = run.parcels
    if raster := run["COST_RASTER"]:
        with run.about("COST_RASTER"):
            read = parcels.amounts([raster], mean=bool(run["STATISTIC"]))[0]
            if (unpriced := ~read.has_data[0] & ~locked_out).any():
                raise InputError(
                    f"The raster '{raster.name}' has no cost for {parcels.places.where(unpriced)}. "
                    "Fill it in there, or lock those parcels out."
                )
        return read.values[0]
    with run.about("COST_FIELD"):
        if run["COST_FIELD"]:
            return parcels.numbers(run["COST_FIELD"])
        areas = parcels.ground("area as the cost").areas
    run.note("No cost was given, so each parcel costs its area in square metres.")
    return areas


def _ranges(run: Run, groups: list[FeatureGroup], amounts: Matrix, betas: FloatArray) -> Matrix:
    if all(group.ranges is None for group in groups) and not run["SURVEYED_FIELD"]:
        return None
    by_beta = (sparse.diags(betas) @ amounts).tocsr()
    ends = np.cumsum([len(g.names) for g in groups])
    parts = [
        by_beta[end - len(g.names) : end] if g.ranges is None else g.ranges
        for g, end in zip(groups, ends)
    ]
    with run.about("SURVEYED_FIELD"):
        surveyed = run.parcels.flags(run["SURVEYED_FIELD"])
    left = run.share("SURVEYED_RANGE", "The range left after a survey")
    if surveyed.any():
        run.note(
            f"In {surveyed.sum():,} surveyed parcels, ranges are {left:.0%} of their usual size."
        )
    return sparse.vstack(parts) @ sparse.diags(np.where(surveyed, left, 1.0))


def read_uncertainty(run: Run, table: TargetTable | None = None) -> Uncertainty:
    # A sweep has no α and β of its own. It multiplies the ranges, so they start from β = 1.
    alpha, beta = run.share("ALPHA", "α"), 1.0 if run["BETA"] is None else run["BETA"]
    if beta > 10:
        raise JobError(
            f"β is a share of the estimate, but is {beta:g}. For {beta:g}%, enter {beta / 100:g}.",
            "BETA",
        )
    rule = BudgetRule(run["ALPHA_RULE"] or 0)
    if table is None:
        return Uncertainty(alpha, beta, rule)
    own = ~np.isnan(table.beta) & (run["BETA"] is not None)
    if run["BETA"] is None and not np.isnan(np.r_[table.alpha, table.beta]).all():
        run.warn("The target table's α and β are not used here.")
    return Uncertainty(
        np.where(np.isnan(table.alpha), alpha, table.alpha), np.where(own, table.beta, beta), rule
    )


def warn_of_large_beta(run: Run, problem: ReserveProblem) -> None:
    if np.max(problem.uncertainty.beta) > 1:
        run.warn(
            "With β above 1, worst-case amounts turn negative, and adding a parcel can do harm. "
            "For 20%, enter 0.2."
        )


def read_problem(run: Run, *, needs_boundary: bool = False) -> tuple[ReserveProblem, Outcome]:
    """The problem, and a preview of it for the dialog."""
    parcels, groups = run.parcels, read_features(run)
    locked_in, locked_out = _locks(run, "IN"), _locks(run, "OUT")
    if (both := locked_in & locked_out).any():
        raise JobError(
            f"Locked both in and out: {parcels.places.where(both)}. Clear one of the locks.",
            "LOCKED_OUT_FIELD" if run["LOCKED_OUT_FIELD"] else "LOCKED_OUT_LAYER",
        )
    names = [name for group in groups for name in group.names]
    amounts = sparse.vstack([group.amounts for group in groups], format="csr")
    totals, source = amounts @ np.ones(len(parcels)), run["TARGET_TABLE"]
    with run.about("TARGET_TABLE"):
        table = read_targets(
            source and (source.path or source.rows),
            names,
            label=source and source.name,
            warn=run.warn,
        )
    if absent := [name for name, total in zip(names, totals) if not total]:
        run.warn(f"Found in no parcel: {listing(absent)}.")
    uncertainty = read_uncertainty(run, table)
    problem = ReserveProblem(
        _costs(run, locked_out),
        amounts,
        table.targets(totals, run.share("TARGET", "The target")),
        uncertainty,
        locked_in,
        locked_out,
        names,
        _ranges(run, groups, amounts, np.asarray(uncertainty.beta)),
        np.where(np.isnan(table.weight), 1.0, table.weight),
        edge_factor=run["EDGE_FACTOR"],
    )
    warn_of_large_beta(run, problem)
    penalty = run["BOUNDARY_PENALTY"] or 0.0
    if penalty or needs_boundary or run["MIN_NEIGHBOURS"] or run["CONNECTED"]:
        run.stage("Finding neighbours")
        with run.about("BOUNDARY_PENALTY"):
            ground = (
                parcels.ground("the boundary length")
                if penalty or needs_boundary
                else parcels.plane
            )
        problem = replace(
            problem,
            adjacency=find_adjacency(ground),
            boundary_penalty=penalty,
            min_neighbours=run["MIN_NEIGHBOURS"] or 0,
            connected=bool(run["CONNECTED"]),
        )
        if problem.adjacency is not None and len(parcels) > 1 and not len(problem.adjacency.pairs):
            run.warn("No two parcels share an edge. If they should, snap them together.")
    columns = [Column("feature", "Feature", names, "text"), Column("total", "Total", totals)]
    columns += [Column(name, name, values) for name, values in vars(table).items()]
    preview = Findings("", [f"Holds {guarantee(problem)}."], tables=[Table("Features", columns)])
    return problem, Outcome(preview)


def foresee(run: Run, problem: ReserveProblem, goal: Goal, preview: Outcome) -> None:
    """Let a check tell of targets that are out of reach, and still list the features."""
    if run.job.check_only:
        try:
            with run.about("TARGET" if goal.needs_targets else "BUDGET"):
                screened(problem, goal)
        except JobError as error:
            preview.values.update(PROBLEM=str(error), PARAMETER=error.parameter)
