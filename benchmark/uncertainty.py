"""Print the table of docs/uncertainty.md: reserves on the sample, and how often they fail."""

from __future__ import annotations

import tempfile
from pathlib import Path

from scripts.run_sample import RESERVE, QgisProcess

from .markdown import table

PLANS = {
    "deterministic": {"ALPHA": 0},
    "95%, independent": {"RELIABILITY": 0.95},
    "95%, correlation 0.3": {"RELIABILITY": 0.95, "CORRELATION": 0.3},
    "α = 0.03": {"ALPHA": 0.03},
    "α = 0.25, the default": {"ALPHA": 0.25},
}
CORRELATIONS = (0, 0.3, 1)


def main() -> None:
    rows = []
    least = 0.0
    with tempfile.TemporaryDirectory() as name:
        qgis = QgisProcess(Path(name))
        plan = f"{name}/plan.gpkg"
        tested = f"{name}/tested.gpkg"
        for label, settings in PLANS.items():
            cost = qgis.run("selectreserves", **RESERVE, **settings, OUTPUT=plan)["COST"]
            inputs = {**RESERVE, "PARCELS": plan, "PLAN_FIELD": "reserve", "OUTPUT": tested}
            tests = [
                qgis.run("testreserves", **inputs, TRIALS=10_000, CORRELATION=c)
                for c in CORRELATIONS
            ]
            least = least or cost
            rates = (f"{test['MISS_RATE']:.1%}" for test in tests)
            rows.append([label, f"{cost:,.0f}", f"{cost / least - 1:+.0%}", *rates])
    print(
        table(["plan", "cost", "extra", *(f"missed, correlation {c}" for c in CORRELATIONS)], rows)
    )


if __name__ == "__main__":
    main()
