"""From an outline, ranges and a CSV of sightings to plans that are edited, compared and saved."""

import json

import driver
from driver import (
    action,
    choose,
    click,
    click_parcel,
    follow,
    run,
    screenshot,
    settle,
    tick,
    widget,
)
from qgis import utils
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QInputDialog

HOME = driver.FOLDER / "valley"
OUTLINE = [(10.0, 46.0), (10.12, 45.99), (10.16, 46.05), (10.08, 46.1), (9.99, 46.07)]
RANGES = {
    "Lynx": (9.9, 45.9, 10.06, 46.2),
    "Newt": (10.04, 46.03, 10.2, 46.06),
    "Owl": (10.1, 45.9, 10.2, 46.2),
}


def load_data():
    HOME.mkdir()
    boxes = {name: [(w, s), (e, s), (e, n), (w, n)] for name, (w, s, e, n) in RANGES.items()}
    rows = [f"Knotweed,{10.03 + n % 5 / 55},{46.02 + n % 3 / 50}\n" for n in range(24)]
    header = "species,decimalLongitude,decimalLatitude\n"
    (HOME / "sightings.csv").write_text(header + "".join(rows) + "Balsam,10.1,46.07\n")
    outline = driver.polygons(HOME, "outline", {"": OUTLINE})
    ranges = driver.polygons(HOME, "ranges", boxes)
    project = QgsProject.instance()
    project.addMapLayers(
        [QgsVectorLayer(str(HOME / "sightings.csv"), "sightings"), ranges, outline]
    )
    for layer in (ranges, outline):
        project.layerTreeRoot().findLayer(layer).setItemVisibilityChecked(False)
    utils.iface.setActiveLayer(outline)


def by(layer, field):
    return {row["name"]: row[field] for row in layer.getFeatures()}


def first(layer, **values):
    return next(x for x in layer.getFeatures() if all(x[k] == v for k, v in values.items()))


def largest(layer, reserve):
    """A parcel that is easy to see and to click. One at the edge may be thinner than a pixel."""
    parcels = [parcel for parcel in layer.getFeatures() if parcel["reserve"] == reserve]
    return max(parcels, key=lambda parcel: parcel.geometry().area())


def make_parcels(planner):
    maker = planner.page.form.maker
    assert "looks like an outline" in maker.message.text()
    maker.amount.setValue(120)
    screenshot("outline")
    click(maker.make)
    driver.wait(lambda: planner.runner is None)
    parcels = driver.top_layer()
    assert abs(parcels.featureCount() - 120) <= 4
    assert widget(planner, "PARCELS").currentLayer() is parcels
    assert planner.page.form.maker.isHidden()
    utils.iface.mapCanvas().zoomToFullExtent()
    utils.iface.setActiveLayer(parcels)
    utils.iface.zoomToActiveLayer()
    return parcels


def schedule(planner):
    choose(widget(planner, "OCCUPANCY_POINTS"), "sightings")
    choose(widget(planner, "SPECIES"), "Knotweed")
    growth = widget(planner, "GROWTH")
    growth.selectAll()
    driver.QTest.keyClicks(growth, "30%")
    driver.QTest.keyClick(growth, Qt.Key.Key_Return)
    assert planner.page.set_up.parameters()["GROWTH"] == 0.3
    widget(planner, "CAPACITY").setValue(3)
    widget(planner, "GAP").setValue(0.3)
    layer = run(planner)
    assert sum(by(layer, "pop_start").values()) == 24
    work = planner.page.results.work
    treated = first(layer, period=1)
    click(work.why)
    click_parcel(layer, treated)
    assert f"Parcel {treated['name']} is treated in period 1" in work.text.text()
    assert f"{treated['prevented']:.3g}"[:2] in work.text.text()
    screenshot("schedule")


def reserve(planner, parcels):
    planner.tabs.setCurrentIndex(1)
    assert widget(planner, "PARCELS").currentLayer() is parcels
    tick(widget(planner, "VALUE_LAYERS"), "ranges")
    settle(planner)
    assert planner.page.form.targets.model.names == list(RANGES)
    screenshot("reserve-setup")
    widget(planner, "GAP").setValue(0.1)
    layer = run(planner)
    chosen = largest(layer, reserve=1)
    left = largest(layer, reserve=0)
    screenshot("reserve")
    assert driver.drawn_colour(layer, left).name() == "#ffffff"  # the map shows through
    assert driver.drawn_colour(layer, chosen).red() < 80
    work = planner.page.results.work
    click(work.why)
    click_parcel(layer, chosen)
    assert "Without it, these fail in the worst case" in work.text.text()
    click(work.edit)
    click_parcel(layer, chosen)
    assert "Short of target" in work.text.text()
    click_parcel(layer, left)
    assert by(driver.top_layer(), "reserve") == {
        **by(layer, "reserve"),
        chosen["name"]: 0,
        left["name"]: 1,
    }
    screenshot("by-hand")
    assert utils.iface.activeLayer() is driver.top_layer()
    click(planner.page.results.pdf)
    assert "leave out your changes" in planner.page.results.message.text()
    edited = by(driver.top_layer(), "reserve")
    planner.page.show_run(None)
    choose(planner.page.runs_bar.names, "Reserve")
    assert by(driver.top_layer(), "reserve") == edited
    # Solving again goes on from the run, whatever has been typed since.
    widget(planner, "GAP").setValue(0.5)
    second = follow(planner, planner.page.results.work.solve)
    assert planner.page.results.run.parameters["GAP"] == 0.1
    assert (by(second, "res_state")[chosen["name"]], by(second, "res_state")[left["name"]]) == (
        3,
        2,
    )
    extra = first(second, res_state=0)
    second.selectByIds([extra.id()])
    click(planner.page.locks.lock_in)
    third = follow(planner, planner.page.locks.solve)
    assert by(third, "res_state")[extra["name"]] == 2
    assert utils.iface.mapCanvas().layers() == [third, parcels]
    screenshot("locked")
    return layer, third


def scenario():
    utils.iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    load_data()
    planner = driver.open_planner()
    assert not planner.isFloating()
    parcels = make_parcels(planner)
    untouched = [row.attributes() for row in parcels.getFeatures()]
    schedule(planner)
    earlier, later = reserve(planner, parcels)
    bar = planner.page.runs_bar
    driver.in_dialog(lambda box: (QInputDialog.setTextValue(box, "Board plan"), box.accept()))
    action(bar.more, "Rename")()
    assert later.name() == "Board plan"

    oldest = bar.compare.menu().actions()[-1]
    changes = by(follow(planner, oldest.trigger), "change")
    before = by(earlier, "reserve")
    after = by(later, "reserve")
    assert changes == {name: [0, 2, 3, 1][2 * before[name] + after[name]] for name in before}
    differing = planner.page.results.outcome.findings.table("settings").column("setting").values
    assert "Locked in, by number" in differing
    screenshot("compared")
    choose(bar.names, "Board plan")
    assert driver.top_layer() is later
    assert by(follow(planner, planner.page.results.stress), "reserve") == after
    assert widget(planner, "PARCELS").currentLayer() is parcels
    assert [row.attributes() for row in parcels.getFeatures()] == untouched

    choose(bar.names, "Reserve")  # It is saved with its changes by hand on the map.
    assert planner.save_button.isVisible()
    assert QgsProject.instance().isDirty()
    assert QgsProject.instance().write(str(HOME / "valley.qgz"))
    assert not planner.save_button.isVisible()
    assert "Save the project" not in planner.status.text()
    (HOME / "expected.json").write_text(json.dumps(after))
    # QGIS is killed in the middle of this run.
    click(planner.run_button)
    driver.wait(lambda: "Solving" in planner.status.text() or "Writing" in planner.status.text())
    driver.finish("passed")


driver.main(scenario)
