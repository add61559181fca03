"""Array types, and the checks that problems run on their input."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ._errors import InputError, listing

if TYPE_CHECKING:  # Python 3.9 lacks it.
    from typing import TypeAlias

# Not NDArray, which the numpy 1.20 of QGIS 3 for macOS lacks.
FloatArray: TypeAlias = np.ndarray
IntArray: TypeAlias = np.ndarray
BoolArray: TypeAlias = np.ndarray
Matrix = Any  # a numpy array or a scipy sparse matrix

# Keeps a divisor, or the argument of a logarithm, away from zero.
TINY = 1e-300
# Targets and limits are scaled to this. HiGHS's tolerance then lies well inside the evaluator's.
ROW_SIZE = 100.0
# 0.1 × 1,130 parcels is 113, not a hair more.
COUNT_ROUNDING = 1e-9
# A bound is a difference of large numbers, which rounding moves by less than this share of them.
ROUNDING = 1e-13


def one_each(values: ArrayLike, count: int, what: str, kind: type = float) -> np.ndarray:
    """Copy `values` into a read-only array of `count` entries.

    A single value is repeated. `what` names the values in an error message.
    """
    try:
        array: np.ndarray = np.array(values, dtype=kind)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers.") from error
    if array.ndim == 0:
        array = np.full(count, array)
    if array.shape != (count,):
        raise InputError(f"{what} need {count} values, but have the shape {array.shape}.")
    array.setflags(write=False)
    return array


def quantities(values: ArrayLike, count: int, what: str) -> FloatArray:
    """Check and copy `count` numbers, which must be finite and not negative."""
    array = one_each(values, count, what)
    wrong = np.flatnonzero(~np.isfinite(array) | (array < 0))
    if wrong.size:
        raise InputError(
            f"{what} must be finite and not negative. Correct positions {listing(wrong)}."
        )
    return array


def flags(values: ArrayLike | None, count: int, what: str) -> BoolArray:
    """Copy `count` booleans into a read-only array. None gives all False."""
    return one_each(False if values is None else values, count, what, bool)


def require_quantities(entries: FloatArray, what: str) -> None:
    """Raise an InputError unless all entries are finite and not negative."""
    if entries.size and not (entries.min() >= 0 and np.isfinite(entries.max())):
        raise InputError(f"{what} must be finite and not negative.")


def quantity_matrix(values: Matrix, what: str) -> sparse.csr_matrix:
    """Check a matrix of quantities, and copy it with sorted columns and no stored zeros."""
    if not sparse.issparse(values):
        values = np.atleast_2d(np.asarray(values, dtype=float))
    matrix = sparse.csr_matrix(values, dtype=float, copy=True)
    require_quantities(matrix.data, what)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def symmetric(pairs: IntArray, values: FloatArray, count: int) -> sparse.csr_matrix:
    """The matrix with each pair's value at (i, j) and at (j, i)."""
    half = sparse.csr_matrix((values, tuple(pairs.T)), (count, count))
    return (half + half.T).tocsr()


def stack_rows(columns: list[IntArray], values: list[FloatArray], width: int) -> sparse.csr_matrix:
    """Build a sparse matrix from each row's column indices and values."""
    starts = np.cumsum([0, *map(len, columns)])
    # The empty arrays in front let a matrix have no rows.
    data = np.concatenate([np.zeros(0), *values])
    indices = np.concatenate([np.zeros(0, dtype=starts.dtype), *columns])
    return sparse.csr_matrix((data, indices, starts), (len(columns), width))


def assign(frozen: object, **values: Any) -> None:
    """Store checked values on a frozen dataclass, while it is being built."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)
