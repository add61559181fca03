"""The worker process: python child.py PACKAGES [JOB_FILE]. With no job, it only tries its imports.

Events leave as JSON lines on stdout. A JSON line on stdin names the next job, or else asks the
solve to stop and keep its best plan. The end of stdin means that QGIS is gone.
"""

from __future__ import annotations

import importlib
import importlib.util
import json
import os
import queue
import signal
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

_MOST_WAITING_SECONDS = 900
_PACKAGE = "robust_conservation"
_IMPORTED = (
    "numpy", "scipy", "matplotlib", "exactextract", "highspy", "pyomo", "rasterio", "shapely",
)  # fmt: skip


def _load(name: str, file: str) -> ModuleType:
    """Import a file of the plugin by its path, since the plugin's folder may have any name."""
    spec = importlib.util.spec_from_file_location(name, Path(__file__).parents[1] / file)
    if spec is None or spec.loader is None:
        raise ImportError(f"{file} is not a Python module")
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    spec.loader.exec_module(module)
    return module


class _Pipes:
    """The worker's Listener. It talks to QGIS over stdin and stdout."""

    def __init__(self, folder: Path | None) -> None:
        # Private copies: a library's stray print cannot garble events, and on Windows a
        # waiting read of stdin cannot block the loading of a DLL.
        self._out = os.fdopen(os.dup(1), "w")
        self._in = os.dup(0)
        os.dup2(2, 1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self._stop = threading.Event()
        self._lock = threading.Lock()
        self._folder = folder
        self._files = _load(f"{_PACKAGE}_files", "files.py")
        self._jobs: queue.Queue[Path] = queue.Queue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        for line in os.fdopen(self._in, "rb", buffering=0):
            if job := json.loads(line).get("job"):
                self._stop.clear()
                self._folder = Path(job).parent
                self._jobs.put(Path(job))
            else:
                self._stop.set()
        if self._folder is not None:
            self._files.discard(self._folder)
        os._exit(1)

    def next_job(self) -> Path | None:
        """The file of the next job, or None if none comes in time."""
        with suppress(queue.Empty):
            return self._jobs.get(timeout=_MOST_WAITING_SECONDS)
        return None

    def hear(self, event: dict[str, Any]) -> None:
        with self._lock, suppress(OSError):
            print(json.dumps(event), file=self._out, flush=True)

    def cancelled(self) -> bool:
        return False  # Cancel kills the process.

    def should_stop(self) -> bool:
        return self._stop.is_set()


def _own_place(error: Exception) -> str:
    """The plugin's file and line that is to blame for a failed import, or "" if a package is."""
    if isinstance(error, ImportError) and (error.name or "").partition(".")[0] in _IMPORTED:
        return ""
    frames = traceback.extract_tb(error.__traceback__)
    places = [(frame.filename, frame.lineno) for frame in frames if frame.name == "<module>"]
    if isinstance(error, SyntaxError):
        places = [(error.filename or "", error.lineno)]
    # With no module under way, the very first of the plugin's could not be found.
    file, line = places[-1] if places else (__file__, None)
    root = Path(__file__).parents[1]
    if root not in Path(file).parents or "site-packages" in Path(file).relative_to(root).parts:
        return ""
    return Path(file).relative_to(root).as_posix() + (f", line {line}" if line else "")


def import_failure(error: Exception) -> dict[str, Any]:
    """The event "broken" for a fault in the plugin's own code, and "unfit" for any other."""
    text = f"{type(error).__name__}: {error}"
    if place := _own_place(error):
        return {"event": "broken", "text": f"{place}: {text}"}
    missing = error.name if isinstance(error, ModuleNotFoundError) else None
    return {"event": "unfit", "missing": missing, "text": text}


def _import_plugin() -> Any:
    """The module that serves jobs, with all the packages that it imports."""
    rasterio = importlib.util.find_spec("rasterio")
    if rasterio and rasterio.origin and Path(rasterio.origin).with_name("proj_data").is_dir():
        # These point at QGIS's own data, which the wheel's GDAL and PROJ would refuse.
        for name in ("PROJ_DATA", "PROJ_LIB", "GDAL_DATA", "GDAL_DRIVER_PATH"):
            os.environ.pop(name, None)
    _load(_PACKAGE, "__init__.py")
    return importlib.import_module(f"{_PACKAGE}.worker.serving")


def _yield_memory_first() -> None:
    """If Linux runs out of memory, let it end this process, not QGIS."""
    with suppress(OSError):
        # A setting of the kernel. These flags can neither make a file nor shorten one.
        setting = os.open("/proc/self/oom_score_adj", os.O_WRONLY)
        try:
            os.write(setting, b"1000")
        finally:
            os.close(setting)


def main() -> None:
    sys.path[0] = sys.argv[1]
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches QGIS too, which cancels.
    job_file = Path(sys.argv[2]) if len(sys.argv) > 2 else None
    pipes = _Pipes(job_file.parent if job_file else None)
    if sys.platform == "linux":
        _yield_memory_first()
    try:
        serving = _import_plugin()
        if job_file is None:
            importlib.import_module(f"{_PACKAGE}.worker.libraries").load_main_libraries()
    except Exception as error:
        pipes.hear(import_failure(error))
    else:
        pipes.hear({"event": "ready"})
        memory = serving.Memory()
        while job_file is not None:
            last = serving.run_job_file(job_file, pipes, memory)
            # Besides this thread and the listener, only a search that overran can be left.
            pipes.hear({**last, "free": threading.active_count() <= 2})
            job_file = pipes.next_job()
    os._exit(0)  # HiGHS may still be running on a thread that the search left behind.


if __name__ == "__main__":
    main()
