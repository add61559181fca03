"""Run by `qgis --code`: enable the plugin, and open the planner on the sample."""

from qgis import utils
from qgis.PyQt.QtCore import QTimer


def open_sample() -> None:
    if "robust_conservation" not in utils.plugins:
        utils.loadPlugin("robust_conservation")
        utils.startPlugin("robust_conservation")
    plugin = utils.plugins["robust_conservation"]
    plugin.open_planner()
    plugin.planner.load_sample()


QTimer.singleShot(0, open_sample)
