"""The tutorial from an outline to the PDF, with TUTORIAL_PAUSE seconds of rest after each step.

A task's thread ends after half a minute of rest. With no pause, the threads are ended at once.
"""

import os
import re

import driver
from driver import action, choose, click, click_parcel, follow, run, settle, tick, widget
from qgis import utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QThreadPool

PAUSE = float(os.environ.get("TUTORIAL_PAUSE", "0"))
OUTLINE = [(10.0, 46.0), (10.12, 45.99), (10.16, 46.05), (10.08, 46.1), (9.99, 46.07)]
RANGES = {
    "Lynx": [(9.9, 45.9), (10.06, 45.9), (10.06, 46.2), (9.9, 46.2)],
    "Newt": [(10.04, 46.03), (10.2, 46.03), (10.2, 46.06), (10.04, 46.06)],
}


def rest(planner, name):
    settle(planner)
    driver.pause(PAUSE)
    if not PAUSE:
        getattr(
            QgsApplication.taskManager(), "threadPool", QThreadPool.globalInstance
        )().waitForDone()
    driver.screenshot(name)
    for layer in QgsProject.instance().mapLayers().values():
        assert layer.crs().toWkt() or not layer.isSpatial(), (name, layer.name())


def scenario():
    rows = [f"Knotweed,{10.03 + n % 5 / 55},{46.02 + n % 3 / 50}\n" for n in range(24)]
    (driver.FOLDER / "sightings.csv").write_text("species,longitude,latitude\n" + "".join(rows))
    sightings = QgsVectorLayer(str(driver.FOLDER / "sightings.csv"), "sightings")
    outline = driver.polygons(driver.FOLDER, "outline", {"": OUTLINE})
    project = QgsProject.instance()
    project.addMapLayers([sightings, driver.polygons(driver.FOLDER, "ranges", RANGES), outline])
    utils.iface.setActiveLayer(outline)
    planner = driver.open_planner()

    planner.page.form.maker.amount.setValue(120)
    click(planner.page.form.maker.make)
    driver.wait(lambda: planner.runner is None)
    utils.iface.setActiveLayer(driver.top_layer())
    utils.iface.zoomToActiveLayer()
    rest(planner, "1-parcels")

    choose(widget(planner, "OCCUPANCY_POINTS"), "sightings")
    widget(planner, "GAP").setValue(0.2)
    rest(planner, "2-sightings")
    assert sum(row["pop_start"] for row in run(planner).getFeatures()) == 24
    rest(planner, "3-schedule")

    planner.tabs.setCurrentIndex(1)
    tick(widget(planner, "VALUE_LAYERS"), "ranges")
    widget(planner, "GAP").setValue(0.05)
    rest(planner, "4-ranges")
    first = run(planner)
    rest(planner, "5-reserve")

    planner.tabs.setCurrentIndex(2)
    widget(planner, "POINTS").setValue(4)
    run(planner)
    rest(planner, "6-frontier")

    planner.tabs.setCurrentIndex(1)
    choose(planner.page.runs_bar.names, "Reserve")
    left_out = next(row for row in first.getFeatures() if not row["reserve"])
    click(planner.page.results.work.edit)
    click_parcel(first, left_out)
    rest(planner, "7-by-hand")
    second = follow(planner, planner.page.results.work.solve)
    assert [x["name"] for x in second.getFeatures() if x["res_state"] == 2] == [left_out["name"]]
    rest(planner, "8-solved-again")

    assert project.write(str(driver.FOLDER / "valley.qgz"))
    rest(planner, "9-saved")
    follow(planner, action(planner.page.runs_bar.more, "Repeat"))
    rest(planner, "10-repeated")
    results = planner.page.results
    driver.save_from(results, results.pdf, driver.FOLDER / "board.pdf")
    assert re.search(rb"/Type /Page\b", (driver.FOLDER / "board.pdf").read_bytes())
    rest(planner, "11-pdf")


driver.main(scenario)
