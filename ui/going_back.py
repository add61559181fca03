"""Go back to a kept run: its settings and inputs, with its layers and parcels as they are now."""

from __future__ import annotations

import copy
import csv
import io
import os
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSourceDefinition

from ..jobs import JobError, Outcome
from ..options import (
    Option,
    Task,
    common,
    read_entries,
    reserves,
    treatments,
    write_parcels,
    write_treatments,
)
from ..toolbox import as_text, features_of, plain, tr
from .known_layers import feature_name_now, missing_inputs, with_todays_ids
from .layers import number_field
from .parcel_keys import Parcels, ParcelSource
from .parcel_lists import lacks_keys, learn_keys
from .run import TARGETS_FILE, Run, UnreadableRunError
from .runs import where_it_is_now
from .stored_values import SELECTED_ONLY
from .typed_tables import is_typed, kept_file

# The fields of a result that say what is done in each parcel.
_DECISIONS = ("reserve", "zone", "period")


def values_of(run: Run) -> dict[str, Any]:
    """A copy of a run's settings. Where its locks are only numbers, its plan has their keys."""
    values = copy.deepcopy(run.values)
    for option in run.declaration.options.values():
        if option.from_the_map and lacks_keys(values, option):
            learn_keys(values, option, ParcelSource.plan_of(run))
    return values


def parcels_of(run: Run, numbers: list[int]) -> Parcels:
    """The parcels that had these numbers in a run."""
    plan = ParcelSource.plan_of(run)
    return plan.parcels(plan.numbered(numbers))


def _found(parcels: Parcels, source: ParcelSource, listed_as: str = "") -> dict[int, int]:
    """Each parcel's number in `source`, by its former number.

    If the parcels are `listed_as` a setting, a JobError names any that is not found.
    """
    found = source.find(parcels)
    lost = [key for key, now in zip(parcels.keys, found) if now is None]
    if lost and listed_as:
        remedy = tr("Bring them back, or click Run to make a new plan.")
        raise JobError(f"{source.lacks(lost, listed_as)} {remedy}")
    return {key.number: now.number for key, now in zip(parcels.keys, found) if now is not None}


def renumbered(text: str, option: Option[Any], run: Run, source: ParcelSource) -> str:
    """A run's list of parcels, with the numbers that they have in `source`."""
    entries = read_entries(text)
    parcels = parcels_of(run, list({number for number, _ in entries}))
    # A plan to start from is only a hint to the search, and may lack parcels.
    listed_as = "" if option is reserves.START_PARCELS else option.name
    numbers = _found(parcels, source, listed_as)
    kept = [(numbers[number], period) for number, period in entries if number in numbers]
    if kept and ":" in text:
        return write_treatments([number for number, _ in kept], [period for _, period in kept])
    return write_parcels(number for number, _ in kept) or "none"


def select_parcels_of(run: Run) -> None:
    """Where a run was made on selected parcels only, select just those again."""
    if not run.parameters.get(SELECTED_ONLY):
        return
    source = ParcelSource.chosen_in(with_todays_ids(run.parameters, run.values))
    if source is None:  # Its layer is gone, which is said as the run starts.
        return
    plan = ParcelSource.plan_of(run)
    found = _found(plan.parcels(plan.every()), source, SELECTED_ONLY)
    source.layer.selectByIds(list(found.values()))


def require_unedited_layer(run: Run, outcome: Outcome) -> None:
    """Raise a JobError if the plan in a run's layer was edited with QGIS's own tools."""
    layer = run.shown_layer() or run.open_layer()
    solved = {column.name: column.values for column in outcome.findings.fields}
    key = number_field(layer)
    names = [name for name in _DECISIONS if name in solved and name in layer.fields().names()]
    if key not in solved or key not in layer.fields().names():
        return
    rows = zip(solved[key].tolist(), *(np.nan_to_num(solved[name]).tolist() for name in names))
    as_solved = {number: decisions for number, *decisions in rows}
    request = QgsFeatureRequest().setSubsetOfAttributes([key, *names], layer.fields())
    with features_of(layer, request) as features:
        edited = sum(
            [plain(row[name]) or 0 for name in names] != as_solved[plain(row[key])]
            for row in features
            if plain(row[key]) in as_solved
        )
    if edited:
        text = tr(
            "The layer '{}' was edited outside the planner. Parcels that differ from this run's "
            "plan: {:,}. To test the layer as it is, choose a stress test in the list of tasks, "
            "with that layer as its parcels."
        )
        raise JobError(text.format(layer.name(), edited))


def _targets_now(run: Run) -> str:
    """A file of a run's own targets, under the names that their features have today."""
    file = run.folder / TARGETS_FILE
    try:
        header, *rows = csv.reader(io.StringIO(file.read_text("utf-8-sig")))
        named = [[as_text(feature_name_now(name, run.values)), *rest] for name, *rest in rows]
    except (OSError, ValueError, csv.Error) as error:
        raise UnreadableRunError(tr("'{}' is missing or damaged.").format(file)) from error
    text = io.StringIO()
    csv.writer(text).writerows([header, *named])
    return kept_file("targets", text.getvalue().encode("utf-8-sig"))


def inputs_of(run: Run, task: Task, plan: str = "") -> dict[str, Any]:
    """The inputs of an earlier run that a task takes, with any `plan` in that run's numbers.

    A JobError names what is gone.
    """
    inputs = {name: value for name, value in run.parameters.items() if name in task.options}
    inputs = with_todays_ids(inputs, run.values)
    if missing := missing_inputs(task, inputs, run.values):
        remedy = tr("Bring that back, or choose anew under 'Set up' and make a new plan.")
        raise JobError("\n".join([*(each.text for each in missing), remedy]))
    if plan:
        inputs[reserves.PLAN_PARCELS.name] = plan
    # A repeat goes on only if the digests show that the parcels and their numbers are the same.
    source = None if run.digests and not plan else ParcelSource.chosen_in(inputs)
    for name, value in inputs.items():
        option = task.options[name]
        if option.from_the_map and source is not None:
            inputs[name] = renumbered(value, option, run, source)
        elif option is reserves.TARGET_TABLE:
            inputs[name] = _targets_now(run)
        elif option is treatments.FIT_FILE:
            inputs[name] = where_it_is_now(value)
            if not os.path.isfile(inputs[name]):
                text = tr("The fit '{}' is no longer there. Fit the spread again.")
                raise JobError(text.format(value))
        elif is_typed(option, value):
            inputs[name] = str(run.folder / value)
    if run.parameters.get(SELECTED_ONLY):
        select_parcels_of(run)
        parcels = inputs[common.PARCELS.name]
        inputs[common.PARCELS.name] = QgsProcessingFeatureSourceDefinition(parcels, True)
    return inputs
