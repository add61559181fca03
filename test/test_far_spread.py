"""Spread that is summed on a grid, against the same spread pair by pair."""

import itertools
from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
import shapely
from scipy import sparse

from robust_conservation.geodata import Ground, Kernel, Spread, spread_rates
from robust_conservation.geodata.internal import distances_between, moving_rates, with_links
from robust_conservation.solver import (
    InputError,
    InvasionProblem,
    Limits,
    Method,
    Trials,
    Uncertainty,
    schedule_treatments,
    simulate,
    stress_schedule,
)
from robust_conservation.solver.internal import require_close_rounding

COUNT = 260
AS_IF_MANY = {
    "geodata.places._distances.MOST_PARCELS_WITH_ALL_PAIRS": 100,
    "geodata.places._distances._NEIGHBOURS": 25,
    "geodata.places._spread._WIDEST_ENCLOSURE": 1,
    "solver.invasion.spread._grid._MOST_NODES": 40**2,
    "solver.invasion.spread._far_rates._CELLS": 40,
    "solver.invasion.search.bounds._chords._MOST_RANKED_RATES": 0,
}


def on_a_grid(make, **changes):
    with ExitStack() as stack:
        for name, value in {**AS_IF_MANY, **changes}.items():
            stack.enter_context(patch(f"robust_conservation.{name}", value))
        return make()


def both_ways(seed):
    """Scattered parcels of many sizes, on a plane or across up to 40 degrees of the earth."""
    random = np.random.default_rng(seed)
    places = random.random((COUNT, 2)) ** random.choice([1, 1.5]) * [1, random.uniform(0.3, 1)]
    sides = random.uniform(0.002, 0.003, (COUNT, 1))
    scale, crs = (random.uniform(1, 40), "EPSG:4326") if seed % 2 else (10_000, None)
    origin = [random.uniform(-170, 130), random.uniform(-80, 40)]
    corners = (np.c_[places, places + sides] * scale + origin * 2).T
    ground = Ground(shapely.box(*corners), crs)
    width = scale * (100_000 if crs else 1)
    kind = seed // 2 % 3
    strength = random.uniform(0.3, 1)
    spread = Spread(
        unit=width * random.uniform(0.005, 0.04),
        kernel=Kernel(kind % 2),
        exponent=random.uniform(1, 4),
        by_area=random.random() < 0.5,
        conserving=random.random() < 0.3,
        strength=strength,
    )
    links = sparse.csr_matrix(([0.3, 0.1], ([0, 5], [9, 2])), (COUNT, COUNT)) * (seed % 5 == 0)

    def make():
        if kind == 2:
            # The unit comes from a sample of parcels, so it is given here.
            with patch(
                "robust_conservation.geodata.places._spread.brentq", lambda *_: np.log(width / 20)
            ):
                rates = moving_rates(ground, width / 10, None, strength, lambda _: None)
        else:
            rates = spread_rates(ground, spread, lambda _: None)
        return with_links(rates, links, conserving=spread.conserving)

    return make(), on_a_grid(make), random


def below(smaller, larger):
    # Distances between all pairs are kept in single precision for some spreads.
    return (smaller <= larger * (1 + 1e-5) + 1e-12).all()


@pytest.mark.parametrize("seed", range(24))
def test_every_rate_is_enclosed(seed):
    exact, summed, _ = both_ways(seed)
    units = np.eye(COUNT)
    least, most = (
        (x.T @ units).T + np.diag(summed.staying + x.unsure)
        for x in (summed.rates.lower, summed.rates)
    )
    stated = exact.rates + np.diag(exact.staying)
    assert below(least, stated)
    assert below(stated, most)
    assert most.sum() < 1.5 * least.sum()
    assert np.allclose((summed.rates.T @ units).T, summed.rates @ units)


@pytest.mark.parametrize("seed", range(12))
def test_a_fixed_worst_case_keeps_to_the_budget(seed):
    exact, summed, random = both_ways(seed)
    budget = random.choice([1.5, 12, 60, 200])
    inflow = summed.rates.lower.T
    units = np.eye(COUNT)
    population = random.lognormal(0, random.uniform(0, 4), COUNT)
    extra = (inflow.raised(population, budget, 0.5) @ units - inflow @ units) / 0.5
    shares = np.where(extra > 1e-10, extra / (exact.rates.T + 1e-300), 0)
    assert 0 < shares.max() <= 1 + 1e-4
    assert shares.sum(axis=1).max() <= budget * (1 + 1e-4)


def invasions(seed):
    exact, summed, random = both_ways(seed)
    populations = random.uniform(1, 25, COUNT) * (random.random(COUNT) < random.choice([0.03, 0.7]))
    chosen = np.argsort(-populations)[:6]
    options = {
        "periods": 3,
        "capacity": int(seed % 6 > 0),
        "growth": 0.2,
        "uncertainty": Uncertainty(random.choice([0, 0.01, 0.25, 0.7, 1]), 0.3),
        "untreatable": ~np.isin(range(COUNT), chosen),
        "ceiling": 30.0 if seed % 4 == 3 else None,
        "efficacy": random.choice([1, 0.7]),
    }
    problems = (
        InvasionProblem(populations, each.rates, retention=each.staying, **options)
        for each in (exact, summed)
    )
    return *problems, chosen


@pytest.mark.parametrize("seed", range(12))
def test_the_gap_holds_for_the_spread_as_stated(seed):
    stated, summed, chosen = invasions(seed)

    def worst(schedule):
        return simulate(stated, schedule, worst_case=True)[1:].sum()

    def schedule(parcels):
        return np.bincount(parcels, [1, 2, 3], COUNT) * stated.capacity

    best = min(worst(schedule(each)) for each in itertools.permutations(chosen, 3))
    plan = on_a_grid(lambda: schedule_treatments(summed, Limits(0.2)))
    assert 0.3 * best < plan.bound <= best * (1 + 1e-5)
    assert below(simulate(stated, plan.schedule, worst_case=True), plan.worst)
    assert below(simulate(stated, plan.schedule), plan.expected)
    assert plan.gap > 0


def test_a_stress_test_is_close_to_that_of_the_stated_spread():
    stated, summed, chosen = invasions(2)
    schedule = np.bincount(chosen[:3], [1, 2, 3], COUNT)
    one, other = (
        stress_schedule(replace(each, uncertainty=Uncertainty(0.7, 0.3)), schedule, Trials(20))
        for each in (stated, summed)
    )
    assert other.trials == pytest.approx(one.trials, rel=0.05)
    assert other.blame.sum() == pytest.approx(one.blame.sum(), rel=0.25)


def test_what_a_grid_cannot_do_is_refused():
    x = 1000.0 * np.arange(COUNT)
    ground = Ground(shapely.box(x, 0, x + 1000, 1000))
    for make, changes in (
        (lambda: spread_rates(ground, Spread(unit=1e5)), {}),
        (lambda: spread_rates(ground), {"geodata.places._spread._WIDEST_ENCLOSURE": 1e-9}),
        (lambda: distances_between(ground, None), {}),
    ):
        with pytest.raises(InputError, match="Set a maximum distance"):
            on_a_grid(make, **changes)
    with pytest.raises(InputError, match="no full MILP"):
        schedule_treatments(invasions(2)[1], Limits(method=Method.FULL_MILP))


def along_a_line(spread, **options):
    x = 1000.0 * np.arange(COUNT)
    ground = Ground(shapely.box(x, 0, x + 1000, 1000))
    first = 100.0 * (x == 0)
    return [
        InvasionProblem(first, each.rates, capacity=0, retention=each.staying, **options)
        for each in (spread_rates(ground, spread), on_a_grid(lambda: spread_rates(ground, spread)))
    ]


def test_the_noise_of_a_transform_is_neither_proof_nor_forecast():
    far_end = np.arange(COUNT) > COUNT - 20
    stated, summed = along_a_line(Spread(kernel=Kernel.EXPONENTIAL), periods=2, damage=far_end)
    plan = schedule_treatments(summed)
    assert plan.bound <= schedule_treatments(stated).objective <= plan.objective
    with pytest.raises(InputError, match="Set a maximum distance"):
        require_close_rounding(summed)
    require_close_rounding(replace(summed, damage=1.0))


def test_what_may_stay_in_a_full_parcel_needs_no_room():
    stated, summed = along_a_line(Spread(conserving=True, strength=0.1), periods=1, ceiling=100.0)
    assert (simulate(stated, 0) <= simulate(summed, 0)).all()
    with pytest.raises(InputError, match="need the shape"):
        InvasionProblem([1, 2], summed.rates, 1, 1)


@pytest.mark.parametrize("alpha", [0.005, 0.05, 0.3])
def test_a_worst_case_is_closely_enclosed_however_few_inflows_go_wrong(alpha):
    stated, summed = along_a_line(Spread(), periods=4, uncertainty=Uncertainty(alpha, 1.0))
    plan = schedule_treatments(summed)
    exact = schedule_treatments(stated).objective
    assert 0.9 * exact < plan.bound <= exact <= plan.objective < 1.1 * exact
