"""Processing's own dialogs: one run, a batch, fifty runs in a row, and a model."""

import csv
import gc
import os
from pathlib import Path

import driver
import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProject,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source

SELECT = "robustconservation:selectreserves"


def one_run(inputs):
    dialog = processing.createAlgorithmDialog(
        SELECT, {k: v for k, v in inputs.items() if k != "PARCELS"}
    )
    dialog.show()
    driver.screenshot("toolbox")
    driver.click(dialog.runButton())
    driver.wait(lambda: QgsProject.instance().mapLayersByName("Reserve"))
    layer = QgsProject.instance().mapLayersByName("Reserve")[0]
    assert driver.legend(layer) == ["Selected", "Not selected"]
    algorithm = dialog.algorithm().create()
    dialog.close()
    return algorithm


def batch(algorithm, inputs):
    dialog = BatchAlgorithmDialog(algorithm)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow()
    for row, target in enumerate((0.1, 0.5)):
        for name, value in {**inputs, "TARGET": target}.items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, context)
        cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        cell.setValue(str(driver.FOLDER / f"batch-{row}.csv"))
    dialog.runAlgorithm()
    driver.wait((driver.FOLDER / "batch-1.csv").exists)
    driver.pause(0.5)
    tables = [
        (driver.FOLDER / f"batch-{row}.csv").read_text("utf-8").splitlines() for row in (0, 1)
    ]
    small, large = (sum(int(row["reserve"]) for row in csv.DictReader(lines)) for lines in tables)
    assert 0 < small < large
    dialog.close()


def footprint():
    gc.collect()
    megabytes = (
        int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6
    )
    files = len(os.listdir("/proc/self/fd")) + len(list((driver.FOLDER / "tmp").rglob("*")))
    return megabytes, files


def fifty_runs(inputs):
    for number in range(50):
        if number == 5:
            megabytes, files = footprint()
        processing.run(SELECT, {**inputs, "OUTPUT": str(driver.FOLDER / f"run-{number}.gpkg")})
    assert footprint()[0] < megabytes + 10, (megabytes, footprint())
    assert footprint()[1] <= files, (files, footprint())
    assert not driver.children()


def chain(inputs):
    """Select a reserve, and stress-test the layer that comes out."""
    model = QgsProcessingModelAlgorithm("chain", "tests")
    project = QgsProject.instance()
    files = {
        "PARCELS": project.mapLayer(inputs["PARCELS"]).source(),
        "VALUE_RASTERS": [project.mapLayer(inputs["VALUE_RASTERS"][0]).source()],
    }
    for name, algorithm in (("select", SELECT), ("test", "robustconservation:testreserves")):
        child = QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(name)
        child.setDescription(name)
        for key, value in {**inputs, **files, "PLAN_FIELD": "reserve"}.items():
            child.addParameterSources(key, [Source.fromStaticValue(value)])
        if name == "test":
            child.addParameterSources("PARCELS", [Source.fromChildOutput("select", "OUTPUT")])
            output = QgsProcessingModelOutput("tested")
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"tested": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    assert model.toFile(str(driver.FOLDER / "chain.model3"))
    (destination,) = (each.name() for each in model.destinationParameterDefinitions())
    (driver.FOLDER / "destination.txt").write_text(destination)
    tested = processing.run(model, {destination: "memory:"})[destination]
    assert all(feature["reserve"] == feature["old_reserve"] for feature in tested.getFeatures())


def scenario():
    planner = driver.open_planner()
    driver.load_sample(planner)
    chosen = planner.settings.family("reserves")
    inputs = {name: chosen[name] for name in ("PARCELS", "COST_FIELD", "VALUE_RASTERS")}
    inputs.update(ALPHA=0, GAP=0.1)
    planner.close()
    batch(one_run(inputs), inputs)
    chain(inputs)
    fifty_runs(inputs)


driver.main(scenario)
