"""Where a pass starts: a node, a board and two ranges."""

from collections.abc import Sequence
from typing import NamedTuple

from ordered_signals.cards.card_space import with_boards
from ordered_signals.evaluation.engine.blocks import first_phase
from ordered_signals.evaluation.engine.dealing.card_hands import CardBoards
from ordered_signals.evaluation.engine.dealing.deals import first_boards
from ordered_signals.evaluation.engine.dealing.hands import Boards
from ordered_signals.evaluation.engine.passes import EVERY_HAND
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.space import View


class Root(NamedTuple):
    node: int
    boards: Boards
    ranges: Array  # each player's chance to get here, by the parent of a hand

    @classmethod
    def deal(cls, game: OrderedGame, view: View) -> "Root":
        return cls(0, first_boards(game.space, view), EVERY_HAND)

    @classmethod
    def at(
        cls, game: OrderedGame, node: int, board: Sequence[int], ranges: Array, view: View
    ) -> "Root":
        """`ranges` is `[2, the holes of the whole deck]`. Suits that all treat alike are merged."""
        phase = first_phase(game.flat_tree, node)
        return cls(node, CardBoards.at(with_boards(game.space), phase, board, ranges, view), ranges)
