"""Install the solver's packages into a folder of the user's profile, and nowhere else."""

from __future__ import annotations

import os
import platform
import re
import sys
import sysconfig
import time
from collections.abc import Sequence
from importlib.machinery import PathFinder
from importlib.metadata import distributions
from pathlib import Path

import numpy as np

from .. import files
from ..jobs import CancelledError, JobError, Listener
from . import interpreters, libraries, signatures
from .client import BrokenPluginError, converse, try_here
from .libraries import Library, numbers
from .process import dismiss_worker

REQUIREMENTS = Path(__file__).with_name("requirements.txt")
_PYTHON = "Python {}.{}".format(*sys.version_info)
_POLL_SECONDS = 0.05
# With their dependencies, the packages would bring a numpy that breaks QGIS's GDAL.
_ONLY_THESE_WHEELS = ("--no-deps", "--only-binary=:all:")
_CHOOSE_THE_FOLDER = "choose it in the algorithm 'Install the solver'."


def packages_folder(profile: str | Path) -> Path:
    """One for each Python, because a profile outlives an upgrade of QGIS."""
    name = "py{}.{}-".format(*sys.version_info) + platform.machine().lower()
    return Path(profile, "robust_conservation", "packages", name)


def _version(name: str, path: list[str]) -> str:
    """The version that a package's metadata state, or "" if there are none on that path."""
    found = next(iter(distributions(name=name, path=path)), None)
    return (found.version or "") if found else ""


def _is_lacking(library: Library, path: list[str]) -> bool:
    """Whether a library is absent or too old. A build of QGIS may bring one without metadata."""
    spec = PathFinder.find_spec(library.package, path)
    if spec is None or spec.origin is None:  # An uninstall can leave an empty folder.
        return True
    return numbers(_version(library.name, path) or library.least) < numbers(library.least)


def missing_packages(packages: Path) -> list[str]:
    """The main packages that are absent or too old. Nothing is imported to find out."""
    if os.environ.get(interpreters.PYTHON_VARIABLE):
        return []
    path = [str(packages), *sys.path]
    # Python remembers a folder that was absent, or what was in it.
    sys.path_importer_cache.pop(str(packages), None)
    required = re.findall(r"^(\w+)>=([\d.]+)", REQUIREMENTS.read_text("utf-8"), re.MULTILINE)
    missing = [name for name, least in required if numbers(_version(name, path)) < numbers(least)]
    for library in (libraries.SCIPY, libraries.MATPLOTLIB):
        if _is_lacking(library, path):
            missing.append(library.name)
    return missing


def _run(command: list[str], log: Path, listener: Listener, proxy: str = "") -> int:
    """Run a Python to its end, and return its exit code. pip's steps are told to the listener."""
    # pip's own temporary files go beside the log, so that a cancelled run leaves none.
    variables = dict.fromkeys(("TMPDIR", "TEMP"), str(log.parent))
    if proxy:
        variables["PIP_PROXY"] = proxy
    with log.open("xb") as output:
        process = interpreters.start(
            command, variables, stdin=interpreters.DEVNULL, stdout=output, stderr=output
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
                time.sleep(_POLL_SECONDS)
            return process.returncode
        finally:
            interpreters.end(process)


def _libraries_to_add(python: str, staging: Path, listener: Listener) -> list[str]:
    """Requirements for the libraries that QGIS lacks, or that do not work there."""

    def works(library: Library) -> bool:
        # Each gets a process of its own, since a broken one may crash it.
        command = [python, libraries.__file__, library.name]
        return _run(command, staging / f"{library.name}.log", listener) == 0

    wanted = [
        library
        for library in (libraries.SCIPY, libraries.MATPLOTLIB)
        if _is_lacking(library, sys.path) or not works(library)
    ]
    if libraries.MATPLOTLIB in wanted:
        wanted += [library for library in libraries.FOR_MATPLOTLIB if not works(library)]
    return [libraries.requirement(library, np.__version__) for library in wanted]


def _pip_command(python: str, action: Sequence[str], added: Sequence[str]) -> list[str]:
    """pip's command for an `action` on the solver's packages and the `added` libraries."""
    return [python, "-m", "pip", *action, "-r", str(REQUIREMENTS), *added]


def _typed(command: list[str]) -> str:
    """A command as it is typed into a shell."""
    return " ".join(f'"{part}"' if re.search("[ <>]", part) else part for part in command)


def _without_pip(packages: Path, added: Sequence[str]) -> str:
    """What to do where QGIS's Python cannot run pip."""
    action = ["install", *_ONLY_THESE_WHEELS, "--target", str(packages)]
    return (
        "QGIS's Python has no pip. Add the package python3-pip, with OSGeo4W Setup or your "
        "system's package manager, and try again. Under Flatpak, install the packages with "
        f"another {_PYTHON}:\n{_typed(_pip_command('python3', action, added))}"
    )


def _has_no_wheel(name: str, details: str) -> bool:
    """Whether pip's own log shows that it saw the package's files, and so had a connection."""
    file_name = re.sub("[-_.]", "[-_.]", name)
    saw_files = re.search(rf"(Skipping|Found) link.*/{file_name}-\d", details, re.IGNORECASE)
    return bool(saw_files) and "Retrying (" not in details


def _remedy(
    staging: Path, python: str, packages: Path, added: Sequence[str], wheels: str = ""
) -> str:
    """Why pip failed, by its logs in `staging`, and what to do about it."""
    output = (staging / "pip.log").read_text("utf-8", "replace")
    if "No module named pip" in output:
        return _without_pip(packages, added)
    if "No space left" in output or "not enough space" in output:
        return f"The disk is full. Free about 800 MB where '{packages.parent}' is, and try again."
    here = f"{_PYTHON} on {sysconfig.get_platform()}"
    download = _pip_command("python", ["download", *_ONLY_THESE_WHEELS, "-d", "wheels"], added)
    how_to_download = (
        f"run this on a like computer that has a connection:\n{_typed(download)}\n"
        f"Copy the folder 'wheels' here, and {_CHOOSE_THE_FOLDER}"
    )
    unmatched = re.search(r"No matching distribution found for (([\w.-]+)[^\s;]*)", output)
    if unmatched and wheels:
        return (
            f"The folder '{wheels}' has no {unmatched[1]} for {here}. To fill it, {how_to_download}"
        )
    if unmatched and _has_no_wheel(
        unmatched[2], (staging / "details.log").read_text("utf-8", "replace")
    ):
        build = _pip_command(
            python, ["wheel", "--no-deps", "--prefer-binary", "-w", "wheels"], added
        )
        return (
            f"The makers of {unmatched[2]} offer no ready-made package (wheel) for {here}. "
            "Nothing was changed. This command builds it, given a C++ compiler and the package's "
            "own needs (for exactextract on Debian or Ubuntu: g++, python3-dev and libgeos-dev):\n"
            f"{_typed(build)}\nIt fills the folder 'wheels'. Then {_CHOOSE_THE_FOLDER} Or set "
            f"{interpreters.PYTHON_VARIABLE} to a Python that has the packages, such as one "
            "from conda-forge."
        )
    last = output.strip().splitlines()[-1:] or ["pip gave no reason"]
    return (
        f"The packages could not be installed ({last[0]}). Check the internet connection and "
        f"QGIS's proxy settings, and try again. With no connection here, {how_to_download}"
    )


def _try_packages(pythons: list[str], target: Path, listener: Listener) -> None:
    """Try the packages with each Python in turn, as a job does."""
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
            f"The packages were fetched, but do not work here ({failures[0]['text']}), beside "
            f"QGIS's numpy {np.__version__}. Nothing was changed. Update or reinstall QGIS, and "
            "try again."
        )
    signatures.record_refusal(target, pythons)


def _try_inside_qgis(packages: Path) -> None:
    """Try installed packages in this process, where no separate Python may load them."""
    tried = try_here(packages)
    if tried["event"] == "broken":
        raise BrokenPluginError(tried["text"])
    if tried["event"] != "ready":
        raise JobError(
            f"The packages were installed, but do not work inside QGIS ({tried['text']}). "
            "Restart QGIS. If the solver still fails, update QGIS, and install the solver again."
        )


def install_packages(packages: Path, listener: Listener, wheels: str = "", proxy: str = "") -> None:
    """The folder appears only once it is whole and works, so a broken run changes nothing.

    Packages that only QGIS itself may load are tried once they are in place: they cannot move
    after it has loaded them.
    """
    pythons = interpreters.candidates()
    if not pythons:
        added = [
            libraries.requirement(library, np.__version__)
            for library in libraries.ALL
            if _is_lacking(library, sys.path)
        ]
        raise JobError(f"QGIS's Python program was not found. {_without_pip(packages, added)}")
    try:
        packages.parent.mkdir(parents=True, exist_ok=True)
        with files.staging(packages.parent) as staging:
            listener.hear({"event": "stage", "text": "Checking QGIS's scipy and matplotlib"})
            added = _libraries_to_add(pythons[0], staging, listener)
            target = staging / "new"
            action = ["install", *_ONLY_THESE_WHEELS, "--target", str(target)]
            action += ["--disable-pip-version-check", "--no-input", "--retries=2"]
            action += ["--log", str(staging / "details.log")]
            if wheels:
                action += ["--no-index", "--find-links", wheels]
            if _run(_pip_command(pythons[0], action, added), staging / "pip.log", listener, proxy):
                raise JobError(_remedy(staging, pythons[0], packages, added, wheels))
            listener.hear({"event": "stage", "text": "Trying the packages"})
            _try_packages(pythons, target, listener)
            dismiss_worker()
            files.put_in_place({target: packages}, [])
    except OSError as error:
        raise JobError(
            f"The packages could not be put in '{packages}' ({error.strerror}). Check that the "
            "disk has room. Then restart QGIS, and run the algorithm 'Install the solver' before "
            "you open the planner."
        ) from error
    if signatures.known_to_refuse(packages, pythons):
        _try_inside_qgis(packages)
