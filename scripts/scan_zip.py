"""Scan the plugin's zip with Bandit and detect-secrets, as QGIS's plugin repository does.

Any finding of theirs blocks an upload there, and so any finding fails here.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from .make_zip import make_zip

# The repository has switched off B404, which reports every import of subprocess.
_BANDIT = ("bandit", "--recursive", ".", "--format", "json", "--quiet", "--skip", "B404")
# Without --no-verify, it would try each secret that it finds on the service that issued it.
_DETECT_SECRETS = (
    *("detect_secrets", "scan", "--all-files", "--no-verify"),
    *("--exclude-files", r"metadata\.txt"),
    *("--exclude-files", r"\.secrets\.baseline"),
    ".",
)


def _report_of(tool: tuple[str, ...], folder: str) -> Any:
    """What a tool prints as JSON. A tool that cannot run must not pass for one with no findings."""
    done = subprocess.run([sys.executable, "-m", *tool], cwd=folder, capture_output=True, text=True)
    try:
        return json.loads(done.stdout)
    except ValueError:
        raise RuntimeError(f"{tool[0]} did not run: {done.stderr}") from None


def _unsafe_code(folder: str) -> list[str]:
    report = _report_of(_BANDIT, folder)
    unread = [f"{Path(each['filename'])}: {each['reason']}" for each in report["errors"]]
    found = [
        f"{Path(each['filename'])}:{each['line_number']}: {each['test_id']} {each['issue_text']}"
        for each in report["results"]
    ]
    return unread + found


def _secrets(folder: str) -> list[str]:
    report = _report_of(_DETECT_SECRETS, folder)
    return [
        f"{file}:{each['line_number']}: {each['type']}"
        for file, found in report["results"].items()
        for each in found
    ]


def findings_in(archive: Path) -> list[str]:
    """One line for each finding in a zip, with its file and line."""
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        with zipfile.ZipFile(archive) as opened:
            opened.extractall(folder)
        unsafe_code = pool.submit(_unsafe_code, folder)
        secrets = pool.submit(_secrets, folder)
        return unsafe_code.result() + secrets.result()


def main() -> None:
    """Scan the zip that is named on the command line, or else one of the files as they are now."""
    if len(sys.argv) > 1:
        findings = findings_in(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as folder:
            archive = Path(folder, "robust_conservation.zip")
            make_zip(archive, {})
            findings = findings_in(archive)
    if findings:
        sys.exit("\n".join([*findings, "QGIS's plugin repository would block this zip."]))
    print("Bandit and detect-secrets find nothing in the zip.")


if __name__ == "__main__":
    main()
