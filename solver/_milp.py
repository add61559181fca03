"""The one place that talks to HiGHS, and the bridge from Pyomo to it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np
from scipy import sparse

from ._arrays import ROUNDING, ROW_SIZE, BoolArray, FloatArray, Matrix
from ._errors import InputError
from ._limits import LEAST_SECONDS
from ._search import Search

if TYPE_CHECKING:
    from pyomo.core.base.var import VarData
    from pyomo.environ import ConcreteModel

# Pyomo takes about a kilobyte for each row or variable, and HiGHS as much again.
MOST_MODEL_TERMS = 20_000_000
# HiGHS's default of 1e-6 would accept many plans that the evaluator refuses. Its authors advise
# against less than this.
_FEASIBILITY_TOLERANCE = 1e-8
# Its branch and bound also takes this option as its epsilon. At the default of 1e-9, so near the
# tolerance, it cut off the best plan of some models of a dozen parcels.
_SMALL_MATRIX_VALUE = 1e-12
# HiGHS drops small entries, which can cut off plans. So those near its tolerance are taken out
# here, with the floors lowered to match.
_LEAST_ENTRY = 1e-7


@dataclass(frozen=True)
class Milp:
    """Minimise costs·x + offset, with rows·x ≥ floors and 0 ≤ lower ≤ x ≤ upper."""

    costs: FloatArray
    rows: sparse.csr_matrix
    floors: FloatArray
    lower: FloatArray
    upper: FloatArray
    integer: BoolArray
    offset: float = 0.0

    def with_rows(self, rows: Matrix, floors: FloatArray) -> Milp:
        """A copy of the model with further rows, which may leave out the last columns."""
        rows = sparse.csr_matrix(rows, copy=True)
        rows.resize(rows.shape[0], len(self.costs))
        stacked = sparse.vstack([self.rows, rows], format="csr")
        return replace(self, rows=stacked, floors=np.concatenate([self.floors, floors]))

    def equilibrated(self) -> Milp:
        """A copy with all rows and continuous columns scaled alike. Columns must be bounded."""
        units = np.where(self.integer | (self.upper == 0), 1.0, self.upper / ROW_SIZE)
        rows = self.rows @ sparse.diags(np.where(self.upper > 0, units, 0.0))
        upper = self.upper / units
        widest = abs(rows @ sparse.diags(upper)).max(axis=1).toarray().ravel()
        sizes = np.maximum(widest, np.abs(self.floors)) / ROW_SIZE
        sizes[sizes == 0] = 1.0
        return replace(
            self,
            costs=self.costs * units,
            rows=(sparse.diags(1 / sizes) @ rows).tocsr(),
            floors=self.floors / sizes,
            lower=self.lower / units,
            upper=upper,
        )

    def without_tiny_entries(self) -> Milp:
        """A relaxation with no tiny entries: each floor falls by the most that they could add."""
        rows = self.rows.copy()
        floors = self.floors.copy()
        tiny = np.abs(rows.data) < _LEAST_ENTRY
        helping = np.flatnonzero(tiny & (rows.data > 0))
        owners = np.searchsorted(rows.indptr, helping, side="right") - 1
        np.subtract.at(floors, owners, rows.data[helping] * self.upper[rows.indices[helping]])
        rows.data[tiny] = 0.0
        rows.eliminate_zeros()
        return replace(self, rows=rows, floors=floors)


@dataclass(frozen=True)
class MilpResult:
    """What HiGHS returned: unchecked `values`, and a `bound` that is infinite if infeasible.

    If HiGHS refused the model or gave up on its numbers, the solve has `failed`.
    """

    values: FloatArray | None
    bound: float
    finished: bool
    failed: bool = False


def require_modest_size(terms: float) -> None:
    """Raise an InputError if a Pyomo model with so many terms would not fit in memory."""
    if terms > MOST_MODEL_TERMS:
        raise InputError(
            f"The full MILP would have about {terms:,.0f} terms, and at most "
            f"{MOST_MODEL_TERMS:,} fit in memory. Use the automatic method."
        )


def compile_model(model: ConcreteModel, leading: Sequence[VarData]) -> Milp:
    """A Pyomo model as a matrix, whose first columns are the `leading` variables.

    Pyomo's own solve() is avoided: it takes over stdout, and hangs when two overlap.
    """
    from pyomo.repn.plugins import standard_form

    if not hasattr(sparse, "csc_array"):
        # Pyomo asks for it, and the scipy 1.5 of QGIS 3 for macOS lacks it. Matrices do as well.
        hooks = standard_form._LinearStandardFormCompiler_impl
        hooks._csc_matrix = sparse.csc_matrix
        hooks._csr_matrix = sparse.csr_matrix
        hooks._to_vector = np.fromiter
    form = standard_form.LinearStandardFormCompiler().write(model)  # every row comes out as ≤
    known = {id(variable) for variable in leading}
    others = [variable for variable in form.columns if id(variable) not in known]
    variables = [*leading, *others]
    place = {id(variable): column for column, variable in enumerate(variables)}
    places = np.array([place[id(variable)] for variable in form.columns], dtype=int)
    reordering = sparse.csr_matrix(
        (np.ones(len(places)), (np.arange(len(places)), places)), (len(places), len(variables))
    )
    return Milp(
        costs=(sparse.csr_matrix(form.c) @ reordering).toarray().ravel(),
        rows=-(sparse.csr_matrix(form.A) @ reordering),
        floors=-np.asarray(form.rhs, dtype=float),
        lower=np.array([-np.inf if v.lb is None else v.lb for v in variables], dtype=float),
        upper=np.array([np.inf if v.ub is None else v.ub for v in variables], dtype=float),
        integer=np.array([v.is_integer() for v in variables]),
        offset=float(form.c_offset[0]),
    )


def _load(milp: Milp, options: dict[str, object]) -> highspy.Highs | None:
    """Load a model into a new HiGHS instance. Returns None if HiGHS refuses or changes it."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refuses the option {name} = {value}.")
    milp = milp.without_tiny_entries()
    rows = milp.rows
    height, width = milp.rows.shape
    status = highs.passModel(
        width, height, rows.nnz, int(highspy.MatrixFormat.kRowwise), 1, milp.offset,
        milp.costs, milp.lower, milp.upper, milp.floors, np.full(height, np.inf),
        rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data,
        milp.integer.astype(np.int32),
    )  # fmt: skip
    return highs if status == highspy.HighsStatus.kOk else None


class LinearProgram:
    """A MILP's linear relaxation. After a change, it is solved again from the last basis."""

    def __init__(self, milp: Milp) -> None:
        # The bounds are copied, because `confine` changes them in place.
        self.milp = replace(milp, lower=milp.lower.astype(float), upper=milp.upper.astype(float))
        continuous = replace(milp, integer=np.zeros_like(milp.integer))
        # None if HiGHS refused the model. Then `solve` finds nothing, and callers go no further.
        self._highs: highspy.Highs = _load(continuous, {"presolve": "off"})

    def confine(self, column: int, lower: float, upper: float) -> None:
        """Set the bounds of one column."""
        self.milp.lower[column] = lower
        self.milp.upper[column] = upper
        self._highs.changeColBounds(column, lower, upper)

    def add_rows(self, rows: sparse.csr_matrix, floors: FloatArray) -> None:
        """Add the constraints rows·x ≥ floors."""
        self.milp = self.milp.with_rows(rows, floors)
        starts = rows.indptr[:-1].astype(np.int32)
        columns = rows.indices.astype(np.int32)
        self._highs.addRows(
            len(floors), floors, floors + np.inf, rows.nnz, starts, columns, rows.data
        )

    def drop_rows(self, dropped: BoolArray) -> None:
        """Delete the rows that are flagged in `dropped`."""
        milp = self.milp
        rows = np.flatnonzero(dropped).astype(np.int32)
        self.milp = replace(milp, rows=milp.rows[~dropped], floors=milp.floors[~dropped])
        self._highs.deleteRows(len(rows), rows)

    def certified(self) -> tuple[float, FloatArray]:
        """A lower bound and the reduced costs, for a model whose columns are all bounded.

        HiGHS only suggests the duals. Any duals that are not negative give a valid Lagrangian
        bound, which is computed here, less an allowance for rounding.
        """
        milp = self.milp
        duals = self.duals().clip(min=0)
        reduced = milp.costs - milp.rows.T @ duals
        best = np.where(reduced < 0, milp.upper, milp.lower)
        size = (np.abs(milp.floors) + abs(milp.rows) @ milp.upper) @ duals
        size += np.abs(milp.costs) @ milp.upper
        bound = milp.offset + milp.floors @ duals + reduced @ best - ROUNDING * size
        return float(bound), reduced

    def duals(self) -> FloatArray:
        """The dual value of each row in the last solve."""
        return np.array(self._highs.getSolution().row_dual)

    def solve(self) -> tuple[float, FloatArray | None]:
        """The optimal objective and column values, or infinity and None if none was found."""
        if self._highs is not None:
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                values = np.array(self._highs.getSolution().col_value)
                return self._highs.getObjectiveValue(), values
        return math.inf, None


def _completed_start(milp: Milp, start: FloatArray, search: Search) -> FloatArray | None:
    """Extend a warm start to every integer column. Returns None if that proves impossible.

    HiGHS would complete a partial start by solving the model with the given columns fixed, and
    would report that restricted model's bounds as if they were the whole one's.
    """
    count = len(start)
    if (start < milp.lower[:count]).any() or (start > milp.upper[:count]).any():
        return None
    if not milp.integer[count:].any():
        return start
    lower = np.r_[start, milp.lower[count:]]
    upper = np.r_[start, milp.upper[count:]]
    values = solve_milp(replace(milp, lower=lower, upper=upper), search, gap=0).values
    return None if values is None else np.where(milp.integer, np.rint(values), values)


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
    if start is not None:
        start = _completed_start(milp, start.astype(float), search)
    highs = _load(
        milp,
        {
            "mip_rel_gap": gap,
            "mip_abs_gap": 0.0,
            "mip_feasibility_tolerance": _FEASIBILITY_TOLERANCE,
            "small_matrix_value": _SMALL_MATRIX_VALUE,
            "random_seed": search.limits.seed % 2**31,
            "time_limit": max(search.remaining, LEAST_SECONDS),
            **options,
        },
    )
    if highs is None:
        return MilpResult(None, -math.inf, finished=False, failed=True)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def poll(event: highspy.HighsCallbackEvent) -> None:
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
    return _read_result(highs, on_solution)


def _read_result(
    highs: highspy.Highs, on_solution: Callable[[FloatArray], object] | None
) -> MilpResult:
    """Collect the outcome of a finished run, and pass its final solution to `on_solution`."""
    status = highs.getModelStatus()
    kinds = highspy.HighsModelStatus
    info = highs.getInfo()
    if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
        return MilpResult(None, math.inf, finished=True)
    solved = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    values = np.array(highs.getSolution().col_value) if solved else None
    if values is not None and on_solution is not None:
        on_solution(values)
    trusted = (kinds.kOptimal, kinds.kTimeLimit, kinds.kInterrupt, kinds.kSolutionLimit)
    if status not in trusted:
        return MilpResult(values, -math.inf, finished=False, failed=True)
    bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else -math.inf
    return MilpResult(values, bound, finished=status == kinds.kOptimal)
