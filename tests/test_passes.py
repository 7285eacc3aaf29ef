"""A pass from any root, and what it shows of each hand, against plain NumPy."""

import numpy as np
import pytest
from plain import Plain

import ordered_signals as osg
from ordered_signals.evaluation.engine import (
    Pass,
    Root,
    cut_tree,
    meetings,
    responses,
    stored,
    streamed,
)
from ordered_signals.space import View

GAME = "poker(ranks=3,suits=3,hole_cards=2,board_cards=0/1/1,ante=1,bets=1/2/3,max_bets=2)"


@pytest.fixture(scope="module")
def solved():
    strategy = osg.solve(GAME, "ehs:4", iterations=3)
    return strategy, Plain(strategy.game)


def node_of(game, text):
    return [node.text for node in game.flat_tree.nodes].index(text)


@pytest.mark.parametrize(("line", "board"), [("r", ()), ("rc/", (4,)), ("cc/rc/c", (0, 7))])
@pytest.mark.parametrize("by_ranks", [False, True], ids=["any ranges", "suits merge"])
def test_the_value_from_a_root_is_the_plain_one(solved, line, board, by_ranks):
    strategy, plain = solved
    game, node = strategy.game, node_of(strategy.game, line)
    ranges = np.random.default_rng(1).random((2, len(plain.holes)))
    if by_ranks:
        ranges = ranges[:, [3 * (low // 3) + high // 3 for low, high in plain.holes]]
    ranges *= plain.free(board)
    root, blocks = Root.at(game, node, board, ranges, View.ORDERED), cut_tree(game.flat_tree, node)
    assert (len(root.boards.deal().keys[0]) < plain.free(board).sum()) == (
        by_ranks and len(board) < 2
    )
    pairs, suppliers = plain.pairs(board), stored(strategy.plays)
    for contest in (*responses(suppliers), *meetings(suppliers, suppliers)):
        player, responds = contest.own.player, contest.own.supplier is None
        chances = plain.of_strategy(strategy)
        values = plain.values(player, node, board, ranges[1 - player], chances, None, responds)
        found = Pass(contest, blocks, ranges).run(streamed(root.boards, list(map(len, blocks))))
        assert found == pytest.approx(ranges[player] @ values / pairs, abs=1e-5)


@pytest.mark.parametrize("player", [0, 1])
@pytest.mark.parametrize(("line", "board"), [("rc/", (4,)), ("cc/rc/", (0, 7))])
def test_each_hands_values_and_reach_can_be_read(solved, player, line, board):
    strategy, plain = solved
    game, node, tree = strategy.game, node_of(strategy.game, line), strategy.game.flat_tree
    ranges = np.random.default_rng(2).random((2, len(plain.holes))) * plain.free(board)
    root, blocks = Root.at(game, node, board, ranges, View.ORDERED), cut_tree(tree, node)
    suppliers, hands = stored(strategy.plays), np.arange(plain.free(board).sum())
    contest = meetings(suppliers, suppliers)[player]
    reading = Pass(contest, blocks, ranges, lambda b: hands if b.phase == len(board) else None)
    reading.run(streamed(root.boards, list(map(len, blocks))))
    stage, checked = reading.stages[len(board)], []
    holes, widths = stage.batch.hands[0].parent, tree.columns[:, len(board)]
    values, reaches = stage.values(widths[player]), stage.reach(widths[1 - player], hands)
    chances, pairs = (
        plain.of_strategy(strategy),
        plain.pairs(board),
    )

    def seen(number, cards, below, reach):
        if cards == board and tree.nodes[number].player == player:
            assert values[:, tree.span(number)] == pytest.approx(below[holes] / pairs, abs=1e-6)
        elif cards == board:
            taken = reach[:, None] * chances(number, board)
            assert reaches[:, tree.span(number)] == pytest.approx(taken[holes], abs=1e-6)
        checked.append(cards == board)

    plain.values(player, node, board, ranges[1 - player], chances, seen)
    assert sum(checked) == 6
