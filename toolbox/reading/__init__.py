"""From an algorithm's parameters and layers to a job's inputs."""

from .cells import CellFeatures
from .snapshot import Snapshot
from .vectors import Features, plain

__all__ = ["CellFeatures", "Features", "Snapshot", "plain"]
