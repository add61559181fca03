"""Decide the dearest doubtful parcels first, so that the many cheap ones can make up for them."""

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
    """Fractional plans, in which ever more of the decisions of greatest `weights` are whole."""
    relaxed = LinearProgram(program.as_milp())
    shares = relaxed.solve()[1]
    for depth in range(1, _DEPTHS[-1] + 1):
        if shares is None or search.over:
            return
        shares = shares[: len(weights)]
        if depth - 1 in _DEPTHS:
            yield shares
        doubtful = np.flatnonzero((shares > _WHOLE) & (shares < 1 - _WHOLE))
        if not doubtful.size:
            break
        decision = int(doubtful[weights[doubtful].argmax()])
        results = []
        for value in (0.0, 1.0):
            relaxed.confine(decision, value, value)
            results.append((*relaxed.solve(), value))
        _, shares, value = min(results, key=lambda result: result[0])
        relaxed.confine(decision, value, value)
    if shares is not None:
        yield shares[: len(weights)]
