"""The installer where QGIS lacks scipy or matplotlib, and what it says when pip fails."""

import http.server
import os
import socket
import subprocess
import sys
import textwrap
import threading
from functools import partial

import pytest
from job_files import Ear, save_job

from robust_conservation.jobs import JobError
from robust_conservation.worker import install, interpreters
from scripts.run_sample import ROOT

_PRELUDE = """
import io, sys
from pathlib import Path
import numpy
from job_files import Ear, load_job
from robust_conservation import report, worker
from robust_conservation.jobs import JobError

packages = Path("profile/packages").absolute()

def solve(name):
    return worker.run_job(load_job(sys.argv[1], Path(name).absolute()), packages, Ear())
"""


@pytest.fixture(scope="module")
def saved(application, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "job"
    save_job("selectreserves", folder, solve=False, GAP=0.2)
    return folder


def in_qgis_with_broken(names, script, saved, folder):
    """Run a script in a new Python. There and in its children, those packages are broken.

    Each loads and its modules do not, as where a build of QGIS lacks a compiled part.
    """
    for name in names:
        (folder / "broken" / name).mkdir(parents=True)
        (folder / "broken" / name / "__init__.py").write_text("__version__ = '9.0'")
    path = (folder / "broken", ROOT / "build/plugins", ROOT / "test")
    done = subprocess.run(
        [sys.executable, "-c", _PRELUDE + textwrap.dedent(script), saved],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, path))},
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_broken_libraries_are_replaced_in_the_worker_and_in_a_running_qgis(saved, tmp_path):
    script = """
        import os, scipy, matplotlib
        worker.install_packages(packages, Ear())
        outcome = solve("in a worker")

        worker.supply_libraries(packages)
        picture = io.BytesIO()
        report.draw_chart(outcome.findings.charts[0], 4, 3).savefig(picture, format="png")
        assert picture.getvalue().startswith(b"\\x89PNG")
        assert str(packages) not in sys.path

        os.environ["ROBUST_CONSERVATION_PYTHON"] = "no-python"
        assert solve("inside").values["COST"] == outcome.values["COST"]
    """
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken/kiwisolver.py").write_text("raise OSError('a library is absent')")
    in_qgis_with_broken(["scipy", "matplotlib"], script, saved, tmp_path)
    installed = {each.name for each in (tmp_path / "profile/packages").iterdir()}
    assert {"scipy", "matplotlib", "kiwisolver"} <= installed
    assert not {"numpy", "dateutil", "PIL"} & installed


def test_a_job_that_meets_a_broken_matplotlib_points_to_the_installer(saved, tmp_path):
    script = """
        try:
            solve("job")
        except worker.MissingPackagesError as error:
            print(error)
    """
    said = in_qgis_with_broken(["matplotlib"], script, saved, tmp_path)
    assert "matplotlib" in said
    assert "click Install" in said


@pytest.mark.parametrize("library", ["scipy", "matplotlib"])
def test_an_install_does_not_pass_where_the_worker_cannot_use_a_library(tmp_path, library):
    (tmp_path / f"{library}.py").write_text("")
    with pytest.raises(JobError, match=f"do not work here.*{library}"):
        install._try_packages([sys.executable], tmp_path, Ear())


def test_on_macos_packages_that_fail_inside_qgis_do_not_pass_for_an_install(saved, tmp_path):
    # pip fetches nothing, and the separate Python refuses the signatures.
    script = """
        from robust_conservation.worker import install, signatures
        def pip(command, *others):
            if "--target" in command:
                Path(command[command.index("--target") + 1]).mkdir()
            return 0
        install._run = pip
        signatures.is_refusal = lambda event: True
        try:
            worker.install_packages(packages, Ear())
        except JobError as error:
            print(error)
    """
    said = in_qgis_with_broken(["scipy"], script, saved, tmp_path)
    assert "do not work inside QGIS" in said
    assert "scipy" in said


def test_absent_and_old_libraries_count_as_missing(monkeypatch, tmp_path):
    monkeypatch.delenv(interpreters.PYTHON_VARIABLE, raising=False)
    qgis = tmp_path / "qgis"
    packages = tmp_path / "packages"

    def add(folder, name, version=None):
        (folder / name).mkdir(parents=True)
        (folder / name / "__init__.py").touch()
        if version:
            metadata = folder / f"{name}-{version}.dist-info/METADATA"
            metadata.parent.mkdir()
            metadata.write_text(f"Name: {name}\nVersion: {version}\n")

    def missing():
        sys.path_importer_cache.pop(str(qgis), None)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "path", [str(qgis)])
            return {"scipy", "matplotlib"} & set(install.missing_packages(packages))

    install.missing_packages(packages)  # It makes its own imports while the path is whole.
    assert missing() == {"scipy", "matplotlib"}
    add(qgis, "matplotlib")
    add(qgis, "scipy", "1.4.1")
    assert missing() == {"scipy"}
    add(packages, "scipy", "1.10.1")
    assert missing() == set()


@pytest.fixture
def failure(monkeypatch, tmp_path):
    """The message when the real pip looks for exactextract at one address, and nowhere else."""
    (tmp_path / "requirements.txt").write_text("exactextract>=0.2.2,<0.4\n")
    monkeypatch.setattr(install, "REQUIREMENTS", tmp_path / "requirements.txt")
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def message(port, wheels=""):
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{port}")
        with pytest.raises(JobError) as caught:
            install.install_packages(tmp_path / "profile/packages", Ear(), wheels)
        assert not list((tmp_path / "profile").iterdir())
        return str(caught.value)

    return message


@pytest.fixture
def index(tmp_path):
    """The port of an index that has exactextract as source, and for another machine."""
    folder = tmp_path / "index/exactextract"
    folder.mkdir(parents=True)
    (folder / "exactextract-0.3.0.tar.gz").touch()
    (folder / "exactextract-0.3.0-cp312-cp312-win_amd64.whl").touch()
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=folder.parent)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_port
        server.shutdown()


def test_a_wheel_that_does_not_exist_is_not_blamed_on_the_connection(failure, index):
    message = failure(index)
    assert "exactextract offer no ready-made package" in message
    assert "pip wheel" in message
    assert "connection" not in message


def test_no_connection_is_not_blamed_on_a_wheel(failure):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "Check the internet connection" in failure(deaf.getsockname()[1])


def test_a_folder_that_lacks_a_wheel_is_told_which(failure, index, tmp_path):
    message = failure(index, str(tmp_path))
    assert "has no exactextract" in message
    assert "Check the internet" not in message
