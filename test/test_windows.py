"""The traps of Windows and macOS, by simulation."""

import os
import subprocess
import sys

import pytest
from layers import Log, refusal, squares, vector

from robust_conservation.jobs import JobError
from robust_conservation.solver import Limits, Method, ReserveProblem, select_reserves
from robust_conservation.toolbox.feedback import Relay
from robust_conservation.worker import dismiss_worker, install, interpreters


@pytest.mark.parametrize(
    ("platform", "program", "prefix", "python"),
    [
        ("win32", "bin/qgis-ltr-bin.exe", "apps/Python312", "apps/Python312/python.exe"),
        ("darwin", "MacOS/QGIS", "Frameworks", "MacOS/bin/python3"),
    ],
)
def test_qgis_itself_is_never_taken_for_python(
    monkeypatch, tmp_path, platform, program, prefix, python
):
    for file in (tmp_path / program, tmp_path / python):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    monkeypatch.delenv(interpreters.PYTHON_VARIABLE, raising=False)
    for name, value in (
        ("platform", platform),
        ("executable", str(tmp_path / program)),
        ("exec_prefix", str(tmp_path / prefix)),
    ):
        monkeypatch.setattr(sys, name, value)
    assert interpreters.candidates() == [str(tmp_path / python)]


def test_the_worker_gets_no_window_and_inherits_no_stream(run, monkeypatch):
    calls = []
    real = subprocess.Popen
    parcels = vector(squares(2), v=[1, 2])

    def start(command, creationflags, **options):
        calls.append((creationflags, {"stdin", "stdout", "stderr"} <= set(options)))
        return real(command, **options)

    dismiss_worker()  # One that waits from an earlier test would take the job.
    monkeypatch.setenv(interpreters.PYTHON_VARIABLE, sys.executable)
    monkeypatch.setenv("PROJ_DATA", "/usr/share/proj")  # QGIS's own, which the wheels refuse
    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(sys, "platform", "win32")
    assert run("selectreserves", PARCELS=parcels, VALUE_FIELDS=["v"]).column("met", "TARGETS") == [
        1
    ]
    assert calls == [(0x08000000, True)]


def test_solves_need_no_standard_output(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert (
        select_reserves(ReserveProblem([3, 2], [[1, 1]], [1]), Limits(method=Method.FULL_MILP)).cost
        == 2
    )


def test_an_output_that_another_program_holds_open(run, monkeypatch, tmp_path):
    held = tmp_path / "targets.csv"
    real = os.open
    held.write_text("earlier")

    def locking(path, *arguments, **options):
        if path == held:
            raise PermissionError(13, "it is being used by another process")
        return real(path, *arguments, **options)

    monkeypatch.setattr(os, "open", locking)
    message = refusal(
        "selectreserves", PARCELS=vector(squares(1), v=[1]), VALUE_FIELDS=["v"], TARGETS=str(held)
    )
    assert "Close it in other programs" in message
    assert held.read_text() == "earlier"


def test_a_python_with_no_pip_gets_the_command_to_run(run, monkeypatch, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    monkeypatch.setenv(interpreters.PYTHON_VARIABLE, str(tmp_path / "bare/bin/python"))
    with pytest.raises(JobError, match=r"(?s)has no pip.*python3 -m pip install --no-deps"):
        install.install_packages(tmp_path / "profile/packages", Relay(Log()))
    assert not list((tmp_path / "profile").iterdir())
