"""Seeded cases that try to catch a false proof. `make verify` runs thousands of them."""
