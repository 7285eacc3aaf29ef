"""One player's values with every hand, at every action or decision of a phase."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ordered_signals.abstractions.abstraction import shown_table
from ordered_signals.abstractions.tables.classes import all_classes
from ordered_signals.evaluation.engine import Play
from ordered_signals.evaluation.inside.betting_line import action_names
from ordered_signals.evaluation.inside.reach import Reach
from ordered_signals.evaluation.inside.values import Valuer
from ordered_signals.flat_tree import FlatTree
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.memory import require_memory
from ordered_signals.space import View

_CELL_BYTES = 30


class Column(NamedTuple):
    betting: str  # up to the decision
    player: int  # who acts there
    depth: int  # the number of actions before it, in its phase
    action: int | None = None  # as OpenSpiel numbers it
    name: str = ""  # of the action


@dataclass(frozen=True, eq=False)
class PhaseValues:
    """Each array has a row per row of `hands`, and all but `buckets` a column per `columns`.

    As an array, it is its `values`.

    Attributes:
        player: Whose hands and values they are.
        phase: From 0.
        columns: Each has `betting`, `player`, `depth`, and for an action `action` and `name`.
        buckets: Each hand's, in the strategy.
        values: The player's expected return for the whole hand, in chips. It is NaN where the
            opponent never gets there.
        margins: Half of each value's 95% interval, which is 0 if `exact`.
        opposing: The chance that the opponent plays to the decision, given the hand.
        reach: The chance that the player itself does.
        probabilities: Of each action. Decisions have 1.
        exact: Whether every board was played.
    """

    player: int
    phase: int
    columns: list[Column]
    buckets: Array
    values: Array
    margins: Array
    opposing: Array
    reach: Array
    probabilities: Array
    exact: bool

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype)

    def __repr__(self) -> str:
        hands, columns = self.values.shape
        kind = "Values" if self.exact else "Sampled values"
        size = f"{hands:,} hands by {columns:,} columns"
        return f"<{kind} of player {self.player} in phase {self.phase}: {size}>"


def of_actions(game: OrderedGame, plays: Sequence[Play], player: int, phase: int) -> PhaseValues:
    tree, columns = game.flat_tree, {}
    for decision in tree.decisions(player, phase):
        here, names = _column(tree, decision), action_names(game.tree, tree.nodes[decision])
        for child, action, name in zip(
            tree.children(decision), tree.actions[decision], names, strict=True
        ):
            columns[child] = here._replace(action=action, name=name)
    return _measured(game, plays, player, phase, columns, False)


def of_decisions(
    game: OrderedGame, plays: Sequence[Play], player: int, phase: int, whole_range: bool
) -> PhaseValues:
    tree = game.flat_tree
    decisions = sorted(tree.decisions(0, phase) + tree.decisions(1, phase))
    columns = {decision: _column(tree, decision) for decision in decisions}
    return _measured(game, plays, player, phase, columns, whole_range)


def _column(tree: FlatTree, decision: int) -> Column:
    depth, before, node = 0, tree.parents[decision], tree.nodes[decision]
    while before >= 0 and tree.arrays.phase[before] == node.phase:
        depth, before = depth + 1, tree.parents[before]
    return Column(node.text, node.player, depth)


def _measured(
    game: OrderedGame,
    plays: Sequence[Play],
    player: int,
    phase: int,
    columns: dict[int, Column],
    whole_range: bool,
) -> PhaseValues:
    """`columns` are by the node that each leads to."""
    tree, count = game.flat_tree, game.space.num_classes(phase, View.ORDERED)
    job = f"A table of {count:,} hands by {len(columns):,} columns"
    remedy = "Use a smaller game, or strategy.decision for one decision on one board."
    require_memory(_CELL_BYTES * count * len(columns), job, remedy)
    valuer, keys = Valuer(game, plays, player, phase), all_classes(game.space, phase, player).keys
    own, places = Reach(tree, player, plays[player], keys), {n: i for i, n in enumerate(columns)}
    *found, reach, probabilities = (
        np.ones((len(columns), len(keys)), np.float32) for _ in range(5)
    )
    by_depth = defaultdict(list)
    for place, (node, column) in enumerate(columns.items()):
        by_depth[column.depth].append(node)
        decision = node if column.action is None else int(tree.parents[node])
        reach[place] = own.to(decision)
        if node == tree.arrays.first_child[decision]:
            chances = own.probabilities(decision).T
            probabilities[place : place + len(chances)] = chances

    def opposing(node: int) -> Array:
        return valuer.opponent.to(0 if whole_range else node)

    for nodes, worth in valuer.at(list(by_depth.values()), keys, opposing):
        for whole, part in zip(found, worth, strict=True):
            whole[[places[node] for node in nodes]] = part
    values, margins, met = (each.T for each in found)
    buckets = shown_table(plays[player].abstraction, phase).lookup(keys).astype(np.int64)
    arrays = (buckets, values, margins, met, reach.T, probabilities.T)
    return PhaseValues(player, phase, list(columns.values()), *arrays, valuer.is_exact)
