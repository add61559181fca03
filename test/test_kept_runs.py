"""Runs that are kept with a project. test/desktop has the whole job."""

import json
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
    heard, folder = [], add(runs, "Plan").folder
    runs.told.connect(heard.append)
    QgsProject.instance().clear()
    assert str(folder.parent) in heard[0]
    assert (folder.exists(), runs.all) == (True, [])


def test_a_crash_in_mid_write_and_a_later_format_harm_no_other_run(runs, tmp_path, monkeypatch):
    project = QgsProject.instance()
    assert project.write(str(tmp_path / "p.qgz"))
    sound, later, cut = add(runs, "Sound"), add(runs, "Later"), add(runs, "Cut")
    stored = json.dumps({**json.loads((later.folder / "run.json").read_text()), "format": 99})
    (later.folder / "run.json").write_text(stored)
    (cut.folder / "run.json").rename(cut.folder / "run.json.new")

    def crash(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", crash)
    with pytest.raises(KeyboardInterrupt):
        runs.rename(sound, "Renamed")
    assert project.read(str(tmp_path / "p.qgz"))
    assert (names(runs), runs.unreadable) == (["Sound"], 1)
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
