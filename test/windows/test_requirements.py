"""The installer's requirements have wheels elsewhere, and lack nothing that those wheels need."""

import zipfile
from email import message_from_bytes

import pytest
from packaging.utils import canonicalize_name

from robust_conservation.worker import libraries

from .downloads import applying, solver_requirements, wheels

# The oldest macOS for which every package has a wheel.
PLATFORMS = ["win_amd64", "macosx_11_0_x86_64", "macosx_14_0_arm64"]
# QGIS has numpy. The others serve only rasterio's command line.
LEFT_OUT = {"numpy", "colorama", "importlib-metadata"}


def metadata(wheel):
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        return message_from_bytes(archive.read(name))


@pytest.mark.parametrize("python", ["3.9", "3.12"])
@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_requirements_resolve(platform, python):
    found = list(map(metadata, wheels(solver_requirements(), platform, python).iterdir()))
    versions = {canonicalize_name(each["Name"]): each["Version"] for each in found}
    needs = [line for each in found for line in each.get_all("Requires-Dist", [])]
    for need in applying([*solver_requirements(), *needs], platform, python):
        if (name := canonicalize_name(need.name)) not in LEFT_OUT:
            assert name in versions
            assert versions[name] in need.specifier, need


# The lowest numpy of each row of the installer's table, and that of old macOS builds.
@pytest.mark.parametrize(
    ("platform", "python", "numpy"),
    [
        ("macosx_11_0_x86_64", "3.9", "1.20.1"),
        ("win_amd64", "3.9", "1.26.4"),
        ("win_amd64", "3.11", "1.23.5"),
        ("win_amd64", "3.12", "1.26.4"),
        ("macosx_14_0_arm64", "3.12", "2.0.0"),
        ("win_amd64", "3.12", "2.5.0"),
    ],
)
def test_added_libraries_fit_numpy_and_lack_nothing(platform, python, numpy):
    added = {*libraries.ALL, libraries.PYPARSING}
    if python == "3.9":
        added.update(libraries.FOR_MATPLOTLIB_ON_PYTHON_39)
    lines = sorted(libraries.requirement(library, numpy) for library in added)
    found = list(map(metadata, wheels(lines, platform, python).iterdir()))
    versions = {canonicalize_name(each["Name"]): each["Version"] for each in found}
    versions["numpy"] = numpy
    least = {library.name: library.least for library in added}
    needs = [line for each in found for line in each.get_all("Requires-Dist", [])]
    for need in applying(needs, platform, python):
        name = canonicalize_name(need.name)
        assert versions[name] in need.specifier, need
        # QGIS's own copy is kept from this version on.
        assert name == "numpy" or least[name] in need.specifier, need
