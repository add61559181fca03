"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._arrays import BoolArray, FloatArray, IntArray, Matrix
from ._errors import counted, figure, listing
from ._limits import GAP_TOLERANCE, Clock
from .invasion._evaluate import total_damage
from .invasion._problem import inflows_in_doubt
from .invasion._stress import harm_prevented
from .reserve._diagnose import require_possible
from .reserve._evaluate import least_accepted, parcel_epsilons
from .reserve._problem import features_of, has_shape_rules, parcels_in_doubt
from .reserve._rank import rank_parcels

__all__ = [
    "GAP_TOLERANCE",
    "BoolArray",
    "Clock",
    "FloatArray",
    "IntArray",
    "Matrix",
    "counted",
    "features_of",
    "figure",
    "harm_prevented",
    "has_shape_rules",
    "inflows_in_doubt",
    "least_accepted",
    "listing",
    "parcel_epsilons",
    "parcels_in_doubt",
    "rank_parcels",
    "require_possible",
    "total_damage",
]
