"""The scan that `make lint` gives the zip."""

import subprocess
import sys
import zipfile

import pytest

from scripts.run_sample import ROOT


def scan(folder, name, content):
    with zipfile.ZipFile(folder / "plugin.zip", "w") as archive:
        archive.writestr("plugin/__init__.py", "")
        archive.writestr(f"plugin/{name}", content)
    command = [sys.executable, "-m", "scripts.scan_zip", folder / "plugin.zip"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("name", "content", "finding"),
    [
        ("code.py", "x = 1\nassert x\n", "code.py:2: B101"),
        ("code.py", "def broken(:\n", "code.py: syntax error"),
        ("docs/page.md", "password = 'made up'\n", "page.md:1: Secret Keyword"),
    ],
)
def test_a_planted_finding_fails_the_scan(tmp_path, name, content, finding):
    done = scan(tmp_path, name, content)
    assert done.returncode == 1
    assert finding in done.stderr


def test_what_the_repository_allows_passes_the_scan(tmp_path):
    assert scan(tmp_path, "code.py", "import subprocess\n").returncode == 0
