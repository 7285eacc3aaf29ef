"""A situation as the grid that poker players know, as a picture, and as CSV."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ordered_signals.errors import InputError
from ordered_signals.evaluation.reports.situation import Holding, Situation, kind_name
from ordered_signals.storage.archive import FilePath, atomic_write
from ordered_signals.storage.text import table_delimiter, write_csv

RARE = 0.01  # a cell with less reach is grey in the terminal
GREY = "#55585e"

_PASSIVE = {"fold": "#3f7cba", "check": "#4c9f60", "call": "#4c9f60"}
_SMALLEST_BET, _LARGEST_BET = np.array([232, 98, 72]), np.array([122, 22, 34])
_MAX_BARS = 120


class Cell(NamedTuple):
    """The hands of one kind, each weighted by how often it gets here."""

    name: str
    reach: float  # as a share of the highest cell's, once `_relative` has seen it
    probabilities: list[float]  # empty if no such hand is shown


def grid(situation: Situation) -> list[list[Cell]]:
    """Pairs are on the diagonal, and suited hands above it."""
    by_kind = defaultdict(list)
    for holding in situation.holdings:
        by_kind[holding.kind].append(holding)

    def cell(row: int, column: int) -> Cell:
        high, low = (situation.ranks[place] for place in sorted((row, column)))
        name = kind_name(high, low, is_suited=column > row)
        return _cell(name, by_kind[name])

    places = range(len(situation.ranks))
    return _relative([[cell(row, column) for column in places] for row in places])


def _relative(cells: list[list[Cell]]) -> list[list[Cell]]:
    highest = max(cell.reach for row in cells for cell in row) or 1.0
    return [[cell._replace(reach=cell.reach / highest) for cell in row] for row in cells]


def _cell(name: str, holdings: Sequence[Holding]) -> Cell:
    if not holdings:
        return Cell(name, 0.0, [])
    reaches = np.array([each.reach for each in holdings])
    mean = np.average([each.probabilities for each in holdings], axis=0, weights=reaches + 1e-12)
    return Cell(name, float(reaches.mean()), mean.tolist())


def overall(situation: Situation) -> list[float]:
    """Return how often the player's whole range takes each action."""
    return _cell("", situation.holdings).probabilities


def colours(actions: Sequence[str]) -> list[str]:
    """Fold is blue, check and call are green, and bets are darker red the larger they are."""
    bets = [action for action in actions if action not in _PASSIVE]
    shades = np.linspace(_SMALLEST_BET, _LARGEST_BET, len(bets)).astype(np.uint8)
    reds = {bet: "#" + bytes(shade).hex() for bet, shade in zip(bets, shades, strict=True)}
    return [(_PASSIVE | reds)[action] for action in actions]


def require_situation_name(path: FilePath) -> None:
    if table_delimiter(path) is None and Path(path).suffix.lower() != ".png":
        raise InputError(f"Cannot tell what to write to {path}. End the name with .png or .csv.")


def save_situation(situation: Situation, path: FilePath) -> None:
    require_situation_name(path)
    if table_delimiter(path) is not None:
        rows = ((h.cards, h.bucket, h.reach, *h.probabilities) for h in situation.holdings)
        write_csv(path, ("cards", "bucket", "reach", *situation.actions), rows)
    elif situation.ranks:
        _save_picture(situation, grid(situation), (0.66, 0.6), path)
    elif len(situation.holdings) <= _MAX_BARS:
        cells = [[Cell(each.cards, each.reach, each.probabilities)] for each in situation.holdings]
        _save_picture(situation, _relative(cells), (6.5, 0.36), path)
    else:
        raise InputError(f"{len(situation.holdings):,} hands are too many to draw. Write a .csv.")


def _save_picture(
    situation: Situation, cells: list[list[Cell]], inches: tuple[float, float], path: FilePath
) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    rows, columns, palette = len(cells), len(cells[0]), colours(situation.actions)
    size = (max(6.5, inches[0] * columns), inches[1] * rows + 1.1)
    with rc_context({"text.parse_math": False, "text.usetex": False}):
        figure = Figure(figsize=size, layout="constrained")
        axes = figure.add_subplot(xlim=(0, columns), ylim=(rows, 0), title=situation.title)
        axes.set_axis_off()
        for row, line in enumerate(cells):
            for column, cell in enumerate(line):
                _draw_cell(axes, cell, column, row, palette)
        shares = zip(situation.actions, overall(situation), palette, strict=True)
        keys = [Patch(color=colour, label=f"{name} {share:.0%}") for name, share, colour in shares]
        if any(cell.probabilities and cell.reach < 1 - RARE for line in cells for cell in line):
            keys.append(Patch(color=GREY, label="dim: gets here less often"))
        figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False)
        with atomic_write(path) as file:
            figure.savefig(file, format="png", dpi=110)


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
