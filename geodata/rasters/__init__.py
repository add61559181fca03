"""Amounts from rasters, by the share of each cell that a parcel covers."""
