"""Every schedule of the landscape and its damage, by the manual, and the checks of those tasks.

Nothing here comes from the product.
"""

import itertools
import math
from functools import cache

import numpy as np
from scipy.optimize import brentq

from . import land, visits
from .given import require, require_equal, top
from .land import COUNT
from .reserve_checks import swept

_DISTANCES = np.linalg.norm(land.MIDDLES[:, None] - land.MIDDLES, axis=2)
_OTHERS = 1 - np.eye(COUNT)
_FOR_GOOD = 1000


def _stated_populations(given):
    if raster := given["OCCUPANCY_RASTER"]:
        return raster.values(given["STATISTIC"])[given["OCCUPANCY_BAND"] - 1]
    if layer := given["OCCUPANCY_POINTS"] or given["OCCUPANCY_POLYGONS"]:
        return visits.in_parcels(given, layer, visits.standing(given, layer)[2])
    if plan := given["LAST_PLAN"]:
        return np.array(plan.fields["pop_start"])
    populations = given.field("OCCUPANCY_FIELD")
    for row in given.rows("AMOUNT_TABLE", "amount"):
        if given["SPECIES"] in (None, row["feature"]):
            populations[row["parcel"] - 1] += row["amount"]
    return populations


def _kernel_rates(given):
    units = _DISTANCES / (given["DISTANCE_UNIT"] or np.median(np.sort(_DISTANCES)[:, 1]) / 4)
    rates = np.exp(-units) if given["KERNEL"] else np.maximum(units, 1) ** -given["EXPONENT"]
    if given["BY_AREA"]:
        rates = np.minimum(rates * land.AREAS / np.median(land.AREAS), 1)
    return rates


def _moving_rates(metres, in_reach):
    """Each unit lands on a piece of ground with a chance that falls exponentially."""

    def landing(unit):
        weights = in_reach * land.AREAS * np.exp(-_DISTANCES / unit)
        return weights / weights.sum(axis=1, keepdims=True)

    def excess(unit):
        return np.average((landing(unit) * _DISTANCES).sum(axis=1), weights=land.AREAS) - metres

    return landing(brentq(excess, 1, 1e6))


def _conserved(rates):
    """Rates that take no more than a parcel holds, and the share that stays."""
    rates = rates / np.maximum(rates.sum(axis=1, keepdims=True), 1)
    return rates, 1 - rates.sum(axis=1)


def _stated_spread(given, links):
    """The rates from row to column, and the share that does not leave each parcel."""
    rates = np.zeros((COUNT, COUNT))
    metres = given.values["SPREAD_DISTANCE"]
    if given["STRENGTH"]:
        in_reach = (given["MAX_DISTANCE"] or math.inf) >= _DISTANCES
        rates = (
            _moving_rates(given["SPREAD_DISTANCE"], in_reach) if metres else _kernel_rates(given)
        )
        rates = given["STRENGTH"] * rates * in_reach * _OTHERS
    if (rates + links).any() and (given["CONSERVING"] or metres):
        return _conserved(_conserved(rates)[0] + links)
    return rates + links, 1.0


@cache
def _schedules(periods, capacity):
    """By schedule, period and parcel: every way to make at most so many treatments a period."""
    rows = [row for row in itertools.product([False, True], repeat=COUNT) if sum(row) <= capacity]
    return np.array(rows)[np.indices((len(rows),) * periods).reshape(periods, -1).T]


class Invasion:
    """The problem that the options state."""

    def __init__(self, given):
        self.given = given
        self.periods = given["PERIODS"]
        self.efficacy = given["EFFICACY"]
        self.fit = given["FIT_FILE"] and given["FIT_FILE"].entries
        links = np.zeros((COUNT, COUNT))
        if given["SPREAD_TABLE"]:
            links = land.links_of(given["SPREAD_TABLE"], "rate")
        if self.fit:
            self._take_the_fit(links)
        else:
            self._take_the_options(links)
        self.start = _stated_populations(given)
        if self.ceiling is not None:
            self.ceiling = np.maximum(self.ceiling, self.start)
        treated = given.field("TREATED_FIELD") + land.listed(given["TREATED_PARCELS"]) > 0
        self.duration = given["DURATION"] or _FOR_GOOD
        self.periods_left = treated * self.duration
        if given["LAST_PLAN"]:
            self._roll_forward()
        barred = given.field("UNTREATABLE_FIELD") + land.listed(given["UNTREATABLE_PARCELS"])
        self.barred = (barred > 0) | (self.periods_left > _FOR_GOOD / 2)
        self.budget = given["BUDGET"]
        self.costs = given.field("COST_FIELD", 1.0) if self.budget else np.zeros(COUNT)

    def _take_the_fit(self, links):
        fit = self.fit
        strength = fit["strength"] * self.given["STRENGTH"]
        kernel = np.maximum(_DISTANCES / fit["unit"], 1) ** -fit["exponent"] * _OTHERS
        self.rates = strength * kernel * fit["suitability"] + links
        self.retention = 1.0
        self.growth = np.full(COUNT, fit["growth"])
        self.ceiling = fit["ceiling"]
        self.arrivals = self.given.field("ARRIVALS_FIELD", fit["arrivals"])

    def _field_or_number(self, name):
        if self.given[f"{name}_FIELD"]:
            return self.given.field(f"{name}_FIELD")
        return None if self.given[name] is None else np.full(COUNT, self.given[name])

    def _take_the_options(self, links):
        given = self.given
        self.rates, staying = _stated_spread(given, links)
        self.retention = given["RETENTION"] * staying
        self.growth = self._field_or_number("GROWTH")
        if self.growth.any() and given["HOST_RASTER"]:
            hosts = given["HOST_RASTER"].values(1)[0]
            self.growth = self.growth * hosts / hosts.max()
        self.ceiling = self._field_or_number("CEILING")
        if raster := given["CEILING_RASTER"]:
            self.ceiling = raster.values(given["STATISTIC"])[0]
        self.arrivals = self._field_or_number("ARRIVALS")

    def _roll_forward(self):
        """The last plan's start moves on by one period, and new records then replace it."""
        left = self.periods_left
        self.start = self._grown(self.start, self.growth, 0) * (1 - self.efficacy * (left > 0))
        self.periods_left = np.maximum(left - 1, 0)
        if layer := self.given["FOUND_RECORDS"]:
            kept, finds, amounts = visits.standing(self.given, layer, takes_blurred=False)
            found = layer.summed(amounts)
            visited = layer.summed(kept) > 0
            if self.given["COUNT_FIELD"]:
                # Where a sighting has no count, the forecast stands, and is at least 1.
                counts = layer.fields[self.given["COUNT_FIELD"]]
                uncounted = layer.summed(finds & [count is None for count in counts]) > 0
                found = np.maximum(found, uncounted * np.maximum(self.start, 1))
            self.start = np.where(visited, found, self.start)
            if self.efficacy == 1:
                self.periods_left[found > 0] = 0
            if self.ceiling is not None:
                self.ceiling = np.maximum(self.ceiling, self.start)

    def _grown(self, populations, growth, extra_spread):
        """The populations one period on, before any treatment."""
        kept = self.retention * populations
        grown = (1 + growth) * (kept + populations @ self.rates + extra_spread + self.arrivals)
        if self.ceiling is None:
            return grown
        staying = np.minimum(1, 1 + growth) * kept
        return self.ceiling - (self.ceiling - staying) * np.exp((staying - grown) / self.ceiling)

    def _beta(self):
        if self.fit and not self.given["OWN_BETA"]:
            return self.fit["beta"]
        return self.given["BETA"]

    def course(self, made, alpha, beta=None):
        """For each schedule in its worst case: the damage, and the population at the end."""
        given = self.given
        gamma = alpha * COUNT
        populations = self.start
        growth = self.growth
        efficacy = self.efficacy
        if gamma:
            missed = given["START_BETA"] * self.start + given.field("START_RANGE_FIELD")
            populations = populations + min(gamma, 1) * missed
            growth = growth + abs(growth) * given["GROWTH_BETA"] if growth.any() else growth
            efficacy *= 1 - given["EFFICACY_BETA"]
        if self.ceiling is not None:
            populations = np.minimum(populations, self.ceiling)
        has_worse_spread = gamma and self.rates.any()
        if has_worse_spread and beta is None:
            beta = self._beta()
        damage = 0
        until = self.periods_left
        for period in range(1, self.periods + 1):
            extra = 0
            if has_worse_spread:
                extra = beta * top(self.rates.T * populations[..., None, :], gamma)
            lasts = np.maximum(until, period + self.duration - 1)
            until = np.where(made[:, period - 1], lasts, until)
            populations = self._grown(populations, growth, extra)
            populations = populations * (1 - efficacy * (period <= until))
            harm = populations @ given.field("DAMAGE_FIELD", 1.0)
            damage = damage + harm / (1 + given["DISCOUNT"]) ** period
        return damage, populations.sum(axis=1)

    def damage(self, made, alpha, beta=None):
        return self.course(made, alpha, beta)[0]

    def allows(self, made, capacity):
        allowed = ~made[..., self.barred].any(axis=(1, 2))
        allowed &= (made.sum(axis=2) <= capacity).all(axis=1)
        allowed &= (made @ self.costs <= (self.budget or 0)).all(axis=1)
        if self.duration == _FOR_GOOD:
            allowed &= (made.sum(axis=1) <= 1).all(axis=1)
        return allowed

    def schedules(self, capacity):
        made = _schedules(self.periods, capacity)
        return made[self.allows(made, capacity)]


def schedule(given, result):
    invasion = Invasion(given)
    every = invasion.schedules(given["CAPACITY"])
    best = invasion.damage(every, given["ALPHA"]).min()
    result.require_plan()
    made = np.zeros((1, invasion.periods, COUNT), bool)
    rows = result.tables["WORK_LIST"]
    require(rows["period"].max(initial=0) <= invasion.periods, "The schedule is too long")
    made[0, rows["period"].astype(int) - 1, rows["parcel"].astype(int) - 1] = True
    require(invasion.allows(made, given["CAPACITY"])[0], "The schedule breaks a rule")
    require_equal("The start", result.fields["pop_start"], invasion.start)
    wanted = {
        "OBJECTIVE": best,
        "WORST_ROBUST_PLAN": invasion.damage(made, given["ALPHA"])[0],
        "EXPECTED_ROBUST_PLAN": invasion.damage(made, 0)[0],
        "EXPECTED_NOMINAL_PLAN": invasion.damage(every, 0).min(),
    }
    for name, value in wanted.items():
        require_equal(name, result.values[name], value)


def stress(given, result):
    invasion = Invasion(given)
    periods = given.field("PLAN_FIELD") + land.listed(given["PLAN_PARCELS"])
    made = (periods == np.arange(1, invasion.periods + 1)[:, None])[None]
    (worst,) = invasion.damage(made, given["ALPHA"])
    (is_allowed,) = invasion.allows(made, given["CAPACITY"])
    # The trials are not enumerated. They draw each error that a worst case can have.
    given.used.add("CORRELATION")
    invasion.damage(made, 1)
    result.require_plan()
    require_equal("EXPECTED", result.values["EXPECTED"], invasion.damage(made, 0)[0])
    require_equal("WORST", result.values["WORST"], worst)
    best = invasion.damage(invasion.schedules(given["CAPACITY"]), 0).min()
    table = result.tables["COMPARISON"]
    (found,) = table["expected"][table["schedule"] == "Deterministic plan"]
    require_equal("The deterministic plan's damage", found, best)
    is_blamed = any("breaks a rule" in warning for warning in result.warnings)
    require(is_blamed != is_allowed, f"The warnings are {result.warnings}")


def sweep(given, result):
    invasion = Invasion(given)
    every = invasion.schedules(given["CAPACITY"])
    cells = [(*cell, invasion.damage(every, *cell).min()) for cell in swept(given)]
    result.require_plan()
    table = result.tables["SWEEP"]
    require_equal("The sweep", np.c_[table["alpha"], table["beta"], table["objective"]], cells)


def efforts(given, result):
    invasion = Invasion(given)
    spaced = np.linspace(0, given["MOST_TREATMENTS"], given["LEVELS"]).round()
    invasion.damage(invasion.schedules(0), given["ALPHA"])
    result.require_plan()
    every = invasion.schedules(COUNT)
    damages, ends = invasion.course(every, given["ALPHA"])
    needed = every.sum(axis=2).max(axis=1)
    shrinking = needed[ends < invasion.start.sum()]
    least = shrinking.min() if len(shrinking) else None
    require_equal("LEAST_EFFORT", result.values["LEAST_EFFORT"], least)
    capacities = sorted({*np.minimum(spaced, np.count_nonzero(~invasion.barred)), least or 0})
    table = result.tables["EFFORTS"]
    require_equal("The efforts", table["capacity"], capacities)
    best = [damages[needed <= capacity].min() for capacity in capacities]
    require_equal("The damage at each effort", table["worst"], best)
