"""The plugin on other platforms, as far as Linux can tell. `make test-windows` runs these."""
