"""Install the solver."""

from __future__ import annotations

from typing import Any
from urllib.parse import quote

from qgis.core import QgsNetworkAccessManager, QgsProcessingContext, QgsProcessingFeedback

from ...worker.install import install_packages
from .. import define
from ..base import Algorithm, packages
from ..define import Parameter
from ..feedback import Relay, explained
from ..qt import tr


def _proxy() -> str:
    """The HTTP proxy of QGIS's own settings, which pip would not know of."""
    proxy = QgsNetworkAccessManager.instance().fallbackProxy()
    if not proxy.hostName() or proxy.type() not in (
        proxy.ProxyType.HttpProxy,
        proxy.ProxyType.HttpCachingProxy,
    ):
        return ""
    login = (
        f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@"
        if proxy.user()
        else ""
    )
    return f"http://{login}{proxy.hostName()}:{proxy.port()}"


class InstallDependencies(Algorithm):
    ID = "installdependencies"
    GROUP = "setup"

    def displayName(self) -> str:
        return tr("Install the solver")

    def shortHelpString(self) -> str:
        return tr(
            "Downloads highspy, Pyomo, rasterio, shapely and exactextract with pip, about 60 MB, "
            "into your QGIS profile. Nothing else is changed, and QGIS keeps its own numpy."
        )

    def parameters(self) -> list[Parameter]:
        help_text = tr(
            "To install with no connection: a folder filled by 'pip download' elsewhere."
        )
        return [define.path("WHEELS", tr("Folder of downloaded packages"), help_text)]

    def returns(self) -> dict[str, str]:
        return {"FOLDER": tr("Where the packages are")}

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        with explained(feedback):
            wheels = self.parameterAsFile(parameters, "WHEELS", context)
            install_packages(packages(), Relay(feedback), wheels, _proxy())
        return {"FOLDER": str(packages())}
