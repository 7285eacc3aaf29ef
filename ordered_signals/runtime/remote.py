"""Running a job's pieces on Dask workers, and saying soon when they cannot."""

import gc
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import pyspiel

from ordered_signals.errors import InputError, format_bytes
from ordered_signals.plugins import loaded_plugins, run_plugin
from ordered_signals.runtime.code_identity import release
from ordered_signals.runtime.progress import Reporter, reporter, reporting

PATIENCE_SECONDS = 15.0
POLL_SECONDS = 2.0
MIN_WORKER_BYTES = 500e6  # Python, OpenSpiel and the compiler
_SAME_VERSION = "Install the same version of ordered-signals, and of Python, on every machine."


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
        with self._connected():
            try:
                info = self._client.scheduler_info(n_workers=-1)
            except TypeError:  # an older Dask lists them all
                info = self._client.scheduler_info()
        workers: dict[str, Any] = info.get("workers", {})
        return workers

    @property
    def threads(self) -> int:
        return max(1, sum(worker["nthreads"] for worker in self._workers().values()))

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask has several kinds for this, some of them plain
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise self._gone() from None

    def _gone(self) -> InputError:
        return InputError(
            f"The scheduler at {self._scheduler} has stopped, or cannot be reached. Start it "
            "again, and repeat the job: it resumes from what was finished."
        )

    def _submit(self, *arguments: Any, **options: Any) -> Any:
        with self._connected():
            return self._client.submit(*arguments, pure=False, **options)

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
            self._fetch(self._submit(check, sent, workers=[address], allow_other_workers=True))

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
        sent = self._submit(check, pickle.dumps((loaded_plugins(), cloudpickle.dumps(function))))
        return lambda item: self._submit(run, sent, cloudpickle.dumps(item))

    def result(self, future: Any) -> Any:
        """Return a piece's result, and pass on what it reported."""
        result, reports = self._fetch(future)
        for kind, message in reports:
            getattr(reporter(), kind)(message)
        return result

    def _fetch(self, future: Any) -> Any:
        from distributed import KilledWorker

        self._wait(future)
        if future.status == "error":
            error = future.exception()
            if isinstance(error, KilledWorker):
                raise InputError(
                    "Workers died each time that they ran one piece of this job, most likely for "
                    "lack of memory. Raise their --memory-limit, or lower their --nthreads."
                )
            if isinstance(error, ImportError):
                raise InputError(f"A worker cannot run this job: {error}. {_SAME_VERSION}")
            return future.result()  # raises the piece's own error, with its traceback
        with self._connected():
            return future.result()  # with no timeout, which would cover the transfer too

    def _wait(self, future: Any) -> None:
        """Wait for as long as any worker is at work, or could be."""
        finished, last_at_work = threading.Event(), time.monotonic()
        future.add_done_callback(lambda _: finished.set())
        while not (future.done() or finished.wait(POLL_SECONDS)):
            workers = self._workers()
            if self._client.status != "running":
                raise self._gone()
            if any(map(_is_at_work, workers.values())):
                last_at_work = time.monotonic()
            elif time.monotonic() - last_at_work > PATIENCE_SECONDS:
                raise self._idle()
            elif workers:  # all have paused, perhaps over memory that a job of ours still holds
                with self._connected():
                    self._client.run(_unload, on_error="ignore")


def _is_at_work(worker: dict[str, Any]) -> bool:
    """Dask pauses a worker at 80% of its memory, and a piece that has begun runs on."""
    executing = worker.get("metrics", {}).get("task_counts", {}).get("executing", 0)
    return bool(worker.get("status", "running") == "running" or executing)


def _tasks() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Nested functions are sent by value, so they run whatever the worker has installed."""
    expected = release()

    def require_same_release() -> None:
        try:
            from ordered_signals.runtime.code_identity import release as installed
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


def _unload() -> None:
    _loaded.clear()
    gc.collect()


class _Recorder(Reporter):
    def __init__(self) -> None:
        self.reports: list[tuple[str, str]] = []

    def note(self, message: str) -> None:
        self.reports.append(("note", message))

    def note_once(self, message: str) -> None:
        self.reports.append(("note_once", message))

    def warn(self, message: str) -> None:
        self.reports.append(("warn", message))


def run_piece(job: bytes, item: bytes) -> tuple[Any, list[tuple[str, str]]]:
    """Run on a worker. The last job is kept, with all that it has computed for itself."""
    try:
        with _loading:
            function = next((each for sent, each in _loaded if sent is job), None)
            if function is None:
                _loaded.clear()
                plugins, packed = pickle.loads(job)
                for plugin in plugins:
                    run_plugin(plugin)
                function = pickle.loads(packed)
                _loaded.append((job, function))
        argument = pickle.loads(item)
    except (pyspiel.SpielError, ImportError, AttributeError) as error:
        raise InputError(
            f"A worker cannot load this job: {str(error).splitlines()[0][:200]}. Register your "
            "game or method there too, with --plugin or `dask worker --preload my_game.py`."
        ) from None
    with reporting(recorder := _Recorder()):
        return function(argument), recorder.reports
