"""Run many checks, and name each that fails: python -m proofs --help."""

import argparse
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from . import checks


def attempt(case):
    start = time.monotonic()
    try:
        checks.run(*case)
    except Exception:
        return time.monotonic() - start, traceback.format_exc(limit=-2)
    return time.monotonic() - start, ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", default="", help="the checks whose name holds this text")
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    names = [check.__name__ for check, share in checks.SHARES.items() for _ in range(share)]
    names = [name for name in names if options.only in name]
    seeds = range(options.first, options.first + options.cases)
    cases = [(names[seed % len(names)], seed) for seed in seeds]
    seconds = Counter()
    failed = 0
    with ProcessPoolExecutor(options.processes) as pool:
        for (name, seed), (took, fault) in zip(cases, pool.map(attempt, cases)):
            seconds[name] += took
            failed += bool(fault)
            if fault:
                print(f"FAILED --only {name} --first {seed} --cases 1\n{fault}", flush=True)
    for name, count in Counter(name for name, _ in cases).items():
        print(f"{name}: {count} cases in {seconds[name]:.0f} s")
    print(f"{len(cases) - failed} passed, {failed} failed")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
