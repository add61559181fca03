"""The search under a chance: rounds of direct solves, whose plans are judged by trials."""
