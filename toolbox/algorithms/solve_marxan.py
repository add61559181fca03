"""Solve a Marxan project."""

from __future__ import annotations

from .. import define, parameters, qt
from .. import reserve_parameters as reserve
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class SolveMarxan(PlanningAlgorithm):
    ID = "solvemarxan"
    GROUP = "marxan"

    def displayName(self) -> str:
        return tr("Solve a Marxan project")

    def shortHelpString(self) -> str:
        return tr(
            "Opens a Marxan project as it is, and meets all its targets at the least cost plus "
            "boundary. Set α to 0 for Marxan's own problem, with no uncertainty. The log lists "
            "the settings that are not used."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *define.section(
                tr("Project"),
                define.path(
                    "INPUT_FILE",
                    tr("Marxan's input.dat"),
                    tr("The file that names the project's other files."),
                    "Marxan files (*.dat *.DAT);;All files (*.*)",
                ),
                define.number(
                    "BLM",
                    tr("Boundary length modifier (BLM)"),
                    tr("Leave it empty to use the project's own."),
                    None,
                ),
                define.source(
                    "PARCELS",
                    tr("Planning units"),
                    tr("Polygons to show the result on. With none, the result is a table."),
                    qt.POLYGONS,
                ),
                define.field(
                    "ID_FIELD",
                    tr("Their id field"),
                    tr("It holds the ids of the planning unit file."),
                ),
            ),
            *parameters.uncertainty(),
            *define.section(
                tr("More options"), reserve.alpha_rule(), *reserve.connection(), advanced=True
            ),
            *parameters.search(),
            *parameters.output(tr("Reserve"), polygons=False),
            reserve.target_table(),
            define.file_output(
                "BEST_FILE",
                tr("Marxan's best-solution file"),
                tr("The plan, as Marxan writes it."),
                "CSV files (*.csv);;Text files (*.txt)",
            ),
            parameters.model_file(),
        ]

    def returns(self) -> dict[str, str]:
        return reserve.priced_returns()
