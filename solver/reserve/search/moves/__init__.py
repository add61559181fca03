"""Moves that make and improve plans. They prove nothing."""
