"""Jobs as the toolbox makes them, in files, for a Python that has no QGIS."""

import json
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from robust_conservation.jobs import CancelledError
from robust_conservation.worker import run_job, storage

# Only a Cancel or a Stop ends this one.
_ENDLESS = {"METHOD": 1, "GAP": 0, "TIME_LIMIT": 3600}


def _quoted(path):
    return json.dumps(str(path))[1:-1]


def save_job(name, folder, *, solve=True, **parameters):
    """With `solve`, this machine's outcomes are kept too: expected.json and checked.json."""
    from layers import run_algorithm
    from qgis.core import QgsProcessingException

    from robust_conservation.toolbox import planning
    from scripts.run_sample import JOBS, SAMPLE

    def saving(job, packages, listener):
        shutil.copytree(job.folder, folder)
        shutil.copytree(SAMPLE, folder / "sample")
        job.wants_alternatives = True  # as in the planner
        file = folder / "template.json"
        storage.save(job, file)
        text = file.read_text().replace(_quoted(SAMPLE), "@HERE@/sample")
        file.write_text(text.replace(_quoted(job.folder), "@HERE@"))
        if solve:
            storage.save(run_job(job, packages, listener), folder / "expected.json")
            own_folder = Path(job.folder, "check")  # A job's files are never written over.
            own_folder.mkdir()
            check = replace(job, check_only=True, folder=str(own_folder))
            storage.save(run_job(check, packages, listener), folder / "checked.json")
        raise CancelledError

    given = {k: str(v) if isinstance(v, Path) else v for k, v in JOBS.get(name, {}).items()}
    given.update({} if name in ("exportmarxan", "makeparcels") else {"REPORT": f"{folder}.html"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planning, "run_job", saving)
        with pytest.raises(QgsProcessingException, match="Cancelled"):
            run_algorithm(name.split()[0], **{**given, **parameters})


@cache
def sample_jobs(parent):
    """A folder with one for each of the three jobs, and "endless". QGIS must be running."""
    from scripts.run_sample import JOBS

    for name in JOBS:
        save_job(name, parent / "jobs" / name)
    save_job("scheduletreatments", parent / "jobs/endless", solve=False, **_ENDLESS)
    return parent / "jobs"


@cache
def small_jobs(parent):
    """A folder with a job for each of the other tasks, and for methods with library calls of
    their own. Most have six parcels.
    """
    from layers import run_algorithm, squares, vector

    folder = parent / "small-jobs"
    marxan = parent / "small-marxan"
    parcels = vector(squares(3, 2), v=[1, 2, 3, 4, 5, 6], plan=[0, 0, 1, 0, 0, 1])
    infested = {"PARCELS": parcels, "OCCUPANCY_FIELD": "v", "PERIODS": 2}
    invasion = {**infested, "CAPACITY": 2}
    reserve = {"PARCELS": parcels, "VALUE_FIELDS": ["v"]}
    run_algorithm("exportmarxan", **reserve, FOLDER=str(marxan))
    zones = {**reserve, "ZONE_TABLE": vector([None] * 2, kind="None", zone=["strict", "light"])}
    dated = vector(squares(3), seen=[2001, 2002, 2003])
    ends = vector(squares(6, 6), v=[1] + [0] * 34 + [1])
    many = vector(squares(110, 110), v=[1] + [0] * 12_099)
    for label, parameters in {
        "fitspread": {"PARCELS": parcels, "RECORDS": dated, "DATE_FIELD": "seen"},
        "plansearch": {"PARCELS": parcels, "OCCUPANCY_FIELD": "plan", "BUDGET": 5},
        "treatmenteffort": {**infested, "CEILING": 9, "DURATION": 1},
        "zonereserves": zones,
        "testzones": {**zones, "PLAN_FIELD": "plan"},
        "prioritymap": reserve,
        "makeparcels": {"AREA": parcels, "COUNT": 12},
        "selectreserves by chance": {**reserve, "RELIABILITY": 0.9},
        "selectreserves in one piece": {
            **reserve,
            "PARCELS": ends,
            "TARGET": 0.7,
            "CONNECTED": True,
        },
        "scheduletreatments on a grid": {**invasion, "PARCELS": many, "GAP": 0.2},
        "testtreatments": {**invasion, "PLAN_FIELD": "plan"},
        "sweeptreatments": invasion,
        "budgetreserves": {**reserve, "BUDGET": 1e4},
        "rankparcels": reserve,
        "calibrateboundary": reserve,
        "testreserves": {**reserve, "PLAN_FIELD": "plan"},
        "sweepreserves": reserve,
        "solvemarxan": {"INPUT_FILE": str(marxan / "input.dat")},
        "exportmarxan": {**reserve, "FOLDER": str(marxan)},
    }.items():
        save_job(label, folder / label, solve=False, **parameters)
    return folder


def load_job(saved, folder):
    """The job, with its inputs copied into the new `folder`, where it will work."""
    file = shutil.copytree(saved, folder) / "template.json"
    file.write_text(file.read_text().replace("@HERE@", _quoted(folder)))
    return storage.load(file)


class Ear:
    """A Listener. It cancels, or asks for the best plan, on an event that passes that test."""

    def __init__(self, cancel=None, stop=None):
        self.events = []
        self._cancel = cancel
        self._stop = stop

    def hear(self, event):
        self.events.append(event)

    def cancelled(self):
        return bool(self._cancel) and any(map(self._cancel, self.events))

    def should_stop(self):
        return bool(self._stop) and any(map(self._stop, self.events))

    def texts(self, *kinds):
        return "\n".join(event["text"] for event in self.events if event["event"] in kinds)
