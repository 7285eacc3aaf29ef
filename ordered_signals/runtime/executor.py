"""The one seam between a job's independent pieces and the machines that run them."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import islice
from typing import Any

from ordered_signals.runtime.progress import reporter
from ordered_signals.runtime.remote import Workers
from ordered_signals.runtime.threads import Item, Output, background, num_threads

_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def cluster(scheduler: str) -> Iterator[None]:
    """Run the builds, comparisons, matches and grades of a `with` block on Dask.

    Args:
        scheduler: Its address, such as `tcp://127.0.0.1:8786`.

    Raises:
        InputError: No scheduler answers, it has no workers, or one of them has another version or
            too little memory.
    """
    with closing(Workers(scheduler)) as workers:
        workers.require_ready()
        token = _workers.set(workers)
        try:
            yield
        finally:
            _workers.reset(token)


def distribute(
    description: str,
    function: Callable[..., Output],
    items: Sequence[Item],
    *shared: Any,
    threaded: bool = True,
    done: int = 0,
) -> Generator[Output, None, None]:
    """Yield `function(item, *shared)` for each item, in order, holding only a few at a time.

    In-process, items run side by side if `threaded`. Otherwise each has all threads in turn.
    A resumed job skips its first `done` items, which still count as progress.
    """
    job = partial(_apply, function, shared)
    left = islice(items, done, None)  # lazy sequences have no slices
    has_several = len(items) - done > 1
    workers = _workers.get() if has_several else None
    with ExitStack() as stack:
        advance = stack.enter_context(reporter().task(description, len(items)))
        if done:
            advance(done)
        results: Iterator[Output] = map(job, left)
        if workers is not None:
            results = _in_order(workers.submitter(job), workers.result, left)
        elif threaded and has_several and num_threads() > 1:
            submit = partial(stack.enter_context(background()), job)
            results = _in_order(submit, Future.result, left)
        for result in results:
            yield result
            advance(1)


def parallelism() -> int:
    """Return how many items `distribute` runs at once."""
    workers = _workers.get()
    return num_threads() if workers is None else workers.threads


def _apply(function: Callable[..., Output], shared: tuple[Any, ...], item: Any) -> Output:
    return function(item, *shared)


def _in_order(
    submit: Callable[[Item], Any], wait: Callable[[Any], Any], items: Iterator[Item]
) -> Iterator[Any]:
    waiting = map(submit, items)
    futures = deque(islice(waiting, 4 * parallelism()))
    while futures:
        result = wait(futures.popleft())
        futures.extend(islice(waiting, 1))
        yield result
