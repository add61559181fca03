"""The planner's worker waits for the next job, and remembers nothing that has changed."""

import os

import pytest
from layers import raster, squares, vector
from qgis.core import QgsGeometry

from robust_conservation.toolbox import PlannerFeedback
from robust_conservation.worker import dismiss_worker, process


class Feedback(PlannerFeedback):
    warnings = notes = errors = ""


@pytest.fixture
def plan(run):
    def plan(**inputs):
        feedback = Feedback()
        result = run("selectreserves", feedback, **inputs, TARGET=0.1, ALPHA=0, BOUNDARY_PENALTY=1)
        return (
            result.column("total", "TARGETS"),
            result["OBJECTIVE"],
            feedback.outcome.findings.warnings,
        )

    yield plan
    dismiss_worker()


def test_a_warm_run_gives_what_a_cold_one_gives_after_each_change(plan, tmp_path):
    layer = vector([*squares(3), None])
    path = raster(tmp_path / "a.tif", [1, 2, 4])
    inputs = {"PARCELS": layer, "VALUE_RASTERS": [path]}
    seen = []

    def replace_the_file():
        before = os.stat(path)
        raster(path, [1, 2, 8])
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def edit_a_shape():
        layer.startEditing()
        layer.changeGeometry(1, QgsGeometry.fromWkt(squares(1, side=50)[0]))

    for change in (
        replace_the_file,
        lambda: inputs.update(STATISTIC=2),
        edit_a_shape,
        lambda: (layer.rollBack(), layer.setSubsetString("$id != 3")),
    ):
        seen.append(seen[-1] if seen else plan(**inputs))
        (waiting,) = process._waiting
        assert plan(**inputs) == seen[-1]
        change()
        warm = plan(**inputs)
        assert process._waiting == [waiting]
        dismiss_worker()
        assert warm == plan(**inputs) != seen[-1]
        seen.append(warm)
    assert "Left out" in seen[-1][2][0]


def test_a_waiting_worker_that_has_ended_is_replaced(plan):
    inputs = {"PARCELS": vector(squares(2), v=[1, 2]), "VALUE_FIELDS": ["v"]}
    first = plan(**inputs)
    (waiting,) = process._waiting
    waiting._process.kill()
    waiting._reader.join()
    assert plan(**inputs) == first
