"""The installer and the worker on Windows. The plugin, packages and inputs have accented paths."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from job_files import Ear, load_job

from robust_conservation.jobs import CancelledError, JobError
from robust_conservation.worker import (
    MissingPackagesError,
    dismiss_worker,
    install_packages,
    interpreters,
    missing_packages,
    packages_folder,
    run_job,
    storage,
)

JOB_FILES = Path(os.environ["JOB_FILES"])
WHEELS = os.environ["WHEELS"]
SMALL_JOBS = Path(os.environ["SMALL_JOBS"])


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = packages_folder(tmp_path_factory.mktemp("profile"))
    install_packages(folder, Ear(), WHEELS)
    return folder


@pytest.fixture
def children(monkeypatch):
    dismiss_worker()
    started = []
    real = subprocess.Popen

    def start(*arguments, **options):
        started.append(real(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", start)
    return started


def check(outcome, name):
    """Each platform's plan must respect the bound that the other has proved."""
    here = outcome.values
    there = storage.load(JOB_FILES / name / "expected.json").values
    assert here["STATUS"] == there["STATUS"]
    if name == "reservefrontier":
        assert len(outcome.alternatives) > 5
    else:
        assert here["OBJECTIVE"] >= there["LOWER_BOUND"] * (1 - 1e-6)
        assert there["OBJECTIVE"] >= here["LOWER_BOUND"] * (1 - 1e-6)


def under_way(event):
    """The first events come before HiGHS has its model."""
    return event["event"] == "progress" and event["seconds"] > 5 and event["objective"] < math.inf


def test_python_is_found_beside_a_program_that_is_not_python():
    assert Path(sys.executable).name == "qgis-bin.exe"
    assert interpreters.candidates() == [str(Path(os.environ["PYTHONHOME"], "python.exe"))]


def test_a_job_with_no_packages_points_to_the_installer(tmp_path):
    assert "highspy" in missing_packages(tmp_path / "none")
    with pytest.raises(MissingPackagesError, match="click Install"):
        run_job(load_job(JOB_FILES / "selectreserves", tmp_path / "job"), tmp_path / "none", Ear())


def test_a_cancelled_install_leaves_nothing(tmp_path, children):
    ear = Ear(cancel=lambda event: event["text"].startswith("Processing"))
    with pytest.raises(CancelledError):
        install_packages(tmp_path / "packages", ear, WHEELS)
    # scipy and matplotlib were found to work, and pip was killed.
    assert [child.returncode for child in children] == [0, 0, 1]
    assert not list(tmp_path.iterdir())


def test_an_install_with_no_wheels_says_how_to_get_them(tmp_path):
    with pytest.raises(JobError, match="pip download"):
        install_packages(tmp_path / "packages", Ear(), str(tmp_path))
    assert not list(tmp_path.iterdir())


def test_the_installer_brings_all_but_numpy(packages):
    assert not str(packages).isascii()
    assert missing_packages(packages) == []
    assert not list(packages.glob("numpy*"))
    assert not [*packages.glob("scipy*"), *packages.glob("matplotlib*")]  # QGIS's own work.
    assert list(packages.parent.iterdir()) == [packages]


@pytest.mark.parametrize("name", ["scheduletreatments", "selectreserves", "reservefrontier"])
def test_the_samples_jobs(packages, tmp_path, monkeypatch, children, name):
    # QGIS has no standard streams, and names its own PROJ data, which the wheel's PROJ refuses.
    for stream in ("stdin", "stdout", "stderr"):
        monkeypatch.setattr(sys, stream, None)
    monkeypatch.setenv("PROJ_DATA", r"Z:\usr\share\proj")
    folder = tmp_path / "Forêt d'été"
    ear = Ear()
    check(run_job(load_job(JOB_FILES / name, folder), packages, ear), name)
    assert len(children) == 1
    assert "inside QGIS" not in ear.texts("warning", "note")
    assert "<img" in (folder / "REPORT.html").read_text("utf-8")
    shutil.rmtree(folder)  # Windows would refuse, if a file were still open.


@pytest.mark.parametrize("name", sorted(os.listdir(SMALL_JOBS)))
def test_every_other_task_runs(packages, tmp_path, name):
    job = load_job(SMALL_JOBS / name, tmp_path / "job")
    assert run_job(job, packages, Ear()).findings.summary
    written = "FOLDER*/input.dat" if name == "exportmarxan" else "*.html"
    assert list(Path(job.folder).glob(written)) or name == "makeparcels"  # It has no report.


def test_a_waiting_worker_takes_the_next_job(packages, tmp_path, children):
    for name in ("first", "second"):
        job = load_job(JOB_FILES / "selectreserves", tmp_path / name)
        check(run_job(job, packages, Ear()), "selectreserves")
        shutil.rmtree(job.folder)
    assert [child.poll() for child in children] == [None]


def test_cancel_ends_a_solve_and_frees_its_files(packages, tmp_path, children):
    job = load_job(JOB_FILES / "endless", tmp_path / "job")
    with pytest.raises(CancelledError):
        run_job(job, packages, Ear(cancel=under_way))
    assert [child.poll() is not None for child in children] == [True]
    shutil.rmtree(job.folder)


def test_stop_keeps_the_best_plan(packages, tmp_path):
    ear = Ear(stop=under_way)
    outcome = run_job(load_job(JOB_FILES / "endless", tmp_path / "job"), packages, ear)
    assert outcome.values["STOP_REASON"] == "user"
    assert math.isfinite(outcome.values["OBJECTIVE"])


def test_with_no_other_python_the_job_runs_inside(packages, tmp_path, monkeypatch):
    monkeypatch.setenv(interpreters.PYTHON_VARIABLE, str(tmp_path / "no-python.exe"))
    job = load_job(JOB_FILES / "selectreserves", tmp_path / "job")
    ear = Ear()
    path = sys.path[:]
    check(run_job(job, packages, ear), "selectreserves")
    assert "inside QGIS" in ear.texts("warning")
    assert sys.path == path
