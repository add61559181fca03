"""Runs the tests of the folder `inside` on PyQt6, which cannot share a process with QGIS 3."""

import os
import subprocess
import sys
from pathlib import Path

from job_files import sample_jobs
from windows.downloads import cached, pip

from scripts.run_sample import ROOT

PYQT = ["PyQt6~=6.10.0", "PyQt6-Qt6~=6.10.0", "PyQt6-sip"]


def test_the_planner_on_pyqt6(application, tmp_path_factory, tmp_path):
    pyqt = cached(
        "pyqt6", (PYQT, sys.version_info[:2]), lambda to: pip("install", "--target", to, *PYQT)
    )
    inside = Path(__file__).with_name("inside")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-v", f"--confcutdir={inside}", inside],
        env={
            "PATH": os.defpath,
            "HOME": str(tmp_path),
            "TMPDIR": str(tmp_path),
            "LC_ALL": "C.UTF-8",
            "PYTHONPATH": os.pathsep.join(map(str, (inside, pyqt))),
            "QT_QPA_PLATFORM": "offscreen",
            "JOB_FILES": str(sample_jobs(tmp_path_factory.getbasetemp())),
        },
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=600,
    )
    print(done.stdout, done.stderr)
    assert done.returncode == 0
