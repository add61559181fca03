"""Every reserve or zoning of the landscape, and its figures by the formulas of the manual.

Nothing here comes from the product. A reserve is a zoning with one zone.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtr

from . import land, visits
from .given import require, top
from .land import COUNT

_TRIALS = 4000
# A share of those trials is taken to be this near to the true chance: over four standard errors.
MARGIN = 0.035
_HAIR = 1e-9
_PARCELS = np.arange(COUNT)
_STANDARD_ERRORS = 1
_ENSEMBLE = 2
_PRESENCE = 3
_DATA = ("RANGE_SOURCE", "RANGE_FIELDS", "RANGE_RASTERS")


@dataclass(frozen=True)
class Feature:
    """Its estimates by parcel, and any rows of `data` on their uncertainty.

    `cells` are the values that serve as chances of presence. `in_zones` scales the amounts, by a
    zone's name.
    """

    name: str
    amounts: np.ndarray
    data: np.ndarray = None
    cells: np.ndarray = None
    presence: np.ndarray = None
    in_zones: dict = None


@dataclass(frozen=True)
class Target:
    """By plan and parcel, `counting` is the share of the feature's amount that counts."""

    feature: Feature
    amount: float
    counting: np.ndarray


def _from_rasters(given):
    for raster in given["VALUE_RASTERS"] or ():
        feature = Feature(raster.name, raster.values(given["STATISTIC"])[0])
        feature = replace(feature, cells=raster.values(1)[0])
        for doubts in given.values.get("RANGE_RASTERS") or ():
            data = doubts.values(given["STATISTIC"])
            feature = replace(feature, data=data, cells=doubts.values(1)[0])
        yield feature


def _from_fields(given):
    names = given["VALUE_FIELDS"]
    for place, name in enumerate(names):
        own = [land.column(each) for each in given.values.get("RANGE_FIELDS") or ()]
        own = own[place :: len(names)]
        amounts = land.column(name)
        yield Feature(name, amounts, np.array(own) if own else None, own[0] if own else amounts)


def _from_layers(given):
    for layer in given["VALUE_LAYERS"] or ():
        names = [layer.name] * len(layer.parcels)
        if given["NAME_FIELD"]:
            names = layer.fields[given["NAME_FIELD"]]
        _, _, amounts = visits.standing(given, layer)
        for name in sorted(set(names)):
            own = amounts * (np.array(names) == name)
            yield Feature(name, visits.in_parcels(given, layer, own))


def _from_classes(given):
    for raster in given["CLASS_RASTERS"] or ():
        codes = raster.values(1)[0]
        named = raster.class_columns.get(given["CLASS_NAME_FIELD"], {})
        names = np.array([named.get(code, f"{raster.name} {code:g}") for code in codes])
        for name in dict.fromkeys(names[np.argsort(codes)]):
            yield Feature(name, land.AREAS * (names == name))


def _from_table(given):
    """The table holds one feature. Its total counts each parcel where it holds most."""
    rows = given.rows("AMOUNT_TABLE", "amount")
    by_zone = {None: np.zeros(COUNT)}
    for row in rows:
        amounts = by_zone.setdefault(row.get("zone"), by_zone[None].copy())
        amounts[row["parcel"] - 1] = row["amount"]
    if rows:
        most = np.max(list(by_zone.values()), axis=0)
        in_zones = {zone: amounts / most for zone, amounts in by_zone.items()}
        yield Feature(rows[0]["feature"], most, in_zones=in_zones)


def _features(given):
    features = []
    for source in (_from_rasters, _from_fields, _from_layers, _from_classes, _from_table):
        for feature in source(given):
            if given.values.get("RANGE_SOURCE") == _PRESENCE and feature.cells is not None:
                amounts = feature.amounts
                if feature.data is not None:
                    given.used.update(_DATA)
                    amounts = amounts * feature.cells
                feature = replace(feature, amounts=amounts, data=None, presence=feature.cells)
            features.append(feature)
    return features


@cache
def _uniform(stream, correlation):
    """By trial and parcel: uniform numbers, tied by a Gaussian copula."""
    random = np.random.default_rng(stream)
    shared = math.sqrt(correlation) * random.normal(size=(_TRIALS, 1))
    return ndtr(shared + math.sqrt(1 - correlation) * random.normal(size=(_TRIALS, COUNT)))


class Plans:
    """All `plans`, as each parcel's zone, with their costs, and whether they keep the rules.

    What depends on the kind of safety is worked out on demand. A figure that comes from trials is
    a pair: the least and the most that it can be.
    """

    def __init__(self, given):
        self.given = given
        self.zones = given.rows("ZONE_TABLE", "zone")
        self.is_zoning = bool(self.zones)
        self.zones = self.zones or [{"zone": None}]
        self.plans = np.indices((len(self.zones) + 1,) * COUNT).reshape(COUNT, -1).T
        self.selected = self.plans > 0
        self.features = _features(given)
        self.zone_costs = self._zone_costs()
        self.costs = self.zone_costs[self.plans, _PARCELS].sum(axis=1)
        self.locked_in = self._locked("IN")
        self.locked_out = self._locked("OUT")
        # Where a layer is party to a clash, the parcel is locked in.
        fields_clash = given.field("LOCKED_IN_FIELD") * given.field("LOCKED_OUT_FIELD") > 0
        self.locked_out &= ~self.locked_in | fields_clash
        self.choices = self._choices()
        self.allowed = self.choices[self.plans, _PARCELS].all(axis=1)
        self.allowed &= self._keep_their_shape() & self._keep_the_limits()
        self.targets = list(self._targets())
        self.needed = np.array([target.amount for target in self.targets])
        self.expected = self._by_target(lambda target: target.counting @ target.feature.amounts)

    def index(self, plan):
        return int(np.flatnonzero((self.plans == plan).all(axis=1))[0])

    def _by_target(self, figures_of):
        return np.array([figures_of(target) for target in self.targets]).T

    def _own(self, feature, heading, option=None):
        """A feature's entry in the target table, or else the option's value."""
        for row in self.given.rows("TARGET_TABLE", heading):
            if row["feature"] == feature.name:
                return row[heading]
        return self.given[option] if option else None

    # Costs and rules

    def _summed_cells(self, raster):
        """A raster of costs is summed, unless the mean is asked for."""
        is_mean = self.given.values["STATISTIC"] == 1 and self.given["STATISTIC"]
        return raster.values(int(is_mean))[0]

    def _named(self, name, *, is_a_cost=False):
        if name in land.FIELDS:
            return land.column(name)
        for raster in self.given["TABLE_RASTERS"] or ():
            if name == raster.name:
                if is_a_cost:
                    return self._summed_cells(raster)
                return raster.values(self.given["STATISTIC"])[0]
        return {"count": np.ones(COUNT), "area_ha": land.AREAS / 1e4}.get(name, np.zeros(COUNT))

    def _zone_costs(self):
        costs = self.given.field("COST_FIELD", land.AREAS)
        if raster := self.given["COST_RASTER"]:
            costs = self._summed_cells(raster)
        by_zone = [np.zeros(COUNT)]
        for zone in self.zones:
            own = self._named(zone["cost"], is_a_cost=True) if zone.get("cost") else costs
            by_zone.append(own * (zone.get("multiplier") or 1))
        return np.array(by_zone)

    def _locked(self, way):
        given = self.given
        locked = given.field(f"LOCKED_{way}_FIELD") + land.listed(given[f"LOCKED_{way}_PARCELS"])
        if layer := given[f"LOCKED_{way}_LAYER"]:
            locked += layer.summed(layer.shares) >= given["LOCK_COVER"]
        return locked > 0

    def _choices(self):
        """By zone and parcel, with no zone first: whether the parcel may have it."""
        choices = np.array([~self.locked_in] + [~self.locked_out] * len(self.zones))
        if not self.is_zoning:
            return choices
        if self.given["EVERY_PARCEL"]:
            choices[0] &= self.locked_out
        for number, zone in enumerate(self.zones, 1):
            if zone.get("allowed"):
                choices[number] &= land.column(zone["allowed"]) > 0
        locks = self.given.field("ZONE_LOCK_FIELD")
        return choices & ((locks == 0) | (locks == np.arange(len(choices))[:, None]))

    def _keep_their_shape(self):
        touching = np.zeros((COUNT, COUNT))
        for one, other, _ in land.EDGES:
            touching[one, other] = touching[other, one] = 1
        selected = self.selected
        wrong = selected & (selected @ touching < (self.given["MIN_NEIGHBOURS"] or 0))
        if self.given["CONNECTED"]:
            reached = selected & (selected.cumsum(axis=1) == 1)
            for _ in range(COUNT):
                reached |= selected & (reached @ touching > 0)
            wrong |= selected & ~reached
        return ~wrong.any(axis=1)

    def _counted_by(self, row):
        """By plan and parcel: what a row of the side limits sums."""
        taken = self.selected
        if row.get("zone"):
            taken = self.plans == self._zone_number(row["zone"])
        return taken * self._named(row["field"])

    def _zone_number(self, name):
        return ["none", *(zone["zone"] for zone in self.zones)].index(name)

    def _keep_the_limits(self):
        kept = np.ones(len(self.plans), bool)
        for row in self.given.rows("LIMIT_TABLE", "least", "most"):
            groups = land.column(row["per"]) if row.get("per") else np.zeros(COUNT)
            for group in np.unique(groups):
                sums = self._counted_by(row) @ (groups == group)
                kept &= (sums >= row.get("least", -math.inf)) & (sums <= row.get("most", math.inf))
        return kept

    @cached_property
    def boundaries(self):
        """Each plan's metres of boundary."""
        factors = 1 - np.eye(len(self.zones) + 1)
        for row in self.given.rows("ZONE_BOUNDARY_TABLE", "cost") if self.is_zoning else ():
            one = self._zone_number(row["from"])
            other = self._zone_number(row["to"])
            factors[one, other] = factors[other, one] = row["cost"]
        plans = self.plans
        shared = sum(metres * factors[plans[:, i], plans[:, j]] for i, j, metres in land.EDGES)
        if self.is_zoning:
            return shared
        return shared + self.given["EDGE_FACTOR"] * (self.selected @ land.EXPOSED)

    @cached_property
    def penalties(self):
        given = self.given
        penalties = np.zeros(len(self.plans))
        if given["BOUNDARY_PENALTY"]:
            penalties += given["BOUNDARY_PENALTY"] * self.boundaries
        if given["LINK_TABLE"]:
            links = given["LINK_PENALTY"] * land.links_of(given["LINK_TABLE"], "value")
            penalties += ((self.selected @ links) * ~self.selected).sum(axis=1)
        for row in given.rows("LIMIT_TABLE", "penalty"):
            penalties += row["penalty"] * self._counted_by(row).sum(axis=1)
        return penalties

    # Targets and safety

    def _counting(self, feature, shares):
        """By plan and parcel: the share of an amount that counts, given each zone's share."""
        in_zones = feature.in_zones or {None: np.ones(COUNT)}
        by_zone = [np.zeros(COUNT)]
        for zone, share in zip(self.zones, shares):
            by_zone.append(share * in_zones.get(zone["zone"], in_zones[None]))
        return np.array(by_zone)[self.plans, _PARCELS]

    def _targets(self):
        contributions = [zone.get("contribution") or 1 for zone in self.zones]
        for feature in self.features:
            amount = self._own(feature, "amount")
            if amount is None:
                amount = self._own(feature, "share", "TARGET") * feature.amounts.sum()
            yield Target(feature, amount, self._counting(feature, contributions))
        for zone, only in zip(self.zones, np.eye(len(self.zones))):
            for feature in self.features if zone.get("share") else ():
                amount = zone["share"] * feature.amounts.sum()
                yield Target(feature, amount, self._counting(feature, only))

    @cached_property
    def weights(self):
        return np.array([self._own(target.feature, "weight") or 1 for target in self.targets])

    def meet(self, amounts):
        return amounts >= self.needed * (1 - _HAIR)

    def _error_left(self):
        if not self.given["SURVEYED_FIELD"]:
            return np.ones(COUNT)
        return np.where(self.given.field("SURVEYED_FIELD"), self.given["SURVEYED_RANGE"], 1.0)

    def ranges(self, feature, swept_beta=None):
        """How far each of a feature's amounts may be off. A sweep's β multiplies those of data."""
        if feature.data is None:
            beta = self._own(feature, "beta", "BETA") if swept_beta is None else swept_beta
            return beta * feature.amounts * self._error_left() if beta else np.zeros(COUNT)
        self.given.used.update(_DATA)
        is_ensemble = self.given["RANGE_SOURCE"] == _ENSEMBLE
        require(is_ensemble or len(feature.data) == 1, "Only an ensemble has several rows")
        if self.given["RANGE_SOURCE"] == _STANDARD_ERRORS:
            ranges = self.given["RANGE_MULTIPLE"] * feature.data[0]
        else:
            ranges = feature.amounts - feature.data.min(axis=0)
        ranges = np.clip(ranges, 0, feature.amounts) * self._error_left()
        return ranges if swept_beta is None else swept_beta * ranges

    def gamma(self, target, ranges, alpha):
        """How many of a target's amounts go wrong at once."""
        rule = self.given["ALPHA_RULE"]
        in_doubt = np.count_nonzero(ranges * target.counting.max(axis=0))
        if rule == 2:
            return min(math.sqrt(2 * in_doubt * math.log(1 / (1 - alpha))), in_doubt)
        return alpha * (in_doubt if rule else COUNT)

    def at_risk(self, target, alpha=None, swept_beta=None):
        """By plan and parcel, the ranges that count towards a target, and how many go wrong."""
        if alpha is None:
            alpha = self._own(target.feature, "alpha", "ALPHA")
        ranges = self.ranges(target.feature, swept_beta) if alpha else np.zeros(COUNT)
        gamma = self.gamma(target, ranges, alpha) if ranges.any() else 0
        return target.counting * ranges, gamma

    def worst_cases(self, alpha=None, swept_beta=None):
        losses = self._by_target(lambda target: top(*self.at_risk(target, alpha, swept_beta)))
        return self.expected - losses

    def members(self, target):
        """By plan and member of the ensemble: the amount. None for a feature with no ensemble."""
        feature = target.feature
        if feature.data is None or self.given.values["RANGE_SOURCE"] != _ENSEMBLE:
            return None
        self.given.used.update(_DATA)
        rows = feature.amounts + self._error_left() * (feature.data - feature.amounts)
        return target.counting @ rows.T

    def _over_scenarios(self, target):
        totals = self.members(target)
        if totals is None:
            return target.counting @ target.feature.amounts
        rule = self.given["ENSEMBLE_RULE"]
        if rule == 1:
            return totals.min(axis=1)
        level = self.given["ENSEMBLE_LEVEL"]
        count = totals.shape[1]
        if rule == 2:
            return -top(-totals, (1 - level) * count) / ((1 - level) * count)
        return np.sort(totals)[:, count - math.ceil(level * count)]

    def _drawn(self, feature):
        """By trial and parcel: a feature's amounts."""
        correlation = self.given["CORRELATION"]
        stream = [each.name for each in self.features].index(feature.name) + 1
        uniform = _uniform(stream, correlation)
        kept = _uniform(0, correlation) >= self.given.field("LOSS_FIELD")
        if feature.presence is not None:
            self.given.used.add("RANGE_SOURCE")
            absence = self._error_left() ** 2 * (1 - feature.presence)
            chances = feature.presence / (feature.presence + absence)
            return kept * (uniform < chances) * feature.amounts / chances
        ranges = self.ranges(feature)
        power = 1
        if feature.data is not None and self.given["RANGE_SOURCE"] == _STANDARD_ERRORS:
            # An error that is too large for its range keeps its size, and skews the amount.
            is_cut = self.given["RANGE_MULTIPLE"] * feature.data[0] > feature.amounts
            spread = is_cut * feature.data[0] / feature.amounts
            power = np.maximum(spread**2 + spread * np.sqrt(1 + spread**2), 1)
        return kept * (feature.amounts + ((1 + power) * uniform**power - 1) * ranges)

    @cached_property
    def draws(self):
        """Each target's amounts, by parcel and trial."""
        return [self._drawn(target.feature).T.astype(np.float32) for target in self.targets]

    def _totals(self, plans):
        """For each target: the amounts of these plans, by plan and trial."""
        for target, draws in zip(self.targets, self.draws):
            yield target.counting[plans].astype(np.float32) @ draws

    def reliability(self, plans=slice(None)):
        """The share of the trials in which all targets hold together."""
        holds = True
        for totals, needed in zip(self._totals(plans), self.needed.tolist()):
            holds = holds & (totals >= needed * (1 - 1e-6))
        return np.count_nonzero(holds, axis=-1) / _TRIALS

    @cached_property
    def chance(self):
        return self.given["RELIABILITY"]

    @cached_property
    def _secured(self):
        if self.given["ENSEMBLE_RULE"]:
            return self._by_target(self._over_scenarios)
        return self.worst_cases()

    def secured(self, plans=slice(None)):
        """By plan and target: the least and the most that is held under the kind of safety."""
        if not self.chance:
            return self._secured[plans], self._secured[plans]
        ranks = [round((1 - self.chance + side) * _TRIALS) for side in (-MARGIN, MARGIN)]
        ends = np.array([np.sort(totals)[..., ranks] for totals in self._totals(plans)])
        return ends[..., 0].T, ends[..., 1].T

    @cached_property
    def feasible(self):
        """The plans that surely keep every rule and target, and those that possibly do."""
        if not self.chance:
            feasible = self.allowed & self.meet(self._secured).all(axis=1)
            return feasible, feasible
        reached = np.zeros(len(self.plans))
        reached[self.allowed] = self.reliability(self.allowed)
        return reached >= self.chance + MARGIN, reached >= self.chance - MARGIN

    @cached_property
    def objectives(self):
        return self.costs + self.penalties

    def least(self, feasible):
        return self.objectives[feasible].min(initial=math.inf)
