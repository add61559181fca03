"""Moves that make and improve schedules. They prove nothing."""
