"""The worker's own side: it runs a stored job, with the solver's packages loaded."""

from __future__ import annotations

import traceback
from pathlib import Path
from typing import Any

import rasterio
from rasterio import _env

from ..jobs import CancelledError, JobError, Listener
from ..jobs.running import Memory, perform
from .child import import_failure
from .storage import STATEMENTS_FILE, load, save


def use_own_projections() -> None:
    """Point rasterio at its own PROJ database. QGIS names one that the wheel's PROJ refuses."""
    bundled = Path(rasterio.__file__).with_name("proj_data")
    if bundled.is_dir():
        _env.set_proj_data_search_path(str(bundled))


def run_job_file(path: Path, listener: Listener, memory: Memory | None = None) -> dict[str, Any]:
    """Leave the outcome beside the job's file. Returns the last event: done, failed or lacking."""
    parameter = ""
    try:
        save(perform(load(path), listener, memory), path.with_name("outcome.json"))
    except CancelledError:
        raise
    except JobError as error:
        text = str(error)
        parameter = error.parameter
        if error.statements:
            save(error.statements, path.with_name(STATEMENTS_FILE))
    except MemoryError:
        text = "Memory ran out. Use fewer parcels or features, or close other programs."
    except OSError as error:
        text = (
            f"A file could not be read or written ({error}). Check that the disk of "
            f"'{path.parent.parent}' has room."
        )
    except Exception as error:
        # matplotlib and parts of scipy are imported late.
        if isinstance(error, ImportError) and import_failure(error)["event"] == "unfit":
            return {**import_failure(error), "event": "lacking"}
        listener.hear({"event": "debug", "text": traceback.format_exc()})
        text = (
            f"The plugin failed ({type(error).__name__}: {error}). Please report this, with the "
            "log."
        )
    else:
        return {"event": "done"}
    return {"event": "failed", "text": text, "parameter": parameter}
