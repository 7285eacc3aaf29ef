"""Poker by plain NumPy, over every pair of holes. It shares no code with the engine."""

from itertools import combinations

import numpy as np


class Plain:
    """`chances(node, board)` gives `[holes, actions]`. A board is its cards in order."""

    def __init__(self, game):
        self.game, self.tree, self.space = game, game.flat_tree, game.space
        self.holes = sorted(
            combinations(range(self.space.deck.size), self.space.hole_cards), key=lambda h: h[::-1]
        )
        self.apart = np.array([[not set(a) & set(b) for b in self.holes] for a in self.holes])

    def free(self, board):
        return np.array([not set(hole) & set(board) for hole in self.holes])

    def pairs(self, board):
        return self.apart[self.free(board)][:, self.free(board)].sum()

    def of_strategy(self, strategy):
        def chances(node, board):
            here = self.tree.nodes[node]
            abstraction, tables = strategy.plays[here.player]
            free, buckets = self.free(board), np.zeros(len(self.holes), int)
            keys = np.array([hole + board for hole in self.holes], np.int16)
            buckets[free] = abstraction.tables[here.phase].lookup(keys[free])
            return tables[here.phase][buckets, self.tree.span(node)].astype(float)

        return chances

    def values(self, player, node, board, reach, chances, seen=None, responds=False):
        """Return each hole's winnings, summed over the opposing holes by their `reach`.

        `seen(node, board, values [holes, actions], reach)` hears of each decision, deepest first.
        """
        here, space = self.tree.nodes[node], self.space
        missing = space.width(self.tree.arrays.phase[node]) - space.hole_cards - len(board)
        if missing:
            phase = min(
                p for p in range(space.num_phases) if space.width(p) > len(self.holes[0] + board)
            )
            left = [card for card in range(space.deck.size) if card not in board]
            draws = list(combinations(left, space.board_cards[phase]))
            count = len(list(combinations(left[2 * space.hole_cards :], space.board_cards[phase])))
            later = (
                self.free(draw)
                * self.values(
                    player, node, board + draw, reach * self.free(draw), chances, seen, responds
                )
                for draw in draws
            )
            return sum(later) / count
        if here.player < 0:
            strengths = np.zeros(len(self.holes))
            if here.is_showdown:
                keys = np.array([hole + board for hole in self.holes], np.int16)
                strengths[self.free(board)] = space.evaluate(keys[self.free(board)])
            edge = np.sign(strengths[:, None] - strengths).astype(int)
            orders = [(edge, 0) if player == 0 else (0, edge) for edge in (0, 1, -1)]
            return (self.apart * np.array([here.payoffs(o)[player] for o in orders])[edge]) @ reach
        mix = chances(node, board)
        reaches = [reach] * mix.shape[1] if here.player == player else reach * mix.T
        below = np.transpose(
            [
                self.values(player, child, board, each, chances, seen, responds)
                for child, each in zip(self.tree.children(node), reaches, strict=True)
            ]
        )
        if seen:
            seen(node, board, below, reach)
        if here.player != player:
            return below.sum(axis=1)
        return below.max(axis=1) if responds else (mix * below).sum(axis=1)
