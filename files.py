"""The one module that removes or replaces files. Private to the plugin.

It replaces only a file of our own, or one that the user chose as an output. It removes a whole
folder only if that carries our mark. Other modules may make a new file, by opening it with "x",
and let a library write into a scratch folder. `test/test_files.py` keeps it so.

Only the standard library is used, so that the worker can load it before anything is installed.
"""

from __future__ import annotations

import errno
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

# A folder with this file holds unfinished work of ours, and nothing else.
_MARK = ".robust-conservation-scratch"
_MARK_TEXT = "Unfinished work of the QGIS plugin Robust Conservation, which will remove it.\n"
_STAGING = ".writing-"
_TEMPORARY = "robust-conservation-"
# Younger work may belong to another QGIS that is still running.
_ABANDONED_SECONDS = 7 * 24 * 3600
# OneDrive and virus scanners hold a new file for a moment. These are the waits between tries.
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
# A copy leaves this much of the disk free, for the project that is being saved.
_SPARE_BYTES = 50_000_000


def new_scratch_folder(folder: Path) -> Path:
    """Make a folder, and any above it, that `discard` and `sweep` may remove."""
    folder.mkdir(parents=True)
    try:
        (folder / _MARK).write_text(_MARK_TEXT, "utf-8")
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return folder


def staging_folder(beside: Path) -> Path:
    """A new scratch folder in `beside`, whose files get the access that others there have."""
    # Not mkdtemp. On Windows it retries a forbidden folder without end, and from Python 3.12.4 its
    # folder admits only the owner, as do the files that are moved out of it.
    if not beside.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder is not there", str(beside))
    sweep(beside, _STAGING)
    return new_scratch_folder(beside / f"{_STAGING}{uuid.uuid4().hex[:8]}")


@contextmanager
def staging(beside: Path) -> Iterator[Path]:
    """Give a new staging folder in `beside`, and remove it afterwards."""
    folder = staging_folder(beside)
    try:
        yield folder
    finally:
        discard(folder)


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """A scratch folder among the system's temporary files, which only this user can read."""
    sweep(Path(tempfile.gettempdir()), _TEMPORARY)
    folder = Path(tempfile.mkdtemp(prefix=_TEMPORARY))
    try:
        (folder / _MARK).write_text(_MARK_TEXT, "utf-8")
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def is_scratch(folder: Path) -> bool:
    """Whether a folder carries our mark. A link never does, since it leads elsewhere."""
    return os.path.isfile(folder / _MARK) and not os.path.islink(folder)


def files_in(folder: Path) -> list[Path]:
    """The files in a folder and below it, without our mark."""
    return sorted(file for file in folder.rglob("*") if file.is_file() and file.name != _MARK)


def keep(folder: Path) -> None:
    """Take our mark off a scratch folder, so that it is never cleaned up."""
    _patiently(partial((folder / _MARK).unlink, missing_ok=True))


def discard(folder: Path) -> None:
    """Remove a scratch folder. Any other folder is left as it is."""
    if not is_scratch(folder):
        return
    shutil.rmtree(folder, ignore_errors=True)
    if os.path.isdir(folder):  # A file in it is still open. The mark lets a later sweep finish.
        with suppress(OSError):
            (folder / _MARK).write_text(_MARK_TEXT, "utf-8")


def sweep(parent: Path, prefix: str, unless_it_holds: str = "") -> None:
    """Remove the old scratch folders in `parent` whose names begin with `prefix`.

    A crash leaves such folders behind. One that has a file named `unless_it_holds` is spared.
    """
    with suppress(OSError):
        for folder in parent.glob(f"{prefix}*"):
            is_spared = unless_it_holds and (folder / unless_it_holds).exists()
            if is_scratch(folder) and not is_spared and _is_abandoned(folder):
                discard(folder)


def _is_abandoned(folder: Path) -> bool:
    """Whether the folder and its entries have been unchanged for so long that no one uses them."""
    last_change = max(each.lstat().st_mtime for each in (folder, *folder.iterdir()))
    return time.time() - last_change > _ABANDONED_SECONDS


def remove_own(folder: Path, names: Iterable[str]) -> None:
    """Remove these files of ours from a folder, and the folder too if nothing else is in it."""
    for name in names:
        _patiently(partial((folder / name).unlink, missing_ok=True))
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, and move the finished file from there to `path`.

    After a crash or a full disk, `path` is the old file or the new one.
    """
    with staging(path.parent) as folder:
        yield folder / path.name
        move(folder / path.name, path)


def write(path: Path, content: str | bytes) -> None:
    """Make or replace a file. Text is written as UTF-8."""
    data = content.encode("utf-8") if isinstance(content, str) else content
    with replacing(path) as staged, staged.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def copy(source: Path, target: Path) -> None:
    """Make or replace a file with a copy of another. It gets the access of its new folder."""
    with replacing(target) as staged:
        shutil.copyfile(source, staged)


def copy_folders(folders: list[Path], parent: Path) -> None:
    """Copy folders into `parent`, which has none of their names: all of them, or none."""
    # SQLite makes its shared memory anew, and Windows would not let it be read.
    sources = {
        file: file.relative_to(folder.parent)
        for folder in folders
        for file in files_in(folder)
        if not file.name.endswith("-shm")
    }
    needed = sum(file.stat().st_size for file in sources)
    if shutil.disk_usage(parent.parent).free < needed + _SPARE_BYTES:
        raise OSError(errno.ENOSPC, "the disk has too little room", str(parent))
    for folder in folders:
        if os.path.lexists(parent / folder.name):
            raise FileExistsError(errno.EEXIST, "it is already there", str(parent / folder.name))
    with staging(parent.parent) as staged:
        for file, within in sources.items():
            (staged / within).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, staged / within)
        put_in_place({staged / within: parent / within for within in sources.values()}, [])


def move(source: Path, target: Path) -> None:
    """Rename a file or a folder of ours. A file takes the place of any file of that name."""
    _patiently(partial(os.replace, source, target))


def _patiently(step: Callable[[], object]) -> None:
    """Take a step, and try again for a moment while another program holds the file."""
    for pause in _PAUSES:
        try:
            step()
            return
        except PermissionError:
            time.sleep(pause)
    step()


def require_replaceable(path: Path) -> None:
    """Make the folders above `path`, and raise an OSError unless a new file could go there."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        discard(staging_folder(path.parent))
        if path.is_file():
            if not path.stat().st_mode & 0o222:
                raise PermissionError(errno.EACCES, "it is read-only")
            _patiently(lambda: os.close(os.open(path, os.O_WRONLY)))
            # Windows may let others write to an open file, but not rename it, even to its own name.
            _patiently(partial(os.rename, path, path))
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error


def put_in_place(moves: dict[Path, Path], removed: list[Path]) -> None:
    """Move each staged file to its target, and delete `removed`. A failure changes nothing.

    A staged folder takes the place of a folder, but a file never does.
    """
    undo: list[Callable[[], object]] = []
    backups: dict[Path, Path] = {}
    folders = {target for staged, target in moves.items() if staged.is_dir()}
    try:
        for path in moves.values():
            _make_folder(path.parent, undo)
        for path in (*moves.values(), *removed):
            if path.is_dir() and path not in folders:
                raise IsADirectoryError(errno.EISDIR, "it is a folder", str(path))
            if os.path.lexists(path):
                if path.parent not in backups:
                    # It gets no mark: an old file that cannot go back must outlive the failure.
                    backups[path.parent] = path.parent / f"replaced-{uuid.uuid4().hex[:8]}"
                    _make_folder(backups[path.parent], undo)
                _move_undoably(path, backups[path.parent] / path.name, undo)
        for staged, path in moves.items():
            _move_undoably(staged, path, undo)
    except BaseException:
        for step in reversed(undo):
            with suppress(OSError):
                step()
        raise
    for folder in backups.values():
        shutil.rmtree(folder, ignore_errors=True)


def _make_folder(folder: Path, undo: list[Callable[[], object]]) -> None:
    """Make a folder and any missing above it, and add the steps that remove them to `undo`."""
    missing = []
    for each in [folder, *folder.parents]:
        if each.is_dir():
            break
        missing.append(each)
    for each in reversed(missing):
        each.mkdir()
        undo.append(each.rmdir)


def _move_undoably(source: Path, target: Path, undo: list[Callable[[], object]]) -> None:
    """Move a file or a folder, and add the step that moves it back to `undo`."""
    move(source, target)
    undo.append(partial(move, target, source))
