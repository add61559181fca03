"""Put finished files in their places: all of them, or none.

Only the standard library is used, so that this file can be tried on Windows without QGIS.
"""

from __future__ import annotations

import errno
import os
import shutil
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import takewhile
from pathlib import Path


def staging_folder(beside: Path) -> Path:
    """A new folder in `beside`, whose files get the access that others there have."""
    # Not mkdtemp. On Windows it retries a forbidden folder without end, and from Python 3.12.4 its
    # folder admits only the owner, as do the files that are moved out of it.
    folder = beside / f".writing-{uuid.uuid4().hex[:8]}"
    folder.mkdir()
    return folder


def require_replaceable(path: Path) -> None:
    """Make the folders above `path`, and raise an OSError unless a new file could go there."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        probe = staging_folder(path.parent)
        with suppress(OSError):
            probe.rmdir()
        if path.is_file():
            if not path.stat().st_mode & 0o222:
                raise PermissionError(errno.EACCES, "it is read-only")
            os.close(os.open(path, os.O_WRONLY))
            # Windows may let others write to an open file, but not rename it, even to its own name.
            os.rename(path, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error


def put_in_place(moves: dict[Path, Path], removed: list[Path]) -> None:
    """Move each staged file to its target, and delete `removed`. A failure changes nothing."""
    undo: list[Callable[[], object]] = []
    asides: dict[Path, Path] = {}
    try:
        for path in moves.values():
            _make_folder(path.parent, undo)
        for path in (*moves.values(), *removed):
            if path.is_dir():
                raise IsADirectoryError(errno.EISDIR, "it is a folder", str(path))
            if os.path.lexists(path):
                if path.parent not in asides:
                    asides[path.parent] = staging_folder(path.parent)
                    # Not rmtree: an old file that could not go back must outlive the failure.
                    undo.append(asides[path.parent].rmdir)
                _move(path, asides[path.parent] / path.name, undo)
        for staged, path in moves.items():
            _move(staged, path, undo)
    except BaseException:
        for step in reversed(undo):
            with suppress(OSError):
                step()
        raise
    for folder in asides.values():
        shutil.rmtree(folder, ignore_errors=True)


def _make_folder(folder: Path, undo: list[Callable[[], object]]) -> None:
    for each in reversed(list(takewhile(lambda up: not up.is_dir(), [folder, *folder.parents]))):
        each.mkdir()
        undo.append(each.rmdir)


def _move(source: Path, target: Path, undo: list[Callable[[], object]]) -> None:
    os.replace(source, target)
    undo.append(partial(os.replace, target, source))
