"""Install the zip into QGIS 3.44, and run tests or a script there.

Any deprecation warning from the plugin's code fails the run.
"""

import argparse
import asyncio
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rattler
from programs import run_desktop
from windows.downloads import CACHE, cached, run

from scripts.make_zip import make_zip
from scripts.run_sample import ROOT, QgisProcess

HERE = Path(__file__).parent
HOME = ROOT / "build/qgis344"
PREFIX = HOME / "qgis"
PYTHON = PREFIX / "bin/python"
PROFILE = HOME / "profile"
PLUGINS = PROFILE / "profiles/default/python/plugins"
PACKAGES = PROFILE / "profiles/default/robust_conservation/packages"
# No scipy and no matplotlib: those are for the plugin's installer to add.
FROM_CONDA_FORGE = ["qgis=3.44", "python=3.12", "pip"]
PYTEST = ["pytest>=8,<10", "pytest-xdist"]
IN_PART = " (in part)"


def install_qgis():
    """In its final place, because a conda environment cannot be moved."""
    recipe = repr((FROM_CONDA_FORGE, str(PREFIX)))
    record = PREFIX / "recipe.txt"

    async def install():
        machine = rattler.VirtualPackage.detect()
        records = await rattler.solve(["conda-forge"], FROM_CONDA_FORGE, virtual_packages=machine)
        await rattler.install(records, PREFIX, CACHE / "conda", show_progress=False)

    if not record.exists() or record.read_text() != recipe:
        shutil.rmtree(PREFIX, ignore_errors=True)
        asyncio.run(install())
        record.write_text(recipe)
    shutil.copy(HERE / "deprecations.py", PREFIX / "lib/python3.12/site-packages/sitecustomize.py")


def pytest_folder():
    """Apart, so that what pytest needs cannot make up for a package that the plugin lacks."""
    install = [PYTHON, "-m", "pip", "install", "--only-binary=:all:", *PYTEST, "--target"]
    return cached("pytest", (PYTEST, FROM_CONDA_FORGE), lambda to: run(*install, to))


def activate(log):
    """Set what conda's activation would, and tell the tests which QGIS and plugin to use."""
    os.environ.pop("PYTHONPATH", None)
    os.environ.pop("ROBUST_CONSERVATION_PYTHON", None)
    os.environ.update(
        PATH=f"{PREFIX / 'bin'}{os.pathsep}{os.defpath}",
        PYTHONNOUSERSITE="1",
        QGIS_PREFIX_PATH=str(PREFIX),
        QT_PLUGIN_PATH=str(PREFIX / "plugins"),
        GDAL_DATA=str(PREFIX / "share/gdal"),
        GDAL_DRIVER_PATH=str(PREFIX / "lib/gdalplugins"),
        CPL_ZIP_ENCODING="UTF-8",
        PROJ_DATA=str(PREFIX / "share/proj"),
        PROJ_NETWORK="OFF",
        DEPRECATIONS_LOG=str(log),
        TESTED_QGIS=str(PREFIX),
        TESTED_PLUGINS=str(PLUGINS),
        TESTED_PACKAGES=str(PACKAGES),
    )


def install_plugin(keep_packages):
    """Unpack a new zip into the profile, and let its own installer add what QGIS lacks."""
    has_packages = keep_packages and any(PACKAGES.glob("py*"))
    shutil.rmtree(PLUGINS if has_packages else PROFILE, ignore_errors=True)
    qgis = QgisProcess(PROFILE, own_python=False)
    make_zip(HOME / "robust_conservation.zip", {})
    shutil.unpack_archive(HOME / "robust_conservation.zip", PLUGINS)
    if not has_packages:
        qgis.run("installdependencies")


def listed_tests():
    """pytest's arguments for the tests of tests.txt."""
    lines = (HERE / "tests.txt").read_text("utf-8").splitlines()
    arguments = []
    for line in lines:
        if line and not line.startswith("#"):
            arguments.append(line.removesuffix(IN_PART))
        if line.endswith(IN_PART):
            arguments.append(f"--only-with-qgis={line.removesuffix(IN_PART)}")
    return arguments


def run_python(*arguments):
    """Run QGIS's Python, with the zip's code, the tests' helpers and the solver's packages."""
    qgis = PREFIX / "share/qgis/python"
    path = [PLUGINS, ROOT, ROOT / "test", qgis, qgis / "plugins", pytest_folder()]
    path += PACKAGES.glob("py*")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, path))}
    environment.setdefault("QT_QPA_PLATFORM", "offscreen")
    return subprocess.run([PYTHON, *arguments], env=environment).returncode


def run_scenario(script):
    """Run a scenario in the `qgis` program. Its pictures and files are kept."""
    folder = Path(tempfile.mkdtemp(prefix=f"{Path(script).stem}-", dir=HOME))
    print(f"The scenario works in {folder}", flush=True)
    run_desktop(Path(script).resolve(), folder)
    return 0


def main():
    parser = argparse.ArgumentParser(prog="qgis344", description=__doc__)
    parser.add_argument(
        "--keep-packages", action="store_true", help="use the solver that the last run installed"
    )
    parser.add_argument("action", nargs="?", choices=["pytest", "python", "desktop"])
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    given = parser.parse_args()

    start = time.monotonic()
    log = HOME / "deprecations.log"
    install_qgis()
    log.write_text("")
    activate(log)
    install_plugin(given.keep_packages)
    print(f"QGIS 3.44 and the plugin were set up in {time.monotonic() - start:.0f} s", flush=True)
    if given.action == "python":
        code = run_python(*given.arguments)
    elif given.action == "desktop":
        code = run_scenario(*given.arguments)
    else:
        all_tests = ["--numprocesses=2", "--dist=worksteal", *listed_tests()]
        # The project's own setting would put the working copy's code before the zip's.
        code = run_python("-m", "pytest", "-o", "pythonpath=", *(given.arguments or all_tests))
    if deprecated := sorted(set(log.read_text("utf-8").splitlines())):
        sys.exit("\n".join(["The plugin uses what is deprecated:", *deprecated]))
    sys.exit(code)


if __name__ == "__main__":
    main()
