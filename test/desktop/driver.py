"""Helpers for scripts that run inside the real QGIS program, and act as a user does."""

import faulthandler
import importlib
import json
import os
import sys
import time
import traceback
from pathlib import Path

from qgis import utils
from qgis.core import QgsProject, QgsSettings, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QLineEdit, QMessageBox, QScrollArea

FOLDER = Path(os.environ["DESKTOP_FOLDER"])
NAME = "robust_conservation"
errors = []


def pause(seconds):
    loop = QEventLoop()
    QTimer.singleShot(int(seconds * 1000), loop.quit)
    loop.exec()


def wait(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert not errors, errors
        assert time.monotonic() < deadline, "Waited in vain"
        pause(0.03)


def click(widget):
    for area in QApplication.allWidgets():
        if isinstance(area, QScrollArea) and area.isAncestorOf(widget):
            area.ensureWidgetVisible(widget)
    assert widget.isVisible()
    assert widget.isEnabled()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)


def choose(combo, text):
    index = combo.findText(text)
    assert index >= 0, f"{text} is not offered"
    combo.setCurrentIndex(index)
    combo.activated.emit(index)


def tick(combo, text):
    combo.toggleItemCheckState(combo.findText(text))


def answer(label):
    """Answer the next message box."""

    def look():
        box = QApplication.activeModalWidget()
        if isinstance(box, QMessageBox):
            box.button(getattr(QMessageBox.StandardButton, label)).click()
        else:
            QTimer.singleShot(50, look)

    QTimer.singleShot(50, look)


def open_planner():
    if NAME not in utils.plugins:
        utils.updateAvailablePlugins()
        assert utils.loadPlugin(NAME)
        assert utils.startPlugin(NAME)
        QgsSettings().setValue(f"PythonPlugins/{NAME}", True)
    utils.iface.pluginToolBar().actions()[-1].trigger()
    pause(0.1)
    return utils.plugins[NAME].planner


def polygons(folder, name, rings):
    """A layer in degrees, with a polygon for each species."""
    features = [
        {
            "type": "Feature",
            "properties": {"species": key},
            "geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]},
        }
        for key, ring in rings.items()
    ]
    file = folder / f"{name}.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return QgsVectorLayer(str(file), name)


def load_sample(planner):
    QgsSettings().setValue("app/askToSaveMemoryLayers", False)
    QgsProject.instance().setDirty(False)
    if planner.save_button.isVisible():  # It stands in the other's place while runs are unsaved.
        utils.iface.newProject(False)
    click(planner.sample_button)


def widget(planner, name):
    return planner.page.form.editors[name].widget


def type_rows(planner, name, *rows):
    """Into the cells of a table of the form, from its first row."""
    editor = planner.page.form.editors[name]
    planner.page.views.setCurrentIndex(0)
    for line, cells in enumerate(rows):
        for column, text in cells.items():
            index = editor.grid.model().index(line, editor.columns.index(column))
            editor.grid.edit(index)
            cell = editor.grid.indexWidget(index)
            field = cell if isinstance(cell, QLineEdit) else cell.lineEdit()
            field.selectAll()
            QTest.keyClicks(field, text)
            QTest.keyClick(cell, Qt.Key.Key_Return)
            pause(0.05)


def settle(planner):
    """Wait for the background check of the inputs."""
    wait(lambda: not planner.page.timer.isActive() and planner.page.checker is None)


def problems(planner):
    return {
        name: label.text() for name, label in planner.page.form.problems.items() if label.text()
    }


def run(planner):
    return follow(planner, planner.run_button)


def top_layer():
    return QgsProject.instance().layerTreeRoot().checkedLayers()[0]


def follow(planner, start):
    """Start a run by a click or an action, and wait for its result."""
    before = planner.page.results
    click(start) if hasattr(start, "click") else start()
    wait(
        lambda: planner.runner is None and (planner.page.results is not before or problems(planner))
    )
    assert not problems(planner), problems(planner)
    wait(lambda: top_layer() in utils.iface.mapCanvas().layers() or not top_layer().isSpatial())
    return top_layer()


def action(menu_button, text):
    return next(
        each for each in menu_button.menu().actions() if each.text().startswith(text)
    ).trigger


def pixel(layer, feature):
    """Where a parcel lies on the map's canvas."""
    canvas = utils.iface.mapCanvas()
    inside = feature.geometry().pointOnSurface().asPoint()
    spot = canvas.getCoordinateTransform().transform(
        canvas.mapSettings().layerToMapCoordinates(layer, inside)
    )
    return QPoint(round(spot.x()), round(spot.y()))


def click_parcel(layer, feature):
    QTest.mouseClick(
        utils.iface.mapCanvas().viewport(), Qt.MouseButton.LeftButton, pos=pixel(layer, feature)
    )


def drawn_colour(layer, feature):
    pause(0.3)
    wait(lambda: not utils.iface.mapCanvas().isDrawing())
    return utils.iface.mapCanvas().grab().toImage().pixelColor(pixel(layer, feature))


def in_dialog(act):
    """Act on the next modal dialog."""

    def look():
        if (dialog := QApplication.activeModalWidget()) is None:
            QTimer.singleShot(50, look)
        else:
            act(dialog)

    QTimer.singleShot(50, look)


def save_from(results, button, path):
    def name_it(dialog):
        name = dialog.findChild(QLineEdit, "fileNameEdit")
        name.setText(str(path))
        QTest.keyClick(name, Qt.Key.Key_Return)

    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    in_dialog(name_it)
    click(button)
    wait(lambda: "Writing" not in results.message.text())
    assert results.message.text() == f"Saved '{path}'.", results.message.text()


def legend(layer):
    return [item.label() for item in layer.renderer().legendSymbolItems()]


def children():
    """Apart from a worker that waits for the next job."""
    importlib.import_module(f"{NAME}.worker").dismiss_worker()
    tasks = Path(f"/proc/{os.getpid()}/task").iterdir()
    return [
        pid
        for task in tasks
        if (task / "children").exists()
        for pid in (task / "children").read_text().split()
    ]


def screenshot(name):
    pause(0.4)
    wait(lambda: not utils.iface.mapCanvas().isDrawing())
    pause(0.2)
    QApplication.primaryScreen().grabWindow(0).save(str(FOLDER / f"{name}.png"))


def finish(verdict):
    QApplication.primaryScreen().grabWindow(0).save(str(FOLDER / "last.png"))
    (FOLDER / "verdict.txt").write_text(verdict)
    os._exit(0)


def watch_for_questions(asked_before=False):
    """A message box that nobody answers would hang the test."""
    box = QApplication.activeModalWidget()
    if box is not None and asked_before and (errors or isinstance(box, QMessageBox)):
        finish(f"Unanswered: {getattr(box, 'text', box.windowTitle)()} {errors}")
    QTimer.singleShot(3000, lambda: watch_for_questions(box is not None))


def main(scenario):
    """Run the scenario once QGIS is up. An exception anywhere in Python fails it."""

    def start():
        sys.excepthook = lambda *error: errors.append("".join(traceback.format_exception(*error)))
        faulthandler.dump_traceback_later(
            int(os.environ.get("DESKTOP_SECONDS", "380")), exit=True, file=2
        )
        watch_for_questions()
        utils.iface.mainWindow().setGeometry(QApplication.primaryScreen().geometry())
        try:
            scenario()
            pause(0.3)
            assert not errors, errors
        except BaseException:
            finish(traceback.format_exc() + "".join(errors))
        finish("passed")

    QTimer.singleShot(500, start)
