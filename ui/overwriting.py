"""Ask before a run replaces a file that this user has not named, as in a colleague's project."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QMessageBox, QWidget

from ..options import Kind, Option
from ..toolbox import UnreadableError, other_tables_in, tr
from .choices import Choices


def _file_of(option: Option[Any], value: str) -> str:
    """The file that writing this output would replace."""
    file = value.partition("|")[0]
    if option.kind is Kind.FOLDER_OUTPUT:
        return os.path.join(file, "input.dat")
    if option.kind is Kind.SINK and not os.path.splitext(file)[1]:
        return f"{file}.gpkg"
    return file


def tables_at_risk(file: Path) -> list[str]:
    """The user's own tables in a GeoPackage of ours, which would go with the file."""
    with suppress(UnreadableError):
        return other_tables_in(file) if file.suffix.lower() == ".gpkg" else []
    return []


def may_write_outputs(choices: Choices, chosen_outputs: set[str], parent: QWidget) -> bool:
    """Whether the run may start. The outputs that the user wants left alone are cleared.

    A file among the `chosen_outputs` is replaced unasked, unless it holds other tables too.
    """
    in_the_way = {}
    lines = []
    for option, value in choices.named_outputs().items():
        file = _file_of(option, value)
        if not os.path.exists(file):
            continue
        tables = [] if "|" in value else tables_at_risk(Path(file))
        if tables or value not in chosen_outputs:
            in_the_way[option] = value
            with_tables = tr("{}, with its tables {}").format(value, ", ".join(tables))
            lines.append(with_tables if tables else value)
    if not in_the_way:
        return True
    text = tr("These settings name outputs that are already there:\n\n{}\n\nReplace them?")
    box = QMessageBox(parent)
    box.setIcon(QMessageBox.Icon.Question)
    box.setWindowTitle(tr("Replace the files"))
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text.format("\n".join(lines)))
    replace = box.addButton(tr("Replace"), QMessageBox.ButtonRole.DestructiveRole)
    leave = box.addButton(tr("Leave them, and run"), QMessageBox.ButtonRole.AcceptRole)
    box.addButton(QMessageBox.StandardButton.Cancel)
    if any(option.kind is Kind.FOLDER_OUTPUT for option in in_the_way):
        box.removeButton(leave)  # That folder is all that the run is for.
        box.setDefaultButton(QMessageBox.StandardButton.Cancel)
    else:
        box.setDefaultButton(leave)
    box.exec()
    answer = box.clickedButton()
    box.deleteLater()
    if answer is replace:
        chosen_outputs.update(in_the_way.values())
    elif answer is leave:
        for option in in_the_way:
            choices.set(option, None)
    return answer is replace or answer is leave
