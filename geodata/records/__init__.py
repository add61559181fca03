"""Records of an invader or a species, as visits with a place, a date, a result and an amount."""
