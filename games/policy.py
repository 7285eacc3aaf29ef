"""The base of our policies, which answer about a game's states in any of their guises."""

from typing import Any

from open_spiel.python.policy import Policy

from ordered_signals.errors import InputError
from ordered_signals.games.foreign.openspiel_games import behind
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import short_name
from ordered_signals.games.same_rules import have_same_actions, is_compact, require_same_rules
from ordered_signals.games.state import OrderedState, replay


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
        if isinstance(state, OrderedState):
            return self.chances(state) if state.game is self.game else self._abroad(state)
        if (found := behind(state.get_game())) is None:
            raise InputError(f"This policy is for {short_name(self.game)}, not {state.get_game()}.")
        game, bridge = found
        if bridge is None:
            return self._abroad(replay(game, state.history()))
        ours = bridge.our_state(state)
        return bridge.their_chances(ours.node, self._abroad(ours), state)

    def _abroad(self, state: OrderedState) -> dict[int, float]:
        """Answer about a state of another game, if it is one of this game too."""
        game = state.game
        assert isinstance(game, OrderedGame)
        require_same_rules(self.game, game)
        has_same_ids = not (is_compact(game) or is_compact(self.game))
        if has_same_ids or have_same_actions(self.game, game):
            chances = self.chances(state)
            if chances.keys() <= game.actions(state.node).keys():
                return chances
        raise InputError(
            f"This policy is for {short_name(self.game)}, whose bets or their ids differ from "
            f"{short_name(game)}. Use translate(strategy, game) to play it there."
        )
