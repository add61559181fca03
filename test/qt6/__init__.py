"""The planner on Qt 6. `make test-qt6` runs these."""
