"""Files that another process really holds open."""

import os
import subprocess
import sys
from contextlib import contextmanager

import pytest
from test_placing import contents, outputs

from robust_conservation import files

# GDAL and SQLite let others read and write. A spreadsheet lets them only read.
SHARING = {"layer": 3, "spreadsheet": 1}
_HOLD = (
    "import _winapi, sys;"
    "_winapi.CreateFile(sys.argv[1], _winapi.GENERIC_READ, int(sys.argv[2]), 0, 3, 0, 0);"
    "print('held', flush=True); sys.stdin.read()"
)


@contextmanager
def held(path, sharing):
    # CreateFile takes only the ANSI code page in older Pythons, so the name is relative.
    with subprocess.Popen(
        [sys.executable, "-c", _HOLD, path.name, str(SHARING[sharing])],
        cwd=path.parent,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as holder:
        assert holder.stdout.readline().strip() == b"held"
        yield


@pytest.mark.parametrize("sharing", SHARING)
def test_the_check_refuses_a_file_while_it_is_held(tmp_path, sharing):
    file = tmp_path / "plan.gpkg"
    file.write_text("old")
    with held(file, sharing):
        if sharing == "layer":
            os.close(os.open(file, os.O_WRONLY))  # so that only the rename can tell
        with pytest.raises(PermissionError) as caught:
            files.require_replaceable(file)
    assert caught.value.strerror
    assert caught.value.filename == str(file)
    files.require_replaceable(file)
    assert contents(tmp_path) == {"plan.gpkg": "old"}


@pytest.mark.parametrize("name", ["report.html", "plan.dbf", "plan.qix", ".writing-*/plan.dbf"])
def test_one_held_file_keeps_every_old_one(tmp_path, name):
    moves, removed = outputs(tmp_path)
    before = contents(tmp_path)
    with held(next(tmp_path.glob(name)), "layer"), pytest.raises(PermissionError):
        files.put_in_place(moves, removed)
    assert contents(tmp_path) == before
    files.put_in_place(moves, removed)
    assert "old" not in contents(tmp_path).values()
