"""Keep a plan whose outputs could not be written."""

from __future__ import annotations

import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingFeedback

from ...options import outputs
from ..qt import tr
from .formats import FormatError, reopened, write_file
from .placing import staging_folder
from .sheets import Sheet
from .styling import Dress


def _keep(folder: Path, name: str, sheet: Sheet, dress: Dress) -> Path | None:
    """With little room, the result's own fields may still fit."""
    for path, content in (
        (folder / f"{name}.gpkg", sheet),
        (folder / f"{name}.csv", Sheet(sheet.columns)),
    ):
        try:
            write_file(path, content, QgsProcessingFeedback())
            if content is sheet:
                with reopened(path) as layer:
                    dress.store_in(layer)
            return path
        except (FormatError, OSError):
            for file in folder.glob(f"{path.name}*"):
                with suppress(OSError):
                    file.unlink()
    return None


def rescue(sheets: dict[str, tuple[Sheet, Dress]], made: dict[str, Path]) -> str:
    """Write everything into the profile, or else among the temporary files. Says where."""
    stamp = time.strftime("%Y-%m-%d %H.%M.%S")
    profile = Path(QgsApplication.qgisSettingsDirPath(), "robust_conservation")
    for home in (profile / "rescued", Path(tempfile.gettempdir(), "rescued plans")):
        with suppress(OSError):
            home.mkdir(parents=True, exist_ok=True)
            folder = staging_folder(home)
            folder = folder.rename(home / f"{stamp} {folder.name[-4:]}")
            kept = {name: _keep(folder, name.lower(), *pair) for name, pair in sheets.items()}
            for path in filter(Path.is_file, made.values()):
                with suppress(OSError):
                    shutil.copyfile(path, folder / path.name.lower())
            if plan := kept[outputs.OUTPUT.name]:
                return tr("The plan is not lost: it is in '{}'.").format(plan)
            shutil.rmtree(folder)
    return tr("The plan could not be kept anywhere else either.")
