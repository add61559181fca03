"""Starts, talks to and installs for the process that runs a job. Private to the plugin."""

from .client import MissingPackagesError, run_job
from .install import install_packages, missing_packages, packages_folder

__all__ = [
    "MissingPackagesError",
    "install_packages",
    "missing_packages",
    "packages_folder",
    "run_job",
]
