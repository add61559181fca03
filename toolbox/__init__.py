"""The Processing provider: QGIS layers in and out. Only its ids and parameters are public."""

from . import qt
from .base import PROVIDER_ID, packages
from .feedback import PlannerFeedback
from .parameters import first_problem
from .planning import active_parcels
from .provider import RESOURCES, Provider, icon
from .qt import tr
from .reading import has_coordinates, plain
from .records import field_in_result, is_result
from .sources import UnreadableError, file_of, name_of, other_tables_in, without_secrets
from .threads import features_of, lasting_crs
from .writing import (
    OUTCOME_FILE,
    PLAN_FILE,
    RUN_FILE,
    Dress,
    FormatError,
    as_text,
    cells,
    located_sheet,
    write_file,
)

__all__ = [
    "OUTCOME_FILE",
    "PLAN_FILE",
    "PROVIDER_ID",
    "RESOURCES",
    "RUN_FILE",
    "Dress",
    "FormatError",
    "PlannerFeedback",
    "Provider",
    "UnreadableError",
    "active_parcels",
    "as_text",
    "cells",
    "features_of",
    "field_in_result",
    "file_of",
    "first_problem",
    "has_coordinates",
    "icon",
    "is_result",
    "lasting_crs",
    "located_sheet",
    "name_of",
    "other_tables_in",
    "packages",
    "plain",
    "qt",
    "tr",
    "without_secrets",
    "write_file",
]
