"""What a task's thread held must not harm QGIS after the task."""

import threading

from layers import Log, saved, squares, vector
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt.QtCore import QThreadPool
from walks.desk import pause


def run_as_a_task(name, parameters, feedback):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"robustconservation:{name}")
    context = QgsProcessingContext()
    ended = []
    context.setProject(QgsProject.instance())
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda succeeded, _: ended.append(succeeded))
    QgsApplication.taskManager().addTask(task)
    while not ended:
        pause(0.01)
    return ended[0]


class CancelledWhileReading(Log):
    def isCanceled(self):  # noqa: N802
        return threading.current_thread() is not threading.main_thread()


def test_cancelled_reads_keep_none_of_a_geopackages_four_connections(run, tmp_path):
    parcels = QgsVectorLayer(saved(vector(squares(4), a=[1] * 4), tmp_path / "p.gpkg"))
    QgsProject.instance().addMapLayer(parcels)
    given = {"PARCELS": parcels.id(), "VALUE_FIELDS": ["a"], "OUTPUT": "memory:"}
    for _ in range(4):
        assert not run_as_a_task("selectreserves", given, CancelledWhileReading())
    source = QgsVectorLayerFeatureSource(parcels)
    rows = []
    reader = threading.Thread(target=lambda: rows.extend(source.getFeatures()), daemon=True)
    reader.start()
    reader.join(20)
    assert len(rows) == 4


def test_made_parcels_keep_their_crs_when_the_thread_ends(run, tmp_path):
    outline = "POLYGON((7 40.5,8 40.5,8 41,7 41,7 40.5))"
    area = vector([outline], "EPSG:4326", given_in="EPSG:4326")
    given = {"AREA": area.id(), "COUNT": 20, "OUTPUT": str(tmp_path / "made.gpkg")}
    assert run_as_a_task("makeparcels", given, Log())
    made = QgsVectorLayer(given["OUTPUT"])
    getattr(QgsApplication.taskManager(), "threadPool", QThreadPool.globalInstance)().waitForDone()
    pause(0.2)
    assert made.crs().toWkt().startswith("PROJC")
