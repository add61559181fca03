"""The one place that talks to HiGHS, and the bridge from Pyomo to it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ._arrays import BoolArray, FloatArray, Matrix
from ._errors import InputError
from ._search import Search

# Pyomo takes about a kilobyte for each row or variable, and HiGHS as much again.
MOST_MODEL_TERMS = 20_000_000


@dataclass(frozen=True)
class Milp:
    """Minimise costs·x + offset, with rows·x ≥ floors and lower ≤ x ≤ upper."""

    costs: FloatArray
    rows: sparse.csr_matrix
    floors: FloatArray
    lower: FloatArray
    upper: FloatArray
    integer: BoolArray
    offset: float = 0.0

    def with_rows(self, rows: Matrix, floors: FloatArray) -> Milp:
        """The same with more rows, which may leave out the last columns."""
        rows = sparse.csr_matrix(rows, copy=True)
        rows.resize(rows.shape[0], len(self.costs))
        stacked = sparse.vstack([self.rows, rows], format="csr")
        return replace(self, rows=stacked, floors=np.concatenate([self.floors, floors]))


@dataclass(frozen=True)
class MilpResult:
    """`values` is unchecked. `bound` is infinite where the model has no solution."""

    values: FloatArray | None
    bound: float
    finished: bool


def require_modest_size(terms: float) -> None:
    if terms > MOST_MODEL_TERMS:
        raise InputError(
            f"The full MILP would have about {terms:,.0f} terms, and at most "
            f"{MOST_MODEL_TERMS:,} fit in memory. Use the automatic method."
        )


def compile_model(model: Any, leading: Sequence[Any]) -> Milp:
    """A Pyomo model as a matrix, whose first columns are the `leading` variables.

    Pyomo's own solve() is avoided: it takes over stdout, and hangs when two overlap.
    """
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

    form = LinearStandardFormCompiler().write(model)  # every row comes out as ≤
    known = {id(variable) for variable in leading}
    variables = [*leading, *(v for v in form.columns if id(v) not in known)]
    place = {id(variable): column for column, variable in enumerate(variables)}
    places = np.array([place[id(variable)] for variable in form.columns], dtype=int)
    spread = sparse.csr_matrix(
        (np.ones(len(places)), (np.arange(len(places)), places)), (len(places), len(variables))
    )
    return Milp(
        costs=(sparse.csr_matrix(form.c) @ spread).toarray().ravel(),
        rows=-(sparse.csr_matrix(form.A) @ spread),
        floors=-np.asarray(form.rhs, dtype=float),
        lower=np.array([-np.inf if v.lb is None else v.lb for v in variables], dtype=float),
        upper=np.array([np.inf if v.ub is None else v.ub for v in variables], dtype=float),
        integer=np.array([v.is_integer() for v in variables]),
        offset=float(form.c_offset[0]),
    )


def _load(milp: Milp, options: dict[str, Any]) -> Any:
    highs: Any = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    rows, (height, width) = milp.rows, milp.rows.shape
    highs.passModel(
        width, height, rows.nnz, int(highspy.MatrixFormat.kRowwise), 1, milp.offset,
        milp.costs, milp.lower, milp.upper, milp.floors, np.full(height, np.inf),
        rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data,
        milp.integer.astype(np.int32),
    )  # fmt: skip
    return highs


def solve_milp(
    milp: Milp,
    search: Search,
    *,
    gap: float,
    start: FloatArray | None = None,
    on_solution: Callable[[FloatArray], object] | None = None,
    on_bound: Callable[[float, int], bool] | None = None,
    **options: Any,
) -> MilpResult:
    """Run HiGHS while the search lasts. `start` may give just the first columns.

    `on_bound` is told the bound and the node count, and returns whether to give up.
    """
    highs = _load(
        milp,
        {
            "mip_rel_gap": gap,
            "mip_abs_gap": 0.0,
            "mip_feasibility_tolerance": 1e-8,
            "random_seed": search.limits.seed % 2**31,
            "time_limit": max(search.remaining, 1e-3),
            **options,
        },
    )
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start.astype(float))

    def poll(event: Any) -> None:
        state = event.data_out
        gave_up = on_bound is not None and on_bound(state.mip_dual_bound, state.mip_node_count)
        if gave_up or search.over:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(poll)
    if on_solution is not None:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: on_solution(np.array(event.data_out.mip_solution))
        )
    highs.run()
    status, kinds, info = highs.getModelStatus(), highspy.HighsModelStatus, highs.getInfo()
    if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
        return MilpResult(None, math.inf, finished=True)
    solved = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    values = np.array(highs.getSolution().col_value) if solved else None
    if values is not None and on_solution is not None:
        on_solution(values)
    trusted = (kinds.kOptimal, kinds.kTimeLimit, kinds.kInterrupt, kinds.kSolutionLimit)
    bound = info.mip_dual_bound if status in trusted else -math.inf
    return MilpResult(values, bound, finished=status == kinds.kOptimal)
