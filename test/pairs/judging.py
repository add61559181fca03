"""Run a case, and say whether it is honoured, warned of or refused. Anything else is a fault."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from robust_conservation.options import tasks

from .given import DisagreementError, Given, require
from .product import run_job
from .settings import NOT_BINDING, ON_READING_RECORDS


class Verdict(Enum):
    BINDS = "honoured, and each setting shows in the result"
    HONOURED = "honoured, though a setting happens not to bind"
    NO_PLAN = "honoured, and rightly found to have no plan"
    WARNED = "warned of"
    REFUSED = "refused"
    FAILED = "failed"


@dataclass(frozen=True)
class Judgement:
    """`binding` are the settings without which the result would be wrong."""

    verdict: Verdict
    binding: tuple = ()

    @property
    def has_honoured_plan(self):
        return self.verdict in (Verdict.BINDS, Verdict.HONOURED)


class _AskedError(Exception):
    """Ends a check at the point where it first needs a result."""


class _NoResult:
    """Stands in for a result, and notes whether enumeration is sure of a plan."""

    is_sure = False

    def has_plan(self, *, surely, possibly):
        self.is_sure = bool(surely)
        raise _AskedError

    def require_plan(self):
        self.has_plan(surely=True, possibly=True)


def is_plain(case):
    """Whether, by the oracle alone, every setting counts and there is a plan."""
    if not case.subject.check or case.has_clash or any(each.is_idle for each in case.settings):
        return False
    given = Given(case.values())
    result = _NoResult()
    try:
        case.subject.check(given, result)
    except _AskedError:
        return result.is_sure and all(each.option in given.used for each in case.settings)
    return False


def _named(case, message):
    """The options of the case's settings and of their companions whose labels are in a message."""
    names = {name for each in case.settings for name in (each.option, *each.companions)}
    # A task that takes no chance may still say that an option needs one.
    options = {**tasks.SELECT_RESERVES.options, **case.task.options}
    involved = [options[name] for name in names if name in options]
    for option in involved:  # The list grows by the layers that its fields belong to.
        involved += [parent for parent in option.parents if not parent.as_parcels]
    return {option.name for option in involved if f"'{option.label}'" in message}


def _is_warned_of(case, setting, result):
    """Whether a warning names the setting's option, and also the option that leaves it idle."""
    named = (_named(case, warning) for warning in result.warnings)
    return any(setting.option in names and (len(names) > 1 or setting.is_idle) for names in named)


def _oracle_sees(case, setting, result):
    """Whether the result would be wrong if the setting had not been given."""
    try:
        case.subject.check(Given(case.values(without=setting)), result)
    except DisagreementError:
        return True
    return False


def _figures(result, *, counts_fates):
    of_the_plan = [table for name, table in result.tables.items() if name != "INPUTS"]
    tables = [result.values, result.fields, *of_the_plan]
    if counts_fates and "INPUTS" in result.tables:
        # The rest of this table differs with any option, whether or not that counts.
        tables.append({name: result.tables["INPUTS"][name] for name in ("used_as", "reason")})
    figures = [np.array(column).tolist() for table in tables for column in table.values()]
    return repr([result.refusal, result.sentences, figures])


def _changes_the_result(case, setting, result, run):
    """An option on reading may also change what becomes of a record, in a parcel that has more."""
    other = run(case.task, case.values(without=setting))
    reads = setting.option in ON_READING_RECORDS
    return _figures(result, counts_fates=reads) != _figures(other, counts_fates=reads)


def _is_a_pair_of_readings(case):
    """On so few records one may mask the other. The schedules' oracle judges the same pair."""
    return len(case.settings) == 2 and all(x.option in ON_READING_RECORDS for x in case.settings)


def _judge_by_change(case, result, run):
    require(not result.refusal, f"The refusal does not name both options: {result.refusal}")
    unwarned = [each for each in case.settings if not _is_warned_of(case, each, result)]
    if case.name in NOT_BINDING:
        return Judgement(Verdict.HONOURED)
    for setting in unwarned:
        is_a_companion = case.values(without=setting) == case.values()
        changes = is_a_companion or _changes_the_result(case, setting, result, run)
        if not changes and _is_a_pair_of_readings(case):
            return Judgement(Verdict.HONOURED)
        require(changes, f"{setting.name} changes nothing, and no warning names both options")
    return Judgement(Verdict.BINDS if len(unwarned) == len(case.settings) else Verdict.WARNED)


def _judge_by_enumeration(case, result, run):
    is_unexplained = result.refusal and not result.has_no_plan
    require(not is_unexplained, f"The refusal does not name both options: {result.refusal}")
    given = Given(case.values())
    case.subject.check(given, result)
    warned = [setting for setting in case.settings if _is_warned_of(case, setting, result)]
    for setting in case.settings:
        is_heard = setting.option in given.used or setting in warned or setting.asks_for_nothing
        require(is_heard, f"{setting.name} does not count, and no warning names both options")
    if warned:
        return Judgement(Verdict.WARNED)
    if result.refusal:
        return Judgement(Verdict.NO_PLAN)

    def binds(setting):
        if setting.name in case.subject.beyond:
            return _changes_the_result(case, setting, result, run)
        return _oracle_sees(case, setting, result)

    binding = tuple(filter(binds, case.settings))
    return Judgement(Verdict.BINDS if binding == case.settings else Verdict.HONOURED, binding)


def judge(case, run=run_job):
    """Judge the result that `run` gives. A fault raises a DisagreementError."""
    result = run(case.task, case.values())
    if len(_named(case, result.refusal)) > 1:
        judgement = Judgement(Verdict.REFUSED)
    elif case.subject.check is None:
        judgement = _judge_by_change(case, result, run)
    else:
        judgement = _judge_by_enumeration(case, result, run)
    if len(case.settings) == 1 and not (case.is_bare or case.settings[0].is_idle):
        # Otherwise no pair would show that the product had dropped this setting.
        verdict = judgement.verdict
        require(verdict is Verdict.BINDS, f"Alone, it must bind, but is {verdict.value}")
    return judgement
