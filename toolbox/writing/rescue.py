"""Keep a plan whose outputs could not be written."""

from __future__ import annotations

import tempfile
import time
import uuid
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingFeedback

from ... import files
from ...options import outputs
from ..qt import tr
from .formats import FormatError, reopened, write_file
from .sheets import Sheet
from .styling import Dress


def _keep(folder: Path, name: str, sheet: Sheet, dress: Dress) -> Path | None:
    """Write a sheet as a GeoPackage, or with little room, its own columns as CSV."""
    for path, content in (
        (folder / f"{name}.gpkg", sheet),
        (folder / f"{name}.csv", Sheet(sheet.columns)),
    ):
        with suppress(FormatError, OSError), files.staging(folder) as scratch:
            staged = scratch / path.name
            write_file(staged, content, QgsProcessingFeedback())
            if content is sheet:
                with reopened(staged) as layer:
                    dress.store_in(layer)
            for file in files.files_in(scratch):
                files.move(file, folder / file.name)
            return path
    return None


def rescue(sheets: dict[str, tuple[Sheet, Dress]], made: dict[str, Path]) -> str:
    """Write all outputs into the profile, or else among the temporary files. Returns a message."""
    stamp = time.strftime("%Y-%m-%d %H.%M.%S")
    profile = Path(QgsApplication.qgisSettingsDirPath(), "robust_conservation")
    for home in (profile / "rescued", Path(tempfile.gettempdir(), "rescued plans")):
        with suppress(OSError):
            folder = files.new_scratch_folder(home / f"{stamp} {uuid.uuid4().hex[:4]}")
            kept = {name: _keep(folder, name.lower(), *pair) for name, pair in sheets.items()}
            for path in filter(Path.is_file, made.values()):
                with suppress(OSError):
                    files.copy(path, folder / path.name.lower())
            if plan := kept[outputs.OUTPUT.name]:
                files.keep(folder)
                return tr("The plan is not lost: it is in '{}'.").format(plan)
            files.discard(folder)
    return tr("The plan could not be kept anywhere else either.")
