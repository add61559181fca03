"""Read Marxan's input.dat, and find the files that it names."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path, PureWindowsPath

import numpy as np

from ...solver import InputError
from .._notes import Warn
from ..tables._table import read_text
from ..tables._values import Places, read_numbers

_OF_ZONES = (
    "ZONESNAME", "COSTSNAME", "ZONECOSTNAME", "ZONECONTRIBNAME", "ZONECONTRIB2NAME",
    "ZONECONTRIB3NAME", "ZONETARGETNAME", "ZONETARGET2NAME", "ZONEBOUNDCOSTNAME",
    "ZONECONNECTIONCOSTNAME", "PULOCKNAME", "PUZONENAME",
)  # fmt: skip
_USED = {
    "INPUTDIR", "PUNAME", "SPECNAME", "PUVSPRNAME", "BOUNDNAME", "CONNECTIONNAME", "BLM", "CM",
    "BLOCKDEFNAME", "ASYMMETRICCONNECTIVITY", "FEATNAME", "AVAILABLEZONE", *_OF_ZONES,
}  # fmt: skip
# These change what a Marxan run is after, and so earn a warning where they are switched on.
_SWITCHES = ("COSTTHRESH", "CONNECTIVITYIN")
_FILES = ("CONNECTIONFILESNAME",)
_COMMENT = re.compile(r"\s+(#|//|;|!|%|/\*).*")


def _find(folder: Path, written: str) -> Path | None:
    """Follow a path as Windows would: with either slash, and in any letter case."""
    with suppress(OSError, ValueError):
        if Path(written).is_absolute() and Path(written).exists():
            return Path(written)
        for part in PureWindowsPath(written).parts:
            if not (folder / part).exists():
                entries = folder.iterdir() if folder.is_dir() else []
                part = next((e.name for e in entries if e.name.casefold() == part.casefold()), part)
            folder /= part
        return folder if folder.exists() else None
    return None


def _readings(value: str) -> list[str]:
    """A name may hold spaces, or be followed by a remark."""
    words = value.split(" ")
    return [" ".join(words[:count]).strip('"') for count in range(len(words), 0, -1)]


class Settings:
    def __init__(self, path: Path, warn: Warn) -> None:
        self._path = path
        self._warn = warn
        self._values: dict[str, str] = {}
        for line in read_text(path)[0].splitlines():
            key, value = [*_COMMENT.sub("", line).split(None, 1), "", ""][:2]
            # Headings such as "Input Files" are no settings.
            if value and (re.fullmatch("[A-Z][A-Z0-9_]+", key) or key.upper() in _USED):
                key = key.upper()
                value = value.replace("\t", " ").strip()
                if key in _USED and self._values.get(key, value) != value:
                    warn(f"'{path.name}' sets {key} more than once. As in Marxan, the last counts.")
                self._values[key] = value
        if not _USED & set(self._values):
            raise InputError(
                f"'{path.name}' has no Marxan settings. Choose the project's input.dat."
            )
        self.has_zones = any(map(self.names, _OF_ZONES))
        self.is_directed = self.number("ASYMMETRICCONNECTIVITY") > 0 and not self.has_zones
        self._folder = self._input_folder()

    def _input_folder(self) -> Path:
        written = self._values.get("INPUTDIR")
        home = self._path.parent
        for reading in _readings(written) if written else ():
            if folder := _find(home, reading):
                return folder
        # A project from another machine may still name its old folder.
        options = [PureWindowsPath(written).name] if written else []
        units = self._values.get("PUNAME", "pu.dat")
        for option in (*options, "input", "."):
            if (folder := _find(home, option)) and any(_find(folder, x) for x in _readings(units)):
                lack = (
                    f"names the folder '{written}', which is not there"
                    if written
                    else "has no INPUTDIR"
                )
                self._warn(f"'{self._path.name}' {lack}. The files in '{folder}' were read.")
                return folder
        return home / (written or ".")

    def names(self, key: str) -> bool:
        return self._values.get(key, "NULL").split()[0].upper() != "NULL"

    def find(self, key: str, default: str = "") -> Path | None:
        found = (_find(self._folder, name) for name in _readings(self._values.get(key, default)))
        return next(filter(None, found), None)

    def lacks(self, key: str, default: str = "") -> str:
        return (
            f"'{self._path.name}' names the file '{self._values.get(key, default)}' in the folder "
            f"'{self._values.get('INPUTDIR', '.')}', which is not there."
        )

    def file(self, key: str, default: str = "") -> Path:
        if (found := self.find(key, default)) is None:
            raise InputError(f"{self.lacks(key, default)} Correct INPUTDIR or the file's name.")
        return found

    def number(self, *keys: str, default: float = 0.0) -> float:
        """The first of these settings that is there."""
        for key in (key for key in keys if key in self._values):
            written = self._values[key].split()[:1]
            place = Places("the setting", [key])
            return float(np.nan_to_num(read_numbers(written, f"'{self._path.name}'", place)[0]))
        return default

    def ignored(self) -> list[str]:
        """The settings that would change the problem, and are not taken into account."""
        found = [key for key in _SWITCHES if self.number(key) > 0]
        found += [key for key in _FILES if self.names(key)]
        if self.has_zones and self.number("ASYMMETRICCONNECTIVITY") > 0:
            found.append("ASYMMETRICCONNECTIVITY")  # Nor does Marxan with Zones take it.
        return found

    @property
    def unused(self) -> list[str]:
        return [key for key in self._values if key not in _USED]
