"""Give every pair of one task a verdict, in as few runs as will do.

A run for each pair would take over an hour. So plain pairs share their runs: those in which, by the
oracle, both settings count and there is a plan. Every other pair has a run of its own.
"""

import traceback
from itertools import combinations

from .cases import Case, pairs_of, settings_of, singles_of
from .given import DisagreementError
from .judging import Judgement, Verdict, is_plain, judge

# More settings in one run leave six parcels so little choice that few of them bind.
_MOST_IN_A_RUN = 10


def tried(case):
    """The case's judgement, and its fault if it has one."""
    try:
        return judge(case), ""
    except DisagreementError as error:
        return Judgement(Verdict.FAILED), str(error)
    except Exception:
        return Judgement(Verdict.FAILED), traceback.format_exc(-3)


def reported(case):
    """The case's verdict. A fault is printed, with the options that repeat it."""
    judgement, fault = tried(case)
    if fault:
        print(f"FAILED --only {case.name}\n    {fault}", flush=True)
    return judgement.verdict


class Walk:
    """`verdicts` run by the name of a case. With `apart`, no pairs share a run."""

    def __init__(self, task, *, apart=False):
        self._task = task
        self.verdicts = {case.name: reported(case) for case in singles_of(task)}
        self.runs = len(self.verdicts)
        self._plain = {}
        for pair in pairs_of(task):
            if not apart and is_plain(pair):
                self._plain[frozenset(pair.settings)] = pair
            else:
                self._run_alone(pair)
        self._waiting = dict(self._plain)
        self._kept_apart = []
        while self._waiting:
            self._run_together(self._gathered())

    def _run_alone(self, case):
        self.runs += 1
        self.verdicts[case.name] = reported(case)

    def _gathered(self):
        """The first waiting pair, with the further settings that make most waiting pairs."""
        case = next(iter(self._waiting.values()))
        candidates = [each for each in settings_of(self._task) if each not in case.settings]

        def gain(setting):
            return sum(frozenset((setting, each)) in self._waiting for each in case.settings)

        while candidates and len(case.settings) < _MOST_IN_A_RUN:
            setting = max(candidates, key=gain)
            if not gain(setting):
                break
            candidates.remove(setting)
            together = {setting, *case.settings}
            is_free = all(frozenset((setting, each)) in self._plain for each in case.settings)
            if is_free and not any(group <= together for group in self._kept_apart):
                larger = case.with_only(together)
                if is_plain(larger):
                    case = larger
        return case

    def _run_together(self, case):
        self.runs += 1
        judgement, _ = tried(case)
        if not judgement.has_honoured_plan:
            self._set_apart(case)
            return
        for pair in map(frozenset, combinations(case.settings, 2)):
            name = self._plain[pair].name
            if pair <= set(judgement.binding):
                self.verdicts[name] = Verdict.BINDS
            self.verdicts.setdefault(name, Verdict.HONOURED)
            self._waiting.pop(pair, None)

    def _set_apart(self, case):
        """Find the fewest of the settings that are still not honoured, and judge those alone."""
        for setting in case.settings:
            if len(case.settings) > 2:
                self.runs += 1
                smaller = Case(self._task, tuple(x for x in case.settings if x is not setting))
                if not tried(smaller)[0].has_honoured_plan:
                    case = smaller
        self._run_alone(case)
        group = frozenset(case.settings)
        self._kept_apart.append(group)
        self._waiting.pop(group, None)
