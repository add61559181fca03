"""For the benchmark: how long each click holds QGIS, on Washington's 396 features."""

import json
import os
import re
import time
from contextlib import contextmanager

import driver
from driver import action, choose, click, click_parcel, follow, settle, tick, widget
from qgis import utils
from qgis.core import QgsFeatureRequest, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QPoint, Qt, QTimer

DATA = os.environ["WASHINGTON"]
held = {}
pages = {}
waited = {}


@contextmanager
def timed(name):
    """The longest wait between two ticks of a timer, until all has settled."""
    ticks = [time.monotonic()]
    timer = QTimer()
    timer.timeout.connect(lambda: ticks.append(time.monotonic()))
    timer.start(5)
    yield
    driver.pause(0.8)
    timer.stop()
    held[name] = max(later - earlier for earlier, later in zip(ticks, ticks[1:]))


def selected_in(layer):
    return next(layer.getFeatures(QgsFeatureRequest().setFilterExpression("res_state = 1")))


def count_pages(planner, name):
    results = planner.page.results
    path = driver.FOLDER / f"{name}.pdf"
    with timed(f"Save the {name}'s PDF"):
        driver.save_from(results, results.pdf, path)
    pages[name] = len(re.findall(rb"/Type /Page\b", path.read_bytes()))


def reserve(planner):
    with timed("Choose the rasters, and list the features"):
        choose(widget(planner, "COST_RASTER"), "pu")
        tick(widget(planner, "VALUE_RASTERS"), "features")
        for name, value in (("TARGET", 0.2), ("GAP", 0.1), ("TIME_LIMIT", 20)):
            widget(planner, name).setValue(value)
        settle(planner)
    with timed("Run, until the reserve is on the map"):
        layer = follow(planner, planner.run_button)
    utils.iface.zoomToActiveLayer()
    driver.screenshot("washington")
    work = planner.page.results.work
    parcel = selected_in(layer)
    for name, button in (("Why this parcel?", work.why), ("Remove a parcel by hand", work.edit)):
        with timed(name):
            click(button)
            click_parcel(layer, parcel)
    assert work.draft.is_changed
    click(work.undo)
    with timed("Lock parcels"):
        driver.pause(0.2)
        layer.selectByIds(list(range(1, 500)))
        click(planner.page.locks.lock_in)
    with timed("Solve again"):
        first_plan(planner, "Washington, with other locks", planner.page.locks.solve)
    click(planner.page.locks.clear)
    count_pages(planner, "reserve")
    with timed("Stress-test this plan"):
        follow(planner, planner.page.results.stress)
    count_pages(planner, "stress test")
    with timed("Reopen a run"):
        choose(planner.page.runs_bar.names, "Reserve")
    with timed("Compare two runs"):
        follow(planner, action(planner.page.runs_bar.compare, "Reserve"))


def frontier(planner):
    with timed("Change the page"):
        planner.tabs.setCurrentIndex(2)
    for name, value in (("POINTS", 4), ("TIME_LIMIT", 60)):
        widget(planner, name).setValue(value)
    with timed("Run, until the frontier is on the map"):
        follow(planner, planner.run_button)
    chart = planner.page.results.charts[0]
    with timed("Click on the frontier"):
        for point in chart.points[[0, -1]]:
            driver.QTest.mouseClick(chart, Qt.MouseButton.LeftButton, pos=QPoint(*map(int, point)))
            driver.pause(0.5)
    assert "preview" in driver.top_layer().name()
    driver.screenshot("washington-frontier")
    count_pages(planner, "frontier")


def first_plan(planner, name, start):
    """From the click until a plan is drawn: the best so far, or the result."""
    settle(planner)
    before = planner.page.results
    began = time.monotonic()
    click(start)
    driver.wait(lambda: planner.best_so_far.band or planner.page.results is not before)
    waited[name] = time.monotonic() - began
    driver.screenshot(name.split(",")[0] + "-again")
    driver.wait(lambda: planner.runner is None)


def tasmania(planner):
    QgsProject.instance().addMapLayer(QgsRasterLayer(f"{DATA}/../tasmania/tas_features.tif", "tas"))
    units = QgsProject.instance().addMapLayer(
        QgsVectorLayer(f"{DATA}/../tasmania/tas_pu.gpkg", "units")
    )
    planner.tabs.setCurrentIndex(1)
    planner.page.adopt(
        "selectreserves", {"PARCELS": units.id(), "COST_FIELD": "cost", "TARGET": 0.17}
    )
    tick(widget(planner, "VALUE_RASTERS"), "tas")
    settle(planner)
    follow(planner, planner.run_button)
    utils.iface.zoomToActiveLayer()
    widget(planner, "TARGET").setValue(0.18)
    with timed("Run again on Tasmania"):
        first_plan(planner, "Tasmania, with another target", planner.run_button)


def scenario():
    for name in ("features", "pu"):
        layer = QgsProject.instance().addMapLayer(QgsRasterLayer(f"{DATA}/wa_{name}.tif", name))
        QgsProject.instance().layerTreeRoot().findLayer(layer).setItemVisibilityChecked(
            name == "pu"
        )
    planner = driver.open_planner()
    planner.tabs.setCurrentIndex(1)
    driver.pause(2)
    try:
        reserve(planner)
        frontier(planner)
        tasmania(planner)
    finally:
        (driver.FOLDER / "measured.json").write_text(
            json.dumps({"held": held, "pages": pages, "waited": waited})
        )


driver.main(scenario)
