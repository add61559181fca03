"""Stand-ins for QGIS 4 on the real PyQt6. They try the plugin's use of Qt, not of QGIS."""

import importlib
import sys

import PyQt6

sys.modules["qgis.PyQt"] = PyQt = PyQt6
for _name in ("QtCore", "QtGui", "QtWidgets", "QtNetwork", "QtXml", "sip"):
    sys.modules[f"qgis.PyQt.{_name}"] = importlib.import_module(f"PyQt6.{_name}")
