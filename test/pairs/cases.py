"""The cases of each task, made from its declaration."""

import itertools
from dataclasses import dataclass

from robust_conservation.options import Kind, Task, tasks

from . import reserve_checks, schedules, settings
from .settings import Setting


@dataclass(frozen=True)
class Subject:
    """A task's usual values, its settings, and its `check` against enumeration.

    With no `check`, each option must only change the result. So must those `beyond` the check.
    """

    base: dict
    settings: tuple
    check: object = None
    beyond: tuple = ()


def _reserves(check, beyond=(), unit=1.0, more=(), **base):
    own = (*settings.RESERVES, *settings.penalties(unit), *more)
    return Subject({**settings.RESERVE_BASE, **base}, own, check, beyond)


def _invasions(check, beyond=(), **base):
    return Subject({**settings.INVASION_BASE, **base}, settings.INVASIONS, check, beyond)


# A stress test states a plan's penalties only in words.
_PENALTIES = (
    "BOUNDARY_PENALTY",
    "EDGE_FACTOR",
    "ZONE_BOUNDARY_TABLE",
    "LINK_TABLE",
    "LINK_PENALTY",
    "LIMIT_TABLE=penalty",
)
SUBJECTS = {
    "selectreserves": _reserves(reserve_checks.select),
    # Under a budget, penalties stand beside shortfalls, which are far smaller than costs.
    "budgetreserves": _reserves(reserve_checks.select, unit=0.003, BUDGET=45.0),
    "reservefrontier": _reserves(reserve_checks.frontier, BETA=0.7),
    "rankparcels": _reserves(reserve_checks.rank),
    "calibrateboundary": _reserves(reserve_checks.calibrate, BETA=0.2),
    "testreserves": _reserves(reserve_checks.stress, _PENALTIES, PLAN_FIELD="odd"),
    "sweepreserves": _reserves(reserve_checks.sweep),
    "zonereserves": _reserves(reserve_checks.select, **settings.ZONED),
    "testzones": _reserves(
        reserve_checks.stress, _PENALTIES, PLAN_FIELD="zoning", **settings.ZONED
    ),
    "prioritymap": _reserves(reserve_checks.priorities),
    "solvemarxan": Subject(settings.MARXAN_BASE, settings.MARXAN, reserve_checks.solve_marxan),
    "exportmarxan": _reserves(reserve_checks.export, more=[settings.EXPORTED_RASTERS]),
    "scheduletreatments": _invasions(schedules.schedule),
    "testtreatments": _invasions(schedules.stress, ("CORRELATION",), PLAN_FIELD="schedule"),
    "sweeptreatments": _invasions(schedules.sweep),
    "treatmenteffort": _invasions(schedules.efforts),
    "plansearch": Subject({**settings.INVASION_BASE, "BUDGET": 5.0}, settings.SEARCHES),
    "fitspread": Subject(settings.FIT_BASE, settings.FITS),
}


def settings_of(task):
    offered = set(task.options)
    return [each for each in SUBJECTS[task.id].settings if {each.option, *each.needs} <= offered]


def unclassed(task):
    """The task's inputs, and the choices of its lists, that have no setting and are not neutral."""
    if task.id not in SUBJECTS:
        return [task.id]
    missing = []
    for name, option in task.options.items():
        if option.is_output or name in settings.NEUTRAL:
            continue
        values = [each.value for each in settings_of(task) if each.option == name]
        if option.kind is Kind.CHOICE:
            others = (number for number in range(len(option.choices)) if number != option.default)
            missing += [f"{name}={number}" for number in others if number not in values]
        elif not values:
            missing.append(name)
    return missing


@dataclass(frozen=True)
class Case:
    """One setting of a task, a pair, or more. One that is `bare` comes without its companions."""

    task: Task
    settings: tuple[Setting, ...]
    is_bare: bool = False

    @property
    def name(self):
        names = "+".join(setting.name for setting in self.settings)
        return f"{self.task.id}:{names}:bare" if self.is_bare else f"{self.task.id}:{names}"

    @property
    def subject(self):
        return SUBJECTS[self.task.id]

    def _layers(self):
        """The values in rising precedence. A setting's own companions win over the other's."""
        ordered = list(self.settings)
        if ordered[0].option in ordered[-1].companions:
            ordered.reverse()
        yield {**settings.COMMON_BASE, **self.subject.base}
        if not self.is_bare:
            yield from (setting.companions for setting in ordered)

    def values(self, without=None):
        """The value of every input. Of the setting that it is `without`, the companions stay."""
        options = self.task.options
        values = {name: option.default for name, option in options.items() if not option.is_output}
        own = {each.option: each.value for each in self.settings if each is not without}
        for layer in (*self._layers(), own):
            offered = {name: value for name, value in layer.items() if name in values}
            for group in self.task.alternatives:
                names = [option.name for option in group.options]
                if group.exclusive and set(names) & set(offered):
                    values.update(dict.fromkeys(names))
            values.update(offered)
        return values

    def with_only(self, kept):
        return Case(self.task, tuple(each for each in settings_of(self.task) if each in kept))

    @property
    def has_clash(self):
        """Whether one setting displaces another's value or companion, or both are alternatives."""
        values = self.values()
        for group in self.task.alternatives:
            if group.exclusive and sum(bool(values[each.name]) for each in group.options) > 1:
                return True
        wanted = ({**each.companions, each.option: each.value} for each in self.settings)
        return any(
            values.get(name, value) != value for each in wanted for name, value in each.items()
        )


def singles_of(task):
    """Each setting alone, and also bare if its companions make a difference."""
    for setting in settings_of(task):
        alone = Case(task, (setting,))
        bare = Case(task, (setting,), is_bare=True)
        yield alone
        if bare.values() != alone.values():
            yield bare


def pairs_of(task):
    pairs = itertools.combinations(settings_of(task), 2)
    return [Case(task, (one, other)) for one, other in pairs if one.option != other.option]


def case_named(name):
    task_id, names, *bare = name.split(":")
    (task,) = (task for task in tasks.PLANNING if task.id == task_id)
    known = {setting.name: setting for setting in settings_of(task)}
    return Case(task, tuple(known[each] for each in names.split("+")), bool(bare))
