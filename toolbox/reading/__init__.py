"""From an algorithm's parameters and layers to a job's inputs."""

from .cells import CellFeatures
from .made import made_parcels
from .sightings import coordinate_fields
from .snapshot import Snapshot
from .vectors import Features, plain

__all__ = ["CellFeatures", "Features", "Snapshot", "coordinate_fields", "made_parcels", "plain"]
