"""The Processing provider: QGIS layers in and out. Only its ids and parameters are public."""
