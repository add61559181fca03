import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from scripts.run_sample import QgisProcess, lend_packages


def pytest_addoption(parser):
    parser.addoption(
        "--only-with-qgis",
        action="append",
        default=[],
        metavar="FILE",
        help="of this file, run only the tests that use a fixture with QGIS",
    )


def pytest_collection_modifyitems(config, items):
    def is_wanted(item):
        in_part = item.nodeid.partition("::")[0] in config.getoption("--only-with-qgis")
        return not in_part or {"application", "qgis_process"} & set(item.fixturenames)

    items[:] = filter(is_wanted, items)


@pytest.fixture(scope="session")
def qgis_process(tmp_path_factory):
    """The real program, with a profile of its own."""
    return QgisProcess(tmp_path_factory.mktemp("profile"))


@pytest.fixture(scope="session")
def application(tmp_path_factory):
    """QGIS inside this Python, which is quicker than the program where many cases are tried."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(tmp_path_factory.mktemp("profile"))
    from qgis.core import QgsApplication
    from qgis.PyQt import sip

    from robust_conservation.toolbox.provider import Provider

    application = QgsApplication([], False)
    application.initQgis()
    lend_packages(Path(application.qgisSettingsDirPath()))
    application.provider = Provider()
    application.processingRegistry().addProvider(application.provider)
    sip.transferto(application, None)  # Deleting it as Python exits would crash.
    return application


def keep_the_worker_waiting(monkeypatch):
    """Let one worker take job after job, as in the planner. Starting one takes most of a test."""
    from robust_conservation.worker import client

    usual = client._run_anywhere

    def staying(job_file, packages, listener, stay):
        return usual(job_file, packages, listener, stay=True)

    monkeypatch.setattr(client, "_run_anywhere", staying)


@pytest.fixture
def run(application, monkeypatch):
    """Runs an algorithm by its id, as the toolbox does."""
    from layers import run_algorithm
    from qgis.core import QgsProject

    keep_the_worker_waiting(monkeypatch)
    yield run_algorithm
    QgsProject.instance().clear()


@pytest.fixture
def desk(run):
    """The real planner, off screen. An uncaught error in it fails the test."""
    from walks.desk import Desk

    desk = Desk()
    yield desk
    desk.close()
    assert not desk.errors, desk.errors[0]


@pytest.fixture(scope="module")
def database():
    """A real PostgreSQL with PostGIS, on loopback. Yields how to connect."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
    with socket.socket() as probe, tempfile.TemporaryDirectory() as folder:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        if user:
            shutil.chown(folder, user)

        def call(program, *arguments):
            subprocess.run(
                [programs / program, *arguments],
                user=user,
                cwd=folder,
                check=True,
                stdout=subprocess.DEVNULL,
            )

        call(
            "initdb",
            "-D",
            "data",
            "-U",
            "planner",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--locale=C",
            "--no-sync",
        )
        call(
            "pg_ctl",
            "start",
            "-D",
            "data",
            "-l",
            "log",
            "-o",
            f"-h 127.0.0.1 -p {port} -k {folder} -F",
        )
        address = f"dbname='postgres' host=127.0.0.1 port={port} user='planner' sslmode=disable"
        try:
            call("psql", address, "-c", "create extension postgis")
            yield address
        finally:
            call("pg_ctl", "stop", "-D", "data", "-m", "immediate")
