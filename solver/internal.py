"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._arrays import BoolArray, FloatArray, IntArray, Matrix
from ._errors import figure, listing
from ._limits import GAP_TOLERANCE, Clock
from .invasion._evaluate import total_damage
from .invasion._problem import inflows_in_doubt
from .reserve._diagnose import require_possible
from .reserve._evaluate import parcel_epsilons
from .reserve._problem import has_shape_rules, parcels_in_doubt
from .reserve._rank import rank_parcels

__all__ = [
    "GAP_TOLERANCE",
    "BoolArray",
    "Clock",
    "FloatArray",
    "IntArray",
    "Matrix",
    "figure",
    "has_shape_rules",
    "inflows_in_doubt",
    "listing",
    "parcel_epsilons",
    "parcels_in_doubt",
    "rank_parcels",
    "require_possible",
    "total_damage",
]
