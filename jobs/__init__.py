"""The use cases: read a task's inputs, solve, and describe the result. Private to the plugin.

QGIS loads the names below. `jobs.running` needs the solver's packages, and the worker loads that.
"""

from .messages import CancelledError, Job, JobError, Listener, Outcome

__all__ = ["CancelledError", "Job", "JobError", "Listener", "Outcome"]
