"""Runs the tests of the folder `inside` on a Windows Python."""

import re
import shutil
from pathlib import Path

import pytest
from job_files import sample_jobs, small_jobs

from scripts.run_sample import ROOT

from .downloads import solver_requirements, wheels
from .wine import BUNDLED, Wine, windows_path


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("wine") / "prefix"
    wine = Wine(prefix)
    yield wine
    wine.close()
    shutil.rmtree(prefix, ignore_errors=True)  # It is large, and links to the root folder.


@pytest.mark.parametrize("python", BUNDLED)
def test_on_windows(application, wine, tmp_path_factory, tmp_path, python):
    home = tmp_path / "Zoë Nuñez 森"
    shutil.copytree(ROOT / "build/plugins", home, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(Path(__file__).with_name("inside"), home, dirs_exist_ok=True)
    for shared in ("job_files.py", "test_placing.py"):
        shutil.copy(ROOT / "test" / shared, home)
    (home / "pytest.ini").write_text("[pytest]\n")
    done = wine.pytest(
        python,
        home,
        "--verbose",
        "--tb=short",
        "--disable-warnings",
        "--basetemp=temp",
        JOB_FILES=windows_path(sample_jobs(tmp_path_factory.getbasetemp())),
        SMALL_JOBS=windows_path(small_jobs(tmp_path_factory.getbasetemp())),
        WHEELS=windows_path(wheels(solver_requirements(), "win_amd64", python)),
    )
    print(done.stdout, done.stderr)
    assert done.returncode == 0
    assert f"platform win32 -- Python {python}." in done.stdout
    # A crash under Wine can end with the code 0.
    assert re.search(r"^=+ \d+ passed(, \d+ warnings?)? in ", done.stdout, re.MULTILINE)
    shutil.rmtree(home)
