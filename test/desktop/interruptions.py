"""Cancel in each phase, and do to a running job all that a user can."""

import traceback

import driver
import processing
from driver import children, click, wait, widget
from qgis import utils
from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback, QgsProject


class CancelIn(QgsProcessingFeedback):
    """Cancels once the run tells of a stage, or asks from within a function, of that name."""

    def __init__(self, phase):
        super().__init__()
        self.phase = phase

    def setProgressText(self, text):  # noqa: N802
        if text == self.phase:
            self.cancel()

    def isCanceled(self):  # noqa: N802
        if any(frame.f_code.co_name == self.phase for frame, _ in traceback.walk_stack(None)):
            self.cancel()
        return super().isCanceled()


def nothing_is_left():
    return not (children() or list(driver.FOLDER.glob("tmp/robust-conservation-*")))


def cancel_in_each_phase(inputs):
    folder = driver.FOLDER / "cancelled"
    outputs = {"OUTPUT": str(folder / "plan.gpkg"), "REPORT": str(folder / "plan.html")}
    for phase in (
        "_wanted",
        "converse",
        "Reading the rasters",
        "Solving",
        "Writing the report",
        "fill",
    ):
        try:
            processing.run(
                "robustconservation:selectreserves", {**inputs, **outputs}, feedback=CancelIn(phase)
            )
        except QgsProcessingException as error:
            message = str(error)
        else:
            message = "It finished."
        assert "Cancelled" in message, (phase, message)
        assert not list(folder.iterdir())
        assert nothing_is_left()


def start_a_long_run(planner):
    driver.load_sample(planner)
    widget(planner, "GAP").setValue(0)
    widget(planner, "TIME_LIMIT").setValue(600)
    click(planner.run_button)
    wait(lambda: "best" in planner.status.text() and "gap" in planner.status.text())


def scenario():
    planner = driver.open_planner()
    project = QgsProject.instance()
    planner.tabs.setCurrentIndex(1)
    driver.load_sample(planner)
    driver.settle(planner)
    cancel_in_each_phase(planner.page.set_up.parameters(outputs=False))

    start_a_long_run(planner)
    wait(lambda: planner.best_so_far.band)
    driver.screenshot("running")
    project.removeAllMapLayers()
    planner.close()
    driver.pause(0.5)
    assert planner.runner is not None
    planner.show()
    click(planner.keep_button)
    wait(lambda: planner.runner is None)
    assert driver.top_layer().featureCount() == 320
    assert "STOP_REASON = user" in driver.top_layer().metadata().history()

    start_a_long_run(planner)
    project.clear()
    wait(nothing_is_left)
    driver.pause(0.3)
    assert not project.mapLayers()

    start_a_long_run(planner)
    assert utils.unloadPlugin(driver.NAME)
    wait(nothing_is_left)
    assert QgsApplication.processingRegistry().providerById("robustconservation") is None
    planner = driver.open_planner()
    driver.load_sample(planner)
    assert "Not treated" in driver.legend(driver.run(planner))


driver.main(scenario)
