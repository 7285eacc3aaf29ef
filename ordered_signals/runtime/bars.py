"""Progress bars, in a terminal or in a notebook."""

import html
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_NOTEBOOK_REFRESH_SECONDS = 0.5


def plain(text: object) -> str:
    """Keep control characters in a file or a name from reaching the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class Bars:
    """A bar for each open task. They appear after `delay` seconds, and go with the last task."""

    def __init__(self, console: Any, delay: float) -> None:
        from rich import progress  # it is slow to import, and short commands never need it

        self.progress = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=not console.is_terminal,
        )
        self._delay, self._lock = delay, threading.Lock()
        self._finished, self._painter = threading.Event(), threading.Thread()

    @contextmanager
    def task(self, description: str, total: float | None) -> Iterator[Callable[[float], None]]:
        with self._lock:
            if not self.progress.tasks:
                self._finished.clear()
                self._painter = threading.Thread(target=self._paint, daemon=True)
                self._painter.start()
            task = self.progress.add_task(plain(description), total=total)
        try:
            yield lambda amount: self.progress.advance(task, amount)
        finally:
            with self._lock:
                self.progress.remove_task(task)
                if not self.progress.tasks:
                    self._finished.set()
                    self._painter.join()

    def _paint(self) -> None:
        if self._finished.wait(self._delay):
            return
        if in_notebook():
            self._paint_in_notebook()
        elif not self.progress.disable:
            with self.progress:
                self._finished.wait()

    def _paint_in_notebook(self) -> None:
        """rich would need ipywidgets here."""
        display = sys.modules["IPython"].display.display
        shown = display(self._bundle(), raw=True, display_id=True)
        while not self._finished.wait(_NOTEBOOK_REFRESH_SECONDS):
            shown.update(self._bundle(), raw=True)
        shown.update({"text/plain": "", "text/html": ""}, raw=True)

    def _bundle(self) -> dict[str, str]:
        lines, bars = [], []
        for task in self.progress.tasks:
            left = f", {task.time_remaining:,.0f} s left" if task.time_remaining else ""
            line = task.description + (f": {task.percentage:.0f}%{left}" if task.total else "")
            value = f' value="{task.percentage:.1f}" max="100"' if task.total else ""
            lines.append(line)
            bars.append(f"<div><progress{value}></progress> {html.escape(line)}</div>")
        return {"text/plain": "\n".join(lines), "text/html": "".join(bars)}
