"""Which subgames a re-solving player solves in some tree, and their solutions on some boards.

The first *round* has one for each node that starts a re-solved phase. A bet that is off a subgame's
tree gets one in the next round, which starts where the bet is made and offers it too.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ordered_signals.evaluation.engine import (
    Batch,
    Blocks,
    Contest,
    Entrance,
    InOrder,
    SubgameSolver,
    chained,
    cut_below,
    follower,
    responder,
    values_at,
)
from ordered_signals.evaluation.policies.lines import Joined, Sized, Subgame
from ordered_signals.evaluation.policies.reading import Reading, bucket_paths
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.flat_tree import FlatTree
from ordered_signals.runtime.compiled import Array

_LEAST_REACH = 1e-7  # of the likeliest hand's, so that every hand learns to play


class Method(NamedTuple):
    forced: float  # the share of the opponent's expected range that must enter
    free: float  # as in `Entrance`
    responds: bool  # whether it may take its best response's value, and not that of self-play


class Settings(NamedTuple):
    method: Method
    iterations: int
    first_phase: int


class _Start(NamedTuple):
    number: int  # in the whole tree
    bet: int | None = None
    source: int = 0  # the same node, in the tree of the round before


@dataclass
class _Round:
    """Subgames that start in one phase."""

    phase: int
    starts: list[_Start]
    before: "_Round | None"
    tree: FlatTree
    later: list["_Round"] = field(default_factory=list)
    # By player and phase: the columns of the whole tree, and those here that fill them.
    columns: dict[tuple[int, int], list[tuple[int, int]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.roots = list(self.tree.children(0))
        self.blocks = cut_below(self.tree, self.phase, self.roots)

    @cached_property
    def cuts(self) -> list[tuple[list[int], Blocks]]:
        """The starts in groups, each with the blocks in which their earlier values are found.

        One pass cannot take a node twice, or one that lies below another.
        """
        if self.before is None:
            return [(list(range(len(self.roots))), self.blocks)]
        groups, seen, tree = defaultdict(list), Counter[int](), self.before.tree
        for place, start in enumerate(self.starts):
            groups[len(tree.nodes[start.source].history), seen[start.source]].append(place)
            seen[start.source] += 1
        return [
            (places, cut_below(tree, self.phase, [self.starts[n].source for n in places]))
            for places in groups.values()
        ]


class _Solution(NamedTuple):
    reach: dict[int, Array]  # by player, `[subgames, rows]`
    tables: dict[int, list[Array]]  # by player and phase


class Subgames:
    """`reading` has the threads of the whole tree, up to the first re-solved phase."""

    def __init__(
        self, strategy: Strategy, reading: Reading, sized: Sized, settings: Settings
    ) -> None:
        self._strategy, self._reading, self._sized = strategy, reading, sized
        self._settings, self._tree = settings, reading.tree
        self._player, self._strays = reading.reader.player, reading.reader.strays
        tree, first = self._tree, settings.first_phase
        roots = [n for n in reading.threads if tree.actions[n] and tree.nodes[n].phase >= first]
        self._firsts = self._planned([_Start(number) for number in roots], None)
        self._rounds = list(self._firsts)
        for each in self._rounds:
            self._rounds += each.later
        self._priors = {id(each): self._prior(each) for each in self._firsts}

    def _planned(self, starts: Sequence[_Start], before: _Round | None) -> list[_Round]:
        by_phase, nodes, rounds = defaultdict(list), self._tree.nodes, []
        for start in starts:
            by_phase[nodes[start.number].phase].append(start)
        for phase, own in by_phase.items():
            joined = Joined(self._sized, [Subgame(nodes[s.number], s.bet) for s in own])
            tree = FlatTree(joined, self._tree.columns.shape[1], self._tree.is_spot)
            rounds.append(_Round(phase, own, before, tree))
            rounds[-1].later = self._planned(self._matched(rounds[-1]), rounds[-1])
        return rounds

    def _matched(self, here: _Round) -> list[_Start]:
        """Note the columns that it fills, and return the bets that it does not have."""
        whole, off = self._tree, []
        waiting = [(s.number, root, s.bet) for s, root in zip(here.starts, here.roots, strict=True)]
        for number, own, only in waiting:
            node, actions = whole.nodes[number], here.tree.actions[own]
            for place, action in enumerate(whole.actions[number]):
                if only not in (None, action):
                    continue
                if action not in actions:
                    if node.player != self._player or self._strays:
                        off.append(_Start(number, action, own))
                    continue
                ours = actions.index(action)
                pair = (whole.span(number).start + place, here.tree.span(own).start + ours)
                here.columns.setdefault((node.player, node.phase), []).append(pair)
                waiting.append((whole.children(number)[place], here.tree.children(own)[ours], None))
        return off

    def _prior(self, first: _Round) -> Reading:
        """Return how the blueprint would play these subgames."""
        pairs = zip(first.roots, first.starts, strict=True)
        starts = {root: self._reading.threads[start.number] for root, start in pairs}
        return Reading(self._reading.reader._replace(strays=False), first.tree, starts, depth=0)

    def taken(self, player: int, phase: int) -> Array:
        taken = np.zeros(self._tree.columns[player, phase], bool)
        for each in self._rounds:
            taken[[column for column, _ in each.columns.get((player, phase), ())]] = True
        return taken

    def num_columns(self, phase: int) -> int:
        """Of both players, in all that is solved."""
        return sum(int(each.tree.columns[:, phase].sum()) for each in self._rounds)

    def solved(
        self, batches: dict[int, Batch], players: Sequence[int]
    ) -> dict[tuple[int, int], Array]:
        """Return `[rows, the whole tree's columns]`, by player and phase."""
        found = {
            (p, phase): np.zeros((len(batch.keys[p]), self._tree.columns[p, phase]), np.float32)
            for p in players
            for phase, batch in batches.items()
        }

        def solve(here: _Round, earlier: _Solution | None) -> None:
            solution = self._solution(here, batches, earlier, range(2) if here.later else players)
            for (player, phase), pairs in here.columns.items():
                if player in players:
                    to, source = np.array(pairs).T
                    found[player, phase][:, to] = solution.tables[player][phase].take(
                        source, axis=1
                    )
            for each in here.later:
                solve(each, solution)

        for each in self._firsts:
            solve(each, None)
        return found

    def _solution(
        self,
        here: _Round,
        batches: dict[int, Batch],
        earlier: _Solution | None,
        wanted: Sequence[int],
    ) -> _Solution:
        own, other, (method, iterations, _) = self._player, 1 - self._player, self._settings
        dealt = [batch for phase, batch in batches.items() if phase >= here.phase]
        dealt[0] = dealt[0].detached()
        if earlier is None:
            nodes, (reach, tables) = here.roots, self._expected(here, dealt)
        else:
            assert here.before is not None
            nodes, tables = [start.source for start in here.starts], earlier.tables
            reach = {p: _reach(here.before, earlier, batches, p, nodes) for p in range(2)}
        reach[own] = _scaled(reach[own], dealt[0].hands[own].board_starts)
        seats = {player: follower(player, InOrder(tables[player])) for player in range(2)}
        contest = Contest(responder(other) if method.responds else seats[other], seats[own])
        instead, later = np.zeros_like(reach[other]), chained(dealt[1:])
        for places, blocks in here.cuts if method.free else ():
            roots = [nodes[place] for place in places]
            instead[places] = values_at(contest, blocks, roots, dealt[0], reach[own][places], later)
        del contest, seats, tables
        solver = SubgameSolver(here.blocks, here.roots, dealt, own, wanted)
        entrance = Entrance(reach[own], method.forced * reach[other], method.free, instead)
        reach[other] = solver.solve(entrance, iterations)
        return _Solution(reach, {p: solver.strategy(p, here.tree.columns[p]) for p in wanted})

    def _expected(self, here: _Round, dealt: Sequence[Batch]) -> _Solution:
        """Return how the blueprint comes and plays.

        Each hand gets its own row. Shared ones would round by what other boards are in the batch.
        """
        prior, expected = self._priors[id(here)], _Solution({}, {})
        for player, play in enumerate(self._strategy.plays):
            paths = bucket_paths(play, here.phase, dealt[0].keys[player])
            expected.reach[player] = prior.reach(player, here.roots).of(play, paths)
            found = (prior.rows(play, player, each.phase, each.keys[player]) for each in dealt)
            expected.tables[player] = [np.zeros(0)] * here.phase + [t[rows] for t, rows in found]
        return expected


def _reach(
    before: _Round,
    solution: _Solution,
    batches: dict[int, Batch],
    player: int,
    nodes: Sequence[int],
) -> Array:
    """Return `[nodes, rows]` under the solution of the round before. They are of one phase."""
    tree, found = before.tree, []
    for node in nodes:
        phase = int(tree.arrays.phase[node])
        rows = np.arange(len(batches[phase].keys[player]))
        chances = np.ones(len(rows))
        while (parent := int(tree.parents[node])) > 0:
            while phase > tree.arrays.phase[parent]:
                rows, phase = batches[phase].hands[player].parent[rows], phase - 1
            if tree.arrays.player[parent] == player:
                column = tree.span(parent).start + node - tree.children(parent).start
                chances *= solution.tables[player][phase][rows, column]
            node = parent
        found.append(chances * solution.reach[player][node - before.roots[0], rows])
    return np.stack(found)


def _scaled(reach: Array, board_starts: Array) -> Array:
    """Only the proportions within a subgame and a board matter."""
    highest = np.maximum.reduceat(reach, board_starts[:-1], axis=1)
    highest = np.maximum(highest, 1e-300).repeat(np.diff(board_starts), axis=1)
    return np.asarray(np.maximum(reach / highest, _LEAST_REACH))
