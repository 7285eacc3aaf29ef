"""Running a job's pieces on Dask workers, and saying soon when they cannot."""

import hashlib
import pickle
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import pyspiel

from ordered_signals.errors import InputError, format_bytes

PATIENCE_SECONDS = 15.0
MIN_WORKER_BYTES = 500e6  # Python, OpenSpiel and the compiler
_SAME_VERSION = "Install the same version of ordered-signals, and of Python, on every machine."


@cache
def release() -> str:
    """Hash the installed source, since two checkouts can share a version number."""
    texts: set[str] = set()  # a set, as the folders nest in a wheel and not in a checkout
    for package in ("", ".games", ".abstractions", ".evaluation"):
        folder = Path(str(sys.modules[f"ordered_signals{package}"].__file__)).parent
        texts |= {
            path.read_text("utf-8")
            for path in folder.rglob("*.py")
            if "cli" not in path.relative_to(folder).parts
        }
    return hashlib.sha256("".join(sorted(texts)).encode()).hexdigest()


class Workers:
    """Jobs travel as bytes, so the scheduler needs neither this package nor a user's games."""

    def __init__(self, scheduler: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('A cluster needs Dask: run pip install ".[cluster]".') from None
        try:
            self._client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {scheduler} ({error}). "
                "Start one with `dask scheduler`."
            ) from None
        self._scheduler = scheduler

    def close(self) -> None:
        self._client.close()

    def _workers(self) -> dict[str, Any]:
        try:
            info = self._client.scheduler_info(n_workers=-1)
        except TypeError:  # an older Dask lists them all
            info = self._client.scheduler_info()
        workers: dict[str, Any] = info.get("workers", {})
        return workers

    @property
    def threads(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def require_ready(self) -> None:
        with suppress(TimeoutError):
            self._client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
        workers = self._workers()
        if not workers:
            raise self._idle()
        for address, worker in workers.items():
            if 0 < (worker["memory_limit"] or 0) < MIN_WORKER_BYTES:
                raise InputError(
                    f"The worker at {address} may use {format_bytes(worker['memory_limit'])} of "
                    f"memory, and needs {format_bytes(MIN_WORKER_BYTES)} before any job. "
                    "Raise its --memory-limit."
                )
        check, sent = _tasks()[0], pickle.dumps(None)
        for address in workers:
            self.result(
                self._client.submit(
                    check, sent, workers=[address], allow_other_workers=True, pure=False
                )
            )

    def _idle(self) -> InputError:
        return InputError(
            f"The scheduler at {self._scheduler} has had no running worker for "
            f"{PATIENCE_SECONDS:.0f} seconds. Start one with `dask worker {self._scheduler}`. "
            "If one has paused or keeps restarting, raise its --memory-limit."
        )

    def submitter(self, function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """Send `function` once. Return what starts it on an item, and gives the future."""
        import cloudpickle

        check, run = _tasks()
        # A task, unlike scattered data, is computed again when its worker dies.
        sent = self._client.submit(check, cloudpickle.dumps(function), pure=False)
        return lambda item: self._client.submit(run, sent, cloudpickle.dumps(item), pure=False)

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        last_running = time.monotonic()
        while True:
            try:
                return future.result(timeout=2)
            except TimeoutError:
                if future.done():
                    raise
            except KilledWorker:
                raise InputError(
                    "Workers died each time that they ran one piece of this job, most likely for "
                    "lack of memory. Raise their --memory-limit, or lower their --nthreads."
                ) from None
            except ImportError as error:
                raise InputError(
                    f"A worker cannot run this job: {error}. {_SAME_VERSION}"
                ) from None
            if any(each.get("status", "running") == "running" for each in self._workers().values()):
                last_running = time.monotonic()
            elif time.monotonic() - last_running > PATIENCE_SECONDS:
                raise self._idle()


def _tasks() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Nested functions are sent by value, so they run whatever the worker has installed."""
    expected = release()

    def require_same_release() -> None:
        try:
            from ordered_signals.runtime.remote import release as installed
        except ImportError:
            raise ImportError("it lacks ordered-signals, or has another version") from None
        if installed() != expected:
            raise ImportError("it has another version of ordered-signals")

    def check(job: bytes) -> bytes:
        require_same_release()
        return job

    def run(job: bytes, item: bytes) -> Any:
        require_same_release()
        from ordered_signals.runtime.remote import run_piece

        return run_piece(job, item)

    return check, run


_loading = threading.Lock()
_loaded: list[tuple[bytes, Callable[[Any], Any]]] = []


def run_piece(job: bytes, item: bytes) -> Any:
    """Run on a worker. The last job is kept, with all that it has computed for itself."""
    try:
        with _loading:
            if not _loaded or _loaded[0][0] is not job:
                _loaded.clear()
                _loaded.append((job, pickle.loads(job)))
            function = _loaded[0][1]
        argument = pickle.loads(item)
    except (pyspiel.SpielError, ImportError, AttributeError) as error:
        raise InputError(
            f"A worker cannot load this job: {str(error).splitlines()[0][:200]}. Register your "
            "game or method there too, with `dask worker --preload my_game.py`."
        ) from None
    return function(argument)
