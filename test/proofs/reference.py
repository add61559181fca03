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


def _drawn_amounts(land, random, trials):
    """Each feature's amounts by trial and parcel."""

    def uniform():
        shared = random.normal(size=(trials, 1))
        own = random.normal(size=(trials, land.parcels))
        return ndtr(land.correlation**0.5 * shared + (1 - land.correlation) ** 0.5 * own)

    kept = uniform() >= land.loss
    everywhere = replace(land, uncertainty=replace(land.uncertainty, alpha=1.0, rule=0))
    for k, ranges in enumerate(ranges_and_budgets(everywhere)[0]):
        amounts = land.amounts[k].toarray()[0]
        u = uniform()
        drawn = amounts + (2 * u - 1) * ranges
        if land.standard_errors is not None:
            errors = land.standard_errors[k].toarray()[0]
            ratios = (errors / np.where(ranges > 0, ranges, np.inf)) ** 2
            # (1 + c)·u^c has the variance c² / (2c + 1).
            powers = np.maximum(ratios + np.sqrt(ratios**2 + ratios), 1)
            drawn = amounts + ((1 + powers) * u**powers - 1) * ranges
        if land.presence is not None and land.presence[k].nnz:
            present = land.presence[k].toarray()[0]
            drawn = (uniform() < present) * amounts / np.where(present > 0, present, 1)
        yield drawn * kept


def chances(problem, plans, random, trials):
    """For each plan: how often all targets hold together, and how often each does."""
    drawn = _drawn_amounts(problem, random, trials)
    holds = [plans @ x.T >= target * (1 - HAIR) for x, target in zip(drawn, problem.targets)]
    return np.all(holds, axis=0).mean(axis=1), np.mean(holds, axis=2).T


def by_the_aim(aim, weights, met, amounts, targets):
    """The objective under a budget, for a stack of plans' amounts."""
    counts = ~met & (targets > 0)
    lacking = np.where(counts, 1 - amounts / np.where(targets > 0, targets, 1), 0)
    if aim == 1:
        return (lacking * weights).max(axis=1, initial=0)
    return (counts if aim == 2 else lacking) @ weights


def in_shape(problem, plans):
    """Which of these sets of parcels keep the rules on shape."""
    touching = np.zeros((problem.parcels,) * 2)
    touching[tuple(problem.adjacency.pairs.T)] = 1
    touching += touching.T
    wrong = plans & (plans @ touching < problem.min_neighbours)
    if problem.connected:
        reached = plans & (plans.cumsum(axis=1) == 1)
        for _ in range(problem.parcels):
            reached |= plans & (reached @ touching > 0)
        wrong |= plans & ~reached
    return ~wrong.any(axis=1)


def _within(sums, limit):
    allowed = np.ones(len(sums), dtype=bool)
    for end, sign in ((limit.most, 1), (limit.least, -1)):
        if end is not None:
            allowed &= sign * (sums - end) <= HAIR * abs(end) + 1e-13
    return allowed


def within_limits(problem, plans):
    allowed = np.ones(len(plans), dtype=bool)
    for limit in problem.limits:
        allowed &= _within(plans[:, limit.members] @ limit.values, limit)
    return allowed


def side_penalties(problem, plans):
    total = sum(x.penalty * (plans[:, x.members] @ x.values) for x in problem.limits)
    if problem.links is None:
        return total
    return total + problem.link_penalty * ((plans @ problem.links.toarray()) * ~plans).sum(axis=1)


class Zonings:
    """The zonings that keep the locks, limits and rules on shape, and their figures."""

    def __init__(self, problem, plans=None):
        self.problem = problem
        land = problem.landscape
        parcels = np.arange(land.parcels)
        if plans is None:
            shape = (len(problem.zones) + 1,) * land.parcels
            plans = np.indices(shape).reshape(land.parcels, -1).T
        plans = np.array(plans).reshape(-1, land.parcels)
        allowed = problem.allowed[plans, parcels].all(axis=1)
        allowed &= within_limits(land, plans > 0) & in_shape(land, plans > 0)
        for limit in problem.limits:
            allowed &= _within(self._sums(limit, plans), limit)
        self.plans = plans = plans[allowed]
        self.costs = self._by_zone([zone.costs for zone in problem.zones]).sum(axis=1)
        one, other = land.adjacency.pairs.T
        length = problem.boundaries[plans[:, one], plans[:, other]] @ land.adjacency.lengths
        self.penalties = land.boundary_penalty * length + side_penalties(land, plans > 0)
        self.penalties += sum(x.penalty * self._sums(x, plans) for x in problem.limits)
        self.features, self.factors, targets = zip(*self._targets())
        self.targets = np.array(targets)

    @staticmethod
    def _sums(limit, plans):
        values = np.vstack([np.zeros(len(limit.members)), limit.values])
        return values[plans[:, limit.members], np.arange(len(limit.members))].sum(axis=1)

    def _by_zone(self, rows):
        """By plan and parcel: the value in the row of the parcel's zone, or 0."""
        parcels = self.problem.landscape.parcels
        table = np.vstack([np.zeros(parcels), *(np.broadcast_to(row, parcels) for row in rows)])
        return table[self.plans, np.arange(parcels)]

    def _targets(self):
        """Each target's feature, what its amounts are multiplied by in each plan, and its size."""
        land = self.problem.landscape
        zones = self.problem.zones
        for k, usual in enumerate(land.amounts.toarray()):
            own = [usual if z.amounts is None else z.amounts[k].toarray()[0] for z in zones]
            sizes = self._by_zone(
                [np.where(usual > 0, x / np.maximum(usual, 1e-300), 1) for x in own]
            )
            yield k, sizes * self._by_zone([z.contributions[k] for z in zones]), land.targets[k]
            for number, zone in enumerate(zones, 1):
                if zone.targets[k]:
                    yield k, sizes * (self.plans == number), zone.targets[k]

    def secured(self):
        """By plan and target: the worst case, or the amount by the rule on scenarios."""
        land = self.problem.landscape
        ranges, budgets = ranges_and_budgets(land)
        columns = []
        for k, factors in zip(self.features, self.factors):
            expected = factors @ land.amounts[k].toarray()[0]
            if land.ensemble_rule:
                rows = land.ensemble[k]
                totals = expected[:, None] if rows is None else factors @ rows.toarray().T
                columns.append(by_the_rule(totals, land.ensemble_rule, land.ensemble_level))
            else:
                lost = factors * ranges[k]
                columns.append(expected - (lost * wrong_shares(lost, budgets[k])).sum(axis=1))
        return np.transpose(columns)

    def trials(self, random, count):
        """For each target: its amounts by plan and trial."""
        drawn = list(_drawn_amounts(self.problem.landscape, random, count))
        return [factors @ drawn[k].T for k, factors in zip(self.features, self.factors)]

    def values(self, budget=None, aim=0, secured=None):
        """The objective of each: its cost, or under a `budget`, its shortfall by that `aim`."""
        secured = self.secured() if secured is None else secured
        met = secured >= self.targets * (1 - HAIR) - 1e-14 * (self.targets == 0)
        if budget is None:
            return np.where(met.all(axis=1), self.costs + self.penalties, np.inf)
        weights = self.problem.landscape.weights[list(self.features)]
        value = by_the_aim(aim, weights, met, secured, self.targets) + self.penalties
        return np.where(self.costs <= budget * (1 + HAIR), value, np.inf)

    def best(self, budget=None, aim=0):
        return self.values(budget, aim).min(initial=math.inf)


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
        wrong = (plans & problem.locked_out) | (~plans & problem.locked_in)
        return ~wrong.any(axis=1) & in_shape(problem, plans) & within_limits(problem, plans)

    def _met(self, amounts):
        return amounts >= self.problem.targets * (1 - HAIR) - 1e-14 * (self.problem.targets == 0)

    def values(self, budget=None, aim=0):
        """The objective of each: its cost, or under a `budget`, its shortfall by that `aim`."""
        met = self._met(self.worst)
        if budget is None:
            return np.where(met.all(axis=1), self.costs + self.penalties, np.inf)
        value = by_the_aim(aim, self.problem.weights, met, self.worst, self.problem.targets)
        return np.where(self.costs <= budget * (1 + HAIR), value + self.penalties, np.inf)

    def best(self, budget=None, aim=0):
        return self.values(budget, aim).min(initial=math.inf)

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
