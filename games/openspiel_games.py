"""OpenSpiel's own poker games, as games of ours with the same rules."""

import random
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import pyspiel

from ordered_signals.errors import InputError
from ordered_signals.games.acpc import definition_text, load_acpc
from ordered_signals.games.action_abstraction import called_pot
from ordered_signals.games.betting import CALL, RAISE
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import converters, load_parameters
from ordered_signals.games.state import OrderedState
from ordered_signals.tree import Node

_BET_SIZES = {"fullgame": "all", "fc": "cap0", "fcpa": "1/allin", "fchpa": "0.5/1/allin"}
_POT, _ALL_IN, _HALF_POT = 2, 3, 4  # universal_poker's abstract actions
_CHECKED_HANDS = 200


class Bridge:
    """Carries states and actions between one of OpenSpiel's games and `ours`."""

    def __init__(self, theirs: Any) -> None:
        self.theirs, params = theirs, theirs.get_parameters()
        self.ours = _RULES[theirs.get_type().short_name](params)
        self._deals_ranks = bool(params.get("suit_isomorphism"))
        self._maps_to_call = bool(params.get("action_mapping"))
        self._has_abstract_bets = (
            params.get("betting") == "nolimit" and params["bettingAbstraction"] != "fullgame"
        )
        self._require_same_play()

    def our_action(self, node: Node, action: int) -> int:
        if self._maps_to_call and action not in self.ours.actions(node):
            return CALL
        if not self._has_abstract_bets or action < RAISE:
            return action
        if action == _ALL_IN:
            return int(self.ours.tree.max_stake)
        return int(max(node.stakes) + called_pot(node) * (1 if action == _POT else 0.5) + 0.5)

    def their_action(self, node: Node, action: int, legal: list[int]) -> int:
        if not self._has_abstract_bets:
            return action
        return next(each for each in legal if self.our_action(node, each) == action)

    def their_state(self, state: OrderedState) -> Any:
        theirs, node = self.theirs.new_initial_state(), self.ours.tree.root
        cards, actions = iter(state.signal), iter(state.node.history)
        for _ in range(len(state.signal) + len(state.node.history)):
            if theirs.is_chance_node():
                theirs.apply_action(next(cards) // (2 if self._deals_ranks else 1))
            else:
                action = next(actions)
                theirs.apply_action(self.their_action(node, action, theirs.legal_actions()))
                node = self.ours.tree.child(node, action)
        return theirs

    def our_state(self, theirs: Any) -> OrderedState:
        state = self.ours.new_initial_state()
        for action in theirs.history():
            state.apply_action(self._our_move(state, action))
        return state

    def _our_move(self, state: OrderedState, action: int) -> int:
        if not state.is_chance_node():
            return self.our_action(state.node, action)
        return 2 * action + (2 * action in state.signal) if self._deals_ranks else action

    def our_chances(self, node: Node, chances: Mapping[int, float]) -> dict[int, float]:
        ours: dict[int, float] = {}
        for action, chance in chances.items():
            own = self.our_action(node, action)
            ours[own] = ours.get(own, 0.0) + chance
        return ours

    def _require_same_play(self) -> None:
        """Play random hands in both games, since some settings have no counterpart of ours."""
        rng = random.Random(0)
        for _ in range(_CHECKED_HANDS):
            theirs, ours = self.theirs.new_initial_state(), self.ours.new_initial_state()
            while not theirs.is_terminal() and self._agree(theirs, ours):
                legal = theirs.legal_actions()
                likely = legal if theirs.is_chance_node() else [*legal[:4], CALL, CALL, legal[-1]]
                action = rng.choice(likely)
                ours.apply_action(self._our_move(ours, action))
                theirs.apply_action(action)
            gaps = [abs(a - b) for a, b in zip(theirs.returns(), ours.returns(), strict=True)]
            if not (theirs.is_terminal() and ours.is_terminal() and max(gaps) < 1e-6):
                raise InputError(
                    f"No game of ours plays as {self.theirs} does: they differ at {ours}. "
                    "Use bettingAbstraction=fcpa or fullgame, or ordered_poker with bet_sizes."
                )

    def _agree(self, theirs: Any, ours: OrderedState) -> bool:
        if theirs.current_player() != ours.current_player():
            return False
        legal = theirs.legal_actions()
        if legal == ours.legal_actions() and not self._has_abstract_bets:
            return True
        moves = {self._our_move(ours, action) for action in legal}
        is_rank_deal = self._deals_ranks and ours.is_chance_node()
        return is_rank_deal or moves == set(ours.legal_actions())


def _kuhn(params: Mapping[str, Any]) -> OrderedGame:
    return load_parameters({"name": "ordered_kuhn", "players": params["players"]})


def _leduc(params: Mapping[str, Any]) -> OrderedGame:
    chosen = {"players": params["players"], "first_to_act": f"{params['starting_player']}/"}
    return load_parameters({"name": "ordered_leduc", **chosen})


def _universal(params: Mapping[str, Any]) -> OrderedGame:
    if params["potSize"] or params["boardCards"] or params["handReaches"]:
        raise InputError("A subgame of universal_poker has no counterpart. Load the whole game.")
    sizes = _BET_SIZES[params["bettingAbstraction"]]
    is_limit = params["betting"] == "limit"
    return load_acpc(
        definition_text(params), bet_sizes="all" if is_limit and sizes != "cap0" else sizes
    )


_RULES = {"kuhn_poker": _kuhn, "leduc_poker": _leduc, "universal_poker": _universal}


@lru_cache(16)
def _bridge(name: str, params: tuple[tuple[str, Any], ...]) -> Bridge:
    bridge = Bridge(pyspiel.load_game(name, dict(params)))
    bridge.ours.origin = bridge
    return bridge


def bridge_to(game: Any) -> Bridge | None:
    """Return None unless it is one of OpenSpiel's poker games."""
    name = game.get_type().short_name
    return _bridge(name, tuple(game.get_parameters().items())) if name in _RULES else None


def likely_origins(game: OrderedGame) -> list[Bridge]:
    """Return the games of OpenSpiel's that a policy for `game` may have been trained on."""
    if game.origin is not None:
        return [game.origin]
    players = {"players": game.num_players()}
    name = game.game_type.short_name.removeprefix("ordered_") + "_poker"
    if name not in ("kuhn_poker", "leduc_poker"):
        return []
    variants = [players, players | {"suit_isomorphism": True}][: 1 + (name == "leduc_poker")]
    bridges = [_bridge(name, tuple(params.items())) for params in variants]
    return [bridge for bridge in bridges if str(bridge.ours) == str(game)]


def _converted(game: Any) -> OrderedGame:
    bridge = bridge_to(game)
    assert bridge is not None
    return bridge.ours


converters.update(dict.fromkeys(_RULES, _converted))
