"""Why a worker cannot start, and solving inside QGIS in its place. Each case gets a new Python."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest
from job_files import Ear, load_job, save_job

from robust_conservation.jobs import JobError
from robust_conservation.worker import client, install, interpreters, run_job
from scripts.run_sample import ROOT

REFUSAL = (
    "ImportError: dlopen(highspy/_core.so, 0x0002): tried: 'highspy/_core.so' (code signature in "
    "<1F2E> 'highspy/_core.so' not valid for use in process: mapping process and mapped file "
    "(non-platform) have different Team IDs)"
)
WRONG_CHIP = "ImportError: dlopen(highspy/_core.so): mach-o file, but incompatible architecture"
_PRELUDE = """
import builtins, sys, uuid
from pathlib import Path
from job_files import Ear, load_job
from robust_conservation.jobs import JobError
from robust_conservation.worker import run_job

saved, packages = map(Path, sys.argv[1:])

def solve(ear=None):
    job = load_job(saved, Path(uuid.uuid4().hex).absolute())
    return run_job(job, packages, ear or Ear()).values["COST"]
"""


@pytest.fixture(scope="module")
def saved(application, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "job"
    save_job("selectreserves", folder, solve=False, GAP=0.2)
    return folder


@pytest.fixture
def packages(tmp_path):
    """The solver's packages in a folder of their own. This Python has them all a second time."""
    folder = tmp_path / "packages"
    folder.mkdir()
    for name in ("highspy", "pyomo", "shapely", "exactextract", "rasterio"):
        for part in Path(sysconfig.get_path("purelib")).glob(f"{name}*"):
            (folder / part.name).symlink_to(part)
    return folder


def in_new_python(script, saved, packages, plugins=ROOT / "build/plugins", python="no-python"):
    done = subprocess.run(
        [sys.executable, "-c", _PRELUDE + textwrap.dedent(script), saved, packages],
        env={
            **os.environ,
            "PYTHONPATH": os.pathsep.join(map(str, (plugins, ROOT / "test"))),
            interpreters.PYTHON_VARIABLE: python,
        },
        cwd=packages.parent,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("when", ["before", "during", "after"])
def test_another_plugins_older_shapely_and_ours_both_work(saved, packages, tmp_path, when):
    older = tmp_path / "other_plugin/shapely"
    older.mkdir(parents=True)
    (older / "__init__.py").write_text("__version__ = '1.7'")
    (older / "geometry.py").write_text("from shapely import __version__ as version")
    script = f"""
        def other_plugin():
            if "other_plugin" not in sys.path:
                sys.path.insert(0, "other_plugin")
            import shapely.geometry
            print(shapely.__version__, shapely.geometry.version)

        class Meddling(Ear):
            def hear(self, event):
                if event["event"] == "stage":
                    other_plugin()

        if {when == "before"}:
            other_plugin()
        usual = builtins.__import__, sys.meta_path[0]
        cost = solve(Meddling() if {when == "during"} else None)
        assert str(packages) not in sys.path
        assert (builtins.__import__, sys.meta_path[0]) == usual
        other_plugin()
        assert solve() == cost
        other_plugin()
    """
    assert set(in_new_python(script, saved, packages).splitlines()) == {"1.7 1.7"}


@pytest.mark.parametrize("python", [sys.executable, "no-python"], ids=["child", "inside"])
@pytest.mark.parametrize(
    "line", ["def (", "import shaply", "from .messages import Absent", "from . import absent", "x"]
)
def test_a_fault_in_the_plugin_is_not_blamed_on_packages(saved, tmp_path, python, line):
    plugins = shutil.copytree(ROOT / "build/plugins", tmp_path / "plugins")
    file = plugins / "robust_conservation/jobs/running.py"
    file.write_text(f"{line}\n")
    script = """
        try:
            solve()
        except JobError as error:
            print(type(error).__name__, error)
    """
    said = in_new_python(script, saved, tmp_path / "none", plugins, python)
    assert said.startswith("BrokenPluginError The plugin's own code could not be loaded")
    assert "jobs/running.py, line 1" in said


@pytest.mark.parametrize("line", ["def (", "import absent", "x", ""])
def test_a_fault_in_a_package_is_not_blamed_on_the_plugin(tmp_path, line):
    (tmp_path / "rasterio.py").write_text(line)
    assert client.converse(sys.executable, tmp_path, None, Ear())["event"] == ("unfit")


@pytest.fixture
def mac(monkeypatch, tmp_path):
    """Makes macOS's Python, which runs a pip that fetches nothing, and then fails with a text."""

    def python_that_says(text):
        event = json.dumps({"event": "unfit", "missing": None, "text": text})
        python = tmp_path / "python"
        starts = tmp_path / "starts"
        starts.write_text("")
        python.write_text(
            f"#!{sys.executable}\nimport os, sys\n"
            "if 'pip' in sys.argv: os.mkdir(sys.argv[sys.argv.index('--target') + 1])\n"
            "elif sys.argv[1].endswith('libraries.py'): pass  # QGIS's own libraries work.\n"
            f"else: open({str(starts)!r}, 'a').write('x'); print({event!r})\n"
        )
        python.chmod(0o755)
        monkeypatch.setenv(interpreters.PYTHON_VARIABLE, str(python))
        monkeypatch.setattr(client.signatures, "sys", type("sys", (), {"platform": "darwin"}))
        return starts

    return python_that_says


def test_on_macos_a_refused_signature_is_met_once_and_quietly(mac, saved, tmp_path):
    starts = mac(REFUSAL)
    packages = tmp_path / "profile/packages"

    def children_after_a_job(name):
        ear = Ear()
        assert run_job(load_job(saved, tmp_path / name), packages, ear).values["COST"] > 0
        assert "as is usual on macOS" in ear.texts("note")
        assert "inside QGIS" not in ear.texts("warning")
        assert "dlopen" not in str(ear.events)
        return len(starts.read_text())

    install.install_packages(packages, Ear())
    assert children_after_a_job("first") == 1
    os.utime(tmp_path / "python", (1, 1))  # as an upgrade of QGIS would
    assert children_after_a_job("second") == 2
    assert children_after_a_job("third") == 2


@pytest.mark.parametrize("text", [WRONG_CHIP, "exit code -11"])
def test_on_macos_no_other_failure_passes_for_an_install(mac, tmp_path, text):
    mac(text)
    with pytest.raises(JobError, match="do not work here"):
        install.install_packages(tmp_path / "profile/packages", Ear())
    assert not list((tmp_path / "profile").iterdir())


def test_an_install_that_cannot_take_its_place_keeps_the_old_one(mac, monkeypatch, tmp_path):
    mac(REFUSAL)
    old = tmp_path / "profile/packages/highspy"
    real = os.replace
    old.mkdir(parents=True)

    def rename(source, target):
        if source.name == "new":
            raise PermissionError(13, "a virus scanner has it open")
        return real(source, target)

    monkeypatch.setattr(os, "replace", rename)
    with pytest.raises(JobError, match="virus scanner"):
        install.install_packages(old.parent, Ear())
    assert old.is_dir()
