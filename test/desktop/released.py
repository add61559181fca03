"""Open a project that release fe70c75 saved. The expected values are those that it gave."""

import json

import driver
from driver import choose, legend, run, settle, widget
from qgis import utils
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QApplication

FOLDER = driver.FOLDER / "released"


def stored():
    return json.loads(QgsProject.instance().readEntry("robust_conservation", "planner")[0])


def returned(layer, name):
    lines = dict(line.split(" = ") for line in layer.metadata().history() if " = " in line)
    return round(float(lines[name]), 4)


def selected(layer):
    return [feature["reserve"] for feature in layer.getFeatures()]


def check_result(layer):
    assert legend(layer) == ["Selected", "Locked in", "Not selected"]
    assert layer.customProperty("robust_conservation/format") in (1, "1")
    assert layer.fields().field("reserve").alias() == "In the reserve"


def scenario():
    planner = driver.open_planner()
    assert utils.iface.addProject(str(FOLDER / "project.qgs"))
    before = stored()
    (saved,) = QgsProject.instance().mapLayersByName("Reserve")
    check_result(saved)
    from_file = QgsVectorLayer(str(FOLDER / "reserve.geojson"))
    from_file.loadDefaultMetadata()
    check_result(from_file)
    assert returned(from_file, "COST") == 192

    assert widget(planner, "OCCUPANCY_FIELD").currentField() == "weed"
    assert widget(planner, "EFFICACY").value() == 0.8
    assert returned(run(planner), "OBJECTIVE") == 255.292

    planner.tabs.setCurrentIndex(1)
    driver.click(planner.copy_button)  # before the features have been read
    driver.wait(lambda: "copied" in planner.status.text())
    assert "TARGET_TABLE" in QApplication.clipboard().text()
    settle(planner)
    assert widget(planner, "BUDGET").text() == "120"
    table = planner.page.form.targets.model
    assert [table.index(1, place).data() for place in (0, 3, 5, 6)] == ["frog", "12", "0.1", "2"]
    driver.screenshot("released")
    assert returned(run(planner), "OBJECTIVE") == 0.3813
    # Format 2 adds what layers are recognised by.
    now = stored()
    assert all(values.pop("layers") for values in now["values"].values())
    assert now == {**before, "format": 2}

    choose(planner.page.task, "Select the cheapest reserve")
    settle(planner)
    assert selected(run(planner)) == selected(saved)


driver.main(scenario)
