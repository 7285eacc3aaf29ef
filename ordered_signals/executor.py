"""The one seam between a job's independent pieces and the machines that run them."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from copy import copy
from functools import partial
from typing import Any

from ordered_signals.compiled import Item, Result, background, num_threads
from ordered_signals.errors import InputError
from ordered_signals.progress import reporter

_client: ContextVar[Any] = ContextVar("client", default=None)


@contextmanager
def cluster(scheduler: str) -> Iterator[None]:
    """Run builds and comparisons inside this block on the Dask scheduler at that address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask: run pip install ".[cluster]".') from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`."
        ) from None
    token = _client.set(client)
    try:
        yield
    finally:
        _client.reset(token)
        client.close()


def distribute(
    description: str,
    function: Callable[..., Result],
    items: Sequence[Item],
    *shared: Any,
    threaded: bool = True,
) -> Generator[Result, None, None]:
    """Yield `function(item, *shared)` for each item, in order, holding only a few at a time.

    In-process, items run side by side if `threaded`. Otherwise each has all threads in turn.
    """
    job = _Job(function, shared)
    client = _client.get() if len(items) > 1 else None
    with ExitStack() as stack:
        advance = stack.enter_context(reporter().task(description, len(items)))
        results: Iterator[Result] = map(job.run, items)
        if client is not None:
            # A task, unlike scattered data, is computed again when its worker dies.
            sent = client.submit(copy, job, pure=False)
            results = _in_order(partial(client.submit, _Job.run, sent, pure=False), items)
        elif threaded and len(items) > 1 and num_threads() > 1:
            results = _in_order(partial(stack.enter_context(background()), job.run), items)
        for result in results:
            yield result
            advance(1)


def parallelism() -> int:
    """Return how many items `distribute` runs at once."""
    client = _client.get()
    return num_threads() if client is None else max(1, sum(client.nthreads().values()))


def _in_order(submit: Callable[[Item], Any], items: Sequence[Item]) -> Iterator[Any]:
    window = 4 * parallelism()
    futures = deque(submit(item) for item in items[:window])
    for later in range(window, window + len(items)):
        result = futures.popleft().result()
        if later < len(items):
            futures.append(submit(items[later]))
        yield result


class _Job:
    """No tuple or dataclass, which Dask would search for tasks."""

    def __init__(self, function: Callable[..., Any], shared: tuple[Any, ...]) -> None:
        self.function, self.shared = function, shared

    def run(self, item: Any) -> Any:
        return self.function(item, *self.shared)
