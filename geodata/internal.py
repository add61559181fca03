"""What the plugin's other packages may use besides the public names. It can change at any time."""

from ._marxan import positions
from ._notes import Warn, counted
from ._shapes import Shapes, as_shapes, count_overlapping, repaired
from ._tables import name_key
from ._targets import require_share
from ._values import Places, read_flags, read_numbers, tidy

__all__ = [
    "Places",
    "Shapes",
    "Warn",
    "as_shapes",
    "count_overlapping",
    "counted",
    "name_key",
    "positions",
    "read_flags",
    "read_numbers",
    "repaired",
    "require_share",
    "tidy",
]
