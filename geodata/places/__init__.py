"""Shapes on the ground: their systems, areas, distances, neighbours and overlays."""
