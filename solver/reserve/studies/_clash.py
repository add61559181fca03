"""Where there is no plan: which targets, limits and rules clash, and what would work."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Union

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._errors import InfeasibleError, NoPlanError, listing
from ..._limits import Clock, Method
from ..problem._goal import Cost, EstimatesHold, Goal, TargetsHold
from ..problem._shape import ShapeRule
from ..problem._side_limits import SumLimit
from ..problem._zoning import Zoning
from ..search._screen import ClashError
from ..search._solve import solve_goal
from ..search.chance._cheapest import UnreliableError

Rule = Union[SumLimit, ShapeRule]
# A rule, or the number of a target.
Requirement = Union[Rule, int]

# The whole explanation takes this many seconds at most, and one solve a fifth of what is left.
_SECONDS = 20.0
_SHARE = 0.2
_GAP = 0.01
_MOST_NAMED = 12
_MOST_REMEDIES = 4
_BISECTIONS = 8


class _Trial:
    """Solves of one problem with some of its requirements, and with no costs to slow them."""

    def __init__(self, zoning: Zoning, goal: Goal, clock: Clock) -> None:
        self._zoning = replace(zoning.with_penalties_times(0), costs=np.zeros(len(zoning.costs)))
        self._demands = [x for x in goal.constraints if isinstance(x, (TargetsHold, EstimatesHold))]
        self.rules: list[Rule] = [
            each for each in goal.constraints if isinstance(each, (SumLimit, ShapeRule))
        ]
        # With β above 1, even a target of 0 can be missed.
        binds = (zoning.targets > 0) | zoning.estimates.can_turn_negative
        self.targets: list[int] = np.flatnonzero(binds).tolist() if self._demands else []
        seconds = min(clock.share(1).seconds, _SECONDS)
        limits = replace(clock.limits, gap=_GAP, seconds=seconds, method=Method.AUTOMATIC)
        self.clock = Clock(limits, replace(clock.monitor, report=None))

    def _solve(self, zoning: Zoning, rules: list[Rule]) -> BoolArray:
        if not self._demands:
            zoning = zoning.deterministic()
        goal = Goal(Cost(), (*self._demands, *rules))
        return solve_goal(zoning, goal, self.clock.share(_SHARE), self.clock.monitor).taken

    def is_impossible(self, requirements: list[Requirement]) -> bool:
        """Whether it is proven that no plan meets these alone."""
        targets = self._zoning.targets
        wanted = np.isin(np.arange(len(targets)), [x for x in requirements if isinstance(x, int)])
        rules = [each for each in requirements if not isinstance(each, int)]
        try:
            self._solve(self._zoning.with_targets(targets, wanted), rules)
        except (InfeasibleError, NoPlanError) as error:
            return isinstance(error, InfeasibleError)
        return False

    def plan_with(
        self, rule: Rule, instead: Rule | None, costs: FloatArray | None = None
    ) -> BoolArray | None:
        """A plan that meets every requirement, with one rule replaced or left out."""
        rules = [each for each in self.rules if each is not rule]
        if instead is not None:
            rules.append(instead)
        zoning = self._zoning if costs is None else replace(self._zoning, costs=costs)
        with suppress(InfeasibleError, NoPlanError):
            return self._solve(zoning, rules)
        return None

    def workable_limit(self, limit: SumLimit) -> float | None:
        """The tightest value of a limit at which a plan was found."""
        values = np.bincount(limit.members, limit.values, len(self._zoning.costs))
        plan = self.plan_with(limit, None, costs=values.clip(min=0))
        if plan is None:
            return None
        works = float(values[plan].sum())
        fails = limit.most
        # A sum with negative values is no cost to minimise, so it is narrowed down instead.
        for _ in range(_BISECTIONS if values.min() < 0 else 0):
            middle = (works + fails) / 2
            plan = self.plan_with(limit, replace(limit, most=middle))
            if plan is None:
                fails = middle
            else:
                works = float(values[plan].sum())
        return works


def _fewest_that_clash(trial: _Trial) -> list[Requirement]:
    """Requirements are left out for as long as it is proven that there is still no plan."""
    kept: list[Requirement] = [*trial.targets, *trial.rules]
    size = len(kept)
    while size > 1 and not trial.clock.interruption:
        size = -(-size // 2)
        first = 0
        while first < len(kept) and not trial.clock.interruption:
            rest = kept[:first] + kept[first + size :]
            if trial.is_impossible(rest):
                kept = rest
            else:
                first += size
    return kept


def _what_would_work(trial: _Trial, rule: Rule) -> str:
    """A change to this one rule with which a plan was found, or nothing."""
    if isinstance(rule, SumLimit):
        works = trial.workable_limit(rule)
        return "" if works is None else f"with {rule.eased_to(works)}"
    for milder in rule.milder():
        if trial.plan_with(rule, milder) is not None:
            return f"with {milder.name}"
    return "" if trial.plan_with(rule, None) is None else f"without {rule.name}"


def _remedies(trial: _Trial, rules: list[Rule]) -> str:
    found = (_what_would_work(trial, rule) for rule in rules[:_MOST_REMEDIES])
    ways = [way for way in found if way]
    return f"A plan was found {', and one '.join(ways)}." if ways else ""


def _clash_words(zoning: Zoning, trial: _Trial) -> str:
    clashing = _fewest_that_clash(trial)[::-1]
    names = listing(
        (f"the target of {zoning.names[x]}" if isinstance(x, int) else x.name for x in clashing),
        _MOST_NAMED,
    )
    within = "" if zoning.allowed.all() else ", within the locks"
    remedies = _remedies(trial, [each for each in clashing if not isinstance(each, int)])
    if len(clashing) == 1:
        return f"No {zoning.noun} meets this{within}: {names}. {remedies or 'Ease or remove it.'}"
    remedies = remedies or "Ease or remove one of them."
    return f"These cannot hold together{within}: {names}. {remedies}"


@contextmanager
def explaining(zoning: Zoning, goal: Goal, clock: Clock) -> Iterator[None]:
    """Where a solve in this block finds no plan for the goal, work out why, and say so."""
    try:
        yield
    except ClashError:
        raise InfeasibleError(_clash_words(zoning, _Trial(zoning, goal, clock))) from None
    except UnreliableError as error:
        if error.is_hopeless or not zoning.rules:
            raise
        trial = _Trial(zoning, goal, clock)
        raise NoPlanError(f"{error} {_remedies(trial, trial.rules)}".strip()) from None
