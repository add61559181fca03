"""One worker process, and the one that may be kept waiting for the planner's next job."""

from __future__ import annotations

import atexit
import json
import os
import queue
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from . import interpreters


class Worker:
    """A child Python, whose `events` end with None. With no `job_file`, it only tries imports."""

    def __init__(self, python: str, packages: Path, job_file: Path | None) -> None:
        self.kind = (python, packages)
        self.events = queue.Queue[Any]()
        command = [python, str(Path(__file__).with_name("child.py")), str(packages)]
        if job_file is not None:
            command.append(str(job_file))
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self._process = interpreters.start(
                command, stdin=interpreters.PIPE, stdout=interpreters.PIPE, stderr=self._log
            )
        except OSError:
            self._log.close()
            raise
        self._reader = threading.Thread(target=self._forward, daemon=True)
        self._reader.start()

    def _forward(self) -> None:
        with suppress(OSError, ValueError):
            for line in self._process.stdout or ():
                if line.startswith(b'{"event"'):
                    self.events.put(json.loads(line))
        self.events.put(None)

    def tell(self, message: dict[str, str]) -> None:
        if self._process.stdin is None:
            raise RuntimeError("The worker was started without a pipe to its input.")
        with suppress(OSError):
            os.write(self._process.stdin.fileno(), json.dumps(message).encode() + b"\n")

    def last_words(self) -> str:
        """The exit code of a process that has ended, and the last line that it printed."""
        code = self._process.wait()
        self._log.seek(0)
        said = self._log.read().decode("utf-8", "replace").strip().splitlines()[-1:]
        return "; ".join([f"exit code {code}", *said])

    def end(self) -> None:
        self._process.kill()
        self._reader.join(1)
        interpreters.end(self._process)
        self._log.close()


_waiting: list[Worker] = []
_lock = threading.Lock()


def _swap(worker: Worker | None) -> Worker | None:
    """Make this the waiting worker. Returns the one that waited before."""
    with _lock:
        former = next(iter(_waiting), None)
        _waiting[:] = [worker] if worker else []
    return former


def keep_waiting(worker: Worker | None) -> None:
    """Keep this worker for the next job, and end any other that waited."""
    if former := _swap(worker):
        former.end()


@atexit.register
def dismiss_worker() -> None:
    """End the waiting worker, which holds memory, and on Windows the packages' files."""
    keep_waiting(None)


def waiting_worker(python: str, packages: Path) -> Worker | None:
    """Take the waiting worker, if it is alive and of this Python and these packages."""
    worker = _swap(None)
    # Any event from a waiting one is its end.
    if worker and (worker.kind != (python, packages) or not worker.events.empty()):
        worker.end()
        return None
    return worker
