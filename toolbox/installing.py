"""Install the solver."""

from __future__ import annotations

from typing import Any
from urllib.parse import quote

from qgis.core import QgsNetworkAccessManager, QgsProcessingContext, QgsProcessingFeedback

from ..options import returns, tasks
from ..worker import install_packages, supply_libraries
from .base import Algorithm, packages
from .feedback import Relay, explained


def _proxy() -> str:
    """The HTTP proxy of QGIS's own settings, which pip would not know of."""
    proxy = QgsNetworkAccessManager.instance().fallbackProxy()
    http_types = (proxy.ProxyType.HttpProxy, proxy.ProxyType.HttpCachingProxy)
    if not proxy.hostName() or proxy.type() not in http_types:
        return ""
    login = ""
    if proxy.user():
        login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@"
    return f"http://{login}{proxy.hostName()}:{proxy.port()}"


class InstallAlgorithm(Algorithm):
    """The algorithm that installs the solver's packages into the profile."""

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        with explained(feedback):
            wheels = self.parameterAsFile(parameters, tasks.WHEELS.name, context)
            install_packages(packages(), Relay(feedback), wheels, _proxy())
        supply_libraries(packages())  # An open planner draws its charts without a restart.
        return {returns.FOLDER.name: str(packages())}
