"""Put a run's plan and findings into its folder, so that the planner can open it again."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsProcessingFeedback

from ...jobs import Outcome
from ...options import outputs
from ...worker import save_message
from .formats import reopened, write_file
from .sheets import Sheet
from .styling import Dress

PLAN_FILE = "plan.gpkg"
OUTCOME_FILE = "outcome.json"
# The planner writes this one last. With it, the folder is a kept run.
RUN_FILE = "run.json"


def is_of_a_kept_run(file: Path) -> bool:
    return all(map(os.path.isfile, (file, file.parent / RUN_FILE, file.parent / OUTCOME_FILE)))


def keep_run(folder: Path, outcome: Outcome, sheet: Sheet, dress: Dress) -> None:
    """Store a run's outcome in its folder, and its plan too if that was written elsewhere."""
    if not (plan := folder / PLAN_FILE).exists():
        write_file(plan, sheet, QgsProcessingFeedback())
        with reopened(plan) as layer:
            dress.store_beside(layer, plan)
    # What only layers hold can be large, and is not needed twice.
    lists = outputs.WORK_LIST.name, outputs.FRONTIER.name
    fields = [column for column in outcome.findings.fields if not column.optional]
    light = replace(
        outcome,
        findings=replace(outcome.findings, fields=fields),
        tables={name: table for name, table in outcome.tables.items() if name in lists},
        cells=None,
    )
    save_message(light, folder / OUTCOME_FILE)
