"""The same project after a crash and a move: on to the board paper, the field and the next year."""

import json
import re
import shutil

import driver
from driver import action, choose, click, follow, save_from, screenshot
from qgis import utils
from qgis.core import QgsLayoutExporter, QgsLayoutItemMap, QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QDockWidget

HOME = driver.FOLDER / "moved valley"


def by(layer, field):
    return {row["name"]: row[field] for row in layer.getFeatures()}


def board(planner):
    planner.tabs.setCurrentIndex(1)
    page = planner.page
    bar = planner.page.runs_bar
    project = QgsProject.instance()
    page.views.setCurrentIndex(1)
    assert [run.name for run in bar.listed] == [
        "Board plan, stress-tested", "Board plan against Reserve", "Board plan",
        "Reserve 2", "Reserve",
    ]  # fmt: skip
    project.removeMapLayer(project.mapLayersByName("Board plan")[0])
    choose(bar.names, "Board plan")
    expected = json.loads((HOME / "expected.json").read_text())
    layer = driver.top_layer()
    assert by(layer, "reserve") == expected
    assert driver.legend(layer) == ["Selected", "Locked in", "Locked out", "Not selected"]
    assert page.results.charts
    assert "<h1>Board plan</h1>" in page.results.run.report.read_text("utf-8")
    screenshot("reopened")
    save_from(page.results, page.results.pdf, HOME / "board.pdf")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (HOME / "board.pdf").read_bytes())) <= 4
    click(page.results.print_layout)
    layout = project.layoutManager().layoutByName("Board plan")
    (drawn,) = (item for item in layout.items() if isinstance(item, QgsLayoutItemMap))
    assert drawn.layers()[0] is layer
    assert drawn.extent().contains(layer.extent())
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=90).save(str(driver.FOLDER / "layout.png"))
    utils.iface.openLayoutDesigners()[0].close()

    choose(bar.names, "Reserve")
    edited = by(driver.top_layer(), "reserve")
    click(page.results.work.undo)
    original = by(driver.top_layer(), "reserve")
    assert sum(edited[name] != original[name] for name in original) == 2
    assert by(follow(planner, action(bar.more, "Repeat")), "reserve") == original
    assert page.locks.isHidden()
    folder = bar.current.folder
    count = len(project.mapLayers())
    driver.answer("Yes")
    action(bar.more, "Delete")()
    assert (folder.exists(), len(project.mapLayers()), len(bar.listed)) == (False, count - 1, 5)


def field(planner):
    planner.tabs.setCurrentIndex(0)
    planner.page.views.setCurrentIndex(1)
    results = planner.page.results
    layer = driver.top_layer()
    shapes = {row["name"]: row.geometry() for row in layer.getFeatures()}
    periods = {name: period for name, period in by(layer, "period").items() if period}
    for ending in ("gpx", "xlsx"):
        save_from(results, results.list, HOME / f"crew.{ending}")
    sheet = list(QgsVectorLayer(str(HOME / "crew.xlsx")).getFeatures())
    assert {row["label"]: row["period"] for row in sheet} == periods
    waypoints = list(QgsVectorLayer(f"{HOME}/crew.gpx|layername=waypoints").getFeatures())
    assert len(waypoints) == len(periods)
    move = utils.iface.mapCanvas().mapSettings().layerTransform(layer)
    for waypoint in waypoints:
        shapes[waypoint["name"]].transform(move)
        assert shapes[waypoint["name"]].contains(waypoint.geometry())

    # The crew missed its third parcel, and found 7 plants in the fourth.
    done = [row["label"] for row in sheet[:2]]
    missed = sheet[2]["label"]
    found = sheet[3]
    (HOME / "found.csv").write_text(
        "species,lon,lat\n" + f"Knotweed,{found['lon']},{found['lat']}\n" * 7
    )
    QgsProject.instance().addMapLayer(QgsVectorLayer(str(HOME / "found.csv"), "found"))

    def report_back(dialog):
        dialog.parcels.item(2).setCheckState(dialog.parcels.item(3).checkState())
        choose(dialog.found, "found")
        dialog.grab().save(str(driver.FOLDER / "next-year.png"))
        dialog.accept()

    driver.in_dialog(report_back)
    rolled = follow(planner, results.next_period)
    start = by(rolled, "pop_start")
    forecast = by(layer, "pop_1")
    assert [start[name] for name in (*done, found["label"])] == [0, 0, 7]
    assert start[missed] > by(layer, "pop_start")[missed]
    others = set(start) - {missed, found["label"]}
    assert all(abs(start[name] - forecast[name]) < 1e-9 for name in others)
    assert {name for name, flag in by(rolled, "pre_treat").items() if flag} == set(done)
    years = planner.page.results.outcome.tables["WORK_LIST"].column("year").values
    assert years.min() == sheet[0]["year"] + 1
    screenshot("rolled-forward")


def scenario():
    utils.iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    for kept in driver.FOLDER.glob("profile/profiles/default/robust_conservation/*"):
        if kept.name != "packages":
            shutil.rmtree(kept)
    planner = driver.open_planner()
    assert utils.iface.addProject(str(HOME / "valley.qgz"))
    assert all(layer.isValid() for layer in QgsProject.instance().mapLayers().values())
    assert driver.top_layer().name() == "Reserve"  # and not the empty layer of its changes
    board(planner)
    field(planner)


driver.main(scenario)
