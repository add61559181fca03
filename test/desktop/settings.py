"""Edit 400 targets, keep them with the project, and repeat the run in other ways."""

import os
import shlex
import subprocess

import driver
import numpy as np
import processing
from driver import choose, click, problems, run, settle, tick, widget
from osgeo import gdal
from qgis import utils
from qgis.core import QgsProject, QgsRasterLayer
from qgis.gui import QgsGui
from qgis.PyQt.QtWidgets import QApplication

STORED = """{"format": 1, "tasks": {"reserves": "budgetreserves"}, "values": {"reserves":
{"TARGET": 0.45, "budgetreserves.BUDGET": 12.5, "targets": {"Owl": {"share": 0.5}}}}}"""


def many_features(parcels):
    path = str(driver.FOLDER / "birds.tif")
    extent = parcels.extent()
    raster = gdal.GetDriverByName("GTiff").Create(path, 4, 4, 400)
    raster.SetGeoTransform(
        [extent.xMinimum(), extent.width() / 4, 0, extent.yMaximum(), 0, -extent.height() / 4]
    )
    raster.SetProjection(parcels.crs().toWkt())
    raster.WriteRaster(
        0, 0, 4, 4, np.random.default_rng(0).integers(1, 9, 6400, np.uint8).tobytes()
    )
    del raster
    QgsProject.instance().addMapLayer(QgsRasterLayer(path, "Bird"))


def last_command():
    if hasattr(QgsGui, "historyProviderRegistry"):
        return QgsGui.historyProviderRegistry().queryEntries()[-1].entry["python_command"]
    from processing.core.ProcessingLog import ProcessingLog

    return ProcessingLog.getLogEntries()[-1].text


def cost(layer):
    return sum(feature["cost"] * feature["reserve"] for feature in layer.getFeatures())


def scenario():
    planner = driver.open_planner()
    project = QgsProject.instance()
    driver.load_sample(planner)
    planner.tabs.setCurrentIndex(1)
    many_features(project.mapLayersByName("Parcels")[0])
    tick(widget(planner, "VALUE_RASTERS"), "Bird")
    widget(planner, "GAP").setValue(0.05)
    settle(planner)
    targets = planner.page.form.targets
    model = targets.model
    assert model.rowCount() == 408
    model.setData(model.index(407, 2), "95%")
    settle(planner)
    assert "Bird 400 needs" in problems(planner)["TARGET"]
    driver.screenshot("out-of-reach")
    model.setData(model.index(407, 2), "0.45")
    targets.save(driver.FOLDER / "targets.csv")
    targets.reset()
    assert model.index(407, 2).data() == "0.3"
    targets.load_wanted.emit(str(driver.FOLDER / "targets.csv"))
    settle(planner)
    assert model.index(407, 2).data() == "0.45"
    layer = run(planner)
    paid = cost(layer)

    assert "TARGET_TABLE" in last_command()
    repeated = eval(last_command(), {"processing": processing})
    assert repeated["COST"] == paid
    click(planner.copy_button)
    command = shlex.split(QApplication.clipboard().text())
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert f"COST:\t{paid}" in done.stdout, done

    assert project.write(str(driver.FOLDER / "project.qgz"))
    project.removeMapLayer(layer)
    utils.iface.newProject(False)
    assert widget(planner, "PARCELS").currentLayer() is None
    utils.iface.addProject(str(driver.FOLDER / "project.qgz"))
    assert widget(planner, "COST_FIELD").currentField() == "cost"
    assert cost(run(planner)) == paid

    # Format 1 must open in every later version, and a later format must survive this one.
    project.writeEntry("robust_conservation", "planner", STORED)
    utils.iface.projectRead.emit()
    assert (widget(planner, "TARGET").value(), widget(planner, "BUDGET").text()) == (0.45, "12.5")
    assert planner.page.form.targets.model.own == {"Owl": {"share": 0.5}}
    later = STORED.replace('"format": 1', '"format": 99')
    project.writeEntry("robust_conservation", "planner", later)
    utils.iface.projectRead.emit()
    choose(planner.page.task, "Rank parcels by importance")
    assert "later version" in planner.status.text()
    assert project.readEntry("robust_conservation", "planner")[0] == later


driver.main(scenario)
