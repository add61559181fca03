"""What users saved with a release opens whole, and runs. The files are in test/released."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from programs import run_desktop

from robust_conservation.geodata import read_targets


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(Path(__file__).with_name("released"), tmp_path / "released")


def test_a_project_keeps_its_settings_and_its_result(released, tmp_path):
    run_desktop("released.py", tmp_path)


def test_a_model_gives_the_reserve_that_it_gave(released, qgis_process):
    inputs = {"parcels": released / "parcels.geojson", "targets": released / "targets.csv"}
    qgis_process.run(
        str(released / "model.model3"), **inputs, **{"test:tested": released / "t.csv"}
    )
    tested = list(csv.DictReader((released / "t.csv").read_text("utf-8-sig").splitlines()))
    saved = json.loads((released / "reserve.geojson").read_text("utf-8"))["features"]
    assert [int(row["reserve"]) for row in tested] == [f["properties"]["reserve"] for f in saved]
    assert "worst_loss" in tested[0]


def test_a_target_table_keeps_every_value(released):
    table = read_targets(released / "targets.csv", ["frog", "owl"])
    values = [table.share, table.amount, table.alpha, table.beta, table.weight]
    assert np.nan_to_num(values, nan=-1).T.tolist() == [
        [-1, 12, -1, 0.1, 2],
        [0.45, -1, -1, -1, -1],
    ]
