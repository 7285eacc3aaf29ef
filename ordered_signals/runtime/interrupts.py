"""Making Ctrl-C end a command within seconds, even inside compiled code."""

import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

GRACE_SECONDS = 4.0
INTERRUPTED = 130
_SHOW_CURSOR = b"\x1b[?25h\n"

_savers: list[None] = []


@contextmanager
def saving() -> Iterator[None]:
    """Mark work that `exit_soon_after_interrupt` must wait for."""
    _savers.append(None)
    try:
        yield
    finally:
        _savers.pop()


def exit_soon_after_interrupt() -> None:
    """Python acts on a signal only between calls, and at exit it waits for its threads.

    So a watcher ends the process if it outlives the grace. Writes are atomic, so that is safe.
    """
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno())

    def watch() -> None:
        with reader, writer:
            while reader.recv(1)[0] != signal.SIGINT:
                pass
            time.sleep(GRACE_SECONDS)
            while _savers:
                time.sleep(1)
            if os.isatty(2):
                os.write(2, _SHOW_CURSOR)  # a progress bar hides it
            os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()
