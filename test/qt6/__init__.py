"""The planner on Qt 6. `make test-qt` runs these."""
