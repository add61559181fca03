"""Hold the result of each task on reserves and zones against enumeration.

Each check reads all options that count before it asks whether the result has a plan.
"""

import csv
import math

import numpy as np

from . import land
from .given import require, require_between, require_equal, top
from .reserves import MARGIN, Plans

# A deterministic plan that is only there for comparison is solved to about this gap.
_SIDE_GAP = 0.005
# The task's own trials err too.
_BOTH_MARGINS = 1.4 * MARGIN


def _shown(plans, result):
    """The index of the plan on the map."""
    if not plans.is_zoning:
        return plans.index(result.fields["reserve"])
    names = [zone["zone"] for zone in plans.zones]
    shown = result.fields["zone_name"]
    return plans.index([names.index(name) + 1 if name in names else 0 for name in shown])


def _check_members(plans, plan, result):
    """Returns the share of an ensemble's members in which the plan misses a target."""
    missed = set()
    count = 0
    for target in plans.targets:
        totals = plans.members(target)
        if totals is not None:
            missed.update(np.flatnonzero(totals[plan] < target.amount).tolist())
            count = max(count, totals.shape[1])
    require_equal("MEMBERS_MISSED", result.values["MEMBERS_MISSED"], len(missed) if count else None)
    return len(missed) / max(count, 1)


def _check_figures(plans, plan, result):
    """The costs, the targets and the trials of the plan that is shown."""
    values = result.values
    require_equal("COST", values["COST"], plans.costs[plan])
    has_choice = plans.choices.sum(axis=0) > 1
    is_new = has_choice | ~plans.choices[plans.plans[plan], range(land.COUNT)]
    new_cost = plans.zone_costs[plans.plans[plan], range(land.COUNT)] @ is_new
    require_equal("NEW_COST", values["NEW_COST"], new_cost)
    table = result.tables["TARGETS"]
    require_equal("The targets", table["target"], plans.needed)
    require_between("What is secured", table["worst"], *plans.secured(plan))
    if plans.chance:
        reached = plans.reliability(plan)
        found = values["RELIABILITY_REACHED"]
        require_between("RELIABILITY_REACHED", found, reached - MARGIN, reached + MARGIN)
    members_missed = _check_members(plans, plan, result)
    if "TRIALS" in plans.given:
        rate = max(1 - plans.reliability(plan), members_missed)
        found = values["MISS_RATE"]
        require_between("MISS_RATE", found, rate - _BOTH_MARGINS, rate + _BOTH_MARGINS)


def _deterministic(plans):
    """The plans that may serve as the deterministic one."""
    feasible = plans.allowed & plans.meet(plans.expected).all(axis=1)
    return feasible & (plans.objectives <= plans.least(feasible) * (1 + _SIDE_GAP))


def _check_cheapest(plans, result):
    """Returns the index of the plan, or None if there rightly is none."""
    surely, possibly = plans.feasible
    best = plans.least(surely)
    if not result.has_plan(surely=surely.any(), possibly=possibly.any()):
        return None
    plan = _shown(plans, result)
    require(possibly[plan], f"The plan {plans.plans[plan]} breaks a rule, or misses a target")
    require_equal("OBJECTIVE", result.values["OBJECTIVE"], plans.objectives[plan])
    require_between("The objective", plans.objectives[plan], 0, best)
    _check_figures(plans, plan, result)
    return plan


def _shortfalls(plans, secured, aim):
    shares = np.where(plans.meet(secured), 0, 1 - secured / plans.needed)
    if aim == 2:
        return (shares > 0) @ plans.weights
    return (shares * plans.weights).max(axis=1) if aim else shares @ plans.weights


def _check_best_for_budget(plans, result, budget):
    aim = plans.given["AIM"]
    within = np.flatnonzero(plans.allowed & (plans.costs <= budget))
    if plans.chance and not aim:
        risks = 1 - plans.reliability(within)
        low = risks - MARGIN
        high = risks + MARGIN
    else:
        least, most = plans.secured(within)
        low = _shortfalls(plans, most, aim) + plans.penalties[within]
        high = _shortfalls(plans, least, aim) + plans.penalties[within]
    if not result.has_plan(surely=len(within), possibly=len(within)):
        return
    plan = _shown(plans, result)
    require(plan in within, f"The plan {plans.plans[plan]} breaks a rule, or the budget")
    place = within.tolist().index(plan)
    require_between("OBJECTIVE", result.values["OBJECTIVE"], low[place], high[place])
    require_between("The objective", low[place], -1, high.min())
    if aim or not plans.chance:
        as_good = within[high <= low[place] + 1e-9]
        cheapest = plans.costs[as_good].min(initial=math.inf)
        require_between("The cost, among equal plans,", plans.costs[plan], 0, cheapest)
    _check_figures(plans, plan, result)


def _plans_in_trials(given):
    """The plans, with the options of any random trials marked as used."""
    plans = Plans(given)
    if "TRIALS" in given:
        plans.reliability(0)
    return plans


def select(given, result):
    """The cheapest reserve or zoning, or the best for a budget."""
    plans = _plans_in_trials(given)
    if given["BUDGET"] is not None:
        _check_best_for_budget(plans, result, given["BUDGET"])
    elif _check_cheapest(plans, result) is not None:
        nominal = result.values["NOMINAL_COST"]
        costs = plans.costs[_deterministic(plans)]
        is_right = nominal is None or np.isclose(costs, nominal).any()
        require(is_right, f"NOMINAL_COST is {nominal}, and should be among {costs}")


def solve_marxan(given, result):
    """A project states the same problem as its `options`."""
    project = given["INPUT_FILE"]
    given.values = {**given.values, **project.options}
    if given["BLM"] is not None:
        given.values["LINK_PENALTY" if "LINK_TABLE" in given else "BOUNDARY_PENALTY"] = given["BLM"]
    select(given, result)


def _epsilons(plans):
    """Each plan's Σ ε: its widest ranges are trimmed to the level at which a target holds."""
    total = 0
    for target, expected in zip(plans.targets, plans.expected.T):
        ranges, gamma = plans.at_risk(target)
        slack = np.maximum(expected - target.amount, 0)
        # The loss is linear in the level between two ranges, so it can be inverted exactly.
        levels = np.sort(np.c_[np.zeros(len(ranges)), ranges])
        losses = top(np.minimum(ranges[:, None], levels[..., None]), gamma)
        level = [np.interp(*row) for row in zip(slack, losses, levels)]
        trimmed = np.maximum(ranges - np.c_[level], 0).sum(axis=1) * (losses[:, -1] > slack)
        is_scaled = gamma and plans.given["SCALE_EPSILON"]
        total = total + trimmed / (target.amount if is_scaled else 1)
    return total


def _check_epsilon_curve(plans, result, count, budget):
    feasible = plans.allowed & plans.meet(plans.expected).all(axis=1)
    epsilons = _epsilons(plans)
    points = []
    for cost, epsilon in sorted(zip(plans.objectives[feasible].round(8), epsilons[feasible])):
        if not points or epsilon < points[-1][1] - 1e-7:
            points.append((cost, epsilon))
    exists = bool(points) and points[0][0] <= budget
    if not result.has_plan(surely=exists, possibly=exists):
        return
    table = result.tables["FRONTIER"]
    require("eps_total" in table, "The curve is not of ε")
    found = np.c_[table["cost"], table["eps_total"]]
    affordable = [point for point in points if point[0] <= budget]
    if count:
        # There are only the two ends, and the plan for the budget.
        points = sorted({points[0], affordable[-1], points[-1]})
    require_equal("The frontier", found, points)
    plan = _shown(plans, result)
    require(feasible[plan], f"The plan {plans.plans[plan]} breaks a rule, or misses a target")
    shown = plans.objectives[plan], epsilons[plan]
    require_equal("The plan on the map", shown, found[result.values["POINT"] - 1])
    if budget < math.inf:
        require_equal("The plan for the budget", shown, affordable[-1])
    _check_figures(plans, plan, result)


def _check_chance_curve(plans, result, budget):
    surely, _ = plans.feasible
    affordable = plans.objectives <= budget
    is_sure = (surely & affordable).any()
    if not result.has_plan(surely=is_sure, possibly=(plans.allowed & affordable).any()):
        return
    table = result.tables["FRONTIER"]
    require("reliab" in table, "The curve is not of reliability")
    reached = plans.reliability()
    for cost, found in zip(table["cost"], table["reliab"]):
        alike = np.isclose(plans.objectives, cost) & (abs(reached - found) <= MARGIN)
        require((alike & plans.allowed).any(), f"No plan costs {cost} and holds {found:.0%}")
    if surely.any():
        enough = table["cost"][table["reliab"] >= plans.chance - MARGIN].min(initial=math.inf)
        require_between("The cost of the stated chance", enough, 0, plans.least(surely))
    plan = _shown(plans, result)
    require(plans.allowed[plan], f"The plan {plans.plans[plan]} breaks a rule")
    if budget < math.inf:
        dearest = table["cost"][table["cost"] <= budget].max()
        require_equal("The plan for the budget", plans.objectives[plan], dearest)
    _check_figures(plans, plan, result)


def frontier(given, result):
    plans = Plans(given)
    # A curve under a chance cannot list every plan.
    count = None if plans.chance else given["POINTS"]
    budget = given["BUDGET"] or math.inf
    if plans.chance:
        _check_chance_curve(plans, result, budget)
    else:
        _check_epsilon_curve(plans, result, count, budget)


def _check_replacements(plans, plan, result):
    surely, possibly = plans.feasible
    for parcel, found in enumerate(result.fields["repl_cost"]):
        what = f"The replacement cost of parcel {parcel + 1}"
        if not plans.selected[plan, parcel] or plans.locked_in[parcel]:
            require_equal(what, found, math.nan)
            continue
        without = ~plans.selected[:, parcel]
        low = plans.least(possibly & without) - plans.objectives[plan]
        high = plans.least(surely & without) - plans.objectives[plan]
        if math.isnan(found):
            require(high == math.inf, f"{what} is empty, and should be {high}")
        else:
            require_between(what, found, low, high)
        if not plans.chance:
            is_unique = result.fields["irreplace"][parcel]
            require_equal(f"Whether {parcel + 1} is irreplaceable", is_unique, high == math.inf)


def rank(given, result):
    plans = Plans(given)
    count = given["PLAN_COUNT"]
    difference = given["DIFFERENCE"]
    extra_cost = given["EXTRA_COST"]
    plan = _check_cheapest(plans, result)
    if plan is None:
        return
    _check_replacements(plans, plan, result)
    surely, possibly = plans.feasible
    is_open = plans.objectives <= plans.objectives[plan] * (1 + extra_cost)
    found = result.values["PLANS_FOUND"]
    require(found <= count, f"The portfolio has {found} plans")
    for number in range(1, found + 1):
        plan = plans.index(result.fields[f"plan_{number}"])
        require((possibly & is_open)[plan], f"Plan {number} does not belong in the portfolio")
        best = plans.least(surely & is_open)
        require_between(f"The objective of plan {number}", plans.objectives[plan], 0, best)
        unlocked = plans.selected[plan] & ~plans.locked_in
        left_out = (unlocked & ~plans.selected).sum(axis=1)
        is_open &= left_out >= max(difference * unlocked.sum(), 1)
    require(found == count or not (surely & is_open).any(), "The portfolio lacks a plan")


def calibrate(given, result):
    plans = Plans(given)
    steps = given["STEPS"]
    surely, possibly = plans.feasible
    objectives = plans.objectives
    boundaries = plans.boundaries
    if not result.has_plan(surely=surely.any(), possibly=possibly.any()):
        return
    table = result.tables["CURVE"]
    require_equal("The number of penalties", len(table["penalty"]), steps)
    for penalty, cost, boundary in zip(table["penalty"], table["cost"], table["boundary"]):
        values = objectives + penalty * boundaries
        alike = possibly & np.isclose(plans.costs, cost)
        alike &= np.isclose(boundaries, boundary) | np.isclose(boundaries, 1000 * boundary)
        require(alike.any(), f"No plan costs {cost} with a boundary of {boundary}")
        best = values[surely].min(initial=math.inf)
        require_between(f"The objective at the penalty {penalty}", values[alike].min(), 0, best)
    plans.objectives = objectives + result.values["SUGGESTED_PENALTY"] * boundaries
    _check_cheapest(plans, result)


def _check_largest_beta(plans, plan, result):
    betas = []
    for target, expected in zip(plans.targets, plans.expected[plan]):
        gamma = plans.at_risk(target)[1]
        loss = top(target.counting[plan] * target.feature.amounts, gamma)
        if not loss:
            return
        betas.append((expected - target.amount) / loss)
    least = min(betas) if min(betas) >= 0 else None
    require_equal("LARGEST_BETA", result.values["LARGEST_BETA"], least)


def stress(given, result):
    """The test of a given reserve or zoning."""
    plans = _plans_in_trials(given)
    plan = plans.index(given.field("PLAN_FIELD") + land.listed(given["PLAN_PARCELS"]))
    budget = given["BUDGET"] or math.inf
    keeps_the_rules = plans.allowed[plan] and plans.costs[plan] <= budget
    least, most = plans.secured(plan)
    rates = 1 - plans.reliability(_deterministic(plans))
    result.require_plan()
    _check_figures(plans, plan, result)
    met = result.values["TARGETS_MET"]
    require_between("TARGETS_MET", met, plans.meet(least).sum(), plans.meet(most).sum())
    is_blamed = any("breaks a rule" in warning for warning in result.warnings)
    require(is_blamed != keeps_the_rules, f"The warnings are {result.warnings}")
    if not (plans.is_zoning or plans.chance or given["ENSEMBLE_RULE"]):
        _check_largest_beta(plans, plan, result)
    found = result.values["NOMINAL_MISS_RATE"]
    if found is None:
        require(not len(rates), "The deterministic plan is missing")
    else:
        is_right = (abs(rates - found) <= _BOTH_MARGINS).any()
        require(is_right, f"NOMINAL_MISS_RATE is {found}, and should be among {rates}")


def swept(given):
    """Each α and β of a sweep."""
    alphas = map(float, given["ALPHAS"].split(";"))
    return [(alpha, float(beta)) for alpha in alphas for beta in given["BETAS"].split(";")]


def sweep(given, result):
    plans = Plans(given)
    cells = []
    always = 0
    ever = 0
    for alpha, beta in swept(given):
        feasible = plans.allowed & plans.meet(plans.worst_cases(alpha, beta)).all(axis=1)
        best = plans.least(feasible)
        cells.append((alpha, beta, best if feasible.any() else math.nan))
        if feasible.any():
            equals = plans.selected[feasible & np.isclose(plans.objectives, best)]
            always += equals.all(axis=0)
            ever += equals.any(axis=0)
    result.require_plan()
    table = result.tables["SWEEP"]
    require_equal("The sweep", np.c_[table["alpha"], table["beta"], table["objective"]], cells)
    if solved := result.values["SOLVED"]:
        require_between("The frequency", result.fields["frequency"], always / solved, ever / solved)


def _check_the_cheapest_first(plans, secured, ranks, tiers):
    """The top ranks are the cheapest plan for the targets, of those that keep the tiers."""
    taken = np.asarray(plans.plans) > 0
    lowest_taken = np.where(taken, tiers, np.inf).min(axis=1)
    highest_left = np.where(~taken & ~plans.locked_out, tiers, -np.inf).max(axis=1)
    # A lower tier counts only where the higher ones cannot meet the targets.
    fitting = plans.feasible[0] & (lowest_taken >= highest_left)
    if fitting.any():
        fitting &= lowest_taken == lowest_taken[fitting].max()
        tops = [plans.index(ranks >= rank) for rank in [2, *ranks[ranks > 0]]]
        first = min((plans.costs[top] for top in tops if fitting[top]), default=np.inf)
        require_equal("The cost of the first ranks", first, plans.costs[fitting].min())


def _check_the_removals(plans, secured, ranks, tiers, balance):
    """With exact amounts, each parcel is the one that was missed least when it went."""
    amounts = np.array([secured[plans.index(one)] for one in np.eye(land.COUNT, dtype=bool)])
    costs = np.array([plans.costs[plans.index(one)] for one in np.eye(land.COUNT, dtype=bool)])
    held = ~plans.locked_out
    if not np.allclose(np.asarray(plans.plans) @ amounts, secured) or not (held @ amounts).all():
        return
    shares = amounts / (held @ amounts)
    for parcel in np.argsort(ranks)[np.count_nonzero(~held) :]:
        worth = shares @ (plans.weights * np.maximum(held @ shares, 1e-9) ** -balance) / costs
        rivals = held & (tiers == tiers[parcel])
        require_equal("The worth of the parcel that goes", worth[parcel], worth[rivals].min())
        held = held & (np.arange(land.COUNT) != parcel)


def priorities(given, result):
    """No order is proven best. This checks what comes first, and the figures of each step."""
    plans = Plans(given)
    steps = given["BUDGET_STEPS"]
    tiers = given.field("TIER_FIELD") + 100 * plans.locked_in
    balance = given["BALANCE"] if given["RANK_BY"] else None
    secured, _ = plans.secured()
    result.require_plan()
    ranks = result.fields["rank"]
    require_equal("The parcels with no rank", ranks == 0, plans.locked_out)
    by_rank = tiers[np.argsort(-ranks)][: np.count_nonzero(ranks)]
    require((by_rank[:-1] >= by_rank[1:]).all(), "The tiers are mixed")
    if balance is None:
        _check_the_cheapest_first(plans, secured, ranks, tiers)
    else:
        _check_the_removals(plans, secured, ranks, tiers, balance)
    table = result.tables["CURVES"]
    require_equal("The last step", table["step"].max(), steps)
    for step in range(steps + 1):
        taken = result.fields["step"] <= step
        require(ranks[taken].min(initial=2) > ranks[~taken].max(initial=0), "The ranks are mixed")
        plan = plans.index(taken)
        if not step:
            require_equal("The first plan", taken, plans.locked_in)
        rows = table["step"] == step
        require_equal(f"The cost of step {step}", table["cost"][rows][0], plans.costs[plan])
        require_equal(f"The worst case of step {step}", table["worst"][rows], secured[plan])
        require_equal(f"What step {step} meets", table["met"][rows], plans.meet(secured[plan]))


def _rows(result, name):
    """The numbers of an exported file, without its names. A file that is absent has none."""
    rows = list(csv.DictReader(result.files.get(f"{name}.dat", "").splitlines()))
    return [[float(cell) for key, cell in row.items() if "name" not in key] for row in rows]


def _exported_zones(result, plans):
    """The costs, choices, contributions and boundary costs of Marxan with Zones, by zone."""
    count = len(plans.zones) + 1
    units = np.array(_rows(result, "pu"))
    costs = np.zeros((count, land.COUNT))
    for zone, kind, multiplier in _rows(result, "zonecost"):
        costs[int(zone) - 1] += multiplier * units[:, int(kind)]
    choices = np.zeros(costs.shape, bool)
    for unit, zone in _rows(result, "pulock") + _rows(result, "puzone"):
        choices[int(zone) - 1, int(unit) - 1] = True
    choices |= ~choices.any(axis=0)
    shares = np.zeros((count, len(plans.features)))
    for zone, feature, share in _rows(result, "zonecontrib"):
        shares[int(zone) - 1, int(feature) - 1] = share
    factors = np.zeros((count, count))
    for one, other, cost in _rows(result, "zoneboundcost"):
        factors[int(one) - 1, int(other) - 1] = factors[int(other) - 1, int(one) - 1] = cost
    return costs, choices, shares, factors


def _exported_reserve(result, plans):
    """The same for a project without zones."""
    _, costs, status = np.array(_rows(result, "pu")).T
    shares = np.outer([0, 1], np.ones(len(plans.features)))
    return np.outer([0, 1], costs), np.array([status != 2, status != 3]), shares, 1 - np.eye(2)


def export(given, result):
    """Every plan has the same score and amounts in the files as in the problem."""
    plans = Plans(given)
    # The boundary file is written whatever the BLM, which can then be raised in Marxan.
    boundaries = plans.boundaries
    penalty = given["BOUNDARY_PENALTY"]
    result.require_plan()
    require_equal("Whether there are zones", "zones.dat" in result.files, plans.is_zoning)
    overall = len(plans.features)
    targets = [target for _, target, _ in _rows(result, "spec")]
    targets += [target for _, _, target, _ in _rows(result, "zonetarget")]
    require_equal("The targets", targets, plans.needed)
    read = _exported_zones if plans.is_zoning else _exported_reserve
    costs, choices, shares, factors = read(result, plans)
    require_equal("The costs", costs, plans.zone_costs)
    require_equal("The locks", choices, plans.choices)
    zones = plans.plans
    held = np.zeros((len(zones), overall))
    for feature, unit, amount in _rows(result, "puvspr"):
        held[:, int(feature) - 1] += amount * shares[zones[:, int(unit) - 1], int(feature) - 1]
    require_equal("What the plans hold", held, plans.expected[:, :overall])
    metres = 0
    for one, other, length in _rows(result, "bound"):
        beyond = 0 if one == other else zones[:, int(other) - 1]
        metres += length * factors[zones[:, int(one) - 1], beyond]
    require_equal("The plans' boundaries", metres, boundaries)
    blm = result.files["input.dat"].split("BLM ")[1].split()[0]
    require_equal("The BLM", blm, penalty)
