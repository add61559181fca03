"""Invasion control: the models D1 and R1."""
