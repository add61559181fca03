"""Export a Marxan project."""

from __future__ import annotations

from .. import define, qt
from .. import reserve_parameters as reserve
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class ExportMarxan(PlanningAlgorithm):
    ID = "exportmarxan"
    GROUP = "marxan"

    def displayName(self) -> str:
        return tr("Export a Marxan project")

    def shortHelpString(self) -> str:
        return tr(
            "Writes the parcels, features, targets, locks and boundaries as a Marxan project. It "
            "holds the estimates alone, since Marxan has no α or β."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *reserve.landscape(),
            *reserve.more_inputs(),
            *reserve.shape(rules=False),
            *define.section(
                tr("Where to write it"),
                define.folder_output(
                    "FOLDER",
                    tr("Project folder"),
                    tr(
                        "It receives input.dat and the folder 'input'. Another program's project "
                        "is never overwritten."
                    ),
                ),
            ),
            define.sink(
                "OUTPUT",
                tr("Planning units"),
                tr("The parcels, with Marxan's ids in the field puid."),
                qt.POLYGONS,
            ),
        ]

    def returns(self) -> dict[str, str]:
        return {}
