"""Runs that are kept with a project. test/desktop has the whole job."""

import json
import os
import shutil

import pytest
from qgis.core import QgsProject

from robust_conservation.ui.run import Run
from robust_conservation.ui.runs import Runs


@pytest.fixture
def runs(run):
    runs = Runs()
    yield runs
    runs.shut_down()


def add(runs, name):
    runs.add(Run(runs.new_folder(), runs.free_name(name), "reserves", "selectreserves", {}))
    return runs.all[-1]


def names(runs):
    return [run.name for run in runs.all]


def test_runs_follow_a_project_that_is_saved_copied_and_renamed(runs, tmp_path):
    project = QgsProject.instance()
    add(runs, "Plan")
    assert runs.are_unsaved
    assert project.write(str(tmp_path / "one.qgz"))
    add(runs, "Plan")  # after the last save
    assert project.write(str(tmp_path / "two.qgs"))
    runs.delete(runs.all[0])
    assert project.read(str((tmp_path / "one.qgz").rename(tmp_path / "renamed.qgz")))
    assert names(runs) == ["Plan", "Plan 2"]
    assert project.read(str(tmp_path / "two.qgs"))
    assert (names(runs), runs.are_unsaved) == (["Plan 2"], False)


def test_closing_an_unsaved_project_says_where_its_runs_are(runs):
    heard = []
    folder = add(runs, "Plan").folder
    runs.told.connect(heard.append)
    QgsProject.instance().clear()
    assert str(folder.parent) in heard[0]
    assert (folder.exists(), runs.all) == (True, [])


def test_a_crash_in_mid_write_and_a_later_format_harm_no_other_run(runs, tmp_path, monkeypatch):
    project = QgsProject.instance()
    assert project.write(str(tmp_path / "p.qgz"))
    sound = add(runs, "Sound")
    later = add(runs, "Later")
    cut = add(runs, "Cut")
    stored = json.dumps({**json.loads((later.folder / "run.json").read_text()), "format": 99})
    (later.folder / "run.json").write_text(stored)
    (cut.folder / "run.json").rename(cut.folder / "run.json.new")

    def crash(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", crash)
    with pytest.raises(KeyboardInterrupt):
        runs.rename(sound, "Renamed")
    assert project.read(str(tmp_path / "p.qgz"))
    assert names(runs) == ["Sound"]
    (message,) = runs.unreadable
    assert message.startswith(f"'{later.folder / 'run.json'}' is from a later version.")
    assert (later.folder / "run.json").read_text() == stored


def test_a_run_of_format_1_opens_whole(runs, tmp_path, request):
    shutil.copytree(request.path.with_name("released") / "run-format-1", tmp_path / "p runs/run-1")
    assert QgsProject.instance().write(str(tmp_path / "p.qgz"))
    assert QgsProject.instance().read(str(tmp_path / "p.qgz"))
    (run,) = runs.all
    outcome = run.outcome()
    chosen = outcome.findings.fields[0].values == 1
    assert outcome.ledger.costs @ chosen == outcome.values["COST"] == 3
    assert outcome.ledger.all_worst(chosen) == pytest.approx([1.8])
    assert (run.name, run.parameters["TARGET"], len(outcome.findings.charts)) == ("Reserve", 0.4, 1)


def reopen():
    assert QgsProject.instance().read(QgsProject.instance().fileName())


@pytest.mark.parametrize(
    ("entry", "value", "named"),
    [
        ("created", "2026-12-24", "created"),
        ("created", 1e300, "created"),
        ("name", 7, "name"),
        ("page", ["reserves"], "page"),
        ("task", "nothing", "task"),
        ("edits", "1, 2", "edits"),
        ("digests", None, "digests"),
        ("parameters", {"VALUE_FIELDS": "frog"}, "VALUE_FIELDS"),
        ("parameters", {"TARGET": None}, "parameters"),
        ("values", {"TARGET": "30%"}, "TARGET"),
        ("values", {"LOCKED_IN_PARCELS": "1-x"}, "LOCKED_IN_PARCELS"),
        ("values", {"targets": {"owl": 0.5}}, "targets"),
        ("values", {"how_safe": 9}, "how_safe"),
    ],
)
def test_a_wrong_entry_is_named_with_its_file_and_other_runs_open(
    runs, tmp_path, entry, value, named
):
    assert QgsProject.instance().write(str(tmp_path / "p.qgz"))
    file = add(runs, "Damaged").folder / "run.json"
    add(runs, "Sound")
    file.write_text(json.dumps({**json.loads(file.read_text()), entry: value}))
    reopen()
    assert names(runs) == ["Sound"]
    assert runs.unreadable == [f"'{file}' is damaged: its '{named}' is missing or wrong."]


def test_age_costs_no_plan_and_none_of_the_users_own_folders(runs, tmp_path):
    unsaved = add(runs, "Unsaved").folder
    QgsProject.instance().clear()
    assert QgsProject.instance().write(str(tmp_path / "p.qgz"))
    bare = add(runs, "Without its file").folder
    crashed = runs.new_folder()
    (bare / "run.json").rename(bare / "plan.gpkg")
    (own := tmp_path / "p runs/run-01").mkdir()
    for path in (unsaved.parent, *tmp_path.rglob("*")):
        os.utime(path, (0, 0))
    reopen()
    add(runs, "New")
    assert [folder.exists() for folder in (unsaved, bare, own, crashed)] == [True] * 3 + [False]
    assert runs.unreadable == [f"'{bare / 'run.json'}' is missing."]


def test_deleting_a_run_leaves_what_the_user_put_into_its_folder(runs):
    run = add(runs, "Plan")
    for name in ("plan.gpkg", "report.html", "board.pdf"):
        (run.folder / name).write_text("")
    runs.delete(run)
    assert [file.name for file in run.folder.iterdir()] == ["board.pdf"]


def test_two_windows_keep_each_others_changes(runs):
    here = add(runs, "Plan")
    here.change_edits({1, 2}, set())
    there = Run.read(here.folder)
    there.change_edits({3}, {1})
    here.rename("Board plan")
    there.change_edits({4}, set())
    here.change_edits(set(), {2})
    stored = Run.read(here.folder)
    assert (stored.name, stored.edits, here.edits) == ("Board plan", [3, 4], [3, 4])


def test_save_as_over_another_project_leaves_that_ones_runs_alone(runs, tmp_path):
    project = QgsProject.instance()
    assert project.write(str(tmp_path / "b.qgz"))
    earlier = add(runs, "Of b")
    project.clear()
    add(runs, "Of a")
    assert project.write(str(tmp_path / "b.qgz"))
    reopen()
    assert (names(runs), Run.read(earlier.folder).name) == (["Of a"], "Of b")


def test_save_as_on_a_full_disk_copies_nothing_and_tries_again_next_time(
    runs, tmp_path, monkeypatch
):
    project = QgsProject.instance()
    heard = []
    runs.told.connect(heard.append)
    folder = add(runs, "Plan").folder

    def fill_the_disk(source, target):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(shutil, "copyfile", fill_the_disk)
        assert project.write(str(tmp_path / "p.qgs"))
    assert not [each for each in tmp_path.iterdir() if each.is_dir()]
    assert str(folder.parent) in heard[0]
    reopen()
    assert runs.all[0].folder == folder
    assert project.write()
    reopen()
    assert runs.all[0].folder == tmp_path / "p runs" / folder.name
