"""Run the three jobs on the sample through qgis_process, and print what they found."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SAMPLE = ROOT / "resources" / "sample"
RESERVE = {
    "PARCELS": SAMPLE / "parcels.gpkg",
    "COST_FIELD": "cost",
    "VALUE_RASTERS": SAMPLE / "habitat.tif",
    "LOCKED_IN_FIELD": "protected",
    "LOCKED_OUT_FIELD": "township",
}
JOBS = {
    "scheduletreatments": {
        "PARCELS": SAMPLE / "parcels.gpkg",
        "OCCUPANCY_RASTER": SAMPLE / "gorse.tif",
        "SPREAD_DISTANCE": 60,
        "BETA": 1,
        "GAP": 0.05,
    },
    "selectreserves": RESERVE,
    "reservefrontier": {**RESERVE, "POINTS": 15, "GAP": 0.02},
}


def plugins_folder() -> Path:
    """The folder that holds the plugin: the working copy, unless the zip is being tested."""
    return Path(os.environ.get("TESTED_PLUGINS", ROOT / "build" / "plugins"))


def lend_packages(settings_folder: Path) -> None:
    """Give a profile the packages that were installed for the QGIS under test, if any were."""
    link = settings_folder / "robust_conservation" / "packages"
    if "TESTED_PACKAGES" in os.environ and not link.exists():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(os.environ["TESTED_PACKAGES"])


class QgisProcess:
    """The real qgis_process, with this plugin enabled in a profile of its own.

    It is the system's, or else that of the folder TESTED_QGIS. With `own_python`, the solver's
    packages are there from the start.
    """

    def __init__(
        self, profile: Path, plugins: Path | None = None, *, own_python: bool = True
    ) -> None:
        # QGIS takes its Python's home from the first python3 on the path.
        if other_qgis := os.environ.get("TESTED_QGIS"):
            self.program = f"{other_qgis}/bin/qgis_process"
            path = f"{other_qgis}/bin{os.pathsep}{os.defpath}"
            python = ""
        else:
            # Debian 12's wrapper passes an option that its own program refuses.
            self.program = shutil.which("qgis_process.bin") or "qgis_process"
            path = os.defpath
            python = str(ROOT / ".venv/bin/python")
        self.environment = {
            **{
                key: value
                for key, value in os.environ.items()
                if key not in ("PYTHONPATH", "VIRTUAL_ENV")
            },
            "PATH": path,
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(profile),
            "QGIS_PLUGINPATH": str(plugins or plugins_folder()),
            "ROBUST_CONSERVATION_PYTHON": python if own_python else "",
        }
        if own_python:
            lend_packages(profile / "profiles/default")
        settings = profile / "profiles/default/QGIS/QGIS3.ini"
        if not settings.exists():
            settings.parent.mkdir(parents=True)
            settings.write_text("[PythonPlugins]\nrobust_conservation=true\n")

    def command(self, algorithm: str, **parameters: object) -> list[str]:
        name = algorithm if "." in algorithm else f"robustconservation:{algorithm}"
        pairs = [
            f"{key}={item}"
            for key, value in parameters.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        return [self.program, "--json", "run", name, "--", *pairs]

    def attempt(self, algorithm: str, **parameters: object) -> subprocess.CompletedProcess[str]:
        command = self.command(algorithm, **parameters)
        return subprocess.run(
            command, env=self.environment, capture_output=True, text=True, timeout=900
        )

    def run(self, algorithm: str, **parameters: object) -> dict:
        """The results, with the log's lines under "log"."""
        done = self.attempt(algorithm, **parameters)
        if done.returncode:
            raise RuntimeError(
                f"{algorithm} failed with code {done.returncode}:\n{done.stdout}{done.stderr}"
            )
        reply = json.loads(done.stdout[done.stdout.index("{") :])
        return {**reply["results"], "log": reply.get("log", {})}


def main() -> None:
    folder = ROOT / "build" / "sample"
    qgis = QgisProcess(ROOT / "build" / "profile")
    for algorithm, parameters in JOBS.items():
        start = time.monotonic()
        paths = {"OUTPUT": folder / f"{algorithm}.gpkg", "REPORT": folder / f"{algorithm}.html"}
        results = qgis.run(algorithm, **parameters, **paths)
        print(
            f"\n{algorithm}: {results['STATUS']}, gap {results['GAP_REACHED']:.2%}, "
            f"{time.monotonic() - start:.1f} s"
        )
        for line in results["log"]["info"]:
            print(f"  {line}")
        print(f"  Layer:  {results['OUTPUT']}\n  Report: {results['REPORT']}")


if __name__ == "__main__":
    main()
