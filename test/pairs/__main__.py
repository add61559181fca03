"""Try every pair of options in every task, and name each that fails: python -m pairs -h."""

import argparse
import sys
import time
from collections import Counter

from robust_conservation.options import tasks

from .cases import case_named, unclassed
from .judging import Verdict
from .walk import Walk, reported


def main():
    names = [task.id for task in tasks.PLANNING]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", help="one task, or one case, such as selectreserves:TARGET+BETA")
    parser.add_argument("--first", choices=names, default=names[0], help="the task to begin with")
    parser.add_argument("--apart", action="store_true", help="a run for each pair, which is slow")
    options = parser.parse_args()
    if missing := {task.id: each for task in tasks.PLANNING if (each := unclassed(task))}:
        sys.exit(f"Class these in test/pairs/settings.py: {missing}")
    if options.only and options.only not in names:
        verdict = reported(case_named(options.only))
        print(verdict.value)
        sys.exit(verdict is Verdict.FAILED)
    of_pairs = Counter()
    of_others = Counter()
    for task in tasks.PLANNING[names.index(options.first) :]:
        if options.only not in (None, task.id):
            continue
        started = time.process_time()
        walk = Walk(task, apart=options.apart)
        for name, verdict in walk.verdicts.items():
            counts = of_pairs if name.count("+") == 1 else of_others
            counts[verdict] += 1
        seconds = time.process_time() - started
        cases = len(walk.verdicts)
        print(f"{task.id}: {cases:,} cases in {walk.runs:,} runs and {seconds:.0f} s", flush=True)
    print(" pairs others")
    for verdict in Verdict:
        print(f"{of_pairs[verdict]:6,} {of_others[verdict]:6,}  {verdict.value}")
    sys.exit(bool(of_pairs[Verdict.FAILED] + of_others[Verdict.FAILED]))


if __name__ == "__main__":
    main()
