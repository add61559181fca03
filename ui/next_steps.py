"""Go on from a kept run: fill a page's form for the next run, or make the request for one.

Each function raises a JobError or an UnreadableRunError if something that the run needs is gone.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from ..options import Task, common, helpers, outputs, reserves, tasks, treatments
from ..toolbox import tr
from .going_back import (
    inputs_of,
    parcels_of,
    renumbered,
    require_unedited_layer,
    select_parcels_of,
    values_of,
)
from .known_layers import layer_now
from .launching import Request
from .locks import LOCKED_IN, LOCKED_OUT, Locking
from .next_period import NextPeriod
from .page import RESULTS, Page
from .parcel_keys import ParcelSource
from .parcel_lists import change_list, listed_parcels
from .references import parcel_source
from .results import STRESS_TESTS, Results
from .run import Run, UnreadableRunError
from .stored_values import SELECTED_ONLY, TESTED_TASK

# The tasks that make one plan, from which the user can go on.
_PLAN_MAKERS = [
    task.id
    for task in tasks.PLANNING
    if task.group != "marxan"
    and reserves.PLAN_FIELD.name not in task.options
    and common.ALPHA.name in task.options
    and task is not tasks.TREATMENT_EFFORT
]


def _plan_maker_of(page: Page, run: Run) -> str:
    """The task that made a run's plan, or else the last one before the run that made any."""
    if run.task in _PLAN_MAKERS:
        return run.task
    if (tested := run.values.get(TESTED_TASK)) in _PLAN_MAKERS:
        return str(tested)
    earlier = (each.task for each in page.runs_bar.listed if each.created <= run.created)
    return next((task for task in earlier if task in _PLAN_MAKERS), page.task.itemData(0))


def take_up(page: Page, run: Run) -> None:
    """Put a run's settings into the form, with a task that makes a plan."""
    values = values_of(run)
    values.pop(TESTED_TASK, None)
    page.adopt(_plan_maker_of(page, run), values)


def _go_on_from(page: Page, run: Run) -> None:
    """Take up a run's settings and its parcels, and keep the locks made while it was on show."""
    recent = list(page.locks.recent) if page.has_the_same_parcels() else []
    select_parcels_of(run)
    take_up(page, run)
    page.locks.recent.clear()
    page.locks.lock(*recent)


def take_up_the_run_on_show(page: Page) -> None:
    """Prepare to solve again. While the form is in sight, its own settings count instead."""
    run = page.run_on_these_parcels()
    if run is not None and page.views.currentIndex() == RESULTS:
        _go_on_from(page, run)


def lock_the_edits(page: Page, results: Results) -> None:
    """Prepare to solve again, with what was added by hand locked in, and what was removed out."""
    run = results.run
    added, removed = results.work.changes()
    _go_on_from(page, run)
    page.locks.lock(
        Locking(parcels_of(run, added), LOCKED_IN), Locking(parcels_of(run, removed), LOCKED_OUT)
    )


def starting_plan(page: Page) -> dict[str, Any]:
    """The parameter that starts a search from the plan on show. Empty where that cannot be."""
    choices = page.form.choices
    start = reserves.START_PARCELS
    source = parcel_source(choices)
    if page.results and page.has_the_same_parcels() and source and start in choices:
        with suppress(UnreadableRunError):  # The search then starts from nothing.
            plan = page.results.work.plan()
            return {start.name: renumbered(plan, start, page.results.run, source)}
    return {}


def use_the_fit(page: Page, run: Run, task: Task) -> None:
    """Fill a task's form with a fit, its parcels and its population. The effort is kept."""
    choices = page.choices_for(tasks.SCHEDULE_TREATMENTS.id)
    layer_id = run.parameters.get(common.PARCELS.name, "")
    parcels = layer_now(layer_id, run.values)
    choices.set(common.PARCELS, layer_id if parcels is None else parcels.id())
    select_parcels_of(run)
    choices.values[SELECTED_ONLY] = bool(run.parameters.get(SELECTED_ONLY))
    for option in treatments.ONE_POPULATION.options:
        choices.set(option, None)
    choices.set(treatments.FIT_FILE, str(run.fit))
    page.adopt(task.id, choices.values)


def _selected_in_the_plan(page: Page, run: Run) -> dict[int, str]:
    """The names of a run's parcels that are selected on the map, by their numbers in the run."""
    plan = ParcelSource.plan_of(run)
    keys = [key for selection in page.locks.selected_parcels() for key in plan.find(selection)]
    return {key.number: key.name for key in keys if key is not None}


def roll_forward(page: Page, results: Results) -> bool:
    """Ask what was done in a schedule's first period, and fill the form for the next.

    Returns False if the user cancels.
    """
    run = results.run
    work_list = results.outcome.tables[outputs.WORK_LIST.name]
    dialog = NextPeriod(work_list, _selected_in_the_plan(page, run), page)
    if not dialog.exec():
        return False
    select_parcels_of(run)
    page.adopt(tasks.SCHEDULE_TREATMENTS.id, values_of(run))
    choices = page.form.choices
    found = dialog.found.currentLayer()
    year, step = results.outcome.years or (run.parameters[treatments.START_YEAR.name], 1)
    choices.set(treatments.LAST_PLAN, run.layer().id())
    choices.set(treatments.FOUND_RECORDS, None if found is None else found.id())
    choices.set(treatments.START_YEAR, year + step)
    choices.set(common.TITLE, tr("Treatment schedule from {}").format(year + 2 * step))
    change_list(
        choices.values,
        treatments.TREATED_PARCELS,
        parcel_source(choices),
        removed=listed_parcels(choices.values, treatments.TREATED_PARCELS),
        added=parcels_of(run, dialog.treated()),
    )
    page.form.refresh()
    return True


def stress_test(page: Page, results: Results) -> Request:
    """The request to test the plan as it is on the map, under its own run's settings."""
    run = results.run
    task = STRESS_TESTS[run.task]
    require_unedited_layer(run, results.outcome)
    inputs = inputs_of(run, task, plan=results.work.plan() or "none")
    for option in (reserves.PLAN_FIELD, common.TITLE):
        inputs.pop(option.name, None)
    name = tr("{}, stress-tested").format(run.name)
    values = {**values_of(run), TESTED_TASK: _plan_maker_of(page, run)}
    return Request(task, inputs, values, name, earlier=run)


def comparison(one: Run, other: Run) -> Request:
    """The request to compare the later of two runs with the earlier."""
    first, second = sorted((one, other), key=lambda run: run.created)
    name = tr("{} against {}").format(second.name, first.name)
    layers = {helpers.FIRST.name: first.open_layer(), helpers.SECOND.name: second.open_layer()}
    return Request(tasks.COMPARE_PLANS, layers, {}, name)
