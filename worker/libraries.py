"""scipy, matplotlib and what those need: the libraries that most builds of QGIS bring, but not all.

The installer adds one only where QGIS's own is absent, too old or broken.
`python libraries.py NAME` ends with the code 0 if that Python's own library works.
"""

from __future__ import annotations

import importlib
import re
import sys
from typing import NamedTuple


class Library(NamedTuple):
    """A library by pip's `name`. It works if its `modules` load, at version `least` or later."""

    name: str
    least: str
    modules: tuple[str, ...]

    @property
    def package(self) -> str:
        """The name under which the library is imported."""
        return self.modules[0].partition(".")[0]


SCIPY = Library(
    "scipy",
    "1.5",
    (
        "scipy.sparse.csgraph", "scipy.fft", "scipy.ndimage", "scipy.optimize", "scipy.spatial",
        "scipy.special", "scipy.linalg",
    ),
)  # fmt: skip
MATPLOTLIB = Library(
    "matplotlib",
    "3.3",
    ("matplotlib.figure", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_svg"),
)
# requirements.txt has this one.
PYPARSING = Library("pyparsing", "3", ("pyparsing",))
# What any matplotlib that we install needs, besides numpy and pyparsing.
FOR_MATPLOTLIB: tuple[Library, ...] = (
    Library("contourpy", "1.0.1", ("contourpy",)),
    Library("cycler", "0.10", ("cycler",)),
    Library("fonttools", "4.28.2", ("fontTools",)),
    Library("kiwisolver", "1.3.1", ("kiwisolver",)),
    Library("packaging", "20.0", ("packaging.version",)),
    Library("pillow", "9", ("PIL.Image",)),
    Library("python-dateutil", "2.7", ("dateutil.rrule",)),
    Library("six", "1.6", ("six",)),
)
FOR_MATPLOTLIB_ON_PYTHON_39 = (
    Library("importlib-resources", "3.2", ("importlib_resources",)),
    Library("zipp", "3.1", ("zipp",)),
)
if sys.version_info < (3, 10):
    FOR_MATPLOTLIB += FOR_MATPLOTLIB_ON_PYTHON_39
ALL = (SCIPY, MATPLOTLIB, *FOR_MATPLOTLIB)

# pip is never shown numpy, so it cannot choose versions that fit. The first row that QGIS's numpy
# reaches gives them, from the wheels' own metadata. The top row is left open for later releases.
_FITTING_VERSIONS = (
    ("2.5", {"scipy": ">=1.16,<2", "matplotlib": ">=3.9,<4", "contourpy": ">=1.2.1,<2"}),
    ("2.0", {"scipy": ">=1.13,<1.19", "matplotlib": ">=3.9,<3.12", "contourpy": ">=1.2.1,<1.5"}),
    ("1.26.4", {"scipy": ">=1.11,<1.18", "matplotlib": ">=3.7,<3.12", "contourpy": "<1.4"}),
    ("1.23.5", {"scipy": ">=1.10,<1.16", "matplotlib": ">=3.7,<3.11", "contourpy": "<1.3.3"}),
    ("0", {"scipy": ">=1.8,<1.11", "matplotlib": ">=3.5,<3.8", "contourpy": "<1.3"}),
)
# These versions need nothing beyond the libraries above.
_LATER_ONES_NEED_MORE = {"python-dateutil": ">=2.7,<3"}


def numbers(version: str) -> list[int]:
    """A version in a form that sorts, such as [1, 26, 4]."""
    return [int(part) for part in re.findall(r"\d+", version)]


def requirement(library: Library, numpy_version: str) -> str:
    """What to ask pip for, so that the library fits that numpy."""
    fitting = next(
        row for least, row in _FITTING_VERSIONS if numbers(numpy_version) >= numbers(least)
    )
    versions = {**_LATER_ONES_NEED_MORE, **fitting}
    return library.name + versions.get(library.name, f">={library.least}")


def load(library: Library) -> None:
    """Import a library into this Python. One that is absent, too old or broken raises an error."""
    for module in library.modules:
        importlib.import_module(module)
    version = getattr(sys.modules[library.package], "__version__", library.least)
    if numbers(version) < numbers(library.least):
        text = f"{library.name} {version} is older than {library.least}"
        raise ImportError(text, name=library.package)


def load_main_libraries() -> None:
    """Import scipy and matplotlib in full. A job imports parts of them only when it needs those."""
    load(SCIPY)
    load(MATPLOTLIB)


if __name__ == "__main__":
    load(next(library for library in ALL if library.name == sys.argv[1]))
