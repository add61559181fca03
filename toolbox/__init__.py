"""The Processing provider: QGIS layers in and out. Private to the plugin, but for its ids and parameters."""
