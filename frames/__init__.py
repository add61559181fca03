"""GeoDataFrames in, GeoDataFrames out. The names below are the public interface.

This package is for those who have GeoPandas, as from `pip install ".[geopandas]"`. It works on
the frames that it is given and never imports GeoPandas, and nothing else in the plugin uses it.
"""

from ._parcels import Parcels

__all__ = ["Parcels"]
