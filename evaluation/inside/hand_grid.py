"""A decision as the grid that poker players know, and as a picture."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ordered_signals.errors import InputError
from ordered_signals.evaluation.inside.holdings import kind_name
from ordered_signals.evaluation.reports.plots import drawing
from ordered_signals.runtime.compiled import Array
from ordered_signals.storage.archive import FilePath

RARE = 0.01  # a cell with less reach is grey in the terminal
GREY = "#55585e"

_PASSIVE = {"fold": "#3f7cba", "check": "#4c9f60", "call": "#4c9f60"}
_SMALLEST_BET, _LARGEST_BET = np.array([232, 98, 72]), np.array([122, 22, 34])
_MAX_BARS = 120


class Chart(NamedTuple):
    """What there is to draw."""

    title: str
    actions: Sequence[str]
    ranks: Sequence[str]  # the grid's rows from the top, or none if there is no grid
    kinds: Sequence[str]  # of each hand, such as AKs
    reach: Array
    probabilities: Array


class Cell(NamedTuple):
    """The hands of one kind, each weighted by how often it gets here."""

    name: str
    reach: float  # as a share of the highest cell's, once `_relative` has seen it
    probabilities: list[float]  # empty if no such hand is shown


def grid(chart: Chart) -> list[list[Cell]]:
    """Pairs are on the diagonal, and suited hands above it."""
    by_kind = defaultdict(list)
    for hand, kind in enumerate(chart.kinds):
        by_kind[kind].append(hand)

    def cell(row: int, column: int) -> Cell:
        high, low = (chart.ranks[place] for place in sorted((row, column)))
        name = kind_name(high, low, is_suited=column > row)
        return _cell(chart, name, by_kind[name])

    places = range(len(chart.ranks))
    return _relative([[cell(row, column) for column in places] for row in places])


def _relative(cells: list[list[Cell]]) -> list[list[Cell]]:
    highest = max(cell.reach for row in cells for cell in row) or 1.0
    return [[cell._replace(reach=cell.reach / highest) for cell in row] for row in cells]


def _cell(chart: Chart, name: str, hands: list[int]) -> Cell:
    if not hands:
        return Cell(name, 0.0, [])
    reach = chart.reach[hands]
    mean = np.average(chart.probabilities[hands], axis=0, weights=reach + 1e-12)
    return Cell(name, float(reach.mean()), mean.tolist())


def overall(chart: Chart) -> list[float]:
    """Return how often the player's whole range takes each action."""
    return _cell(chart, "", list(range(len(chart.kinds)))).probabilities


def colours(actions: Sequence[str]) -> list[str]:
    """Fold is blue, check and call are green, and bets are darker red the larger they are."""
    bets = [action for action in actions if action not in _PASSIVE]
    shades = np.linspace(_SMALLEST_BET, _LARGEST_BET, len(bets)).astype(np.uint8)
    reds = {bet: "#" + bytes(shade).hex() for bet, shade in zip(bets, shades, strict=True)}
    return [(_PASSIVE | reds)[action] for action in actions]


def draw(chart: Chart, path: FilePath | None) -> Any:
    """Without a grid, each hand gets a bar."""
    from matplotlib.patches import Patch

    if chart.ranks:
        cells, inches = grid(chart), (0.66, 0.6)
    elif len(chart.kinds) <= _MAX_BARS:
        bars = [[_cell(chart, name, [hand])] for hand, name in enumerate(chart.kinds)]
        cells, inches = _relative(bars), (6.5, 0.36)
    else:
        raise InputError(f"{len(chart.kinds):,} hands are too many to draw. Write a .csv.")
    rows, columns, palette = len(cells), len(cells[0]), colours(chart.actions)
    with drawing(max(6.5, inches[0] * columns), inches[1] * rows + 1.1, path) as figure:
        axes = figure.add_subplot(xlim=(0, columns), ylim=(rows, 0), title=chart.title)
        axes.set_axis_off()
        for row, line in enumerate(cells):
            for column, cell in enumerate(line):
                _draw_cell(axes, cell, column, row, palette)
        shares = zip(chart.actions, overall(chart), palette, strict=True)
        keys = [Patch(color=colour, label=f"{name} {share:.0%}") for name, share, colour in shares]
        if any(cell.probabilities and cell.reach < 1 - RARE for line in cells for cell in line):
            keys.append(Patch(color=GREY, label="dim: gets here less often"))
        figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _draw_cell(axes: Any, cell: Cell, x: int, y: int, palette: Sequence[str]) -> None:
    """The actions share its width, the boldest on the left. Its height is filled by the reach."""
    from matplotlib.patches import Rectangle

    axes.add_patch(Rectangle((x, y), 1, 1, color=GREY if cell.probabilities else "#e8e8e8", lw=0))
    left = float(x)
    for share, colour in zip(cell.probabilities[::-1], palette[::-1], strict=False):
        axes.add_patch(Rectangle((left, y), share, 1, color=colour, alpha=0.25, lw=0))
        axes.add_patch(Rectangle((left, y + 1), share, -cell.reach, color=colour, lw=0))
        left += share
    axes.add_patch(Rectangle((x, y), 1, 1, fill=False, edgecolor="white", lw=1.2))
    ink = "white" if cell.probabilities else "#aaaaaa"
    axes.text(x + 0.5, y + 0.5, cell.name, color=ink, ha="center", va="center", weight="bold")
