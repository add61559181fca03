"""Faults and limits, through the real qgis_process. test/desktop has those that need a window."""

import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from layers import raster, saved, squares, vector
from osgeo import gdal

from scripts.run_sample import JOBS, RESERVE, QgisProcess

pytestmark = pytest.mark.usefixtures("run")
ENDLESS = {**JOBS["scheduletreatments"], "METHOD": 1, "GAP": 0, "TIME_LIMIT": 600}


class Site:
    """A place to run in, with an earlier result that no failed run may harm."""

    def __init__(self, folder):
        self.qgis = QgisProcess(folder / "profile")
        self.temporary = folder / "tmp"
        self.output = folder / "out/plan.gpkg"
        self.temporary.mkdir()
        self.output.parent.mkdir()
        self.output.write_text("earlier")
        self.qgis.environment["TMPDIR"] = str(self.temporary)

    def start(self, algorithm, prepare=None, **parameters):
        command = self.qgis.command(algorithm, **{"OUTPUT": self.output, **parameters})
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(
            command, env=self.qgis.environment, text=True, preexec_fn=prepare, **streams
        )

    def failure(self, process):
        message = process.communicate(timeout=120)[0]
        assert process.returncode > 0, message
        assert "Traceback" not in message
        assert list(self.output.parent.iterdir()) == [self.output]
        assert self.output.read_text() == "earlier"
        assert not list(self.temporary.glob("robust-conservation-*"))
        return message

    def refusal(self, algorithm, prepare=None, **parameters):
        return self.failure(self.start(algorithm, prepare, **parameters))


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def eventually(find):
    for _ in range(1200):
        if found := find():
            return found
        time.sleep(0.05)
    pytest.fail("Waited in vain")


def state(pid):
    """The fields of /proc/PID/stat from the third on, or none once the process has ended."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return []
    return [] if fields[0] == "Z" else fields


def busy_worker(process):
    def find():
        for pid in filter(str.isdigit, os.listdir("/proc")):
            fields = state(pid)
            if fields and int(fields[1]) == process.pid and int(fields[11]) > 250:
                return int(pid)
        return None

    return eventually(find)


def test_a_killed_worker(site):
    process = site.start("scheduletreatments", **ENDLESS)
    os.kill(busy_worker(process), signal.SIGKILL)
    assert "ended without a result" in site.failure(process)


def test_an_interrupt_ends_the_worker(site):
    process = site.start("scheduletreatments", **ENDLESS)
    worker = busy_worker(process)
    process.send_signal(signal.SIGINT)
    assert "Cancelled" in site.failure(process)
    assert not state(worker)


def test_the_worker_does_not_outlive_a_killed_qgis(site):
    process = site.start("scheduletreatments", **ENDLESS)
    worker = busy_worker(process)
    process.kill()
    process.communicate()
    eventually(lambda: not state(worker))
    assert not list(site.temporary.glob("robust-conservation-*"))


def test_the_time_limit_returns_the_best_plan_so_far(qgis_process, tmp_path):
    result = qgis_process.run(
        "scheduletreatments", **{**ENDLESS, "TIME_LIMIT": 1}, OUTPUT=tmp_path / "plan.gpkg"
    )
    assert (result["STATUS"], result["STOP_REASON"]) == ("feasible", "time")


def cap_memory():
    """Each process may take 900 MB, and a minute of processor time."""
    resource.setrlimit(resource.RLIMIT_DATA, (900 * 2**20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


def test_a_worker_out_of_memory(site, tmp_path):
    parcels = saved(vector(squares(110, 100), v=[1] * 11_000), tmp_path / "parcels.gpkg")
    assert "Memory ran out" in site.refusal(
        "scheduletreatments", cap_memory, PARCELS=parcels, OCCUPANCY_FIELD="v"
    )


@pytest.mark.slow
def test_limits_are_refused_before_memory_runs_out(site, tmp_path):
    def blank(name, width, height, bands):
        file = gdal.GetDriverByName("GTiff").Create(
            str(tmp_path / name),
            width,
            height,
            bands,
            options=["SPARSE_OK=YES", "TILED=NO", "INTERLEAVE=BAND"],
        )
        like = gdal.Open(raster(tmp_path / "like.tif", [1]))
        file.SetGeoTransform(like.GetGeoTransform())
        file.SetProjection(like.GetProjection())
        return tmp_path / name

    many = {"PARCELS": saved(vector(squares(210, 200), v=[1] * 42_000), tmp_path / "many.gpkg")}
    few = {"PARCELS": saved(vector(squares(2), v=[1, 1]), tmp_path / "few.gpkg")}
    with (tmp_path / "huge.csv").open("wb") as table:
        table.truncate(600_000_000)
    cells = blank("cells.tif", 1500, 1500, 1)
    for algorithm, parameters, words in [
        (
            "scheduletreatments",
            {**many, "OCCUPANCY_FIELD": "v", "DISTANCE_UNIT": 1e5},
            "Set a maximum distance",
        ),
        ("scheduletreatments", {**many, "OCCUPANCY_FIELD": "v", "METHOD": 1}, "no full MILP"),
        (
            "scheduletreatments",
            {**many, "OCCUPANCY_FIELD": "v", "MAX_DISTANCE": 1e5},
            "Lower the maximum",
        ),
        ("scheduletreatments", {**few, "OCCUPANCY_FIELD": "v", "PERIODS": 101}, "from 1 to 100"),
        ("selectreserves", {"COST_RASTER": cells, "VALUE_RASTERS": cells}, "2,000,000 parcels"),
        (
            "selectreserves",
            {**few, "VALUE_RASTERS": blank("a.tif", 2, 1, 10_001)},
            "limit is 10,000",
        ),
        ("selectreserves", {**many, "VALUE_RASTERS": blank("b.tif", 2, 1, 9600)}, "fit in memory"),
        ("selectreserves", {**few, "VALUE_FIELDS": "v", "TARGET_TABLE": table.name}, "500 MB"),
    ]:
        assert words in site.refusal(algorithm, cap_memory, **parameters)


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson"])
def test_a_full_disk(site, tmp_path, suffix):
    def fill_at_a_megabyte():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))

    site.output = site.output.rename(site.output.with_suffix(suffix))
    parcels = saved(
        vector(squares(40), v=[1] * 40, notes=["x" * 50_000] * 40), tmp_path / "parcels.gpkg"
    )
    message = site.refusal(
        "selectreserves",
        fill_at_a_megabyte,
        PARCELS=parcels,
        VALUE_FIELDS="v",
        REPORT=site.output.with_suffix(".html"),
    )
    assert "could not be written" in message


def test_a_read_only_output(site):
    site.output.chmod(0o444)
    assert "read-only" in site.refusal("selectreserves", **RESERVE)


@pytest.mark.slow
def test_an_output_in_a_locked_database(site, tmp_path):
    path = saved(vector(squares(1)), tmp_path / "busy.gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("begin exclusive")
        message = site.refusal(
            "selectreserves", **RESERVE, OUTPUT=f"ogr:dbname='{path}' table=\"plan\" (geom)"
        )
    assert "could not be written" in message


def test_a_truncated_raster(site, tmp_path):
    whole = Path(raster(tmp_path / "v.tif", np.ones((200, 200))))
    whole.write_bytes(whole.read_bytes()[:60_000])
    parcels = saved(vector(squares(2, 2, 10_000)), tmp_path / "parcels.gpkg")
    assert "cut short" in site.refusal("selectreserves", PARCELS=parcels, VALUE_RASTERS=whole)
    sound = raster(tmp_path / "sound.tif", np.ones((200, 200)))
    assert "cut short" in site.refusal("selectreserves", COST_RASTER=whole, VALUE_RASTERS=sound)


def test_two_runs_at_once(site, tmp_path):
    inputs = {
        name: Path(shutil.copy(RESERVE[name], tmp_path)) for name in ("PARCELS", "VALUE_RASTERS")
    }
    outputs = [site.output.with_name(f"{name}.csv") for name in "ab"]
    for process in [
        site.start("selectreserves", **{**RESERVE, **inputs}, OUTPUT=o) for o in outputs
    ]:
        assert '"optimal"' in process.communicate()[0]
    assert outputs[0].read_bytes() == outputs[1].read_bytes()
    assert all(file.read_bytes() == RESERVE[name].read_bytes() for name, file in inputs.items())
