"""Hear every bound that is claimed, and force small problems through the stages of large ones."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from robust_conservation.solver._search import Search
from robust_conservation.solver.reserve.studies import _best, _clash

_SOLVER = "robust_conservation.solver."


def _skip(*arguments, **options):
    return None


_AS_IF_LARGE = {
    "reserve.search._automatic._FEW_DECISIONS": 0,
    "reserve.search._automatic._FEW_IF_LINEAR": 0,
    "reserve.search._automatic._FEW_IF_TIGHT": 0,
    "reserve.search._automatic._PATIENCE": 2,
    "reserve.search._automatic._WORTHWHILE_SPLIT": 0,
    "reserve.search._automatic._FIRST_LOOK_AT_SPLITS": 4,
    "reserve.search._automatic._STALLED_SHARE": 0.7,
    "reserve.search._automatic._LUMPY": 0,
    "reserve.search._automatic._DIVING_PATIENCE": 1,
    "reserve.search._automatic._REACH_OF_SPLITS": 1,
    "reserve.search._automatic._SPLITS": 4,
    "reserve.search._automatic._STEPS_BEFORE_PATCHES": 0,
    "reserve.search._automatic._TURN_ROUNDS": 1,
    "reserve.search._automatic._SWEEPS": (20,),
    "reserve.search._automatic._SWEEPS_UNDER_A_BUDGET": 20,
    "reserve.search._automatic._ANNEALING_PATIENCE": 1,
    "reserve.search._automatic._BOUNDARY_ROUNDS": 3,
    "reserve.search.moves._giving_up._SECOND_TRIES": 1,
    "reserve.search.moves._rounding._SWAPS": 20,
    "reserve.search.moves._rounding._DIVING_CORE": 6,
    "reserve.search.moves._neighbourhoods._FIRST_SIZE": 3,
    "reserve.search.moves._neighbourhoods._LEAST_SIZE": 2,
    "reserve.search.moves._rounding._LEAST_CORE": 2,
    "reserve.search.moves._rounding._CORE_ENTRIES": 0,
    "reserve.search.bounds._relaxation._MOST_CUT_ENTRIES": 0,
    "reserve.search.bounds._relaxation._DENSE_SHARE": 2,
    "reserve.studies._enumerate._MOST_PARTIAL_PLANS": 0,
    "invasion.search._lasting_method.SMALL": 0,
    "invasion.search._lasting_method.VERY_SMALL": 0,
    "invasion.search.moves._tabu.SMALL": 0,
    "invasion.search.moves._tabu.VERY_SMALL": 0,
    "invasion.search.moves._greedy.MANY_RATES": 0,
    "invasion.search._fixed_worst_case._MOST_STORED_RATES": 0,
    "invasion.spread._worst_inflows.BLOCK_CELLS": 12,
    "_blocks.BLOCK_CELLS": 12,
    "invasion.search._lasting_method.MANY_RATES": 0,
    "invasion.search.bounds._paths._MOST_PARCELS_WITH_OWN_WORST_CASE": 0,
    "invasion.search.bounds._paths._LEAST_PARCELS_FOR_ONE_PRODUCT": 0,
    "invasion.search.bounds._chords._MOST_PARCELS_WITH_OWN_WORST_CASE": 0,
    "invasion.search.bounds._chords._MOST_AGES": 2,
    "invasion.search.moves._exchange.VERY_SMALL": 0,
    "invasion.search.bounds._period_tree._BATCH_CELLS": 0,
    "invasion.search.bounds._period_tree._POOL_DIVISOR": 2,
}
# With no good plan to hide behind, a false bound or a wrong reduction loses the best one.
_POOR_PLANS = {
    "reserve.search.moves._rounding.Rounder.finish": _skip,
    "reserve.studies._enumerate._BEAM": 1,
    "invasion.search._lasting_method.LastingMethod._descend": _skip,
    "invasion.search._lasting_method.LastingMethod._anneal": _skip,
    "invasion.search._lasting_method.LastingMethod._offer": _skip,
    "invasion.search._general_method.GeneralMethod._improve": _skip,
    "invasion.search._general_method.GeneralMethod._restart": _skip,
    "invasion.search._general_method.GeneralMethod._offer": _skip,
}
_NO_ROOM = {
    "reserve.search._automatic._MOST_EXACT_TERMS": 0,
    "reserve.search._automatic._FIRST_LOOK_AT_NODES": 1,
    "reserve.search.bounds._levels._MOST_OPEN_ENTRIES": 600,
    "invasion.search.bounds._period_tree._POOL_BYTES": 0,
    "invasion.search.bounds._chords._MOST_RANKED_RATES": 0,
}
MODES = {
    "as it is": {},
    "as if large": _AS_IF_LARGE,
    "with poor plans": _POOR_PLANS,
    "as if large, with poor plans": {**_AS_IF_LARGE, **_POOR_PLANS},
    "as if too large to finish": {**_AS_IF_LARGE, **_POOR_PLANS, **_NO_ROOM},
}
MAY_STALL = "as if too large to finish"


@contextmanager
def forced(mode):
    with ExitStack() as stack:
        for name, value in MODES[mode].items():
            stack.enter_context(patch(_SOLVER + name, value))
        yield


@contextmanager
def claims():
    """The greatest bound from each source, before any is capped or dropped.

    Solves that only find a start, break a tie or explain a clash are about other problems, and are
    not heard.
    """
    heard = {}
    aside = []
    raise_bound = Search.raise_bound

    def record(search, bound, source):
        if not aside:
            heard[source] = max(heard.get(source, 0.0), bound)
        raise_bound(search, bound, source)

    def unheard(function):
        def call(*arguments):
            aside.append(function)
            try:
                return function(*arguments)
            finally:
                aside.pop()

        return call

    with ExitStack() as stack:
        stack.enter_context(patch.object(Search, "raise_bound", record))
        sides = ((_best, "_footholds"), (_best, "cheapest_of_equals"), (_clash, "_clash_words"))
        for module, name in sides:
            stack.enter_context(patch.object(module, name, unheard(getattr(module, name))))
        yield heard
