"""Time the reading of a million records, and of ten times the rows of each kind of table.

python -m benchmark.reading [COMMIT] sets the records beside that release, from git.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from osgeo import gdal

from robust_conservation import geodata
from robust_conservation.geodata import internal
from robust_conservation.options import MOST_RECORDS, TableInput
from robust_conservation.solver import InputError
from scripts.run_sample import ROOT, QgisProcess

from .layers import squares
from .markdown import table
from .overlay import measured

_RECORDS = 1_000_000
_FEW_RECORDS = 100
_HEADER = (
    "gbifID,species,occurrenceStatus,eventDate,individualCount,coordinateUncertaintyInMeters,"
    "decimalLongitude,decimalLatitude"
)
_REPEATS = 3


def _written(path: Path, header: str, rows: Iterable[str]) -> Path:
    with path.open("w", encoding="utf-8") as file:
        file.write(f"{header}\n")
        file.writelines(f"{row}\n" for row in rows)
    return path


def _download(path: Path, count: int) -> Path:
    """Dated finds and absences over the parcels, in the layout of GBIF."""
    chance = np.random.default_rng(0)
    columns = (
        chance.choice(["PRESENT", "ABSENT"], count),
        np.datetime64("2010-01-01") + chance.integers(0, 5000, count),
        chance.integers(1, 50, count),
        chance.uniform(13.8, 14.9, count).round(6),
        chance.uniform(44.3, 45.1, count).round(6),
    )
    rows = (
        f"{number},Planta mala,{status},{day},{amount},10,{x},{y}"
        for number, (status, day, amount, x, y) in enumerate(zip(*(x.tolist() for x in columns)))
    )
    return _written(path, _HEADER, rows)


def _as_package(download: Path) -> Path:
    options = ["X_POSSIBLE_NAMES=decimalLongitude", "Y_POSSIBLE_NAMES=decimalLatitude"]
    source = gdal.OpenEx(str(download), open_options=[*options, "AUTODETECT_TYPE=YES"])
    package = download.with_suffix(".gpkg")
    gdal.VectorTranslate(str(package), source, options="-a_srs EPSG:4326 -lco SPATIAL_INDEX=NO")
    return package


def _release(commit: str, folder: Path) -> Path:
    """A folder of plugins that holds this commit."""
    plugin = folder / commit / "robust_conservation"
    plugin.mkdir(parents=True)
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", plugin], input=archive.stdout, check=True)
    return plugin.parent


def _records_table(folder: Path, commit: str) -> str:
    """Each time is that of a whole job, less that of the same job on a few records."""
    programs = {"now": QgisProcess(folder / "profile")}
    if commit:
        programs[commit] = QgisProcess(folder / "earlier", _release(commit, folder))
    job = {"PARCELS": squares(folder / "parcels.gpkg", 50, 50, 2000), "OUTPUT": folder / "o.gpkg"}
    job.update(COUNT_FIELD="individualCount", STRENGTH=0, ALPHA=0, PERIODS=1)
    many = _download(folder / "many.csv", _RECORDS)
    few = _download(folder / "few.csv", _FEW_RECORDS)
    sources = {"CSV": many, "GeoPackage": _as_package(many)}
    rows = []
    for name, qgis in programs.items():
        tries = (
            measured(qgis, "scheduletreatments", **job, OCCUPANCY_POINTS=few) for _ in range(2)
        )
        start_up = min(seconds for seconds, _ in tries)
        for kind, source in sources.items():
            seconds, peak = measured(qgis, "scheduletreatments", **job, OCCUPANCY_POINTS=source)
            rows.append([f"{kind}, {name}", f"{seconds - start_up:.1f}", f"{peak:,.0f}"])
    return table(["a million records", "seconds", "peak MB, QGIS and worker together"], rows)


def _least_seconds(read: Callable[[], object]) -> float:
    seconds = []
    for _ in range(_REPEATS):
        start = time.process_time()
        read()
        seconds.append(time.process_time() - start)
    return min(seconds)


def _readers(folder: Path, rows: int) -> dict[str, Callable[[], object]]:
    """For each kind of table: a reading of so many rows, or for a square one, so many cells."""
    ids = list(range(rows // 10))
    names = [f"species {number}" for number in range(rows // 100)]
    side = round(rows**0.5) * 3

    def source(name: str, header: str, lines: Iterable[str]) -> TableInput:
        return TableInput(name, str(_written(folder / f"{name}{rows}.csv", header, lines)))

    def amounts(listed: TableInput) -> object:
        read = internal.table_of(listed, internal.AMOUNT_KEY, internal.unheard(listed.name))
        return internal.read_amounts(read, ids)

    long = source(
        "long", "pu,species,amount", (f"{n // 10},s{n % 10},{n % 97}.5" for n in range(rows))
    )
    wide = source("wide", "pu,a,b,c", (f"{n},1.5,0,{n % 7}" for n in ids))
    links = source(
        "links", "from,to,value", (f"{n // 10},{n * 7 % len(ids)},0.5" for n in range(rows))
    )
    targets = source("targets", "feature,share", (f"{name},0.3" for name in names))
    square = _square(folder, side)
    return {
        "amounts, long": lambda: amounts(long),
        "amounts, wide": lambda: amounts(wide),
        "links, listed": lambda: internal.read_links(links, ids, internal.unheard("")),
        "links, square": lambda: internal.read_links(square, range(side), internal.unheard("")),
        "targets": lambda: geodata.read_targets(targets.path, names),
    }


def _square(folder: Path, side: int) -> TableInput:
    header = "," + ",".join(map(str, range(side)))
    cells = (
        ",".join("0.25" if (row + x) % 20 == 1 else "0" for x in range(side)) for row in range(side)
    )
    lines = (f"{row},{each}" for row, each in enumerate(cells))
    return TableInput("square", str(_written(folder / f"square{side}.csv", header, lines)))


def _seconds_to_refuse(folder: Path) -> float:
    path = folder / "too many.csv"
    path.write_text("lon,lat\n" + "14.5,44.5\n" * (MOST_RECORDS + 1000))
    start = time.monotonic()
    try:
        internal.read_sheet(TableInput("too many", str(path)), (), internal.unheard(""))
    except InputError:
        return time.monotonic() - start
    raise RuntimeError("Too many records were read.")


def _tables_table(folder: Path) -> str:
    small, large = (_readers(folder, rows) for rows in (100_000, 1_000_000))
    rows = []
    for kind, read in large.items():
        seconds = _least_seconds(read)
        rows.append([kind, f"{seconds:.2f}", f"{seconds / _least_seconds(small[kind]):.1f}"])
    rows.append(["too many records, refused", f"{_seconds_to_refuse(folder):.2f}", ""])
    return table(["table", "seconds", "× the time of a tenth"], rows)


def measure_reading(commit: str = "") -> str:
    """Two tables in Markdown."""
    with tempfile.TemporaryDirectory() as name:
        return f"{_tables_table(Path(name))}\n\n{_records_table(Path(name), commit)}"


if __name__ == "__main__":
    print(measure_reading(*sys.argv[1:2]))
