import os

import pytest

from scripts.run_sample import QgisProcess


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
    application.provider = Provider()
    application.processingRegistry().addProvider(application.provider)
    sip.transferto(application, None)  # Deleting it as Python exits would crash.
    return application


@pytest.fixture
def run(application):
    """Runs an algorithm by its id, as the toolbox does."""
    from layers import run_algorithm
    from qgis.core import QgsProject

    yield run_algorithm
    QgsProject.instance().clear()
