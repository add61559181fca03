"""The ways to get the product: the installer, a clone, the zip and pip."""

import configparser
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import zipfile

import pytest
import tomllib

from robust_conservation import __version__
from scripts.make_zip import make_zip
from scripts.run_sample import JOBS, RESERVE, ROOT, QgisProcess


@pytest.fixture
def repository(tmp_path):
    """A git repository of the files as they are now, committed or not."""
    folder = tmp_path / "repository"
    shutil.copytree(
        ROOT,
        folder,
        ignore=shutil.ignore_patterns(
            ".*", "build", "dist", "__pycache__", "*.egg-info", "*.gpkg-*", "*.aux.xml"
        ),
    )
    for command in ("init", "add .", "-c user.name=test -c user.email= commit --message=Copy"):
        subprocess.run(["git", *command.split()], cwd=folder, check=True, capture_output=True)
    return folder


def test_a_clone_in_the_plugin_folder_from_no_packages_to_a_result(repository, tmp_path):
    qgis = QgisProcess(tmp_path / "profile", tmp_path, own_python=False)
    profile = tmp_path / "profile/profiles/default"
    subprocess.run(
        ["git", "clone", "--quiet", repository, profile / "python/plugins/robust_conservation"],
        check=True,
    )
    packages = profile / "robust_conservation/packages"
    job = {**RESERVE, "OUTPUT": tmp_path / "plan.gpkg"}

    def refusal(algorithm, **parameters):
        done = qgis.attempt(algorithm, **parameters)
        assert done.returncode > 0
        assert "Traceback" not in done.stderr
        return done.stdout + done.stderr

    assert "robustconservation:installdependencies" in refusal("selectreserves", **job)
    assert "pip download" in refusal("installdependencies", WHEELS=tmp_path)
    with subprocess.Popen(qgis.command("installdependencies"), env=qgis.environment) as interrupted:
        while interrupted.poll() is None and not list(packages.glob("*/pip.log")):
            time.sleep(0.05)
        interrupted.send_signal(signal.SIGINT)
    assert not list(packages.iterdir())

    qgis.run("installdependencies")
    assert not list(packages.glob("*/numpy*"))
    cost = qgis.run("selectreserves", **job)["COST"]

    # Where no other Python starts, the wheels meet QGIS's own GEOS, GDAL and PROJ.
    qgis.environment["ROBUST_CONSERVATION_PYTHON"] = str(tmp_path / "no-python")
    inside = qgis.run("selectreserves", **job, REPORT=tmp_path / "report.html")
    assert inside["COST"] == cost
    assert "inside QGIS" in str(inside["log"])
    assert (
        qgis.run("scheduletreatments", **JOBS["scheduletreatments"], OUTPUT=job["OUTPUT"])["STATUS"]
        == "optimal"
    )

    qgis.environment["ROBUST_CONSERVATION_PYTHON"] = ""
    next(packages.glob("*/highspy/_core*.so")).write_bytes(b"cut short")
    assert "missing or damaged" in refusal("selectreserves", **job)


def test_the_zip_meets_the_repositorys_rules(tmp_path):
    make_zip(tmp_path / "plugin.zip", {"tracker": "given by the publisher", "email": ""})
    assert (tmp_path / "plugin.zip").stat().st_size < 25e6
    with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
        names = archive.namelist()
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("robust_conservation/metadata.txt").decode())
        code = "".join(archive.read(name).decode() for name in names if name.endswith(".py"))
    assert {name.split("/")[0] for name in names} == {"robust_conservation"}
    assert "robust_conservation/LICENSE" in names
    assert not [
        name for name in names if name.endswith((".pyc", ".so", ".dll", ".sh")) or "/." in name
    ]
    assert not re.findall(r"(?<![\w.])(?:exec|eval)\(|pickle|shell=True", code)
    general = metadata["general"]
    assert (general["version"], general["tracker"]) == (__version__, "given by the publisher")
    assert "email" not in general


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_readmes_example_runs_from_a_pip_install(repository, tmp_path, source):
    def python(*arguments, **options):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True, **options
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    package = f"git+{repository.as_uri()}"
    if source == "wheel":
        python("-m", "build", "--wheel", "--outdir", "wheels", repository)
        package = next(tmp_path.glob("wheels/*.whl"))
    python("-m", "pip", "install", "--no-deps", "--target", "site", package)
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[
        1
    ]
    without_qgis = "import sys; sys.modules['qgis'] = sys.modules['osgeo'] = None\n"
    without_geopandas = "sys.modules['geopandas'] = sys.modules['pandas'] = None\n"
    the_rest = "import robust_conservation.frames, robust_conservation.report.reserves"
    printed = python(
        "-c",
        without_qgis + without_geopandas + example + the_rest,
        env={"PYTHONPATH": str(tmp_path / "site")},
    )
    assert printed.strip() == example.rpartition("# ")[2].strip()
    stated = re.search(r"^version=(.+)", (ROOT / "metadata.txt").read_text("utf-8"), re.MULTILINE)
    assert (tmp_path / f"site/robust_conservation-{stated[1]}.dist-info").is_dir()


def test_the_wheel_holds_every_package_below_the_librarys_parts():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    found = {
        ".".join(["robust_conservation", *file.parent.relative_to(ROOT).parts])
        for part in ("frames", "geodata", "options", "report", "solver")
        for file in (ROOT / part).rglob("*.py")
    }
    assert set(settings["tool"]["setuptools"]["packages"]) == {"robust_conservation", *found}


@pytest.mark.slow
def test_the_manuals_examples_run_from_a_wheel_with_its_own_dependencies(repository, tmp_path):
    """A page's blocks run as one script, in a copy of the sample. Indent one that cannot run."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def call(*command, folder=tmp_path):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, (command, done.stderr)

    call(sys.executable, "-m", "build", "--wheel", "--outdir", "wheels", repository)
    (wheel,) = tmp_path.glob("wheels/*.whl")
    shutil.rmtree(repository)
    call(sys.executable, "-m", "venv", "environment")
    python = tmp_path / "environment/bin/python"
    call(python, "-m", "pip", "install", "--no-compile", f"{wheel}[geopandas]")
    ran = []
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
        if blocks := re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            folder = shutil.copytree(ROOT / "resources/sample", tmp_path / page.stem)
            (folder / "examples.py").write_text("\n".join(blocks), "utf-8")
            call(python, folder / "examples.py", folder=folder)
            ran.append(page.name)
    assert {"README.md", "library.md"} <= set(ran)
    assert (tmp_path / "library/reserve.gpkg").exists()
