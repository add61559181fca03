"""A worldwide layer of ranges over local parcels, beside the same layer clipped beforehand."""

from __future__ import annotations

import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

import numpy as np
import shapely
from osgeo import gdal, ogr, osr

from scripts.run_sample import QgisProcess

from .layers import squares
from .markdown import table

_POLYGONS = 100_000
_SPECIES = 200
_REPEATS = 3
# In degrees, around the parcels.
_WINDOW = 13.6, 44.1, 15.1, 45.3


def _ranges(path: Path) -> Path:
    """Discs of 65 points all over the earth. One in a hundred is near the parcels."""
    random = np.random.default_rng(1)
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(4326)
    centres = random.uniform([-178, -80], [178, 80], (_POLYGONS, 2))
    centres[::100] = random.uniform(_WINDOW[:2], _WINDOW[2:], (_POLYGONS // 100, 2))
    discs = shapely.buffer(
        shapely.points(centres), random.uniform(0.01, 0.2, _POLYGONS), quad_segs=16
    )
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = package.CreateLayer("ranges", crs, ogr.wkbPolygon)
    layer.CreateField(ogr.FieldDefn("name", ogr.OFTString))
    layer.StartTransaction()
    for disc, species in zip(shapely.to_wkb(discs), random.integers(_SPECIES, size=_POLYGONS)):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["name"] = f"Species {species}"
        feature.SetGeometry(ogr.CreateGeometryFromWkb(disc))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def megabytes_of(pid: int) -> float:
    """Of a process and all below it."""
    with suppress(OSError):
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6
        children = (
            file.read_text().split() for file in Path(f"/proc/{pid}/task").glob("*/children")
        )
        return own + sum(megabytes_of(int(child)) for some in children for child in some)
    return 0.0


def measured(qgis: QgisProcess, algorithm: str, **job: object) -> tuple[float, float]:
    start = time.monotonic()
    peak = 0.0
    command = qgis.command(algorithm, **job)
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env=qgis.environment, stdout=quiet, stderr=quiet) as process:
        while process.poll() is None:
            peak = max(peak, megabytes_of(process.pid))
            time.sleep(0.02)
    assert process.returncode == 0
    return time.monotonic() - start, peak


def measure_overlay() -> str:
    """A table in Markdown. Each job includes reading the layer, and a quick solve."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        qgis = QgisProcess(folder / "profile")
        world = folder / "w.gpkg"
        clipped = folder / "c.gpkg"
        gdal.VectorTranslate(
            str(clipped),
            str(_ranges(world)),
            options=f"-clipsrc {' '.join(map(str, _WINDOW))} -nlt PROMOTE_TO_MULTI",
        )
        job = {"PARCELS": squares(folder / "parcels.gpkg", 100, 100, 1000), "NAME_FIELD": "name"}
        job.update(ALPHA=0, GAP=0.5, OUTPUT=folder / "plan.gpkg")
        runs = [
            [measured(qgis, "selectreserves", **job, VALUE_LAYERS=x) for x in (world, clipped)]
            for _ in range(_REPEATS)
        ]
    rows = []
    for index, label in enumerate(("seconds", "peak MB, QGIS and worker together")):
        whole, part = (median(run[side][index] for run in runs) for side in (0, 1))
        verdict = "met" if whole <= 2 * part else "**missed**"
        rows.append([label, f"{whole:,.1f}", f"{part:,.1f}", f"{whole / part:.2f}", "2", verdict])
    header = ["100,000 polygons over 10,000 parcels", "worldwide", "clipped", "ratio", "target"]
    return table([*header, "verdict"], rows)


if __name__ == "__main__":
    print(measure_overlay())
