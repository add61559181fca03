"""For the benchmark: how long a project with 100 kept runs holds QGIS as it opens."""

import json
import shutil
import time

import driver
from qgis import utils
from qgis.core import QgsProject

COUNT = 100


def seconds_to_open(file):
    """The best of three, in place of a project that is open. The first fills the disk's cache."""
    times = []
    for _ in range(3):
        QgsProject.instance().setDirty(False)
        began = time.monotonic()
        assert utils.iface.addProject(str(file))
        times.append(time.monotonic() - began)
        driver.pause(1)
    return min(times)


def scenario():
    planner = driver.open_planner()
    driver.load_sample(planner)
    planner.tabs.setCurrentIndex(1)
    driver.run(planner)
    file = driver.FOLDER / "island.qgz"
    assert QgsProject.instance().write(str(file))
    folder = planner.page.results.run.folder
    measured = {"With one kept run": seconds_to_open(file)}
    for number in range(1, COUNT):
        shutil.copytree(folder, folder.with_name(f"{folder.name[:-4]}{number:04x}"))
    measured[f"With {COUNT} kept runs"] = seconds_to_open(file)
    assert len(planner.page.runs_bar.listed) == COUNT
    assert utils.unloadPlugin(driver.NAME)
    measured["With the plugin switched off"] = seconds_to_open(file)
    (driver.FOLDER / "opened.json").write_text(json.dumps(measured))


driver.main(scenario)
