"""Line and bar plots, saved as PNG."""

import io
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ordered_signals.errors import InputError
from ordered_signals.storage.archive import FilePath, atomic_write

_MARKERS = "os^Dv<>PX*hp"


@dataclass(frozen=True)
class Panel:
    title: str
    x: str
    y: str
    series: Mapping[str, Sequence[tuple[float, float]]]
    log: str = ""  # the axes to draw logarithmically: "", "x", "y" or "xy"
    bars: bool = False
    emphasis: str = ""  # a series to draw in bold
    spreads: Mapping[str, Sequence[tuple[float, float, float]]] = field(default_factory=dict)


@contextmanager
def drawing(width: float, height: float, path: FilePath | None) -> Iterator[Any]:
    """Yield a matplotlib figure that a notebook can show, and save it if there is a `path`."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    if path is not None and Path(path).suffix.lower() != ".png":
        raise InputError(f"Cannot draw to {path}. Name a .png, or call savefig on the figure.")
    with rc_context({"text.parse_math": False, "text.usetex": False}):  # a user's $ stays a $
        figure: Any = Figure(figsize=(width, height), layout="constrained")
        figure._repr_png_ = partial(_png, figure)
        yield figure
        if path is not None:
            with atomic_write(path) as file:
                file.write(_png(figure))


def _png(figure: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()


def plot(panels: Sequence[Panel], path: FilePath | None, columns: int = 2) -> Any:
    """A series keeps its colour and marker across the panels."""
    from matplotlib import colormaps

    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    names = list(dict.fromkeys(name for panel in panels for name in panel.series))
    colours = [colormaps["tab20"](2 * n % 20 + n // 10 % 2) for n in range(len(names))]
    with drawing(5.4 * columns + 0.8, 3.8 * rows, path) as figure:
        handles = {}
        for number, panel in enumerate(panels, start=1):
            axes = figure.add_subplot(rows, columns, number)
            for name, points in panel.series.items():
                place = names.index(name)
                handles[name] = _draw(axes, panel, name, points, colours[place], place)
            _label(axes, panel)
        if len(names) > 1 or names[0]:
            labels = [textwrap.fill(name, 32) for name in handles]
            figure.legend(list(handles.values()), labels, loc="outside right center", frameon=False)
    return figure


def _draw(
    axes: Any, panel: Panel, name: str, points: Sequence[tuple[float, float]], colour: Any, n: int
) -> Any:
    xs, ys = zip(*points, strict=True)
    if panel.bars:
        return axes.bar(xs, ys, width=0.9 * (xs[1] - xs[0]), color=colour)
    style = {"color": colour, "linewidth": 1.3, "markersize": 4}
    if name and name == panel.emphasis:
        style = {"color": "black", "linewidth": 2.6, "markersize": 6, "zorder": 5}
    for x, low, high in panel.spreads.get(name, ()):
        axes.plot((x, x), (low, high), marker="_", color=colour, linewidth=1)
    return axes.plot(xs, ys, marker=_MARKERS[n % len(_MARKERS)], **style)[0]


def _label(axes: Any, panel: Panel) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axes.set(title=textwrap.fill(panel.title, 56), xlabel=panel.x, ylabel=panel.y)
    axes.grid(alpha=0.3)
    for number, name in enumerate("xy"):
        values = [point[number] for points in panel.series.values() for point in points]
        if name in panel.log and min(values) > 0:
            axes.set(**{f"{name}scale": "log"})
            axis, span = getattr(axes, f"{name}axis"), max(values) / min(values)
            steps = (1,) if span > 300 else (1, 2, 5) if span > 8 else (1, 1.5, 2, 3, 4, 5, 7)
            axis.set_major_locator(LogLocator(subs=steps))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
            axis.set_minor_formatter(NullFormatter())
