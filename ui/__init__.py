"""The planner dialog. Private to the plugin."""
