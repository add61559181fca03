"""The qgis_process command that the planner copies."""

import pytest
from layers import raster
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsRasterRange

from robust_conservation.ui import commands

pytestmark = pytest.mark.usefixtures("run")


def test_a_copied_command_says_what_it_cannot_see(run, tmp_path):
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(raster(tmp_path / "v.tif", [1]), "v"))
    algorithm = QgsApplication.processingRegistry().algorithmById(
        "robustconservation:selectreserves"
    )
    assert commands.process_command(algorithm, {"COST_RASTER": layer.id()})[1] == ""
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7, 7)])
    assert "no-data" in commands.process_command(algorithm, {"COST_RASTER": layer.id()})[1]


@pytest.mark.parametrize(
    ("platform", "prefix", "running", "program"),
    [
        ("win32", "apps/qgis-ltr", "bin/qgis-ltr-bin.exe", "bin/qgis_process-qgis-ltr.bat"),
        ("win32", "apps/qgis", "bin/qgis-bin.exe", "bin/qgis_process-qgis.bat"),
        ("darwin", "MacOS", "MacOS/QGIS", "MacOS/bin/qgis_process"),
        ("darwin", "MacOS", "MacOS/QGIS", "MacOS/qgis_process"),
        ("linux", "usr", "usr/bin/qgis", "usr/bin/qgis_process.bin"),
        ("linux", "conda", "conda/bin/qgis", "conda/bin/qgis_process"),
    ],
)
def test_a_copied_command_names_the_platforms_program(
    monkeypatch, tmp_path, platform, prefix, running, program
):
    algorithm = QgsApplication.processingRegistry().algorithmById(
        "robustconservation:selectreserves"
    )
    (tmp_path / program).parent.mkdir(parents=True)
    (tmp_path / program).touch()
    with monkeypatch.context() as patch:
        patch.setattr(QgsApplication, "prefixPath", lambda: str(tmp_path / prefix))
        patch.setattr("sys.platform", platform)
        patch.setattr("sys.executable", str(tmp_path / running))
        command, _ = commands.process_command(algorithm, {})
    assert command.split(" run ")[0].strip('"') == str(tmp_path / program)
