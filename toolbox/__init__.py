"""The Processing provider: QGIS layers in and out. Only its ids and parameters are public."""

from . import qt
from .base import PROVIDER_ID, packages
from .feedback import PlannerFeedback
from .parameters import first_problem
from .planning import active_parcels
from .provider import RESOURCES, Provider, icon
from .qt import tr
from .reading import Features, plain
from .sources import file_of, without_secrets
from .writing import Dress, Sheet, as_text, cells, over_all_rows

__all__ = [
    "PROVIDER_ID",
    "RESOURCES",
    "Dress",
    "Features",
    "PlannerFeedback",
    "Provider",
    "Sheet",
    "active_parcels",
    "as_text",
    "cells",
    "file_of",
    "first_problem",
    "icon",
    "over_all_rows",
    "packages",
    "plain",
    "qt",
    "tr",
    "without_secrets",
]
