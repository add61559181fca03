"""Outputs take their places all together, or not at all. These run under Wine too."""

import os
from pathlib import Path

import pytest

from robust_conservation import files


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_text()
        for path in folder.rglob("*")
    }


def outputs(folder):
    """The moves and removals that replace a report and a shapefile, and add a project."""
    staging = files.staging_folder(folder)
    for name in ("report.html", "plan.shp", "plan.dbf", "plan.prj", "plan.qix"):
        (folder / name).write_text("old")
    moves = {}
    for name in ("report.html", "marxan/input/pu.dat", "plan.shp", "plan.prj", "plan.dbf"):
        (staging / Path(name).name).write_text("new")
        moves[staging / Path(name).name] = folder / name
    return moves, [folder / name for name in ("plan.prj", "plan.qix", "plan.sbn")]


def test_new_files_replace_old_ones_and_stale_ones_go(tmp_path):
    moves, removed = outputs(tmp_path)
    files.put_in_place(moves, removed)
    files.discard(next(iter(moves)).parent)
    assert contents(tmp_path) == {
        **{target.relative_to(tmp_path).as_posix(): "new" for target in moves.values()},
        "marxan": False,
        "marxan/input": False,
    }


@pytest.mark.parametrize("failing", range(10))
def test_a_failure_at_any_move_changes_nothing(tmp_path, monkeypatch, failing):
    moves, removed = outputs(tmp_path)
    before = contents(tmp_path)
    real = os.replace
    calls = iter(range(100))

    def replace(source, target):
        if next(calls) == failing:
            raise OSError(5, "the disk failed")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(OSError, match="the disk failed"):
        files.put_in_place(moves, removed)
    assert contents(tmp_path) == before


def test_an_old_file_that_cannot_go_back_is_not_deleted(tmp_path, monkeypatch):
    moves, removed = outputs(tmp_path)
    real = os.replace
    calls = iter(range(100))

    def replace(source, target):
        if next(calls) >= 3:
            raise OSError(5, "the disk failed")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(OSError, match="the disk failed"):
        files.put_in_place(moves, removed)
    assert list(contents(tmp_path).values()).count("old") == 5


def test_a_folder_is_never_replaced_by_a_file(tmp_path):
    moves, removed = outputs(tmp_path)
    (tmp_path / "marxan/input/pu.dat/precious").mkdir(parents=True)
    before = contents(tmp_path)
    with pytest.raises(IsADirectoryError):
        files.put_in_place(moves, removed)
    assert contents(tmp_path) == before


def test_the_check_makes_the_folders_and_leaves_the_file_alone(tmp_path):
    file = tmp_path / "a/b/plan.csv"
    files.require_replaceable(file)
    file.write_text("old")
    written = file.stat().st_mtime_ns
    files.require_replaceable(file)
    assert contents(tmp_path) == {"a": False, "a/b": False, "a/b/plan.csv": "old"}
    assert file.stat().st_mtime_ns == written


@pytest.mark.parametrize("name", ["plan.csv", "plan.csv/inside.csv"])
def test_the_check_refuses_a_read_only_file_and_a_file_for_a_folder(tmp_path, name):
    (tmp_path / "plan.csv").write_text("old")
    (tmp_path / "plan.csv").chmod(0o444)
    with pytest.raises((PermissionError, FileExistsError)) as caught:
        files.require_replaceable(tmp_path / name)
    (tmp_path / "plan.csv").chmod(0o644)
    assert caught.value.strerror
    assert caught.value.filename == str(tmp_path / name)


def test_a_staging_folder_admits_whom_any_new_folder_does(tmp_path):
    (tmp_path / "plain").mkdir()
    assert files.staging_folder(tmp_path).stat().st_mode == (tmp_path / "plain").stat().st_mode
