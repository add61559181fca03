"""Run the automatic method beside the full MILP, and print the tables of docs/benchmark.md."""

from __future__ import annotations

import argparse
import json
import math
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby, product
from pathlib import Path
from statistics import median

from .cases import CASES, MOST_GROWTH, TENFOLD, Case
from .clicks import measure_clicks
from .defaults import measure_defaults
from .hindcasts import measure_hindcasts
from .layers import measure_layers
from .markdown import table
from .opening import measure_opening
from .overlay import measure_overlay
from .priorities import measure_priorities
from .reading import measure_reading
from .real_data import DATA
from .rivals import measure_rivals
from .safety import measure_safety

SEEDS = (1, 2, 3)
FOLDER = Path(__file__).parents[1] / "build" / "benchmark"


def measure(log: Path, index: int, seed: int, method: str) -> dict:
    """One run, which is added to the log at once, or taken from it if it is there."""
    case = CASES[index]
    name = f"{case.label}, gap {case.gap:g}, seed {seed}, {method}"
    for run in map(json.loads, log.read_text(encoding="utf-8").splitlines()):
        if run["name"] == name:
            return run
    command = [sys.executable, "-m", "benchmark.measure", str(index), str(seed), method]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=2 * max(case.seconds, case.cap) + 300
    )
    if done.returncode:
        raise RuntimeError(f"{case.label} failed:\n{done.stderr}")
    run = {"name": name, **json.loads(done.stdout.splitlines()[-1])}
    with log.open("a", encoding="utf-8") as file:
        file.write(json.dumps(run) + "\n")
    print(json.dumps(run), file=sys.stderr, flush=True)
    return run


def misses(case: Case, ours: list[dict], theirs: list[dict]) -> list[str]:
    pairs = list(zip(ours, theirs))
    invasions = [(a, b) for a, b in pairs if "early_bound" in b]
    faults = {
        "gap": case.must_prove and not all(run["proven"] for run in ours),
        "speed": any(b["seconds"] < case.speed_up * a["seconds"] for a, b in pairs),
        "memory": case.gigabytes and any(run["megabytes"] > 1024 * case.gigabytes for run in ours),
        "best known": ours[0]["value"] > case.best_known * (1 + 1e-6),
        "rules of thumb": any(run["value"] > run.get("rule", math.inf) for run in ours),
        "plan": any(a["value"] > b["value"] * (1 + 1e-7) for a, b in invasions),
        "bound": any(a["bound"] < b["early_bound"] * (1 - 1e-7) for a, b in invasions),
    }
    return [name for name, missed in faults.items() if missed]


def _number(value: float | None) -> str:
    if value is None or math.isinf(value):
        return "–"
    return f"{value:,.0f}" if value >= 1e4 else f"{value:,.5g}"


def _cells(runs: list[dict]) -> list[str]:
    if not runs:
        return [""] * 5
    seconds = median(run["seconds"] for run in runs)
    gaps = [run["gap"] for run in runs if "gap" in run]
    return [
        f"{seconds:.2g}" if seconds < 10 else f"{seconds:.0f}",
        _number(runs[0]["value"]),
        _number(runs[0].get("bound")),
        f"{max(gaps):.1%}" if gaps else "–",
        f"{max(run['megabytes'] for run in runs):,.0f}",
    ]


def table_row(case: Case, ours: list[dict], theirs: list[dict]) -> list[str]:
    ratios = [
        (b["seconds"] / a["seconds"], b["proven"]) for a, b in zip(ours, theirs) if a["proven"]
    ]
    ratio = (
        f"{'' if min(ratios)[1] else '> '}{min(ratios)[0]:,.1f}"
        if ratios and len(ratios) == len(ours)
        else ""
    )
    missed = misses(case, ours, theirs)
    verdict = f"**missed: {', '.join(missed)}**" if missed else "met"
    return [
        case.label,
        f"{case.gap:.1%}, {case.seconds:g} s",
        *_cells(ours),
        *_cells(theirs),
        ratio,
        verdict,
    ]


def tenfold_table(ours: dict[int, list[dict]]) -> str:
    runs = {CASES[index].label: each for index, each in ours.items()}
    rows = []
    for small, large in (pair for pair in TENFOLD if set(pair) <= set(runs)):
        growth = [
            median(run[key] for run in runs[large]) / median(run[key] for run in runs[small])
            for key in ("seconds", "megabytes")
        ]
        verdict = "met" if max(growth) <= MOST_GROWTH else "**missed**"
        rows.append([small, *(f"{x:.1f}" for x in growth), verdict])
    return table(["ten times the parcels of", "× time", "× memory", f"up to {MOST_GROWTH}"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a subset, in under ten minutes")
    parser.add_argument("--only", default="", help="the cases whose group or label holds this text")
    parser.add_argument(
        "--log", type=Path, default=FOLDER / "runs.jsonl", help="a line for each run"
    )
    parser.add_argument("--resume", action="store_true", help="keep the runs that the log holds")
    options = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    options.log.open("a" if options.resume else "w").close()
    real = ("Oak death", "Tasmania", "Washington", "Victoria", "Rottnest", "Marxan")
    chosen = [
        index
        for index, case in enumerate(CASES)
        if (case.quick or not options.quick)
        and options.only in f"{case.group}: {case.label}"
        and (DATA.is_dir() or not case.label.startswith(real))
    ]
    ours = {
        index: [measure(options.log, index, seed, "automatic") for seed in SEEDS]
        for index in chosen
    }
    layers = (
        [] if options.only else ["", "### From layers to layer", "", measure_layers(options.quick)]
    )
    if not (options.only or options.quick):
        layers += ["", measure_overlay(), "", measure_hindcasts(), "", measure_safety()]
        layers += ["", measure_reading()]
        with tempfile.TemporaryDirectory() as folder:
            layers += ["", measure_opening(Path(folder))]
        if DATA.is_dir():
            with tempfile.TemporaryDirectory() as folder:
                layers += ["", measure_clicks(Path(folder))]
            layers += ["", measure_defaults(), "", measure_rivals(), "", measure_priorities()]
    # HiGHS uses one core here, so two baselines run at a time.
    jobs = [(index, seed) for index, seed in product(chosen, SEEDS) if CASES[index].cap]
    with ThreadPoolExecutor(2) as pool:
        measured = dict(zip(jobs, pool.map(lambda job: measure(options.log, *job, "full"), jobs)))
    theirs = {
        index: [measured[index, seed] for seed in SEEDS if (index, seed) in measured]
        for index in chosen
    }
    columns = ["s", "value", "bound", "gap", "MB"]
    header = [
        "case",
        "asked",
        *columns,
        *(f"MILP {name}" for name in columns),
        "× faster",
        "targets",
    ]
    lines = []
    for group, indexes in groupby(chosen, key=lambda index: CASES[index].group):
        rows = [table_row(CASES[index], ours[index], theirs[index]) for index in indexes]
        lines += ["", f"### {group}", "", table(header, rows)]
    lines += ["", tenfold_table(ours)]
    (FOLDER / "tables.md").write_text("\n".join([*lines, *layers, ""]), encoding="utf-8")
    print("\n".join([*lines, *layers, "", f"Every run is in {options.log}."]))


if __name__ == "__main__":
    main()
