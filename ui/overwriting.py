"""Ask before a run replaces a file that this user has not named, as in a colleague's project."""

from __future__ import annotations

import os
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QMessageBox, QWidget

from ..options import Kind, Option
from ..toolbox import tr
from .choices import Choices


def _file_of(option: Option[Any], value: str) -> str:
    """The file that writing this output would replace."""
    file = value.partition("|")[0]
    if option.kind is Kind.FOLDER_OUTPUT:
        return os.path.join(file, "input.dat")
    if option.kind is Kind.SINK and not os.path.splitext(file)[1]:
        return f"{file}.gpkg"
    return file


def may_write_outputs(choices: Choices, chosen_outputs: set[str], parent: QWidget) -> bool:
    """Whether the run may start. The outputs that the user wants left alone are cleared."""
    outputs = {x: choices.get(x) for x in choices.task.options.values() if x.is_output}
    in_the_way = {
        option: value
        for option, value in outputs.items()
        if isinstance(value, str)
        and value not in chosen_outputs
        and os.path.exists(_file_of(option, value))
    }
    if not in_the_way:
        return True
    text = tr("These settings name outputs that are already there:\n\n{}\n\nReplace them?")
    box = QMessageBox(parent)
    box.setIcon(QMessageBox.Icon.Question)
    box.setWindowTitle(tr("Replace the files"))
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text.format("\n".join(in_the_way.values())))
    replace = box.addButton(tr("Replace"), QMessageBox.ButtonRole.DestructiveRole)
    leave = box.addButton(tr("Leave them, and run"), QMessageBox.ButtonRole.AcceptRole)
    box.addButton(QMessageBox.StandardButton.Cancel)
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
