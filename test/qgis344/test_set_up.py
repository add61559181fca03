"""The run tests what it claims to: QGIS 3.44, the zip's code, and its deprecation warnings."""

import os
import shutil
import subprocess
from pathlib import Path

from qgis.core import Qgis

import robust_conservation
from scripts.run_sample import RESERVE, QgisProcess, plugins_folder


def test_the_zip_runs_in_qgis_344(qgis_process):
    assert Qgis.version().startswith("3.44.")
    assert "/profiles/default/python/plugins/" in robust_conservation.__file__
    for program in (qgis_process.program, "qgis"):
        done = subprocess.run(
            [program, "--version"], env=qgis_process.environment, capture_output=True, text=True
        )
        assert "QGIS 3.44." in done.stdout


def test_the_installer_added_scipy_and_matplotlib_but_not_what_qgis_has():
    (packages,) = Path(os.environ["TESTED_PACKAGES"]).iterdir()
    installed = {each.name for each in packages.iterdir()}
    assert {"scipy", "matplotlib"} <= installed
    assert not {"numpy", "dateutil"} & installed


def test_deprecated_calls_are_seen_in_qgis_and_in_the_worker(tmp_path):
    plugins = shutil.copytree(plugins_folder(), tmp_path / "plugins")
    planted = {
        "toolbox/qt.py": "import qgis.core; qgis.core.QgsField('a', QtCore.QVariant.Int)",
        "worker/serving.py": "import datetime; datetime.datetime.utcnow()",
    }
    for name, line in planted.items():
        with (plugins / "robust_conservation" / name).open("a") as file:
            file.write(line)
    qgis = QgisProcess(tmp_path / "profile", plugins)
    log = tmp_path / "deprecations.log"
    qgis.environment["DEPRECATIONS_LOG"] = str(log)
    qgis.run("selectreserves", **RESERVE, GAP=0.2, OUTPUT=tmp_path / "plan.gpkg")
    assert set(planted) <= {line.partition(":")[0] for line in log.read_text().splitlines()}
