"""From an algorithm's parameters and layers to a job's inputs."""

from .rasters import CellFeatures
from .snapshot import Snapshot
from .vectors import Features, file_of, plain

__all__ = ["CellFeatures", "Features", "Snapshot", "file_of", "plain"]
