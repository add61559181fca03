"""Starts, talks to and installs for the process that runs a job. Private to the plugin."""

from .borrowing import supply_libraries
from .client import MissingPackagesError, run_job
from .install import install_packages, missing_packages, packages_folder
from .process import dismiss_worker
from .storage import load as load_message
from .storage import save as save_message

__all__ = [
    "MissingPackagesError",
    "dismiss_worker",
    "install_packages",
    "load_message",
    "missing_packages",
    "packages_folder",
    "run_job",
    "save_message",
    "supply_libraries",
]
