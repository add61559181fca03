"""Install the solver's packages into a folder of the user's profile, and nowhere else."""

from __future__ import annotations

import os
import platform
import re
import sys
import time
from importlib.metadata import distributions
from pathlib import Path

from .. import files
from ..jobs import CancelledError, JobError, Listener
from . import interpreters, signatures
from .client import BrokenPluginError, converse
from .process import dismiss_worker

REQUIREMENTS = Path(__file__).with_name("requirements.txt")


def packages_folder(profile: str | Path) -> Path:
    """One for each Python, because a profile outlives an upgrade of QGIS."""
    name = "py{}.{}-".format(*sys.version_info) + platform.machine().lower()
    return Path(profile, "robust_conservation", "packages", name)


def missing_packages(packages: Path) -> list[str]:
    """The main packages that are absent or too old. Nothing is imported to find out."""
    if os.environ.get(interpreters.PYTHON_VARIABLE):
        return []

    def numbers(version: str) -> list[int]:
        return [int(part) for part in re.findall(r"\d+", version)]

    missing = []
    for name, least in re.findall(
        r"^(\w+)>=([\d.]+)", REQUIREMENTS.read_text("utf-8"), re.MULTILINE
    ):
        found = next(iter(distributions(name=name, path=[str(packages), *sys.path])), None)
        if found is None or numbers(found.version or "") < numbers(least):
            missing.append(name)
    return missing


def _pip_arguments(target: Path) -> list[str]:
    # With their dependencies, these would bring a numpy that breaks QGIS's GDAL.
    return [
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--only-binary=:all:",
        "--target",
        str(target),
        "-r",
        str(REQUIREMENTS),
    ]


def _remedy(output: str, python: str, packages: Path) -> str:
    command = " ".join(
        f'"{part}"' if " " in part else part for part in [python, *_pip_arguments(packages)]
    )
    if "No module named pip" in output:
        return (
            "QGIS's Python has no pip. Add the package python3-pip, with OSGeo4W Setup or your "
            "system's package manager, and try again. Under Flatpak, install the packages with "
            f"another Python {sys.version_info[0]}.{sys.version_info[1]}:\n"
            f"{command.replace(python, 'python3', 1)}"
        )
    if "No space left" in output or "not enough space" in output:
        return f"The disk is full. Free about 400 MB where '{packages.parent}' is, and try again."
    last = output.strip().splitlines()[-1:] or ["pip gave no reason"]
    return (
        f"The packages could not be installed ({last[0]}). Check the internet connection and "
        "QGIS's proxy settings, and try again. With no connection, run this on a like computer "
        "that has one:\n"
        f'python -m pip download --no-deps --only-binary=:all: -d wheels -r "{REQUIREMENTS}"\n'
        "Copy the folder 'wheels' here, and choose it in the algorithm 'Install the solver'."
    )


def _run_pip(command: list[str], log: Path, listener: Listener, proxy: str) -> int:
    with log.open("xb") as output:
        # pip's own temporary files go beside the log, so that a cancelled run leaves none.
        extra = {
            **dict.fromkeys(("TMPDIR", "TEMP"), str(log.parent)),
            **({"PIP_PROXY": proxy} if proxy else {}),
        }
        process = interpreters.start(
            command, extra, stdin=interpreters.DEVNULL, stdout=output, stderr=output
        )
        told = 0
        try:
            while process.poll() is None:
                if listener.cancelled():
                    raise CancelledError
                # Read anew, since under Wine an open file stays at its end once it has met it.
                lines = log.read_text("utf-8", "replace").split("\n")[told:-1]
                told += len(lines)
                for line in lines:
                    if line.startswith(("Collecting", "Processing", "Installing")):
                        text = line.split(" (from")[0].strip()
                        listener.hear({"event": "stage", "text": text[:80]})
                time.sleep(0.1)
            return process.returncode
        finally:
            interpreters.end(process)


def _try_packages(pythons: list[str], target: Path, listener: Listener) -> None:
    """Each Python in turn, as a job does."""
    failures = []
    for python in pythons:
        tried = converse(python, target, None, listener)
        if tried["event"] == "ready":
            return
        if tried["event"] == "broken":
            raise BrokenPluginError(tried["text"])
        failures.append(tried)
    if not any(map(signatures.is_refusal, failures)):
        raise JobError(
            f"The packages were fetched, but do not work here ({failures[0]['text']}). They need "
            "numpy, scipy and matplotlib in QGIS's own Python. Nothing was changed."
        )
    signatures.record_refusal(target, pythons)


def install_packages(packages: Path, listener: Listener, wheels: str = "", proxy: str = "") -> None:
    """The folder appears only once it is whole and works, so a broken run changes nothing."""
    pythons = interpreters.candidates()
    if not pythons:
        raise JobError(
            "QGIS's Python program was not found. "
            f"{_remedy('No module named pip', 'python3', packages)}"
        )
    try:
        packages.parent.mkdir(parents=True, exist_ok=True)
        with files.staging(packages.parent) as staging:
            target = staging / "new"
            log = staging / "pip.log"
            command = [
                pythons[0],
                *_pip_arguments(target),
                "--disable-pip-version-check",
                "--no-input",
                "--retries=2",
            ]
            command += ["--no-index", "--find-links", wheels] if wheels else []
            if _run_pip(command, log, listener, proxy):
                raise JobError(_remedy(log.read_text("utf-8", "replace"), pythons[0], packages))
            listener.hear({"event": "stage", "text": "Trying the packages"})
            _try_packages(pythons, target, listener)
            dismiss_worker()
            files.put_in_place({target: packages}, [])
    except OSError as error:
        raise JobError(
            f"The packages could not be put in '{packages}' ({error.strerror}). Check that the "
            "disk has room, restart QGIS, and try again."
        ) from error
