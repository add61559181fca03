"""A diving heuristic: fix the dearest fractional parcels first, so cheap ones can make up."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...._arrays import FloatArray
from ...._milp import LinearProgram
from ...._search import Search
from .._program import Program

# A fractional plan is worth rounding after so many decisions. Later ones gain little.
_DEPTHS = (6, 12, 24)
_WHOLE = 1e-6


def dive(program: Program, weights: FloatArray, search: Search) -> Iterator[FloatArray]:
    """Yield fractional plans, with ever more of the decisions of greatest `weights` fixed.

    Each decision is fixed at 0 or at 1, whichever leaves the relaxation the lower objective.
    """
    relaxed = LinearProgram(program.as_milp())
    _, shares = relaxed.solve()
    for depth in range(1, _DEPTHS[-1] + 1):
        if shares is None or search.over:
            return
        shares = shares[: len(weights)]
        if depth - 1 in _DEPTHS:
            yield shares
        fractional = np.flatnonzero((shares > _WHOLE) & (shares < 1 - _WHOLE))
        if not fractional.size:
            break
        decision = int(fractional[weights[fractional].argmax()])
        relaxed.confine(decision, 0.0, 0.0)
        objective_without, shares_without = relaxed.solve()
        relaxed.confine(decision, 1.0, 1.0)
        objective_with, shares_with = relaxed.solve()
        if objective_with < objective_without:
            value = 1.0
            shares = shares_with
        else:
            value = 0.0
            shares = shares_without
        relaxed.confine(decision, value, value)
    if shares is not None:
        yield shares[: len(weights)]
