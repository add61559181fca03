"""Read Marxan's input.dat, and find the files that it names."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path, PureWindowsPath

import numpy as np

from ...solver import InputError
from .._accounts import Account, Accounts
from ..tables._text import read_text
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
_IGNORED_SWITCHES = ("COSTTHRESH", "CONNECTIVITYIN")
_IGNORED_FILES = ("CONNECTIONFILESNAME",)
_COMMENT = re.compile(r"\s+(#|//|;|!|%|/\*).*")


def _entry(folder: Path, name: str) -> Path:
    """The folder's entry with this name, or else one that differs only in letter case."""
    if not (folder / name).exists() and folder.is_dir():
        for entry in folder.iterdir():
            if entry.name.casefold() == name.casefold():
                return entry
    return folder / name


def _find(folder: Path, written: str) -> Path | None:
    """Follow a path as Windows would: with either slash, and in any letter case."""
    with suppress(OSError, ValueError):
        if Path(written).is_absolute() and Path(written).exists():
            return Path(written)
        path = folder
        for part in PureWindowsPath(written).parts:
            path = _entry(path, part)
        if path.exists():
            return path
    return None


def _find_named(folder: Path, value: str) -> Path | None:
    """The path that a setting's value names. A name may hold spaces, or be followed by a remark."""
    words = value.split(" ")
    for count in range(len(words), 0, -1):
        if found := _find(folder, " ".join(words[:count]).strip('"')):
            return found
    return None


def _read_values(path: Path, account: Account) -> dict[str, str]:
    """The value of each setting, by its key in capitals."""
    text, _ = read_text(path)
    values: dict[str, str] = {}
    keys = {}
    for number, line in enumerate(text.splitlines(), 1):
        words = _COMMENT.sub("", line).split(None, 1)
        if len(words) < 2:
            continue
        key = words[0].upper()
        # Headings such as "Input Files" are no settings.
        if key not in _USED and not re.fullmatch("[A-Z][A-Z0-9_]+", words[0]):
            continue
        value = words[1].replace("\t", " ").strip()
        if key in _USED and values.get(key, value) != value:
            account.warn(f"'{path.name}' sets {key} more than once. As in Marxan, the last counts.")
        values[key] = value
        keys[number] = key
    account.open("setting", list(keys), place="line")
    account.use(np.array([key in _USED for key in keys.values()], dtype=bool))
    account.skip(
        np.array([key not in _USED for key in keys.values()], dtype=bool),
        "for Marxan's own search and reports",
    )
    return values


class Settings:
    """The settings of an input.dat. If it `is_directed`, its boundary file holds one-way links."""

    def __init__(self, path: Path, accounts: Accounts) -> None:
        self._path = path
        self._warn = accounts.warn
        self._values = _read_values(path, accounts.new(path.name, "Settings"))
        if not _USED & set(self._values):
            raise InputError(
                f"'{path.name}' has no Marxan settings. Choose the project's input.dat."
            )
        self.has_zones = any(self.names(key) for key in _OF_ZONES)
        self.is_directed = self.number("ASYMMETRICCONNECTIVITY") > 0 and not self.has_zones
        self._folder = self._input_folder()

    def _input_folder(self) -> Path:
        """The folder of INPUTDIR, or else a likely one that holds the planning unit file."""
        written = self._values.get("INPUTDIR")
        home = self._path.parent
        likely = ["input", "."]
        if written:
            if folder := _find_named(home, written):
                return folder
            # A project from another machine may still name its old folder.
            likely = [PureWindowsPath(written).name, *likely]
            cause = f"'{self._path.name}' names the folder '{written}', which is not there."
        else:
            cause = f"'{self._path.name}' has no INPUTDIR."
        for name in likely:
            folder = _find(home, name)
            if folder and _find_named(folder, self._values.get("PUNAME", "pu.dat")):
                self._warn(f"{cause} The files in '{folder}' were read.")
                return folder
        return home / (written or ".")

    def names(self, key: str) -> bool:
        """Whether this setting names a file. Marxan writes NULL for none."""
        return self._values.get(key, "NULL").split()[0].upper() != "NULL"

    def find(self, key: str, default: str = "") -> Path | None:
        """The file that this setting names, or None if that file is not there."""
        return _find_named(self._folder, self._values.get(key, default))

    def lacks(self, key: str, default: str = "") -> str:
        """A sentence that says that this setting's file is not there."""
        return (
            f"'{self._path.name}' names the file '{self._values.get(key, default)}' in the folder "
            f"'{self._values.get('INPUTDIR', '.')}', which is not there."
        )

    def file(self, key: str, default: str = "") -> Path:
        """The file that this setting names, which must be there."""
        found = self.find(key, default)
        if found is None:
            raise InputError(f"{self.lacks(key, default)} Correct INPUTDIR or the file's name.")
        return found

    def number(self, *keys: str, default: float = 0.0) -> float:
        """The number of the first of these settings that is there."""
        for key in keys:
            if key in self._values:
                first_word = self._values[key].split()[0]
                place = Places("the setting", [key])
                (number,) = read_numbers([first_word], f"'{self._path.name}'", place)
                return float(np.nan_to_num(number))
        return default

    def ignored(self) -> list[str]:
        """The settings that would change the problem, and are not taken into account."""
        found = [key for key in _IGNORED_SWITCHES if self.number(key) > 0]
        found += [key for key in _IGNORED_FILES if self.names(key)]
        if self.has_zones and self.number("ASYMMETRICCONNECTIVITY") > 0:
            found.append("ASYMMETRICCONNECTIVITY")  # Nor does Marxan with Zones take it.
        return found

    @property
    def unused(self) -> list[str]:
        """All settings that are not read, such as those of Marxan's own search."""
        return [key for key in self._values if key not in _USED]
