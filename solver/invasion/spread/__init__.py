"""Rates of spread between parcels: dense, sparse, or enclosed on a grid."""
