"""What plans are worth, and good plans, from the manual's formulas and none of the product's code.

Everything takes a stack of plans. A search here may be poor, but never wrong: only the value of
its plan is used, and that is computed afresh.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
from oracles import ranges_and_budgets
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.special import ndtr

# A target counts as met if it is missed by less than this share.
HAIR = 1e-9


def wrong_shares(values, budget):
    """How far each of the values goes wrong, the largest first."""
    ranks = np.argsort(np.argsort(-values, axis=-1), axis=-1)
    return np.clip(budget - ranks, 0, 1)


def by_the_rule(totals, rule, level):
    """Of each plan's totals in an ensemble's members."""
    count = totals.shape[1]
    if rule == 3:  # the most that enough members reach
        reached = (totals[:, None] >= totals[..., None]).sum(axis=2) >= level * count - 1e-9
        return np.where(reached, totals, 0).max(axis=1, initial=0)
    if rule == 2 and level < 1:
        shares = wrong_shares(-totals, (1 - level) * count)
        return (shares * totals).sum(axis=1) / shares.sum(axis=1)
    return totals.min(axis=1)


def chances(problem, plans, random, trials):
    """For each plan: how often all targets hold together, and how often each does."""

    def uniform():
        shared = random.normal(size=(trials, 1))
        own = random.normal(size=(trials, problem.parcels))
        return ndtr(problem.correlation**0.5 * shared + (1 - problem.correlation) ** 0.5 * own)

    kept = uniform() >= problem.loss
    amounts = problem.amounts.toarray()
    holds = []
    for k, ranges in enumerate(
        ranges_and_budgets(
            replace(problem, uncertainty=replace(problem.uncertainty, alpha=1.0, rule=0))
        )[0]
    ):
        drawn = amounts[k] + (2 * uniform() - 1) * ranges
        if problem.presence is not None and problem.presence[k].nnz:
            present = problem.presence[k].toarray()[0]
            drawn = (uniform() < present) * amounts[k] / np.where(present > 0, present, 1)
        holds.append(plans @ (drawn * kept).T >= problem.targets[k] * (1 - HAIR))
    return np.all(holds, axis=0).mean(axis=1), np.mean(holds, axis=2).T


def within_limits(problem, plans):
    allowed = np.ones(len(plans), dtype=bool)
    for limit in problem.limits:
        sums = plans[:, limit.members] @ limit.values
        for end, sign in ((limit.most, 1), (limit.least, -1)):
            allowed &= True if end is None else sign * (sums - end) <= HAIR * abs(end) + 1e-13
    return allowed


def side_penalties(problem, plans):
    total = sum(x.penalty * (plans[:, x.members] @ x.values) for x in problem.limits)
    if problem.links is None:
        return total
    return total + problem.link_penalty * ((plans @ problem.links.toarray()) * ~plans).sum(axis=1)


def zoning_values(problem, plans=None):
    """Each zoning's objective, or infinity. By default, of them all."""
    land = problem.landscape
    count = len(problem.zones)
    if plans is None:
        plans = np.indices((count + 1,) * land.parcels).reshape(land.parcels, -1).T
    parcels = np.arange(land.parcels)
    (ranges, budgets) = ranges_and_budgets(land)
    allowed = problem.allowed[plans, parcels].all(axis=1) & within_limits(land, plans > 0)
    for k, amounts in enumerate(land.amounts.toarray()):
        shares = np.array([0, *(zone.contributions[k] for zone in problem.zones)])
        demands = [
            (plans == z, zone.targets[k])
            for z, zone in enumerate(problem.zones, 1)
            if zone.targets[k]
        ]
        for counting, target in [(shares[plans], land.targets[k]), *demands]:
            lost = counting * ranges[k]
            worst = counting @ amounts - (lost * wrong_shares(lost, budgets[k])).sum(axis=1)
            allowed &= worst >= target * (1 - HAIR) - 1e-14 * (target == 0)
    costs = np.array([0 * land.costs, *(zone.costs for zone in problem.zones)])[plans, parcels]
    one, other = land.adjacency.pairs.T
    length = problem.boundaries[plans[:, one], plans[:, other]] @ land.adjacency.lengths
    value = costs.sum(axis=1) + land.boundary_penalty * length + side_penalties(land, plans > 0)
    return np.where(allowed, value, np.inf)


class Reserves:
    """The plans that keep the locks and the rules on shape, and their figures."""

    def __init__(self, problem, plans=None):
        if plans is None:
            plans = np.arange(2**problem.parcels)[:, None] >> np.arange(problem.parcels) & 1
        self.problem = problem
        plans = np.array(plans, dtype=bool).reshape(-1, problem.parcels)
        self.plans = plans = plans[self._allowed(plans)]
        self.costs = plans @ problem.costs
        one, other = problem.adjacency.pairs.T
        length = (plans[:, one] != plans[:, other]) @ problem.adjacency.lengths
        length += problem.edge_factor * (plans @ problem.adjacency.exposed)
        self.penalties = problem.boundary_penalty * length + side_penalties(problem, plans)
        ranges, self._budgets = ranges_and_budgets(problem)
        self._ranges = plans[:, None] * ranges
        held = plans[:, None] * problem.amounts.toarray()
        lost = self._ranges * wrong_shares(self._ranges, self._budgets[:, None])
        self.expected = held.sum(axis=2)
        self.worst = (held - lost).sum(axis=2)
        for k, rows in enumerate(problem.ensemble if problem.ensemble_rule else ()):
            totals = self.expected[:, [k]] if rows is None else plans @ rows.toarray().T
            self.worst[:, k] = by_the_rule(totals, problem.ensemble_rule, problem.ensemble_level)

    def _allowed(self, plans):
        problem = self.problem
        touching = np.zeros((problem.parcels,) * 2)
        touching[tuple(problem.adjacency.pairs.T)] = 1
        touching += touching.T
        wrong = (plans & problem.locked_out) | (~plans & problem.locked_in)
        wrong |= plans & (plans @ touching < problem.min_neighbours)
        if problem.connected:
            reached = plans & (plans.cumsum(axis=1) == 1)
            for _ in range(problem.parcels):
                reached |= plans & (reached @ touching > 0)
            wrong |= plans & ~reached
        return ~wrong.any(axis=1) & within_limits(problem, plans)

    def _met(self, amounts):
        return amounts >= self.problem.targets * (1 - HAIR) - 1e-14 * (self.problem.targets == 0)

    def values(self, budget=None):
        """The objective of each: its cost, or under a `budget`, its shortfall."""
        met = self._met(self.worst)
        targets = self.problem.targets
        if budget is None:
            return np.where(met.all(axis=1), self.costs + self.penalties, np.inf)
        lacking = ~met * (targets > 0) * (1 - self.worst / np.where(targets > 0, targets, 1))
        value = lacking @ self.problem.weights + self.penalties
        return np.where(self.costs <= budget * (1 + HAIR), value, np.inf)

    def best(self, budget=None):
        return self.values(budget).min(initial=math.inf)

    def epsilons(self, weights):
        """Σ ε, by bisection for the level to which the ranges must be trimmed."""
        slack = np.maximum(self.expected - self.problem.targets, 0)
        shares = wrong_shares(self._ranges, self._budgets[:, None])
        low = 0 * slack
        high = self._ranges.max(axis=2)
        for _ in range(60):
            level = (low + high) / 2
            holds = (shares * np.minimum(self._ranges, level[..., None])).sum(axis=2) <= slack
            low = np.where(holds, level, low)
            high = np.where(holds, high, level)
        trimmed = np.maximum(self._ranges - low[..., None], 0).sum(axis=2)
        return np.where(self._met(self.worst) | (self._budgets == 0), 0, trimmed) @ weights

    def trade_offs(self, weights):
        """The cost and Σ ε of each plan that meets the targets as estimated."""
        kept = Reserves(self.problem, self.plans[self._met(self.expected).all(axis=1)])
        return kept.costs + kept.penalties, kept.epsilons(weights)


class _Model:
    """A MILP by named columns, for SciPy."""

    def __init__(self):
        self.columns = {}
        self.rows = []
        self.floors = []

    def at_least(self, floor, terms):
        self.rows.append([(self.columns.setdefault(k, len(self.columns)), v) for k, v in terms])
        self.floors.append(floor)

    def solve(self, costs, seconds):
        """Columns that are numbers are binary. Returns them, or None."""
        entries = [(row, *term) for row, terms in enumerate(self.rows) for term in terms]
        rows, columns, values = zip(*entries)
        matrix = sparse.csr_matrix((values, (rows, columns)), (len(self.rows), len(self.columns)))
        binary = np.array([isinstance(key, int) for key in self.columns])
        found = milp(
            [costs.get(key, 0.0) for key in self.columns],
            constraints=LinearConstraint(matrix, self.floors, np.inf),
            integrality=binary,
            bounds=Bounds(0, np.where(binary, 1, np.inf)),
            options={"time_limit": seconds},
        ).x
        return None if found is None else found[binary] > 0.5


def _connect(model, around, root):
    """Each selected parcel sends a unit to the root, through selected parcels."""
    model.at_least(1, [(root, 1)])
    for i, others in enumerate(around):
        leaving = [(("flow", i, j), 1) for j in others]
        arriving = [(("flow", j, i), -1) for j in others]
        model.at_least(0, [(i, len(around)), *arriving])
        if i != root:
            model.at_least(0, [(i, -1), *leaving, *arriving])


def good_reserve(problem, budget, root, seconds):
    """A plan from a MILP of this module's own, or None. A connected one holds the `root`."""
    model = _Model()
    parcels = range(problem.parcels)
    for i in parcels:
        model.at_least(int(problem.locked_in[i]), [(i, 1)])
        model.at_least(int(problem.locked_out[i]) - 1, [(i, -1)])
    outer = problem.boundary_penalty * problem.edge_factor * problem.adjacency.exposed
    costs = dict(enumerate(outer + problem.costs * (budget is None)))
    rows = zip(problem.amounts.toarray(), *ranges_and_budgets(problem), problem.targets)
    for k, (amounts, ranges, gamma, target) in enumerate(rows):
        terms = [*enumerate(amounts), (("level", k), -gamma)]
        for i in np.flatnonzero(ranges * gamma).tolist():
            model.at_least(0, [(("level", k), 1), (("over", k, i), 1), (i, -ranges[i])])
            terms.append((("over", k, i), -1))
        if budget is not None:
            terms.append((("short", k), 1))
            costs["short", k] = problem.weights[k] / target if target else 0
        model.at_least(target, terms)
    if budget is not None:
        model.at_least(-budget, enumerate(-problem.costs))
    for limit in problem.limits:
        for end, sign in ((limit.least, 1), (limit.most, -1)):
            if end is not None:
                model.at_least(sign * end, zip(limit.members.tolist(), sign * limit.values))
    around = [[] for _ in parcels]
    for (i, j), length in zip(problem.adjacency.pairs.tolist(), problem.adjacency.lengths):
        for one, other in ((i, j), (j, i)):
            around[one].append(other)
            if problem.boundary_penalty:
                model.at_least(0, [(("edge", one, other), 1), (one, -1), (other, 1)])
                costs["edge", one, other] = problem.boundary_penalty * length
    for i in parcels if problem.min_neighbours else ():
        model.at_least(0, [(i, -problem.min_neighbours), *((j, 1) for j in around[i])])
    if problem.connected:
        _connect(model, around, root)
    return model.solve(costs, seconds)


def nearby_reserves(plan):
    """The plan, each with one parcel flipped, and each with two swapped."""
    single = np.eye(len(plan), dtype=bool)
    swaps = single[plan][:, None] | single[~plan]
    return plan ^ np.vstack([single[:1] & False, single, swaps.reshape(-1, len(plan))])


def _flags(problem, schedules):
    """By schedule, period and parcel. Schedules may also give each parcel's one period."""
    schedules = np.array(schedules)
    if schedules.dtype != bool:
        periods = np.arange(1, problem.periods + 1)[:, None]
        schedules = schedules.reshape(-1, 1, problem.parcels) == periods
    return schedules.reshape(-1, problem.periods, problem.parcels)


def _allowed(problem, made):
    barred = problem.untreatable | (problem.already_treated & (problem.duration == 0))
    budget = math.inf if problem.budget is None else problem.budget * (1 + 1e-12)
    allowed = ~made[..., barred].any(axis=(1, 2)) & (made @ problem.costs <= budget).all(axis=1)
    allowed &= (made.sum(axis=2) <= problem.capacity).all(axis=1)
    return allowed & ((made.sum(axis=1) <= 1).all(axis=1) | (problem.duration > 0))


def allowed_schedules(problem, schedules):
    made = _flags(problem, schedules)
    return made[_allowed(problem, made)]


def damages(problem, schedules):
    """The worst-case objective of each schedule."""
    gamma = problem.uncertainty.alpha * problem.parcels
    inflow = problem.rates.T
    inflow = inflow.toarray() if sparse.issparse(inflow) else inflow
    shares = np.clip(gamma - np.arange(problem.parcels), 0, 1)[::-1]
    made = _flags(problem, schedules)
    ceiling = problem.ceiling
    population = (problem.populations + min(gamma, 1) * problem.start_ranges)[None]
    population = population if ceiling is None else np.minimum(population, ceiling)
    growth = problem.growth + abs(problem.growth) * (problem.growth_beta if gamma else 0)
    efficacy = problem.efficacy * (1 - problem.efficacy_beta if gamma else 1)
    duration = problem.duration or 1000
    left = (
        duration if problem.periods_left is None or not problem.duration else problem.periods_left
    )
    total = np.zeros(len(made))
    until = problem.already_treated * left
    for period in range(1, problem.periods + 1):
        arriving = problem.retention * population + population @ inflow.T + problem.arrivals
        if gamma:
            arriving += problem.uncertainty.beta * (np.sort(inflow * population[:, None]) @ shares)
        grown = (1 + growth) * arriving
        if ceiling is not None:
            stay = np.minimum(1, 1 + growth) * problem.retention * population
            crowding = (grown - stay) / np.where(ceiling > 0, ceiling, 1)
            grown = stay * np.exp(-crowding) + ceiling * -np.expm1(-crowding)
        until = np.where(made[:, period - 1], np.maximum(until, period + duration - 1), until)
        population = grown * (1 - efficacy * (period <= until))
        weight = 1 if problem.period_weights is None else problem.period_weights[period - 1]
        total += weight * (population @ problem.damage) / (1 + problem.discount) ** period
    return total


def all_schedules(problem):
    if not problem.duration:
        schedules = itertools.product(range(problem.periods + 1), repeat=problem.parcels)
        return allowed_schedules(problem, list(schedules))
    rows = itertools.product([False, True], repeat=problem.parcels)
    rows = np.array([row for row in rows if sum(row) <= problem.capacity])
    choices = np.indices((len(rows),) * problem.periods).reshape(problem.periods, -1).T
    return allowed_schedules(problem, rows[choices])


def least_damage(problem):
    return damages(problem, all_schedules(problem)).min()


def low_damage(problem, schedule, random, rounds):
    """The damage of a schedule at least as good, from random exchanges and moves."""
    (schedule,) = _flags(problem, schedule)
    tries = np.arange(30)
    best = math.inf
    for _ in range(rounds):
        batch = np.tile(schedule, (len(tries) + 1, 1, 1))
        one = random.choice(np.r_[np.flatnonzero(schedule.any(axis=0)), 0], len(tries))
        odds = problem.populations + problem.populations.mean() / 4 + 1e-9
        other = random.choice(problem.parcels, len(tries), p=odds / odds.sum())
        batch[tries, :, one] = schedule.T[other]
        batch[tries, :, other] = schedule.T[one]
        some = tries[::3]
        periods = random.integers(problem.periods, size=len(tries[::3]))
        batch[some] = schedule
        batch[some, periods, one[::3]] = False
        batch[some, periods, other[::3]] = True
        batch = allowed_schedules(problem, batch)
        values = damages(problem, batch)
        schedule = batch[values.argmin()]
        best = values.min()
    return best
