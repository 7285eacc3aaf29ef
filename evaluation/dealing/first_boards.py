"""Where a game's batches start, and how many rows they have in all."""

from ordered_signals.cards.card_space import CardSpace
from ordered_signals.evaluation.dealing.card_hands import CardBoards
from ordered_signals.evaluation.dealing.hands import Boards
from ordered_signals.evaluation.dealing.listed_hands import ListedBoards
from ordered_signals.space import ObservationSpace, View


def first_boards(space: ObservationSpace, view: View) -> Boards:
    return CardBoards.first(space, view) if isinstance(space, CardSpace) else ListedBoards(space)


def count_rows(space: ObservationSpace, view: View) -> list[int]:
    phases = range(space.num_phases)
    if isinstance(space, CardSpace):
        return [space.hand_index(phase, view).size for phase in phases]
    return [space.numbering(phase).size for phase in phases]
