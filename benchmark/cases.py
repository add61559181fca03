"""What the benchmark runs, and the target of each row."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

from . import instances, real_data

# The best values known before this work, for seed 1: by spacing and model, then by size.
BEST_KNOWN = {
    (4, "D1"): (101.7530, 342.2316, 1217.3420, 1903.8469),
    (4, "R1"): (148.0202, 575.4106, 2104.0789, 3406.0179),
    (2, "D1"): (481.9434, 3161.2128, 12982.7014, 24992.2285),
    (2, "R1"): (892.8024, 7600.2438, 33856.3133, 70231.2506),
    (1, "D1"): (5594.0954, 124687.6662, 770267.4607, 1989384.2),
    (1, "R1"): (13745.3535, 488502.2479, 3449586.9388, 9555648.5735),
}
# What the cheapest known zoning of Rottnest costs at α = 0.1 and β = 0.2.
ROTTNEST_NEEDS = 1840
SIZES = ((10, 2), (20, 3), (30, 4), (40, 5))
SETTINGS = ((0.5, 0.5), (0.25, 0.2), (0.1, 0.4), (0.02, 0.5))


@dataclass(frozen=True)
class Case:
    """Solve `build(seed)` to `gap` within `seconds`. The full MILP gets `cap` seconds, if any.

    The targets: the gap is proven (if `must_prove`), the full MILP takes `speed_up` times as
    long, memory stays under `gigabytes`, and on seed 1 the value is at most `best_known`.
    """

    group: str
    label: str
    build: Callable[[int], Any]
    gap: float
    seconds: float
    cap: float = 0
    must_prove: bool = True
    speed_up: float = 0
    gigabytes: float = 0
    best_known: float = float("inf")
    budget: float | None = None
    points: int | None = None
    quick: bool = False


def _fixed(build: Callable[..., Any], *arguments: Any, **options: Any) -> Callable[[int], Any]:
    """Real data has no seed of its own, so there the seed only steers the search."""
    return lambda _: build(*arguments, **options)


def _invasion() -> list[Case]:
    cases = []
    group = "Invasion control at the paper's sizes"
    for ((spacing, model), values), (place, (size, capacity)) in product(
        BEST_KNOWN.items(), enumerate(SIZES)
    ):
        build = partial(
            instances.paper_invasion, size, capacity, spacing, alpha=0.5 * (model == "R1")
        )
        label = f"{model}, {size}/{capacity}, spacing {spacing}"
        quick = spacing == 4 and model == "R1" and size in (10, 40)
        cases.append(
            Case(group, label, build, 0, 5, 60, size == 10, best_known=values[place], quick=quick)
        )
    group = "Invasion control: proofs and scale"
    for model, size, capacity, seconds in (
        ("D1", 20, 3, 50),
        ("R1", 20, 3, 50),
        ("R1", 40, 5, 600),
    ):
        build = partial(instances.paper_invasion, size, capacity, 4, alpha=0.5 * (model == "R1"))
        cases.append(
            Case(
                group,
                f"{model}, {size}/{capacity}, spacing 4",
                build,
                0.025,
                seconds,
                quick=size == 20,
            )
        )
    for (model, alpha), (capacity, gap) in product(
        (("D1", 0), ("R1", 0.25)), ((5, 0.025), (20, 0.05))
    ):
        build = _fixed(real_data.oak_death, capacity, alpha, 0.2)
        cases.append(Case(group, f"Oak death, {model}, U = {capacity}", build, gap, 30, quick=True))
    strong = partial(instances.paper_invasion, 40, 5, 2)
    cases.append(Case(group, "R1, 40/5, spacing 2", strong, 0.25, 60))
    for size, reach in ((10_000, None), (100_000, None), (5000, 5000), (50_000, 5000)):
        build = partial(instances.large_invasion, size, max_distance=reach)
        words = "within 5 km" if reach else "all pairs"
        cases.append(
            Case(
                group,
                f"R1, {size:,} parcels, {words}",
                build,
                0.05,
                100,
                must_prove=False,
                gigabytes=2,
            )
        )
    group = "Invasion control with a ceiling and repeated treatments"
    for size, capacity, reach, seconds in (
        (1000, 4, None, 10),
        (1000, 20, None, 10),
        (10_000, 200, 10_000, 120),
    ):
        build = partial(instances.field_invasion, size, capacity=capacity, max_distance=reach)
        label = f"{size:,} parcels, U = {capacity}, {'within 10 km' if reach else 'all pairs'}"
        cases.append(Case(group, label, build, 0.05, seconds, must_prove=size == 1000, gigabytes=2))
    return cases


def _reserves() -> list[Case]:
    def paper(size: int, alpha: float, beta: float) -> Callable[[int], Any]:
        return partial(instances.paper_reserve, size, alpha=alpha, beta=beta)

    group = "Reserve selection"
    landscape = partial(instances.landscape_reserve, 100_000, features=72)
    cases = [
        Case(group, f"D2, {size:,}", paper(size, 0, 0), 0.01, 60, 20, speed_up=1, quick=True)
        for size in (100, 1000, 10_000)
    ]
    cases.append(Case(group, "D2, 100,000 × 72", landscape, 0.01, 60, 40, speed_up=5))
    for alpha, beta in SETTINGS:
        setting = f"({alpha:g}, {beta:g})"
        cases += [
            Case(
                group,
                f"R2, 1,000, {setting}",
                paper(1000, alpha, beta),
                0.025,
                2,
                15,
                speed_up=20,
                quick=True,
            ),
            Case(
                group,
                f"R2, 10,000, {setting}",
                paper(10_000, alpha, beta),
                0.025,
                2,
                15,
                speed_up=20,
            ),
            Case(
                group, f"R2, 10,000, {setting}", paper(10_000, alpha, beta), 0.005, 10, quick=True
            ),
            Case(
                group, f"R2, 100,000, {setting}", paper(100_000, alpha, beta), 0.01, 30, quick=True
            ),
        ]
    cases.append(
        Case(group, "R2, 1,000,000, (0.1, 0.4)", paper(1_000_000, 0.1, 0.4), 0.01, 300, gigabytes=4)
    )
    for alpha, beta in ((0.1, 0.2), (0.02, 0.5)):
        setting = f"({alpha:g}, {beta:g})"
        cases.append(
            Case(
                group,
                f"Tasmania, {setting}",
                _fixed(real_data.tasmania, alpha, beta),
                0.025,
                60,
                20,
                quick=alpha == 0.1,
            )
        )
        cases.append(
            Case(
                group,
                f"Washington, {setting}",
                _fixed(real_data.washington, alpha, beta),
                0.05,
                120,
            )
        )
    group = "Budgets and boundaries"
    compact = _fixed(real_data.tasmania, locks=True, boundary_penalty=0.0005)
    cases += [
        Case(
            group,
            "Washington, budget 8,748.491",
            _fixed(real_data.washington),
            0.02,
            30,
            30,
            best_known=4.46,
            budget=8748.491,
            quick=True,
        ),
        Case(group, "Tasmania, penalty 0.0005", compact, 0.01, 60, 20, quick=True),
        Case(
            group,
            "100,000 × 72, penalty 1",
            partial(landscape, penalty=1.0),
            0.1,
            300,
            40,
            gigabytes=4,
        ),
    ]
    group = "The frontier"
    return [
        *cases,
        Case(
            group, "50 parcels, complete", paper(50, 0.5, 0.5), 0, 120, 100, speed_up=10, points=0
        ),
        Case(
            group,
            "200 parcels, 300 points",
            paper(200, 0.5, 0.5),
            0.025,
            50,
            points=300,
            quick=True,
        ),
        Case(
            group,
            "Tasmania, (0.1, 0.2), 25 points",
            _fixed(real_data.tasmania, 0.1, 0.2),
            0.025,
            120,
            points=25,
        ),
    ]


def _compact_reserves() -> list[Case]:
    group = "Compact reserves"
    platform = partial(_fixed, real_data.marxan, "marxan_platform/input.dat")
    reef = _fixed(real_data.marxan, "marxan_reef/input_no_connect.dat")
    return [
        Case(group, "Marxan's platform", platform(), 0.01, 15, 0, False, best_known=3_650_000),
        Case(group, "Marxan's platform, (0.1, 0.2)", platform(0.1, 0.2), 0.01, 20, 0, False),
        Case(group, "Marxan's reef", reef, 0.07, 60),
    ]


def _scenarios_and_zones() -> list[Case]:
    def rottnest(*settings: float) -> Callable[[int], Any]:
        return lambda _: real_data.rottnest(*settings).problem

    group = "Scenarios and zones"
    cases = [
        Case(group, f"Victoria, rule {rule}", _fixed(real_data.victoria, rule), gap, seconds, 20)
        for rule, gap, seconds in ((1, 0.01, 20), (2, 0.01, 20), (3, 0.05, 60))
    ]
    large = partial(instances.zoned_landscape, 100_000, features=20)
    return [
        *cases,
        Case(group, "Rottnest, no boundary", rottnest(0), 0.01, 10, 10, best_known=1.01 * 1193.6),
        Case(group, "Rottnest, BLM 1", rottnest(1), 0.025, 60, 60, False, best_known=1274.43),
        *(
            Case(
                group,
                f"Rottnest, (0.1, 0.2), 80% budget, BLM {blm:g}",
                rottnest(blm, 0.1, 0.2),
                0.05,
                60,
                gigabytes=1,
                budget=0.8 * ROTTNEST_NEEDS,
            )
            for blm in (0.001, 0.01, 1)
        ),
        Case(group, "100,000 × 20, 3 zones, (0.02, 0.3)", large, 0.025, 120, gigabytes=2),
    ]


# Ten times the parcels may take so many times the time and memory.
MOST_GROWTH = 15
TENFOLD = (
    ("R1, 10,000 parcels, all pairs", "R1, 100,000 parcels, all pairs"),
    ("R1, 5,000 parcels, within 5 km", "R1, 50,000 parcels, within 5 km"),
    ("R2, 10,000, (0.1, 0.4)", "R2, 100,000, (0.1, 0.4)"),
    ("R2, 100,000, (0.1, 0.4)", "R2, 1,000,000, (0.1, 0.4)"),
)
CASES = _invasion() + _reserves() + _compact_reserves() + _scenarios_and_zones()
