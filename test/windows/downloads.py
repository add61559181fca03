"""Wheels for other platforms, and Python for Windows. Downloads are kept under build/."""

import asyncio
import hashlib
import subprocess
import sys
import tempfile
from pathlib import Path

import rattler
from packaging.requirements import Requirement

from scripts.run_sample import ROOT

CACHE = ROOT / "build/downloads"
PYTHONS = {"3.9": "3.9.23", "3.12": "3.12.9"}


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def pip(*arguments):
    run(sys.executable, "-m", "pip", *arguments, "--no-deps", "--only-binary=:all:")


def cached(name, recipe, make):
    """The folder that `make` fills. It is made anew when the `recipe` changes."""
    folder = CACHE / f"{name}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:8]}"
    if not folder.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            partial = Path(scratch, "partial")
            partial.mkdir()
            make(partial)
            if not folder.exists():  # A test in another process may have made it meanwhile.
                partial.rename(folder)
    return folder


def applying(lines, platform, python):
    """The requirements that hold there. pip would judge their markers by this machine."""
    windows = platform.startswith("win")
    there = {
        "python_version": python,
        "python_full_version": f"{python}.0",
        "sys_platform": "win32" if windows else "darwin",
        "platform_system": "Windows" if windows else "Darwin",
        "os_name": "nt" if windows else "posix",
        "extra": "",
    }
    stated = [Requirement(line) for line in lines if line.strip() and not line.startswith("#")]
    return [each for each in stated if not each.marker or each.marker.evaluate(there)]


def wheels(lines, platform, python):
    wanted = [f"{each.name}{each.specifier}" for each in applying(lines, platform, python)]
    options = ("--platform", platform, "--python-version", python)
    return cached(
        f"{platform}-{python}", wanted, lambda to: pip("download", *options, "-d", to, *wanted)
    )


def solver_requirements():
    return (ROOT / "worker/requirements.txt").read_text("utf-8").splitlines()


def install_windows_python(python, folder):
    """conda-forge's build, with the libraries that it links to."""

    async def install():
        wanted = [f"python={PYTHONS[python]}"]
        records = await rattler.solve(["conda-forge"], wanted, platforms=["win-64", "noarch"])
        await rattler.install(
            records, folder, CACHE / "conda", platform=rattler.Subdir("win-64"), show_progress=False
        )

    asyncio.run(install())
