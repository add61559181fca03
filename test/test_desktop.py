"""The real QGIS program, driven as a user would. The scenarios are in test/desktop."""

import pytest
from programs import run_desktop

from scripts.make_zip import make_zip

pytestmark = pytest.mark.slow


def test_from_the_zip_and_no_packages_to_three_plans(tmp_path):
    make_zip(tmp_path / "robust_conservation.zip", {})
    (tmp_path / "empty").mkdir()
    run_desktop("first_use.py", tmp_path, plugins=tmp_path / "empty", own_python=False)


def test_every_task_on_the_sample(tmp_path):
    run_desktop("tour.py", tmp_path)


def test_zones_limits_and_each_kind_of_safety(tmp_path):
    run_desktop("zones.py", tmp_path)


def test_settings_targets_and_repeating_a_run(tmp_path):
    run_desktop("settings.py", tmp_path)


def test_records_classes_and_results_in_files(tmp_path):
    run_desktop("inputs.py", tmp_path)


def test_a_whole_job_with_a_restart_and_a_move(tmp_path):
    run_desktop("job_begun.py", tmp_path)
    (tmp_path / "valley").rename(tmp_path / "moved valley")
    run_desktop("job_resumed.py", tmp_path)


def test_the_tutorial_outlives_the_threads_that_it_used(tmp_path):
    run_desktop("tutorial.py", tmp_path)


def test_interruptions_harm_nothing(tmp_path):
    run_desktop("interruptions.py", tmp_path)


def test_the_toolbox_batches_and_models(tmp_path, qgis_process):
    run_desktop("toolbox.py", tmp_path)
    output = {(tmp_path / "destination.txt").read_text(): tmp_path / "tested.csv"}
    qgis_process.run(str(tmp_path / "chain.model3"), **output)
    assert "worst_loss" in (tmp_path / "tested.csv").read_text("utf-8")
