"""The zip in QGIS 3.44 from conda-forge. `make test-qgis344` runs this package."""
