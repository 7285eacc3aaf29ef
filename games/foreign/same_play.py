"""Checking that the two games of a bridge are one, since some settings have no counterpart."""

import random
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ordered_signals.errors import InputError
from ordered_signals.flat_tree import MAX_NODES
from ordered_signals.games.betting import CALL
from ordered_signals.games.foreign.bridge import Bridge
from ordered_signals.games.foreign.quiet import quiet_errors
from ordered_signals.signals import Signal
from ordered_signals.tree import TERMINAL, Node, PublicTree

_RANDOM_HANDS = 200
_SURELY_TOO_LARGE = 20 * MAX_NODES  # by an estimate

Choice = Callable[[Sequence[int]], Sequence[int]]  # of the actions to follow


def require_same_play(bridge: Bridge) -> None:
    """Random hands compare the rankings. One deal then compares every node of the betting."""
    rng, signals = random.Random(0), bridge.ours.signals
    deck = range(signals.num_outcomes)
    deals = [tuple(rng.sample(deck, signals.draws[-1])) for _ in range(_RANDOM_HANDS)]
    with quiet_errors():
        for signal in deals:
            _compare(bridge, signal, partial(_one_action, rng))
        if _estimated_nodes(bridge.ours.tree, rng) < _SURELY_TOO_LARGE:
            decisive = max(deals, key=lambda signal: len(set(signals.strengths(signal))))
            _compare(bridge, decisive, list)


def _one_action(rng: random.Random, legal: Sequence[int]) -> list[int]:
    return [rng.choice([*legal[:4], CALL, CALL, legal[-1]])]  # or most hands would end at once


def _estimated_nodes(tree: PublicTree, rng: random.Random) -> float:
    """Knuth's estimate: a random path stands for as many as it had choices."""
    total = 0.0
    for _ in range(_RANDOM_HANDS):
        node, paths = tree.root, 1.0
        while node.player != TERMINAL:
            actions = tree.actions(node)
            node, paths = tree.child(node, rng.choice(actions)), paths * len(actions)
            total += paths
    return total / _RANDOM_HANDS


def _compare(bridge: Bridge, signal: Signal, choose: Choice) -> None:
    """Walk both games, for as many nodes as a listed tree may have."""
    tree, count = bridge.ours.tree, 0
    waiting = [(bridge.theirs.new_initial_state(), tree.root)]
    while waiting:
        theirs, node = waiting.pop()
        if difference := _difference(bridge, signal, theirs, node):
            raise InputError(
                f"No game of ours plays as {bridge.theirs} does. After the betting "
                f"{node.text!r}, {difference}. Change that setting, or use ordered_poker."
            )
        actions = [] if node.player == TERMINAL else choose(theirs.legal_actions())
        if (count := count + len(actions)) > MAX_NODES:
            return
        waiting += [
            (theirs.child(a), tree.child(node, bridge.our_action(node, a))) for a in actions
        ]


def _difference(bridge: Bridge, signal: Signal, theirs: Any, node: Node) -> str | None:
    """Deal their state the cards that it asks for, and say how it then differs from the node."""
    game, dealt = bridge.ours, len(theirs.history()) - len(node.history)
    while theirs.is_chance_node() and dealt < len(signal):
        cards_left = game.signals.num_outcomes - dealt
        if len(theirs.legal_actions()) != cards_left and not bridge.deals_ranks:
            return "it has another deck"
        theirs.apply_action(bridge.their_action(node, signal[dealt], theirs))
        dealt += 1
    if theirs.current_player() != node.player:
        return "another player acts, or the hand ends elsewhere"
    if node.player == TERMINAL:
        ours = game.payoffs(signal, node)
        is_same = all(abs(a - b) < 1e-6 for a, b in zip(theirs.returns(), ours, strict=True))
        return None if is_same else f"it pays {theirs.returns()}, and ours pays {ours}"
    if dealt != game.signals.draws[node.phase]:
        return "it is in another phase"
    legal, own = theirs.legal_actions(), list(game.tree.actions(node))
    moves = sorted({bridge.our_action(node, action) for action in legal})
    if moves != own:
        names = [", ".join(map(game.tree.action_name, each[:6])) for each in (moves, own)]
        return f"it offers {names[0]}, and by the ACPC's rules ours offers {names[1]}"
    bridge.merges_actions |= len(moves) < len(legal)
    return None
