"""A pass from any node, and what it shows of each hand, against plain NumPy."""

import numpy as np
import pytest
from plain import Plain

import ordered_signals as osg
from ordered_signals.evaluation.engine import (
    board_numbers,
    cut_below,
    meetings,
    numbered_boards,
    responses,
    stored,
    streamed,
)
from ordered_signals.evaluation.engine.root import PassAt
from ordered_signals.space import View

GAME = "poker(ranks=3,suits=3,hole_cards=2,board_cards=0/1/1,ante=1,bets=1/2/3,max_bets=2)"


@pytest.fixture(scope="module")
def solved():
    strategy = osg.solve(GAME, "ehs:4", iterations=3)
    return strategy, Plain(strategy.game)


def node_of(game, text):
    return [node.text for node in game.flat_tree.nodes].index(text)


def start_at(game, plain, line, cards, view):
    """Return the node, the board as the engine names it, its batch, and each row's hole."""
    node, phase = node_of(game, line), len(cards)
    key = np.array([[*[card for card in range(9) if card not in cards][:2], *cards]], np.int16)
    batch = numbered_boards(game, view, phase, board_numbers(game, view, phase, key)).deal()
    holes = [plain.holes.index(tuple(hole)) for hole in batch.keys[0][:, :2].tolist()]
    return node, tuple(batch.keys[0][0, 2:].tolist()), batch.detached(), holes


def run_from(contest, game, node, batch, reach, reader=None):
    blocks = cut_below(game.flat_tree, batch.phase, [node])
    run = PassAt(contest, blocks, [node], batch)
    run.reader, run.reach[:] = reader, run.in_lanes(reach[None])
    later = streamed(batch.next_boards(), list(map(len, blocks))) if batch.phase < 2 else []
    return run, run.by_node(run.go(later))[0]


@pytest.mark.parametrize(("line", "cards"), [("r", ()), ("rc/", (4,)), ("cc/rc/c", (0, 7))])
@pytest.mark.parametrize("view", [View.RAW, View.ORDERED], ids=["any ranges", "suits merge"])
def test_the_value_from_a_node_is_the_plain_one(solved, line, cards, view):
    strategy, plain = solved
    node, board, batch, holes = start_at(strategy.game, plain, line, cards, view)
    ranges = np.random.default_rng(1).random((2, len(plain.holes)))
    if view is View.ORDERED:
        ranges = ranges[:, [3 * (low // 3) + high // 3 for low, high in plain.holes]]
    ranges *= plain.free(board)
    assert (len(holes) < plain.free(board).sum()) == (view is View.ORDERED and len(board) < 2)
    pairs, suppliers = plain.pairs(board), stored(strategy.plays)
    for contest in (*responses(suppliers), *meetings(suppliers, suppliers)):
        player, responds = contest.own.player, contest.own.supplier is None
        chances = plain.of_strategy(strategy)
        values = plain.values(player, node, board, ranges[1 - player], chances, None, responds)
        _, found = run_from(contest, strategy.game, node, batch, ranges[1 - player, holes])
        expected = ranges[player] @ values / pairs
        assert ranges[player, holes] @ found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("player", [0, 1])
@pytest.mark.parametrize(("line", "cards"), [("rc/", (4,)), ("cc/rc/", (0, 7))])
def test_each_hands_values_and_reach_can_be_read(solved, player, line, cards):
    strategy, plain = solved
    game, tree, suppliers = strategy.game, strategy.game.flat_tree, stored(strategy.plays)
    node, board, batch, holes = start_at(game, plain, line, cards, View.RAW)
    ranges = np.random.default_rng(2).random((2, len(plain.holes))) * plain.free(board)
    contest, hands = meetings(suppliers, suppliers)[player], np.arange(len(holes))

    def reader(dealt):
        return hands if dealt is batch else None

    reading, _ = run_from(contest, game, node, batch, ranges[1 - player, holes], reader)
    stage, checked, widths = reading.stages[len(board)], [], tree.columns[:, len(board)]
    values, reaches = stage.values(widths[player]), stage.reach(widths[1 - player], hands)
    chances, pairs = plain.of_strategy(strategy), plain.pairs(board)

    def seen(number, cards, below, reach):
        if cards == board and tree.nodes[number].player == player:
            assert values[:, tree.span(number)] == pytest.approx(below[holes] / pairs, abs=1e-6)
        elif cards == board:
            taken = reach[:, None] * chances(number, board)
            assert reaches[:, tree.span(number)] == pytest.approx(taken[holes], abs=1e-6)
        checked.append(cards == board)

    plain.values(player, node, board, ranges[1 - player], chances, seen)
    assert sum(checked) == 6
