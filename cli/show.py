"""The command that shows how a strategy plays at one point."""

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from typer import Argument, Option

from ordered_signals.cli.display import console, plain, say, show_json, show_table
from ordered_signals.cli.options import Json, require_file_name
from ordered_signals.evaluation.reports import hand_grid
from ordered_signals.evaluation.reports.hand_grid import GREY, RARE, Cell
from ordered_signals.evaluation.reports.situation import Situation, find_situation
from ordered_signals.evaluation.strategy import load_strategy

if TYPE_CHECKING:
    from rich.text import Text

_CELL_WIDTH = 5


def show(
    strategy: Annotated[Path, Argument(metavar="STRATEGY", help="A file from solve.")],
    betting: Annotated[
        str, Argument(metavar="[BETTING]", help="The actions so far: f, c, r or r300, and /.")
    ] = "",
    board: Annotated[str, Option(metavar="CARDS", help="The board so far: Ks7h2d.")] = "",
    hand: Annotated[str, Option(metavar="CARDS", help="Only these: AKs, QQ or AsKh.")] = "",
    out: Annotated[Path | None, Option(metavar="FILE", help="Write a .png or a .csv.")] = None,
    json: Json = False,
) -> None:
    """Show how a strategy plays each hand at one point of the betting.

    With two hole cards it also draws their grid, with suited hands above the diagonal. A cell has
    its hands' commonest action, by number. Grey hands seldom get here.

    \b
    Columns:
      bucket   the hand's, in this phase
      reach    how often the player's own earlier choices lead here with the hand
      actions  the probability of each

    \b
    Example:
      ordered-signals show my.strategy rc/c --board Ks
    """
    if out is not None:
        hand_grid.require_situation_name(out)
        require_file_name(out)
    situation = find_situation(load_strategy(strategy), betting, board, hand)
    if out is not None:
        hand_grid.save_situation(situation, out)
    if json:
        point = {
            "player": situation.node.player,
            "betting": situation.node.text,
            "board": situation.board,
        }
        hands = [holding._asdict() for holding in situation.holdings]
        show_json({**point, "actions": situation.actions, "hands": hands})
        return
    has_grid = bool(situation.ranks) and not hand
    show_table(
        ("hand", "bucket", "reach", *situation.actions),
        _rows(situation, has_grid),
        f"{situation.title}:",
    )
    if has_grid:
        say(f"\n{situation.title}:")
        _show_grid(situation)
    if out is not None:
        say(f"Saved {out}")


def _rows(situation: Situation, merges: bool) -> list[tuple[object, ...]]:
    """Hands of one kind share a row if they have played alike, and its name if all have."""
    kinds: dict[str, dict[tuple[object, ...], list[str]]] = defaultdict(lambda: defaultdict(list))
    for cards, kind, bucket, reach, probabilities in situation.holdings:
        cells = (bucket, f"{reach:.0%}", *(f"{chance:.1%}" for chance in probabilities))
        kinds[kind if merges else cards][cells].append(cards)
    return [
        (kind if len(rows) == 1 else " ".join(names), *cells)
        for kind, rows in kinds.items()
        for cells, names in rows.items()
    ]


def _show_grid(situation: Situation) -> None:
    from rich.text import Text

    palette, screen = hand_grid.colours(situation.actions), console()
    for cells in hand_grid.grid(situation):
        for label in (_name, _commonest):
            line = [_painted(label(cell), cell, palette) for cell in cells]
            screen.print(Text(" ").join(line), soft_wrap=True)
    shares = zip(situation.actions, hand_grid.overall(situation), palette, strict=True)
    keys = [
        Text(f" {number}: {plain(name)} {share:.0%} ", f"white on {colour}")
        for number, (name, share, colour) in enumerate(shares, start=1)
    ]
    screen.print(Text(" ").join(keys))


def _name(cell: Cell) -> str:
    return plain(cell.name)


def _commonest(cell: Cell) -> str:
    if cell.reach < RARE:
        return "-"
    label = f"{np.argmax(cell.probabilities) + 1}:{max(cell.probabilities):.0%}"
    return label if len(label) <= _CELL_WIDTH else label.removesuffix("%")


def _painted(label: str, cell: Cell, palette: list[str]) -> "Text":
    """The actions share the cell's width, the boldest on the left."""
    from rich.text import Text

    text = Text(label.center(_CELL_WIDTH))
    if cell.reach < RARE:
        return Text(text.plain, f"grey70 on {GREY}")
    ends = np.rint(np.cumsum(cell.probabilities[::-1]) * len(text)).astype(int).tolist()
    for start, end, colour in zip([0, *ends], ends, palette[::-1], strict=False):
        text.stylize(f"bright_white on {colour}", start, end)
    return text
