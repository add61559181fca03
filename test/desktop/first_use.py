"""Install the zip and the solver, and answer the three questions from the active layer."""

import sys
from pathlib import Path

import driver
import pyplugin_installer
from driver import answer, choose, click, legend, problems, run, settle, tick, wait, widget
from qgis import utils
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QPoint, Qt


def total(layer, expression):
    return sum(map(expression, layer.getFeatures()))


def scenario():
    pyplugin_installer.instance().installFromZipFile(str(driver.FOLDER / "robust_conservation.zip"))
    wait(lambda: driver.NAME in utils.plugins)
    sample = Path(sys.modules[driver.NAME].__file__).parent / "resources/sample"
    assert driver.FOLDER in sample.parents
    project = QgsProject.instance()
    parcels = QgsVectorLayer(str(sample / "parcels.gpkg"), "Land")
    project.addMapLayers(
        [*(QgsRasterLayer(str(sample / f"{n}.tif"), n) for n in ("gorse", "habitat")), parcels]
    )
    utils.iface.setActiveLayer(parcels)
    planner = driver.open_planner()
    assert not planner.run_button.isEnabled()
    driver.screenshot("offer")
    answer("No")
    click(planner.installer.install)
    assert planner.installer.runner is None
    answer("Yes")
    click(planner.installer.install)
    wait(lambda: planner.installer.runner is None, 300)
    assert planner.installer.isHidden(), planner.installer.problem.text()

    assert widget(planner, "PARCELS").currentLayer() is parcels
    settle(planner)
    assert "Give one of" in problems(planner)["OCCUPANCY_RASTER"]
    choose(widget(planner, "OCCUPANCY_RASTER"), "gorse")
    widget(planner, "GAP").setValue(0.1)
    settle(planner)
    remark = planner.page.form.remarks["FIT_FILE"].text()
    assert "a factor of 2.62 a period" in remark, remark
    assert legend(run(planner))[:2] == ["Treat in period 1", "Treat in period 2"]

    utils.iface.setActiveLayer(parcels)
    planner.tabs.setCurrentIndex(1)
    choose(widget(planner, "COST_FIELD"), "cost")
    choose(widget(planner, "LOCKED_IN_FIELD"), "protected")
    tick(widget(planner, "VALUE_RASTERS"), "habitat")
    settle(planner)
    assert "any 80 of the 320 parcels have 20% less" in planner.page.form.remarks["BETA"].text()
    assert legend(run(planner)) == ["Selected", "Locked in", "Not selected"]

    planner.tabs.setCurrentIndex(2)
    widget(planner, "GAP").setValue(0)
    layers = len(project.mapLayers())
    click(planner.run_button)
    wait(lambda: "Plans found" in planner.status.text())
    click(planner.cancel_button)
    wait(lambda: planner.runner is None)
    assert "Cancelled" in planner.status.text()
    assert len(project.mapLayers()) == layers

    widget(planner, "GAP").setValue(0.03)
    widget(planner, "POINTS").setValue(6)
    assert legend(run(planner))[0].startswith("Survey priority")
    settle(planner)
    driver.pause(0.5)
    results = planner.page.results
    chart = results.charts[0]
    for index in (0, 5, 2):
        driver.QTest.mouseClick(
            chart, Qt.MouseButton.LeftButton, pos=QPoint(*map(int, chart.points[index]))
        )
        shown = driver.top_layer()
        curve = chart.chart.series[0]
        assert total(shown, lambda f: f["cost"] * f["reserve"]) == curve.x[index]
        assert abs(total(shown, lambda f: f["eps_total"]) - curve.y[index]) < 1e-6
        assert not driver.children()
    click(results.keep)
    assert shown.name() == "Frontier plan 3"
    driver.screenshot("frontier")


driver.main(scenario)
