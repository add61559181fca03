"""The installer's requirements have wheels elsewhere, and lack nothing that those wheels need."""

import zipfile
from email import message_from_bytes

import pytest
from packaging.utils import canonicalize_name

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
