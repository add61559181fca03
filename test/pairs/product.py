"""Run a case in the product: as a job in this process, or through its Processing algorithm."""

import atexit
import csv
import json
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import rasterio
import shapely
from job_files import Ear

from robust_conservation import options
from robust_conservation.jobs import Job, JobError
from robust_conservation.jobs.running import Memory, perform
from robust_conservation.solver import InfeasibleError, NoPlanError
from robust_conservation.solver.reserve.safety import _likeness
from robust_conservation.solver.reserve.studies import _reliability
from robust_conservation.toolbox.parameters import first_problem

from . import land
from .given import require

_WKT = rasterio.crs.CRS.from_user_input(land.CRS).to_wkt()
_TRIALS = 20_000


@dataclass
class Result:
    """What a task gave, or its `refusal`. With `has_no_plan`, that says that none was found."""

    warnings: list = field(default_factory=list)
    refusal: str = ""
    has_no_plan: bool = False
    values: dict = field(default_factory=dict)
    fields: dict = field(default_factory=dict)
    tables: dict = field(default_factory=dict)
    sentences: list = field(default_factory=list)
    files: dict = field(default_factory=dict)

    def has_plan(self, *, surely, possibly):
        """Whether there is a plan to check. It is an error if enumeration says otherwise."""
        if self.refusal:
            require(not surely, f"There is a plan, but the task says: {self.refusal}")
            return False
        require(possibly, "The task gives a plan, and there is none")
        return True

    def require_plan(self):
        """For a task that has a result whatever the problem."""
        self.has_plan(surely=True, possibly=True)


@cache
def _folder():
    """Holds the inputs' files until Python exits."""
    folder = tempfile.TemporaryDirectory()
    atexit.register(folder.cleanup)
    return folder


def _write_raster(raster, path):
    cells = [
        np.repeat(band, land.CELLS.astype(int)).reshape(2, -1) for band in raster.bands.values()
    ]
    cells = np.array(cells, float)
    grid = rasterio.Affine(land.SIDE, 0, land.WEST, 0, -land.SIDE, land.NORTH)
    count, height, width = cells.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, land.CRS, grid, "float64") as file:
        file.write(cells)
        file.descriptions = tuple(raster.bands)


def _write_table(table, path):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([table.columns, *zip(*table.columns.values())])


def _write_project(project, folder):
    (folder / "input").mkdir(parents=True)
    settings = {"INPUTDIR": "input", **project.settings}
    for setting, table in project.files.items():
        _write_table(table, folder / "input" / table.name)
        settings[setting] = table.name
    lines = [f"{name} {value}\n" for name, value in settings.items()]
    (folder / "input.dat").write_text("".join(lines), "utf-8")


@cache
def file_of(source):
    """The path of a raster, a table, a fit or a project, which is written on first use."""
    folder = Path(tempfile.mkdtemp(dir=_folder().name))
    if isinstance(source, land.Raster):
        path = folder / f"{source.name}.tif"
        _write_raster(source, path)
    elif isinstance(source, land.Table):
        path = folder / f"{source.name}.csv"
        _write_table(source, path)
    elif isinstance(source, land.Fit):
        path = folder / "fit.json"
        middles = [[land.WEST + x, land.NORTH - y] for x, y in land.MIDDLES.tolist()]
        path.write_text(json.dumps({**source.entries, "middles": middles}), "utf-8")
    else:
        path = folder / "input.dat"
        _write_project(source, folder)
    return str(path)


def shapes_of(layer):
    """Points near the middle of their parcels, or polygons from the parcels' western edges."""
    rows = np.array(layer.parcels) - 1
    if layer.shares is None:
        eastings = land.WEST + land.MIDDLES[rows, 0] + layer.offsets
        return shapely.points(eastings, land.NORTH - land.MIDDLES[rows, 1])
    west = land.WEST + land.LEFTS[rows] + layer.offsets
    north = land.NORTH - land.TOPS[rows]
    return shapely.box(west, north - land.SIDE, west + land.WIDTHS[rows] * layer.shares, north)


PARCELS = land.Layer("parcels", land.NUMBERS.tolist(), [1.0] * land.COUNT, land.FIELDS)


def _geometries(layer):
    return options.Geometries.of(iter(shapely.to_wkb(shapes_of(layer))))


def _field(layer, name):
    values = layer.fields[name]
    if not isinstance(values[0], str):
        values = np.array(values, float)
    return options.FieldInput(name, values)


def _vector_input(option, layer):
    ids = np.arange(1, len(layer.parcels) + 1)
    extras = [_field(layer, name) for name in layer.fields if name in options.RESULT_FIELDS]
    source = options.VectorInput(layer.name, "", _geometries(layer), ids, {}, extras)
    source.field_names = list(layer.fields)
    if option.holds_records:
        gatherer = options.Gatherer(list(layer.fields), ())
        gatherer.add(list(layer.fields.values()), len(ids))
        source.attributes = gatherer.attributes()
    return source


def _raster_input(task, option, raster, values):
    bands = [] if option.many else [1]
    for each in task.options.values():
        if option in each.parents:
            bands = [values[each.name]]
    nothing = [[] for _ in raster.bands]
    source = options.RasterInput(
        raster.name, file_of(raster), bands, list(raster.bands), nothing, nothing, True
    )
    source.class_columns = [{name: list(x.items()) for name, x in raster.class_columns.items()}]
    return source


def _job_input(task, option, value, values):
    """One value as the toolbox hands it to a job."""
    if isinstance(value, list):
        return [_job_input(task, option, each, values) for each in value]
    if isinstance(value, land.Raster):
        return _raster_input(task, option, value, values)
    if isinstance(value, land.Layer):
        return _vector_input(option, value)
    if isinstance(value, land.Table):
        return options.TableInput(value.name, file_of(value))
    if isinstance(value, (land.Fit, land.Project)):
        return file_of(value)
    if option.parent and option.parent.as_parcels:
        return _field(PARCELS, value)
    return value


def _job(task, values, folder):
    inputs = {
        name: _job_input(task, task.options[name], value, values)
        for name, value in values.items()
        if value is not None and name != "PARCELS"
    }
    parcels = None
    if values["PARCELS"]:
        named = [_field(PARCELS, name) for name in land.FIELDS]
        parcels = options.ParcelInput(
            "parcels", _WKT, land.NUMBERS, _geometries(PARCELS), list(land.FIELDS), {}, named
        )
    wanted = {"FOLDER": "exported"} if "FOLDER" in task.options else {}
    return Job(task.id, parcels, inputs, wanted, {}, folder)


class _LastingMemory(Memory):
    """Keeps the parcels from job to job, as for the planner. They are slow to read."""

    def begin_job(self, *, active):
        super().begin_job(active=True)


_MEMORY = _LastingMemory()


@contextmanager
def _fewer_trials():
    """Give a chance the trials of a large problem. Six parcels would get over ten times as many."""
    limits = (_TRIALS, _TRIALS)
    of_the_search = patch.multiple(_likeness, _TRIAL_LIMITS=limits, _DRAWN_LIMITS=(16, 16))
    with of_the_search, patch.object(_reliability, "_TRIAL_LIMITS", limits):
        yield


def _by_name(columns):
    return {each.name: np.array(each.values) for each in columns}


def run_job(task, values):
    """The result of the toolbox's checks of the parameters, and then of the job."""
    if problem := first_problem(task, {**values, "FOLDER": "exported"}, None):
        return Result(refusal=str(problem))
    ear = Ear()
    with tempfile.TemporaryDirectory() as folder, _fewer_trials():
        try:
            outcome = perform(_job(task, values, folder), ear, _MEMORY)
        except JobError as error:
            has_no_plan = isinstance(error.__cause__, (InfeasibleError, NoPlanError))
            return Result(ear.texts("warning").splitlines(), str(error), has_no_plan)
        files = {path.name: path.read_text("utf-8") for path in Path(folder).rglob("*.dat")}
    return Result(
        warnings=outcome.findings.warnings,
        values=outcome.values,
        fields=_by_name(outcome.findings.fields),
        tables={name: _by_name(table.columns) for name, table in outcome.tables.items()},
        sentences=list(outcome.findings.summary),
        files=files,
    )


def _parameter(value):
    """One value as a user gives it to Processing."""
    from layers import vector

    if isinstance(value, list):
        return list(map(_parameter, value))
    if isinstance(value, land.Layer):
        kind = "Point" if value.shares is None else "Polygon"
        shapes = shapely.to_wkt(shapes_of(value)).tolist()
        return vector(
            shapes, land.CRS, given_in=land.CRS, kind=kind, title=value.name, **value.fields
        )
    if isinstance(value, (land.Raster, land.Table, land.Fit, land.Project)):
        return file_of(value)
    return value


def run_algorithm(task, values):
    """The result of the real algorithm, as read from its layers. QGIS must be running."""
    import layers
    from qgis.core import QgsProcessingException

    parameters = {name: _parameter(value) for name, value in values.items() if value is not None}
    sinks = [name for name, option in task.options.items() if option.kind is options.Kind.SINK]
    try:
        ran = layers.run_algorithm(task.id, **parameters, **dict.fromkeys(sinks, "memory:"))
    except QgsProcessingException as error:
        return Result(refusal=str(error))

    def columns(sink):
        read = {name: ran.column(name, sink) for name in ran.layer(sink).fields().names()}
        return {
            name: np.array([np.nan if cell is None else cell for cell in cells])
            for name, cells in read.items()
        }

    tables = {sink: columns(sink) for sink in sinks}
    return Result(ran.warnings.splitlines(), values=ran, fields=tables["OUTPUT"], tables=tables)
