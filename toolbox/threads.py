"""What must be let go of when work on a task's thread ends, however it ends."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsFeatureRequest


@contextmanager
def features_of(source: Any, request: Any = None) -> Iterator[Any]:
    """A layer's features, to be read within this block. Nothing else may ask a layer for them.

    An iterator holds one of a GeoPackage's four connections until it is closed. An error's
    traceback would keep it open, and the fifth reader would wait for ever.
    """
    features = source.getFeatures(request or QgsFeatureRequest())
    try:
        yield features
    finally:
        features.close()


@contextmanager
def lasting_crs() -> Iterator[None]:
    """Lets each CRS that is made within this block outlive the thread that made it.

    When a thread ends, half a minute after its last task, QGIS empties every CRS in its cache that
    the thread made. Layers that got theirs from the cache meanwhile are left with none. QGIS
    leaves alone what is no longer in the cache.
    """
    try:
        yield
    finally:
        QgsCoordinateReferenceSystem.invalidateCache()
        QgsCoordinateTransform.invalidateCache()
