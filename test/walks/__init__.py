"""Seeded random walks over the real planner, with checks after each step."""
