"""Small random problems, and their answers by enumeration, written apart from the product."""

import itertools
import math

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from robust_conservation.solver import (
    Adjacency,
    BudgetRule,
    InvasionProblem,
    ReserveProblem,
    Uncertainty,
)


def top(values, budget):
    ranked = [*sorted(values, reverse=True), *[0.0] * (int(budget) + 1)]
    return sum(ranked[: int(budget)]) + (budget - int(budget)) * ranked[int(budget)]


def small_invasion(seed, options=False):
    random = np.random.default_rng(seed)
    count = 6
    points = random.uniform(0, 4, (count, 2))
    rates = 1 / np.maximum(((points[:, None] - points) ** 2).sum(axis=2), 1)
    rates *= random.uniform(0.2, 1, rates.shape) * (1 - np.eye(count))
    if seed % 3 == 0:
        rates = sparse.csr_matrix(rates * (rates > 0.08))
    extra = {}
    if options:
        offered = {
            "costs": random.integers(1, 5, count),
            "budget": 4.0,
            "untreatable": np.arange(count) == 0,
            "already_treated": np.arange(count) == 1,
            "damage": random.uniform(0, 2, count),
            "efficacy": random.uniform(0.3, 0.95),
            "start_ranges": random.uniform(0, 3, count),
            "retention": random.uniform(0, 1, count),
        }
        extra = {name: value for name, value in offered.items() if random.random() < 0.55}
    return InvasionProblem(
        np.maximum(random.uniform(-10, 25, count), 0),
        rates,
        periods=3,
        capacity=int(random.integers(1, 3)),
        growth=random.uniform(0, 0.5, count) if options else 0.2,
        uncertainty=Uncertainty(random.choice([0, 0.1, 0.25, 0.45, 1]), random.choice([0.5, 1.6])),
        **extra,
    )


def invasion_value(problem, schedule, worst=True):
    gamma = problem.uncertainty.alpha * problem.parcels * worst
    rates = sparse.csr_matrix(problem.rates).toarray()
    population = problem.populations + min(gamma, 1) * problem.start_ranges
    total = 0.0
    for period in range(1, problem.periods + 1):
        after = []
        for i in range(problem.parcels):
            flows = (rates[:, i] * population).tolist()
            arriving = problem.retention[i] * population[i] + sum(flows)
            arriving += problem.uncertainty.beta * top(flows, gamma)
            treated = 0 < schedule[i] <= period or problem.already_treated[i]
            after.append(arriving * (1 + problem.growth[i]) * (1 - problem.efficacy * treated))
        population = np.array(after)
        total += population @ problem.damage
    return total


def schedule_allowed(problem, schedule):
    schedule = np.array(schedule)
    budget = math.inf if problem.budget is None else problem.budget
    return not schedule[problem.untreatable | problem.already_treated].any() and all(
        (schedule == t).sum() <= problem.capacity and problem.costs[schedule == t].sum() <= budget
        for t in range(1, problem.periods + 1)
    )


def best_schedule_value(problem):
    schedules = itertools.product(range(problem.periods + 1), repeat=problem.parcels)
    return min(invasion_value(problem, s) for s in schedules if schedule_allowed(problem, s))


def grid_adjacency(rows, columns):
    index = np.arange(rows * columns).reshape(rows, columns)
    across = np.c_[index[:, :-1].ravel(), index[:, 1:].ravel()]
    pairs = np.vstack([across, np.c_[index[:-1].ravel(), index[1:].ravel()]])
    return Adjacency(pairs, np.ones(len(pairs)), 4.0 - np.bincount(pairs.ravel()))


def small_reserve(seed, shape=(2, 5), **options):
    random = np.random.default_rng(seed)
    count = shape[0] * shape[1]
    amounts = np.maximum(random.normal(2, 4, (3, count)), 0)
    locks = random.permutation(count)
    settings = {
        "uncertainty": Uncertainty(
            random.choice([0, 0.05, 0.15, 0.25, 0.9]), random.choice([0.1, 0.3, 0.6, 1.3])
        ),
        "locked_in": locks == (0 if seed % 2 else -1),
        "locked_out": locks == (1 if seed % 3 else -1),
        "adjacency": grid_adjacency(*shape),
        "weights": random.uniform(0.5, 2, 3),
    }
    if options.pop("own_ranges", False):
        settings["ranges"] = random.uniform(0, 2, amounts.shape) * (
            random.random(amounts.shape) < 0.7
        )
    if "rule" in options:
        settings["uncertainty"] = Uncertainty([0.2, 0.5, 0.8], [0.6, 0.3, 0.2], options.pop("rule"))
    targets = amounts.sum(axis=1) * random.uniform(0.2, 0.45)
    return ReserveProblem(random.integers(1, 30, count), amounts, targets, **settings, **options)


def ranges_and_budgets(problem):
    amounts = problem.amounts.toarray()
    uncertainty = problem.uncertainty
    alpha, beta = (np.broadcast_to(v, len(amounts)) for v in (uncertainty.alpha, uncertainty.beta))
    ranges = amounts * beta[:, None] if problem.ranges is None else problem.ranges.toarray()
    held = (ranges > 0).sum(axis=1)
    if uncertainty.rule == BudgetRule.CONFIDENCE:
        return ranges, np.minimum(np.sqrt(2 * held * np.log(1 / (1 - alpha))), held)
    return ranges, alpha * (held if uncertainty.rule else problem.parcels)


def worst_amounts(problem, selected):
    ranges, budgets = ranges_and_budgets(problem)
    losses = [top(row[selected], budget) for row, budget in zip(ranges, budgets)]
    return problem.amounts @ (1.0 * selected) - losses


def boundary_term(problem, selected):
    if not problem.boundary_penalty:
        return 0.0
    adjacency = problem.adjacency
    cut = sum(
        n for (i, j), n in zip(adjacency.pairs, adjacency.lengths) if selected[i] != selected[j]
    )
    return problem.boundary_penalty * (cut + problem.edge_factor * adjacency.exposed @ selected)


def reserve_allowed(problem, selected):
    if (selected & problem.locked_out).any() or (~selected & problem.locked_in).any():
        return False
    if not (problem.min_neighbours or problem.connected):
        return True
    links = [(i, j) for i, j in problem.adjacency.pairs.tolist() if selected[i] and selected[j]]
    chosen = np.flatnonzero(selected).tolist()
    if any(sum(i in link for link in links) < problem.min_neighbours for i in chosen):
        return False
    reached = set(chosen[:1])
    for _ in chosen:
        reached |= {end for link in links if reached & set(link) for end in link}
    return not problem.connected or len(reached) == len(chosen)


def all_reserves(problem):
    plans = map(np.array, itertools.product([False, True], repeat=problem.parcels))
    return [plan for plan in plans if reserve_allowed(problem, plan)]


def reserve_cost(problem, selected):
    if (worst_amounts(problem, selected) < problem.targets - 1e-9).any():
        return math.inf
    return problem.costs @ selected + boundary_term(problem, selected)


def least_cost(problem):
    return min((reserve_cost(problem, plan) for plan in all_reserves(problem)), default=math.inf)


def shortfall(problem, selected):
    lacking = np.maximum(1 - worst_amounts(problem, selected) / problem.targets, 0)
    return problem.weights @ lacking + boundary_term(problem, selected)


def least_shortfall(problem, budget):
    plans = [plan for plan in all_reserves(problem) if problem.costs @ plan <= budget]
    return min((shortfall(problem, plan) for plan in plans), default=math.inf)


def epsilon_by_linear_program(ranges, budget, slack):
    """Appendix C for one feature and a fixed plan. Columns: z, then q, then ε."""
    count = len(ranges)
    rows = np.r_[
        [np.r_[budget, np.ones(count), np.zeros(count)]],
        -np.c_[np.ones(count), np.eye(count), np.eye(count)],
    ]
    bounds = [(0, None)] * (count + 1) + [(0, width) for width in ranges]
    costs = np.r_[np.zeros(count + 1), np.ones(count)]
    return linprog(costs, rows, np.r_[slack, -ranges], bounds=bounds).fun


def epsilon_by_bisection(ranges, budget, slack):
    if top(ranges, budget) <= slack:
        return 0.0
    low = 0.0
    high = max(ranges)
    for _ in range(45):
        level = (low + high) / 2
        absorbed = top([min(width, level) for width in ranges], budget) <= slack
        low, high = (level, high) if absorbed else (low, level)
    return sum(max(width - low, 0) for width in ranges)


def whole_frontier(problem):
    ranges, budgets = ranges_and_budgets(problem)
    candidates = []
    for plan in all_reserves(problem):
        slacks = problem.amounts @ (1.0 * plan) - problem.targets
        if (slacks >= 0).all():
            parts = zip(ranges[:, plan].tolist(), budgets, slacks)
            epsilon = sum(epsilon_by_bisection(*part) for part in parts)
            candidates.append((problem.costs @ plan + boundary_term(problem, plan), epsilon))
    points = []
    for cost, epsilon in sorted(candidates):
        if not points or epsilon < points[-1][1] - 1e-7:
            points.append((cost, epsilon))
    return points
