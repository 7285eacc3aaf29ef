"""Shi and Littman, "Abstraction methods for game theoretic poker"."""

from typing import Any

import numpy as np
import pyspiel

from ordered_signals.abstractions.abstracted_game import nested, seats_string
from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.build import build_abstraction
from ordered_signals.abstractions.clustering.points import percentiles
from ordered_signals.abstractions.methods.bins import mean_ranks
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.tables.kinds import ListedTable
from ordered_signals.evaluation.evaluate import solve
from ordered_signals.evaluation.measures import expected_value, exploitability, head_to_head
from ordered_signals.evaluation.play.independent_rounds import independent_rounds
from ordered_signals.evaluation.play.opponents import opponent
from ordered_signals.evaluation.reports.plots import Panel
from ordered_signals.evaluation.reports.report import Figure, Report, Sheet
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import load_game

_TWO_HUNDRED = "kuhn(ranks=200)"
_POTENTIAL = "rhode_island(board_cards=1/1,ante=1,bets=1/0)"
_PUBLISHED = {"rule-based": 8.3, "aggressive": 12.7, "conservative": 9.1, "modeller": 5.4}


def run(quick: bool) -> Report:
    report = Report("Shi and Littman")
    iterations = 100 if quick else 5000
    experiments = (
        ("figure2", "200 hands", _TWO_HUNDRED, (4, 5, 8, 10, 20, 25, 40, 50, 100, 200)),
        ("figure3", "hand potential", _POTENTIAL, (2, 3, 4, 6, 8, 13, 18, 26)),
    )
    for name, subject, rules, counts in experiments:
        game = load_game(rules)
        optimal, rows = solve(game, iterations=iterations), []
        for count in counts[::4] if quick else counts:
            binned = solve(game, _bins_per_board(game, count), iterations=iterations)
            values = (expected_value(game, binned, optimal), expected_value(game, optimal, binned))
            rows.append((count, values[0], -values[1], exploitability(game, binned)))
        value = expected_value(game, optimal)
        title = f"Figure {name[-1]}, {subject}: chips per hand against optimal play"
        header = ("bins", "as first player", "as second player", "exploitability")
        best = ("optimal", value, -value, exploitability(game, optimal))
        report.tables.append(Sheet(name, title, header, [*rows, best], 4))
        panels = [
            Panel(
                f"{subject.capitalize()}, {header[seat]}",
                "bins",
                "chips per hand against optimal play",
                {
                    "binned": [(row[0], row[seat]) for row in rows],
                    "optimal": [(row[0], value * (3 - 2 * seat)) for row in rows],
                },
                "x",
            )
            for seat in (1, 2)
        ]
        report.figures.append(Figure(name, panels))
    game = load_game("rhode_island")
    report.tables += [_opponents(game, 10 if quick else 500), _bin_level(game, quick)]
    return report


def _bins_per_board(game: OrderedGame, count: int) -> Abstraction:
    """The paper solves one game per public card, so each board has bins of its own."""
    space = game.space
    ranks, labels = mean_ranks(Build(game, []), 0), np.empty(space.numbering(0).size, np.int64)
    used = 0
    for ids in space.public_states(0):
        labels[ids] = used + percentiles(ranks[ids], np.ones(len(ids)), count)
        used = int(labels[ids].max()) + 1
    later = build_abstraction(game, "lossless").tables[1:]  # nobody acts there
    return Abstraction(game, [ListedTable(space, 0, labels), *later], f"{count} bins")


def _opponents(game: OrderedGame, iterations: int) -> Sheet:
    players = (independent_rounds(game, iterations=iterations), solve(game, iterations=iterations))
    rows: list[tuple[Any, ...]] = []
    for name, published in _PUBLISHED.items():
        rival = opponent(game, name)
        won = [100 * head_to_head(game, player, rival) / game.tree.unit for player in players]
        rows.append((name, won[0], published, won[1]))
    lost = [-100 * exploitability(game, player) / game.tree.unit for player in players]
    rows.append(("nemesis", lost[0], None, lost[1]))
    header = ("opponent", "independent rounds", "paper", "equilibrium")
    return Sheet("table1", "Table 1: antes won per 100 hands, exactly", header, rows, 1)


def _bin_level(game: OrderedGame, quick: bool) -> Sheet:
    """Solve the bin-level game with OpenSpiel's own CFR+, and lift the result."""
    rows = []
    for spec in ("bins:2-1-1",) if quick else ("bins:2-2-2", "expectation:3-6-12"):
        abstraction = build_abstraction(game, spec)
        params = {"abstraction": seats_string([abstraction], persist=False)}
        bins = pyspiel.load_game("ordered_bins", nested(game) | params)
        cached, iterations = pyspiel.load_game("cached_tree", nested(bins)), 2 if quick else 100
        solver = pyspiel.CFRPlusSolver(cached)
        for _ in range(iterations):
            solver.evaluate_and_update_policy()
        policy = solver.tabular_average_policy()
        deals = sum(1 for _ in bins.signals.enumerate(bins.signals.draws[-1]))
        rows.append(
            (
                spec,
                deals,
                game.signals.count(2),
                iterations,
                exploitability(game, bins.lift(policy)),
            )
        )
    header = ("abstraction", "deals", "real deals", "iterations", "real exploitability (chips)")
    return Sheet("bin_level", "Rhode Island at bin level, by OpenSpiel's CFR+", header, rows)
