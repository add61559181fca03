"""From an algorithm's parameters and layers to a job's inputs."""

from .cells import CellFeatures
from .digests import shows_a_change
from .made import made_parcels
from .records import has_coordinates
from .snapshot import Snapshot
from .tables import is_text_file
from .vectors import Features, plain

__all__ = [
    "CellFeatures",
    "Features",
    "Snapshot",
    "has_coordinates",
    "is_text_file",
    "made_parcels",
    "plain",
    "shows_a_change",
]
