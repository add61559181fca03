"""The planner on Qt 6, with the outcomes of real runs."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QLineEdit,
    QMainWindow,
    QTableView,
)
from qgis import core, utils

from robust_conservation import classFactory
from robust_conservation.options import tasks
from robust_conservation.ui.sketch import Sketch
from robust_conservation.worker import storage

APPLICATION = QApplication([])
LEFT = Qt.MouseButton.LeftButton


def replay(algorithm, feedback):
    file = Path(os.environ["JOB_FILES"], algorithm.name(), "expected.json")
    check = file.with_name("checked.json")
    if feedback.isCanceled() or not file.exists():
        return None
    feedback.outcome = storage.load(check if feedback.check_only else file)
    if feedback.keep_in:
        storage.save(feedback.outcome, feedback.keep_in / "outcome.json")
    feedback.progressChanged.emit(50.5)
    return {}


def sketch_layer(sketch, columns):
    sketch._ids = np.arange(len(columns[0].values))
    return core.QgsVectorLayer()


@pytest.fixture
def planner(monkeypatch, tmp_path):
    errors = []
    window = QMainWindow()
    iface = core.Anything()
    # An error in a slot or a paint event goes here, and not to the test.
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error))
    monkeypatch.setattr(core.QgsProcessingAlgRunnerTask, "replay", replay)
    monkeypatch.setattr(utils, "iface", iface)
    monkeypatch.setattr(Sketch, "_copy", sketch_layer)
    monkeypatch.setattr(core.QgsApplication, "qgisSettingsDirPath", lambda: str(tmp_path))
    iface.mainWindow = lambda: window
    iface.addTabifiedDockWidget = lambda area, dock, *_: window.addDockWidget(area, dock)
    window.show()
    project = core.QgsProject.instance()
    project.clear()
    project.addMapLayer(core.QgsVectorLayer("parcels", fields=["cost", "gorse"]))
    project.addMapLayer(core.QgsRasterLayer("habitat"))
    plugin = classFactory(iface)
    plugin.initGui()
    plugin.open_planner()
    yield plugin.planner
    plugin.unload()
    QTest.qWait(1)
    if errors:
        raise errors[0]
    assert "PyQt5" not in sys.modules


def until(condition):
    for _ in range(3000):
        if condition():
            return
        QTest.qWait(10)
    pytest.fail("It never happened.")


def open_task(planner, name):
    (page,) = (page for page in planner.pages.values() if page.task.findData(name) >= 0)
    planner.tabs.setCurrentWidget(page)
    choose(page.task, page.task.findData(name))
    return page


def choose(box, index):
    box.setCurrentIndex(index)
    box.activated.emit(index)


def fill_in(page):
    editors = page.form.editors
    choose(editors["PARCELS"].widget, 1)
    if "OCCUPANCY_FIELD" in editors:
        choose(editors["OCCUPANCY_FIELD"].widget, 2)
    else:
        rasters = editors["VALUE_RASTERS"].widget
        rasters.setItemCheckState(0, Qt.CheckState.Checked)
        rasters.checkedItemsChanged.emit([])


def solve(planner, name):
    page = open_task(planner, name)
    fill_in(page)
    QTest.mouseClick(planner.run_button, LEFT)
    until(lambda: page.results is not None)
    return page.results


@pytest.mark.parametrize("task", tasks.PLANNING, ids=lambda task: task.id)
def test_every_form_is_drawn_and_takes_edits(planner, task):
    form = open_task(planner, task.id).form
    edited = 0
    assert form.choices.task is task
    assert not form.grab().isNull()
    for name, editor in form.editors.items():
        widget = editor.widget
        option = task.options[name]
        before = form.choices.get(option)
        if not widget.isEnabled() or form.choices.is_set_aside(option):
            continue
        if isinstance(widget, QDoubleSpinBox):
            down = widget.value() == widget.maximum()
            QTest.keyClick(widget, Qt.Key.Key_Down if down else Qt.Key.Key_Up)
        elif isinstance(widget, QLineEdit):
            QTest.keyClicks(widget, "7")
        elif isinstance(widget, QCheckBox):
            widget.click()
        elif type(widget) is QComboBox and widget.count() > 1:
            QTest.keyClick(widget, Qt.Key.Key_Up if widget.currentIndex() else Qt.Key.Key_Down)
        else:
            continue
        assert form.choices.get(option) != before, name
        edited += 1
    assert edited


def test_a_chance_takes_the_place_of_alpha(planner):
    form = open_task(planner, "selectreserves").form
    QTest.keyClick(form.how_safe, Qt.Key.Key_Down)
    assert form.editors["ALPHA"].widget.isHidden()
    assert form.editors["RELIABILITY"].widget.value() == 0.95


def test_a_missing_input_is_shown_in_the_form(planner):
    page = open_task(planner, "scheduletreatments")
    QTest.mouseClick(planner.run_button, LEFT)
    assert "is needed" in page.form.problems["PARCELS"].text()


def test_a_target_is_typed_into_the_table(planner):
    page = open_task(planner, "selectreserves")
    fill_in(page)
    view = page.form.targets.view
    model = page.form.targets.model
    until(lambda: model.names)
    view.edit(view.model().index(0, 2))
    cell = view.findChild(QLineEdit)
    QTest.keyClicks(cell, "45%")
    QTest.keyClick(cell, Qt.Key.Key_Return)
    until(lambda: model.own.get(model.names[0]))
    assert model.own[model.names[0]] == {"share": 0.45}
    assert not view.grab().isNull()


@pytest.mark.parametrize("name", ["scheduletreatments", "selectreserves", "reservefrontier"])
def test_results_are_shown_with_charts_and_tables(planner, name):
    results = solve(planner, name)
    assert results.headline.text()
    assert results.charts
    for chart in results.charts:
        image = chart.grab().toImage()
        middle = image.height() // 2
        assert len({image.pixel(x, middle) for x in range(image.width())}) > 2
    views = results.findChildren(QTableView)
    assert views
    for view in views:
        assert not view.grab().isNull()
        assert view.model().index(0, 0).data()


def test_a_click_or_a_key_picks_a_plan_of_the_frontier(planner):
    results = solve(planner, "reservefrontier")
    chart = results.charts[0]
    chart.grab()
    QTest.mouseClick(chart, LEFT, pos=QPoint(*map(round, chart.points[2].tolist())))
    assert chart.chart.marked == 2
    assert results.frontier.layer is not None
    headline = results.headline.text()
    QTest.keyClick(chart, Qt.Key.Key_Right)
    assert chart.chart.marked == 3
    assert results.headline.text() != headline
    QTest.mouseClick(results.keep, LEFT)
    assert results.frontier.layer is None
