"""The small landscape of every case, and plain descriptions of the layers that lie on it.

The parcels are 100 m high, and 100, 200 and 300 m wide:

    1 2 3
    4 5 6
"""

from dataclasses import dataclass, field

import numpy as np

# Its scale is exactly 1 at this easting, so a metre on the map is a metre on the ground.
CRS = "EPSG:4547"
WEST = 500_000
NORTH = 3_000_000
SIDE = 100
COUNT = 6
NUMBERS = np.arange(1, COUNT + 1)
LEFTS = np.array([0, 100, 300] * 2)
WIDTHS = np.array([100, 200, 300] * 2)
TOPS = np.array([0, 0, 0, 100, 100, 100])
CELLS = WIDTHS / SIDE
AREAS = WIDTHS * float(SIDE)
MIDDLES = np.c_[LEFTS + WIDTHS / 2, TOPS + SIDE / 2]
# The positions of two neighbours, and the metres that they share.
EDGES = (0, 1, 100), (1, 2, 100), (3, 4, 100), (4, 5, 100), (0, 3, 100), (1, 4, 200), (2, 5, 300)
EXPOSED = np.array([200, 200, 400] * 2)

FIELDS = {
    "id": [1, 2, 3, 4, 5, 6],
    "price": [10.0, 23.3, 12.1, 19.7, 14.9, 27.6],
    "other_price": [21.0, 9.4, 17.2, 11.9, 25.5, 13.3],
    "owl": [0.81, 0.52, 0.63, 0.44, 0.72, 0.58],
    "rare": [0.81, 0.52, 0.63, 0.0, 0.72, 0.58],
    "bat": [0.6, 0.9, 0.45, 0.85, 0.5, 0.7],
    "fern": [0.55, 0.67, 0.78, 0.49, 0.61, 0.86],
    "owl_low": [0.31, 0.47, 0.35, 0.41, 0.39, 0.52],
    "fern_low": [0.22, 0.61, 0.43, 0.45, 0.33, 0.74],
    "owl_error": [0.2, 0.03, 0.11, 0.02, 0.16, 0.04],
    "fern_error": [0.13, 0.05, 0.19, 0.03, 0.1, 0.06],
    "owl_chance": [0.7, 0.95, 0.85, 0.9, 0.8, 0.97],
    "fern_chance": [0.9, 0.96, 0.75, 0.93, 0.85, 0.98],
    "owl_wet": [0.35, 0.55, 0.41, 0.47, 0.44, 0.6],
    "owl_dry": [0.62, 0.41, 0.38, 0.4, 0.66, 0.51],
    "owl_hot": [0.85, 0.5, 0.6, 0.33, 0.51, 0.45],
    "owl_cold": [0.9, 0.58, 0.7, 0.5, 0.8, 0.62],
    "fern_wet": [0.6, 0.7, 0.82, 0.52, 0.66, 0.9],
    "fern_dry": [0.3, 0.62, 0.45, 0.47, 0.37, 0.8],
    "fern_hot": [0.41, 0.5, 0.7, 0.36, 0.55, 0.71],
    "fern_cold": [0.5, 0.69, 0.56, 0.5, 0.63, 0.64],
    "fire": [0.2, 0.01, 0.12, 0.02, 0.15, 0.0],
    "staff": [5.0, 1.0, 4.0, 2.0, 6.0, 1.5],
    "district": ["west", "west", "east", "west", "west", "east"],
    "first": [1, 0, 0, 0, 0, 0],
    "second": [0, 1, 0, 0, 0, 0],
    "odd": [1, 0, 1, 0, 1, 0],
    "even": [0, 1, 0, 1, 0, 1],
    "zoning": [1, 0, 2, 0, 1, 2],
    "other_zoning": [2, 1, 0, 1, 0, 1],
    "zone_lock": [0, 2, 0, 0, 0, 0],
    "weed": [9.0, 0.0, 4.0, 0.0, 2.5, 0.0],
    "other_weed": [0.0, 3.0, 7.0, 0.0, 0.0, 1.5],
    "schedule": [1, 0, 2, 0, 0, 0],
    "other_schedule": [2, 0, 0, 0, 1, 0],
    "effort": [5.0, 1.0, 2.0, 1.0, 2.5, 1.5],
    "other_effort": [2.0, 1.0, 5.0, 1.0, 4.0, 1.5],
    "rate": [0.1, 0.5, 0.3, 0.6, 0.05, 0.4],
    "room": [15.0, 6.0, 11.0, 4.0, 12.0, 8.0],
    "harm": [1.0, 30.0, 5.0, 20.0, 12.0, 25.0],
}


def column(name):
    return np.array(FIELDS[name])


@dataclass(frozen=True, eq=False)
class Raster:
    """Cells of 100 m. Each band, by its name, gives the value of every cell in each parcel.

    `class_columns` stand for an attribute table: by column, the name of each code.
    """

    name: str
    bands: dict
    class_columns: dict = field(default_factory=dict)

    def values(self, statistic):
        """By band and parcel: the sum, the mean, or the value × the area in km²."""
        return np.array(list(self.bands.values()), float) * (CELLS, 1, AREAS / 1e6)[statistic]


@dataclass(frozen=True, eq=False)
class Table:
    """Its `columns` by their headings. None is an empty cell."""

    name: str
    columns: dict

    def rows(self):
        return [dict(zip(self.columns, row)) for row in zip(*self.columns.values())]


@dataclass(frozen=True, eq=False)
class Layer:
    """A record in each of the `parcels`: a point, or a polygon over one of the `shares` of it.

    Each is moved east by its offset in metres.
    """

    name: str
    parcels: list
    shares: list = None
    fields: dict = field(default_factory=dict)
    offsets: object = 0

    def summed(self, values):
        """The sum of the records' values in each parcel."""
        values = np.broadcast_to(np.array(values, float), len(self.parcels))
        return np.bincount(np.array(self.parcels) - 1, values, COUNT)

    @property
    def sizes(self):
        """What each record counts: 1 for a point, and its square metres for a polygon."""
        if self.shares is None:
            return np.ones(len(self.parcels))
        return AREAS[np.array(self.parcels) - 1] * self.shares


@dataclass(frozen=True, eq=False)
class Fit:
    """The entries of a fit's file."""

    entries: dict


@dataclass(frozen=True, eq=False)
class Project:
    """A Marxan project's `files` by their settings, and the `options` that state its problem."""

    name: str
    settings: dict
    files: dict
    options: dict


def listed(text):
    """Each parcel's period or zone in a list such as "1, 3:2". Without one, it is 1."""
    numbers = np.zeros(COUNT, int)
    for entry in text.split(",") if text else ():
        parcel, _, number = entry.partition(":")
        numbers[int(parcel) - 1] = int(number or 1)
    return numbers


def links_of(table, heading):
    """A table of links as a matrix, from row to column."""
    links = np.zeros((COUNT, COUNT))
    for row in table.rows():
        links[row["from"] - 1, row["to"] - 1] = row[heading]
    return links
