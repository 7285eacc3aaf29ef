"""The base of our policies, which answer about a game's states in any of their guises."""

from typing import Any

from open_spiel.python.policy import Policy

from ordered_signals.errors import InputError
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.openspiel_games import bridge_to
from ordered_signals.games.state import OrderedState


class OrderedPolicy(Policy):
    """It takes our own states, those of a wrapper such as `cached_tree`, and OpenSpiel's poker."""

    game: OrderedGame

    def __init__(self, game: OrderedGame) -> None:
        super().__init__(game, list(range(game.num_players())))

    def chances(self, state: OrderedState) -> dict[int, float]:
        """Return the probabilities of the player to act."""
        raise NotImplementedError

    def action_probabilities(self, state: Any, player_id: int | None = None) -> dict[int, float]:
        if state.current_player() < 0 or player_id not in (None, state.current_player()):
            return {}
        bridge = None if isinstance(state, OrderedState) else bridge_to(state.get_game())
        if bridge is None:
            return self.chances(self.game.own_state(state))
        if not bridge.ours.deals_like(self.game):
            raise InputError(f"This policy is for {self.game}, not for {bridge.theirs}.")
        ours, legal = bridge.our_state(state), state.legal_actions()
        return dict.fromkeys(legal, 0.0) | {
            bridge.their_action(ours.node, action, legal): chance
            for action, chance in self.chances(ours).items()
        }
