"""The project, the registry and a task that replays an outcome. All else is Anything."""

import tempfile
from typing import ClassVar

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from ._anything import Anything, Lenient, any_class

__getattr__ = any_class


class Qgis(Anything):
    @staticmethod
    def versionInt():
        return 40200


class QgsCsException(Exception):  # noqa: N818
    pass


class QgsProcessingException(Exception):  # noqa: N818
    pass


class QgsMapLayer(Anything):
    def __init__(self, name="", *arguments, fields=()):
        self._id = f"layer{id(self)}"
        self._name = name
        self._fields = Anything()
        self._fields.names = lambda: list(fields)

    def id(self):
        return self._id

    def name(self):
        return self._name

    def setName(self, name):
        self._name = name

    def fields(self):
        return self._fields

    def featureCount(self):
        return 320

    def customProperty(self, name):
        return None

    def source(self):
        return self._name

    publicSource = source


class QgsVectorLayer(QgsMapLayer):
    pass


class QgsRasterLayer(QgsMapLayer):
    pass


class QgsMemoryProviderUtils(Anything):
    createMemoryLayer = QgsVectorLayer


class _Project(Anything):
    def __init__(self):
        self._layers = {}
        self._entries = {}

    def addMapLayer(self, layer, show=True):
        return self._layers.setdefault(layer.id(), layer)

    def mapLayer(self, key):
        return self._layers.get(key)

    def mapLayers(self):
        return dict(self._layers)

    def fileName(self):
        return ""

    def readEntry(self, scope, key, default=""):
        return self._entries.get((scope, key), default), True

    def writeEntry(self, scope, key, value):
        self._entries[scope, key] = value

    def clear(self):
        self.__init__()


class QgsProject(Anything):
    _only = _Project()

    @classmethod
    def instance(cls):
        return cls._only


class QgsProcessingAlgorithm(Anything):
    def id(self):
        return f"robustconservation:{self.name()}"

    def parameterDefinition(self, name):
        definition = Anything()
        definition.dataTypes = lambda: [Qgis.ProcessingSourceType.Vector]
        return definition


class _Registry(Anything):
    algorithms: ClassVar = {}

    def addProvider(self, provider):
        provider.addAlgorithm = lambda each: self.algorithms.update({each.id(): each})
        provider.loadAlgorithms()

    def algorithmById(self, key):
        return self.algorithms.get(key)


class QgsApplication(Anything):
    processingRegistry = _Registry
    qgisSettingsDirPath = tempfile.gettempdir

    @staticmethod
    def locale():
        return "en"


class QgsProcessingFeedback(Lenient, QObject):
    progressChanged = pyqtSignal(float)
    _cancelled = False

    def cancel(self):
        self._cancelled = True

    def isCanceled(self):
        return self._cancelled

    def textLog(self):
        return ""


class QgsProcessingAlgRunnerTask(Lenient, QObject):
    """`replay` stands for the run. It fills in the feedback, and returns the results."""

    executed = pyqtSignal(bool, dict)
    replay = None

    def __init__(self, algorithm, parameters, context, feedback):
        super().__init__()
        QTimer.singleShot(0, lambda: self._run(algorithm, feedback))

    def _run(self, algorithm, feedback):
        results = type(self).replay(algorithm, feedback)
        self.executed.emit(results is not None, results or {})

    def isCanceled(self):
        return False

    def waitForFinished(self, milliseconds):
        return True
