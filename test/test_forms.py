"""The planner's forms follow the declarations of their tasks."""

from dataclasses import replace

import pytest

from robust_conservation.options import Kind, common, reserves, tasks, zones
from robust_conservation.options.declare import Section
from robust_conservation.toolbox.planning import PlanningAlgorithm
from robust_conservation.ui.choices import Choices
from robust_conservation.ui.form import Form

RESERVE_TASKS = [task for task in tasks.PLANNING if task.group != "treatments"]


def form_for(task, values):
    algorithm = PlanningAlgorithm(task)
    algorithm.initAlgorithm()
    return Form(Choices(algorithm, values))


def other_than_the_default(option):
    if option.kind is Kind.SWITCH:
        return not option.default
    if option.kind is Kind.CHOICE:
        return len(option.choices) - 1
    if option.kind is Kind.WHOLE:
        return (option.default or 0) + 1
    return 0.625


@pytest.mark.parametrize("task", RESERVE_TASKS, ids=lambda task: task.id)
def test_every_number_choice_and_switch_reaches_the_run_under_some_kind_of_safety(desk, task):
    kinds = (Kind.NUMBER, Kind.WHOLE, Kind.CHOICE, Kind.SWITCH)
    entered = {
        name: other_than_the_default(option)
        for name, option in task.options.items()
        if option.kind in kinds
    }
    form = form_for(task, {})
    for name, value in entered.items():
        form.editors[name].changed.emit(value)
    passed_on = set()
    for index in range(max(form.how_safe.count(), 1)):
        if form.how_safe.count():
            form.how_safe.activated.emit(index)
        parameters = form.choices.parameters(outputs=False)
        in_force = {name for name, value in entered.items() if parameters[name] == value}
        passed_on |= in_force - form._hidden
    assert passed_on == set(entered)


def test_options_on_safety_count_even_where_a_task_words_them_anew(desk):
    reworded = [replace(option, help="Of zones.") for option in reserves.SAFETY.options]
    contents = (*reserves.LANDSCAPE, *reserves.MORE_INPUTS, reserves.RANGES)
    task = replace(tasks.SELECT_RESERVES, contents=(*contents, Section("Safe?", *reworded)))
    form = form_for(task, {})
    found = []
    for index in range(form.how_safe.count()):
        form.how_safe.activated.emit(index)
        parameters = form.choices.parameters(outputs=False)
        is_alpha_shown = not form.editors[common.ALPHA.name].widget.isHidden()
        found.append((is_alpha_shown, parameters["RELIABILITY"], parameters["ENSEMBLE_RULE"]))
    assert found == [(True, 0, 0), (False, 0.95, 0), (False, 0, 1)]


def test_limits_are_offered_the_typed_zones_only_in_a_task_that_has_zones(desk):
    values = {zones.ZONE_TABLE.name: [{"zone": "Strict"}, {"zone": "Grazed"}, {"zone": "Strict"}]}
    zoning = form_for(tasks.ZONE_RESERVES, values)
    reserve = form_for(tasks.SELECT_RESERVES, values)
    assert zoning.editors["LIMIT_TABLE"].suggestions["zone"] == ["Strict", "Grazed"]
    assert reserve.editors["LIMIT_TABLE"].suggestions["zone"] == []
    assert "zone" not in zoning.editors["ZONE_TABLE"].suggestions
