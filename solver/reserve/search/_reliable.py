"""Plans for a chance: solve for margins, with the risk shared among the features.

Each round is a solve with exact amounts, so it keeps every other rule. Its plan is then judged by
trials, and its scatter sets the next round's margins.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays import TINY, BoolArray, FloatArray
from ..._errors import InfeasibleError, NoPlanError, listing
from ..._limits import Clock
from ..._search import Search, Source
from ..problem._evaluate import evaluate_reserve, penalty_of
from ..problem._goal import Goal, ShortfallLimit, TargetsHold
from ..problem._reserve import ReserveProblem
from ..safety._chance_bound import necessary
from ..safety._margins import margins_near

# `solve_goal`, which returns a ReservePlan.
Solve = Callable[..., Any]

_MOST_ROUNDS = 14
_PATIENCE = 3
# A round needs a finer gap than the whole, or its noise would drown what sharing the risk saves.
_FINER = 4
_FINEST = 1e-3
# The first rounds only find the neighbourhood of a good plan.
_ROUGH_ROUNDS = 2
_ROUGH = 0.025
# One round may take this share of the time.
_ROUND_SHARE = 0.2
# A round changes the summed risk by no more than this factor.
_MOST_CHANGE = 3.0
_MOST_DROPS = 40
# With so few free parcels, every cheaper plan is tried. With up to `_MOST_DROPS`, every swap.
_MOST_ENUMERATED = 10


class Rounds:
    """`plan` is the latest round's, whether or not it is reliable enough."""

    def __init__(self, problem: ReserveProblem, goal: Goal, clock: Clock, solve: Solve) -> None:
        self._problem = problem
        self._goal = goal
        self._clock = clock
        self._solve = solve
        self.report: Callable[[], None] = lambda: clock.report(np.inf, 0.0, "Sharing the risk")
        self.plan = ~problem.locked_out
        self.share = _ROUND_SHARE

    def solve(self, problem: ReserveProblem, goal: Goal, *, rough: bool = False) -> Any:
        clock = self._clock
        seconds = min(clock.share(1).seconds, self.share * clock.limits.seconds)
        gap = max(clock.limits.gap / _FINER, _ROUGH if rough else _FINEST)
        limits = replace(clock.limits, gap=gap, seconds=seconds)
        monitor = replace(clock.monitor, report=lambda _: self.report())
        return self._solve(problem, goal, limits, monitor, [self.plan], brief=True)

    def start(self) -> None:
        """From the plan that meets the targets on average."""
        self.attempt(None, np.ones(len(self._problem.targets)), rough=True)

    def attempt(self, hazard: float | None, risks: FloatArray, *, rough: bool = False) -> BoolArray:
        """With that summed `hazard`, and no feature's own risk above its `risks`."""
        exact = margins_near(self._problem, self.plan, risks, shared=hazard is not None)
        goal = self._goal
        if hazard is not None:
            # The stand-in overrates the hazard a little, or much where features fail together.
            true = hazard_of(self._problem._likeness.judge(self.plan)[0])
            if hazard / _MOST_CHANGE < true < hazard * _MOST_CHANGE:
                hazard *= max(evaluate_reserve(exact, self.plan).shortfall / true, 1 / _MOST_CHANGE)
            others = (each for each in goal.constraints if not isinstance(each, TargetsHold))
            goal = Goal(goal.objective, (ShortfallLimit(exact.weights, hazard), *others))
        with suppress(InfeasibleError, NoPlanError):  # Only these margins are out of reach.
            self.plan = self.solve(exact, goal, rough=rough).selected
        return self.plan


def hazard_of(chance: Any) -> Any:
    return -np.log(np.clip(chance, 1e-6, 1))


def _corrected(risk: Any, allowed: Any, found: Any, round_: int) -> Any:
    """Half of the way, and ever less towards more risk, so that it settles on the safe side."""
    change = np.clip(allowed / (found + TINY), 1 / _MOST_CHANGE, _MOST_CHANGE)
    return risk * change ** np.where(change < 1, 0.5, 0.5 / (1 + round_ / 4))


def _drop_spares(problem: ReserveProblem, search: Search) -> None:
    """Margins are rounded up to whole parcels, and so the rest may do without one."""
    spares = np.flatnonzero(search.incumbent & ~problem.locked_in)
    for parcel in spares[np.argsort(-problem.costs[spares])] if len(spares) <= _MOST_DROPS else ():
        if not search.over:
            search.offer(search.incumbent & (np.arange(problem.parcels) != parcel), on_tie=True)


def _try_neighbours(problem: ReserveProblem, search: Search) -> None:
    """Among few parcels, margins are a poor guide, and trials are quick."""
    free = np.flatnonzero(~problem.locked_in & ~problem.locked_out)

    def try_all(choices: BoolArray) -> None:
        plans = np.tile(problem.locked_in, (len(choices), 1))
        plans[:, free] = choices
        values = plans @ problem.costs + [penalty_of(problem, plan) for plan in plans]
        for row in np.argsort(values):
            if search.over or values[row] >= search.objective:
                break
            search.offer(plans[row])

    if len(free) <= _MOST_ENUMERATED:
        try_all((np.arange(2 ** len(free))[:, None] >> np.arange(len(free))) % 2 > 0)
        return
    before = np.inf
    while len(free) <= _MOST_DROPS and search.plan is not None and search.objective < before:
        before = search.objective
        taken = search.plan[free]
        single = np.eye(len(free), dtype=bool)
        try_all(taken ^ (single[taken][:, None] | single[~taken]).reshape(-1, len(free)))
        _drop_spares(problem, search)


def _hopeless(problem: ReserveProblem) -> NoPlanError:
    together, each = problem._likeness.judge(~problem.locked_out)
    weakest = [k for k in np.argsort(each - problem._chances) if each[k] < 1]
    return NoPlanError(
        "No reserve was found that is this reliable. Even with every available parcel, all targets "
        f"hold together in only about {together:.1%} of the trials, and a plan must pass with a "
        "little to spare. Lower the chance, or the targets of "
        f"{listing((f'{problem.names[k]} ({each[k]:.1%})' for k in weakest), 5)}."
    )


def search_reliably(
    problem: ReserveProblem, goal: Goal, search: Search, starts: Sequence[BoolArray], solve: Solve
) -> None:
    """The search's bound is one of the stated problem."""
    rounds = Rounds(problem, goal, search, solve)
    likeness = problem._likeness
    rounds.report = lambda: search.report(search.objective, search.bound, "Sharing the risk")
    for start in (problem.locked_in, ~problem.locked_out, *starts):
        search.offer(start)
    if not likeness.suffices(~problem.locked_out) and (problem._ranges > problem.amounts).nnz == 0:
        with suppress(NoPlanError):
            rounds.solve(
                necessary(problem, ~problem.locked_out), goal
            )  # raises, where it is proven
        raise _hopeless(problem)
    rounds.start()
    search.offer(rounds.plan)
    with suppress(NoPlanError):
        search.raise_bound(
            rounds.solve(necessary(problem, rounds.plan), goal, rough=True).bound, Source.NECESSITY
        )
    together_allowed, own_allowed = likeness.allowed_risks
    allowed = hazard_of(1 - together_allowed)
    hazard = allowed
    own = own_allowed
    idle = 0
    for round_ in range(_MOST_ROUNDS):
        if search.over or idle >= _PATIENCE:
            break
        before = search.objective
        plan = rounds.attempt(
            hazard if problem.reliability else None, own, rough=round_ < _ROUGH_ROUNDS
        )
        together, each = likeness.judge(plan)
        search.offer(plan)
        gained = search.objective < before * (1 - _FINEST / 2)
        is_near = search.plan is not None and not search.plan[~problem.locked_out].all()
        idle = 0 if gained or not is_near or round_ < _ROUGH_ROUNDS else idle + 1
        hazard = _corrected(hazard, allowed, hazard_of(together), round_) if round_ else hazard
        own = np.where(
            own < 1,
            np.minimum(_corrected(own, own_allowed, 1 - each, round_), 1.5 * own_allowed).clip(
                0, 0.99
            ),
            1,
        )
    if search.plan is not None:
        _drop_spares(problem, search)
    _try_neighbours(problem, search)
    if search.plan is None and problem.limits and not search.over:
        raise NoPlanError(
            "No reserve was found that is this reliable and keeps the limits, though it is not "
            "proven that there is none. Lower the chance, or ease "
            f"{listing((x.name for x in problem.limits), 8)}."
        )
