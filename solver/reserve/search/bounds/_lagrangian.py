"""A bound for whole parcels, where penalties on pairs make the full model too large for HiGHS.

Any multiplier between −up and down gives a line that lies under a penalty's hinge. With the
relaxation's multipliers in their place, only the few rows of the targets and limits are left. That
model is a relaxation which HiGHS solves in a second or two, and it knows that parcels are whole.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._arrays import TINY, stack_rows
from ...problem._penalties import Penalties
from .._program import Program
from ._relaxation import Relaxation


def without_hinges(relaxed: Relaxation) -> Program:
    """A program with no penalties on pairs, which values no plan above its true objective."""
    program = relaxed.program
    hinges = program.penalties
    multipliers = relaxed.penalty_duals
    none = np.zeros(0)
    linear = replace(
        program,
        costs=program.costs - hinges.matrix.T @ multipliers,
        offset=program.offset + float(hinges.offsets @ multipliers),
        penalties=Penalties(hinges.matrix[:0], none, none, none),
    )
    # A feature's cuts share one deficit. So does their mean, which is then one row of the program.
    bundles = [bundle for bundle in relaxed.bundles if len(bundle.floors)]
    blends = [(bundle.duals + TINY) / (bundle.duals + TINY).sum() for bundle in bundles]
    rows = stack_rows(
        [bundle.doubt.feature.members for bundle in bundles],
        [blend @ bundle.values for blend, bundle in zip(blends, bundles)],
        len(program.costs),
    )
    floors = np.array([blend @ bundle.floors for blend, bundle in zip(blends, bundles)])
    return linear.with_rows(rows, floors, np.array([bundle.doubt.price for bundle in bundles]))
