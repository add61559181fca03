"""A run's results: what to read, and what to do next."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QLabel, QSizePolicy, QVBoxLayout, QWidget

from .. import files
from ..options import outputs, returns, tasks
from ..report import Part, Table
from ..report.display import (
    INPUTS_TABLE,
    below_headline,
    headline,
    inputs_in_words,
    main_claim,
    small_print,
)
from ..toolbox import tr
from .chart_view import ChartView
from .layers import show_only
from .map_work import MapWork
from .print_layout import make_layout
from .run import Run, telling_of_damage
from .sharing import save_in_the_background, write_list, write_pdf
from .sketch import Sketch
from .table_view import TableView
from .widgets import Text, button, row

STRESS_TESTS = {
    tasks.SCHEDULE_TREATMENTS.id: tasks.STRESS_TREATMENTS,
    tasks.STRESS_TREATMENTS.id: tasks.STRESS_TREATMENTS,
    **{
        task.id: tasks.STRESS_RESERVES
        for task in tasks.PLANNING
        if task.group == "reserves" and task not in (tasks.SWEEP_RESERVES, tasks.PRIORITY_MAP)
    },
    tasks.ZONE_RESERVES.id: tasks.STRESS_ZONES,
    tasks.STRESS_ZONES.id: tasks.STRESS_ZONES,
}
# Of a frontier's summary, these parts stay whichever point is clicked. The rest follow the plan.
_PARTS_OF_THE_CURVE = (Part.STUDY, Part.NOTES)
_PARTS_OF_A_PLAN = [part for part in Part if part not in _PARTS_OF_THE_CURVE]


class Results(QWidget):
    """The words, charts, tables and buttons of one run.

    For a frontier, `frontier` is the layer that previews the plan of a clicked point, and
    `plan_words` are the sentences about the plan on show.
    """

    stress_wanted = pyqtSignal()
    next_period_wanted = pyqtSignal()
    fit_chosen = pyqtSignal(object)

    def __init__(self, run: Run) -> None:
        super().__init__()
        self.run = run
        self.outcome = run.outcome()
        findings = self.outcome.findings
        self._shown = findings
        self._point: int | None = None
        self.frontier = Sketch(run, findings) if self.outcome.alternatives else None
        self.headline = Text(headline(findings), bold=True)
        self.message = Text(tone="info")
        self.plan_words = Text()
        self.work = MapWork(run, self.outcome)
        self.work.shown_again.connect(self._show_on_the_map)
        self.charts = [
            ChartView(chart, pickable=self.frontier is not None and index == 0)
            for index, chart in enumerate(findings.charts)
        ]
        self.maps = QComboBox()
        self.keep = button(tr("Keep as a layer"), self._keep)
        self.maps.addItems([style.title for style in findings.maps])
        self.maps.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.maps.activated.connect(self._restyle)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(4, 4, 8, 4)
        self._layout.addWidget(self.headline)
        if self.frontier is not None:
            self._add_curve()
        self._add_next_steps()
        self._add_sharing()
        self._add_choice_of_map()
        self._add_summary()
        self._add_details()

    def _add_curve(self) -> None:
        """The frontier's chart, whose points can be clicked."""
        curve = self.charts[0]
        curve.picked.connect(self._show_plan)
        self.keep.setEnabled(False)
        line = row(Text(tr("Click a point to see that plan.")), self.keep)
        line.setStretch(0, 1)
        self._layout.addWidget(curve)
        self._layout.addLayout(line)

    def _add_next_steps(self) -> None:
        self.stress = button(tr("Stress-test this plan"), self.stress_wanted.emit)
        self.schedule = button(
            tr("Schedule with this fit"), partial(self.fit_chosen.emit, tasks.SCHEDULE_TREATMENTS)
        )
        self.search = button(tr("Plan a search"), partial(self.fit_chosen.emit, tasks.PLAN_SEARCH))
        if self.run.task in STRESS_TESTS:
            self.work.buttons.addWidget(self.stress)
        if self.run.fit.exists():
            self.work.buttons.addWidget(self.schedule)
            self.work.buttons.addWidget(self.search)
        self._layout.addWidget(self.work)

    def _if_unedited(self, share: Callable[[], None]) -> Callable[[], None]:
        """Guard a way of sharing the run's plan, which knows nothing of changes by hand."""
        text = tr(
            "That would leave out your changes by hand. For a report of just this plan, click "
            "'Stress-test this plan' first. Or solve again, or undo the changes."
        )

        def guarded() -> None:
            if self.work.is_edited:
                self.message.say(text)
            else:
                self.message.say("")
                share()

        return guarded

    def _add_sharing(self) -> None:
        self.pdf = button(
            tr("PDF…"), self._if_unedited(self._save_pdf), tr("The report, to print or to send.")
        )
        self.print_layout = button(
            tr("Print layout"),
            self._if_unedited(self._open_layout),
            tr("A page to arrange yourself."),
        )
        self.list = button(
            tr("Survey list…"),
            self._if_unedited(self._save_list),
            tr("For a spreadsheet or a GPS."),
        )
        self.next_period = button(
            tr("Next year…"), self.next_period_wanted.emit, tr("Roll the schedule forward.")
        )
        shared = []
        if self.run.report.exists():
            shared.append(button(tr("Report"), self._if_unedited(self._open_report)))
            shared.append(self.pdf)
        if self.work.numbers is not None:
            shared.append(self.print_layout)
        if outputs.WORK_LIST.name in self.outcome.tables:
            self.list.setText(tr("Work list…"))
            self._layout.addLayout(row(self.list, self.next_period))
        elif self._field_list() is not None:
            if self.run.task == tasks.PLAN_SEARCH.id:
                self.list.setText(tr("Search list…"))
            shared.append(self.list)
        self._layout.addLayout(row(*shared))
        self._layout.addWidget(self.message)
        if outputs.REPORT.name in self.run.declaration.options and not self.run.report.exists():
            text = tr("'{}' is missing. Repeat the run to get a report.")
            self.message.say(text.format(self.run.report))

    def _add_choice_of_map(self) -> None:
        if self.maps.count() > 1:
            line = row(QLabel(tr("Map:")), self.maps)
            line.setStretch(1, 1)
            self._layout.addLayout(line)

    def _add_summary(self) -> None:
        findings = self.outcome.findings
        lasting_parts = list(Part) if self.frontier is None else _PARTS_OF_THE_CURVE
        for sentence in below_headline(findings, lasting_parts):
            self._layout.addWidget(Text(sentence))
        self._layout.addWidget(self.plan_words)
        if self.frontier is not None:
            self.plan_words.say(" ".join(below_headline(findings, _PARTS_OF_A_PLAN)))
        self._layout.addWidget(Text(main_claim(findings), "info"))
        self._layout.addWidget(Text("\n".join(findings.warnings), "warning"))

    def _add_details(self) -> None:
        """The charts that are not yet shown, the tables and the small print."""
        findings = self.outcome.findings
        add = self._layout.addWidget
        for view in self.charts if self.frontier is None else self.charts[1:]:
            add(Text(view.chart.title, bold=True))
            add(view)
        for table in filter(len, findings.tables):
            title = table.title
            if table.name == INPUTS_TABLE:
                add(Text(title, bold=True))
                add(Text("\n".join(f"{x}. {words}" for x, words in inputs_in_words(table).items())))
                continue
            if self.frontier and table.name != "frontier":
                # These stay with the plan that the run returned, whichever point is clicked.
                title = tr("{}, for plan {}").format(title, self.outcome.values[returns.POINT.name])
            add(Text(title, bold=True))
            add(TableView(table))
        add(Text("\n".join(small_print(findings))))
        self._layout.addStretch()

    def close_down(self) -> None:
        self.work.close_down()
        if self.frontier is not None:
            self.frontier.discard()

    def _restyle(self) -> None:
        for layer in (self.run.shown_layer(), self.frontier.layer if self.frontier else None):
            if layer is not None:
                layer.styleManager().setCurrentStyle(self.maps.currentText())

    def _show_on_the_map(self) -> None:
        """Show the run's own layer, or a preview of the frontier's clicked point."""
        with telling_of_damage(self.message.say):
            if self.frontier is None or self._point is None:
                layer = self.run.layer()
                show_only(layer)
                utils.iface.setActiveLayer(layer)
                return
            columns = self.outcome.tables[outputs.FRONTIER.name].columns
            values = {column.name: column.values[self._point] for column in columns}
            self.frontier.show(self._shown, values, tr("preview"))
            self._restyle()

    def _show_plan(self, index: int) -> None:
        """Show the plan of one point of the frontier."""
        plan = self.outcome.alternatives[index]
        self._shown = plan
        self._point = index
        self.work.follow(plan.fields)
        self._show_on_the_map()
        self.headline.say(headline(plan))
        sentences = below_headline(plan, _PARTS_OF_A_PLAN)
        if self._field_list() is not None and not plan.said(Part.SURVEY):
            sentences.append(tr("This plan needs no survey."))
        self.plan_words.say(" ".join(sentences))
        self.keep.setEnabled(True)

    def _keep(self) -> None:
        if self.frontier is not None:
            self.frontier.keep()
        self.keep.setEnabled(False)

    def _field_list(self) -> Table | None:
        """The list to take into the field: of treatments, surveys or searches."""
        surveys = [table for table in self._shown.tables if table.name in ("survey", "search")]
        return self.outcome.tables.get(outputs.WORK_LIST.name, surveys[0] if surveys else None)

    def _tell(self, text: str) -> None:
        if not sip.isdeleted(self):
            self.message.say(text)

    def _save(self, write: Callable[[Path], Any], name: str, kinds: str) -> None:
        """Ask for a file of one of the `kinds`, and write it in the background."""
        name = re.sub(r'[\\/:*?"<>|.]', " ", name)
        start = Path(QgsProject.instance().homePath() or Path.home(), name)
        path, kind = QFileDialog.getSaveFileName(self, tr("Save as"), str(start), kinds)
        if path:
            endings = re.findall(r"\*(\.\w+)", f"{kind} {kinds}")
            if Path(path).suffix.lower() not in endings:
                path += endings[0]
            save_in_the_background(write, Path(path), self._tell)

    def _save_pdf(self) -> None:
        def write(path: Path) -> None:
            if path.suffix.lower() == ".html":
                files.copy(self.run.report, path)
            else:
                write_pdf(self.run.report, self.run.outcome().findings.charts, path)

        self._save(write, self.run.name, "PDF (*.pdf);;HTML (*.html)")

    def _save_list(self) -> None:
        table = self._field_list()
        if table is None or not len(table):
            self.message.say(tr("The list is empty for this plan."))
        else:
            self._save(
                partial(write_list, table),
                f"{self.run.name}, {table.title.lower()}",
                outputs.FIELD_FILES,
            )

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.run.report)))

    def _open_layout(self) -> None:
        with telling_of_damage(self.message.say):
            utils.iface.openLayoutDesigner(make_layout(self.run, self.outcome.findings))
