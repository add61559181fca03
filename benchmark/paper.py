"""Rerun the paper's Figures 1–4 and Tables 3–5, and print the tables of docs/paper.md."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from robust_conservation import solver
from robust_conservation.solver import Limits

from .cases import SIZES
from .instances import GRIDS, paper_invasion, paper_reserve
from .markdown import table

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SEEDS = (1, 2, 3)
ALPHAS = (0.25, 0.5, 0.75)
BETAS = (0.5, 1, 2)
GAP = 0.025
# The paper's seconds, with CPLEX 12.4 at 3.6 GHz.
TABLE_3 = {"D1": (0.1, 1.0, 58, 2929), "R1": (0.45, 63, 1589, 57_605)}
TABLE_4 = {"D2": (0.07, 0.22, 0.22, 0.41, 0.58), "R2": (4.16, 1.23, 1.48, 8.23, 230.94)}
TABLE_5 = {25: (53, 5), 50: (137, 41), 100: (228, 576), 200: (329, 35_908)}


def compare(spacing: float, alpha: float, beta: float, seed: int) -> solver.ScheduleComparison:
    problem = paper_invasion(40, 2, spacing, seed, alpha, beta, growth=0.05)
    return solver.compare_schedules(problem, Limits(0, 6))


def save(figure: Figure, name: str) -> None:
    figure.savefig(IMAGES / f"{name}.png", dpi=90)


def figure_1() -> None:
    result = compare(4, 0.3, 0.05, 1)
    figure = Figure((9, 3), constrained_layout=True)
    plans = {"Deterministic": result.nominal, "Robust": result.robust}
    for axes, (name, plan) in zip(figure.subplots(1, 2), plans.items()):
        image = axes.imshow(plan.expected[0].reshape(GRIDS[40]), cmap="Oranges", vmax=35)
        for (row, column), period in np.ndenumerate(plan.schedule.reshape(GRIDS[40])):
            axes.text(column, row, period or "", ha="center", va="center", size=15)
        axes.set(title=f"{name}: period of treatment", xticks=[], yticks=[])
    figure.colorbar(image, label="Starting population")
    save(figure, "paper-1")


def figure_2() -> str:
    settings = [*product([4], ALPHAS, BETAS, SEEDS), *product([1, 2, 3, 6, 10], ALPHAS, [2], SEEDS)]
    with ProcessPoolExecutor(2) as pool:
        results = dict(zip(settings, pool.map(compare, *zip(*settings))))
    labels = {
        "expected_nominal_plan": "Deterministic, expected",
        "expected_robust_plan": "Robust, expected",
        "worst_robust_plan": "Robust, worst case",
        "worst_nominal_plan": "Deterministic, worst case",
    }
    figure = Figure((9, 3.2), constrained_layout=True)
    for axes, beta in zip(figure.subplots(1, 3), BETAS):
        for place, (name, label) in enumerate(labels.items()):
            values = [getattr(results[4, alpha, beta, 1], name) for alpha in ALPHAS]
            axes.bar(np.arange(3) + 0.2 * place - 0.3, values, 0.2, label=label)
        axes.set(title=f"β = {beta}", xticks=range(3), xticklabels=[f"α = {a}" for a in ALPHAS])
    figure.axes[0].set(ylabel="Summed population", ylim=(0, 1.7 * figure.axes[0].get_ylim()[1]))
    figure.axes[0].legend(fontsize=8)
    save(figure, "paper-2")

    rows = []
    for spacing, beta in sorted({(spacing, beta) for spacing, _, beta, _ in settings}):
        runs = [results[spacing, alpha, beta, seed] for alpha, seed in product(ALPHAS, SEEDS)]
        gains = [1 - run.worst_robust_plan / run.worst_nominal_plan for run in runs]
        losses = [run.expected_robust_plan / run.expected_nominal_plan - 1 for run in runs]
        figures = np.median(gains), max(gains), np.median(losses), max(losses)
        rows.append([spacing, beta, *(f"{value:.1%}" for value in figures)])
    return table(["spacing", "β", "median gain", "most gain", "median loss", "most loss"], rows)


def figures_3_and_4() -> None:
    figure = Figure((9, 3.6), constrained_layout=True)
    for axes, alpha in zip(figure.subplots(1, 2, sharey=True), (0.25, 0.5)):
        for beta in (0.05, 0.1, 0.2, 0.4, 0.8, 1.6):
            # With wide ranges, proving every point takes many minutes.
            points, limits = (0, Limits(0, 120)) if beta < 0.8 else (40, Limits(GAP, 20))
            frontier = solver.trace_frontier(paper_reserve(40, 1, alpha, beta), points, limits)
            costs, epsilons = np.array([(p.cost, p.epsilon) for p in frontier.points]).T
            axes.plot(costs, epsilons, ".-", markersize=3, linewidth=0.7, label=f"β = {beta}")
            assert points or frontier.complete
        axes.set(title=f"α = {alpha}", xlabel="Cost", ylabel="Σ ε")
    axes.legend(fontsize=8)
    save(figure, "paper-3-4")


def tables_3_to_5() -> str:
    rows = []
    for model, published in TABLE_3.items():
        for (size, capacity), seconds in zip(SIZES, published):
            problem = paper_invasion(size, capacity, 4, 1, alpha=0.5 * (model == "R1"))
            plan = solver.schedule_treatments(problem, Limits(GAP, 600))
            rows.append([3, f"{model}, {size}/{capacity}", plan.seconds, plan.gap, seconds])
    for model, published in TABLE_4.items():
        for size, seconds in zip((100, 500, 1000, 5000, 10_000), published):
            plan = solver.select_reserves(
                paper_reserve(size, 1, 0.5 * (model == "R2"), 0.5), Limits(GAP)
            )
            rows.append([4, f"{model}, {size:,}", plan.seconds, plan.gap, seconds])
    for size, (points, seconds) in TABLE_5.items():
        frontier = solver.trace_frontier(paper_reserve(size, 1, 0.5, 0.5), points, Limits(GAP, 600))
        label = f"R3, {size}: {len(frontier.points)} points"
        rows.append([5, label, frontier.seconds, max(p.gap for p in frontier.points), seconds])
    cells = [
        [n, label, f"{ours:.3g}", f"{gap:.1%}", f"{theirs:,}"]
        for n, label, ours, gap, theirs in rows
    ]
    return table(["table", "case", "seconds here", "gap proven", "published seconds"], cells)


def main() -> None:
    figure_1()
    figures_3_and_4()
    for part in (figure_2, tables_3_to_5):
        print(part(), end="\n\n", flush=True)
    print(f"The figures are in {IMAGES}.")


if __name__ == "__main__":
    main()
