"""Take many walks, each in a process of its own, and name each that fails: python -m walks -h."""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def fault_of_walk(seed, steps):
    """The steps up to a fault and what it was, or "" if there was none."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "temporary").mkdir()
        Path(folder, "user").mkdir()
        variables = {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": f"{folder}/temporary"}
        command = [sys.executable, "-m", "walks.walk", f"{folder}/user", str(seed), str(steps)]
        done = subprocess.run(
            command, capture_output=True, text=True, env={**os.environ, **variables}
        )
    if done.returncode == 0:
        return ""
    return f"{', '.join(done.stdout.split())}\n{done.stderr[-3000:]}(exit code {done.returncode})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--walks", type=int, default=100)
    parser.add_argument("--steps", type=int, default=40)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.walks)
    failed = 0
    with ThreadPoolExecutor(options.processes) as pool:
        faults = pool.map(lambda seed: fault_of_walk(seed, options.steps), seeds)
        for seed, fault in zip(seeds, faults):
            if fault:
                failed += 1
                print(f"FAILED --first {seed} --walks 1\n{fault}\n", flush=True)
    print(f"{len(seeds) - failed} walks passed, {failed} failed")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
