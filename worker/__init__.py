"""Runs a job in a child process, and finds and installs what that needs. Private to the plugin."""
