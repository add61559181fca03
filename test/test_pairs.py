"""A seeded share of the pairs of options. `make verify-pairs` tries them all."""

import random
from dataclasses import replace

import pytest
from pairs import product
from pairs.cases import SUBJECTS, case_named, pairs_of, unclassed
from pairs.given import DisagreementError
from pairs.judging import Verdict, judge
from pairs.settings import NEUTRAL

from robust_conservation.jobs import running
from robust_conservation.options import declare, reserves, tasks

_PAIRS_OF_A_TASK = 2
each_task = pytest.mark.parametrize("task", tasks.PLANNING, ids=lambda task: task.id)


@each_task
def test_every_option_is_classed(task):
    assert unclassed(task) == [], "Class them in test/pairs/settings.py"


def test_nothing_is_classed_that_no_task_has():
    offered = {name for task in tasks.PLANNING for name in task.options}
    changing = {each.option for subject in SUBJECTS.values() for each in subject.settings}
    assert changing | set(NEUTRAL) <= offered
    assert not changing & set(NEUTRAL)


def test_a_new_option_choice_or_task_is_found_to_be_unclassed():
    task = tasks.BUDGET_RESERVES
    option = declare.number("LEAST_PATCH", "Least patch", "In hectares.", 0.0)
    aim = replace(reserves.AIM, choices=(*reserves.AIM.choices, "Most features"))
    assert unclassed(replace(task, contents=(*task.contents, option))) == ["LEAST_PATCH"]
    assert unclassed(replace(task, contents=(*task.contents, aim))) == ["AIM=3"]
    assert unclassed(replace(task, id="newtask")) == ["newtask"]


@each_task
def test_some_pairs_are_honoured_warned_of_or_refused(task):
    for case in random.Random(task.id).sample(pairs_of(task), _PAIRS_OF_A_TASK):
        try:
            judge(case)
        except DisagreementError as error:
            pytest.fail(f"python -m pairs --only {case.name}\n{error}")


@pytest.mark.parametrize(
    ("name", "dropped"),
    [
        ("reservefrontier:LIMIT_TABLE=most+RELIABILITY", "LIMIT_TABLE"),
        ("zonereserves:LOCKED_IN_FIELD+BUDGET", "LOCKED_IN_FIELD"),
        ("exportmarxan:COST_FIELD+ZONE_LOCK_FIELD", "ZONE_LOCK_FIELD"),
        ("scheduletreatments:FIT_FILE+SPREAD_TABLE", "SPREAD_TABLE"),
        ("plansearch:CEILING+DAMAGE_FIELD", "DAMAGE_FIELD"),
    ],
)
def test_an_option_that_the_product_drops_is_noticed(monkeypatch, name, dropped):
    def dropping(job, *arguments):
        return running.perform(replace(job, inputs={**job.inputs, dropped: None}), *arguments)

    assert judge(case_named(name)).verdict is Verdict.BINDS
    monkeypatch.setattr(product, "perform", dropping)
    with pytest.raises(DisagreementError):
        judge(case_named(name))


def test_an_idle_option_with_no_warning_is_noticed(monkeypatch):
    case = case_named("selectreserves:ALPHA+ENSEMBLE_RULE=1")
    assert judge(case).verdict is Verdict.WARNED
    monkeypatch.setattr(running, "idle_options", lambda task, values: [])
    with pytest.raises(DisagreementError, match="ALPHA does not count"):
        judge(case)


@pytest.mark.usefixtures("run")
@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("selectreserves:RANGE_RASTERS+LOCKED_IN_LAYER", Verdict.BINDS),
        ("selectreserves:COST_FIELD+COST_RASTER", Verdict.REFUSED),
        ("zonereserves:LOCKED_IN_FIELD+BUDGET", Verdict.BINDS),
        ("scheduletreatments:COUNT_FIELD+CEILING_RASTER", Verdict.BINDS),
        ("scheduletreatments:FIT_FILE+EXPONENT", Verdict.WARNED),
        ("plansearch:COUNT_FIELD+DETECTION", Verdict.BINDS),
    ],
)
def test_the_real_algorithms_agree(name, verdict):
    assert judge(case_named(name), product.run_algorithm).verdict is verdict
