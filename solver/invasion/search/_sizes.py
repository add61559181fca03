"""The sizes of landscape at which the search changes its ways."""

# Up to this many parcels, a simulation costs next to nothing.
SMALL = 200
# Up to this many, so does the exact worst case of a batch of schedules.
VERY_SMALL = 64
# With more rates than this, a pass over them is slow.
MANY_RATES = 5e6
