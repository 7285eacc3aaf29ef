"""The no-limit matches that two of the papers share."""

from typing import NamedTuple

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.build import build_abstraction
from ordered_signals.evaluation.evaluate import solve
from ordered_signals.evaluation.measures import milliblinds
from ordered_signals.evaluation.play.local_best_response import local_best_response
from ordered_signals.evaluation.play.matches import play_match
from ordered_signals.evaluation.reports.report import Table
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import short_name
from ordered_signals.runtime.executor import distribute
from ordered_signals.storage.cache import Arrays, cached

QUICK_DECK = "ranks=6,suits=2"


class Size(NamedTuple):
    iterations: int
    hands: int
    responder_hands: int


QUICK = Size(20_000, 20_000, 100)


def match_table(
    game: OrderedGame, new: str, old: str, size: Size, published: tuple[float, float]
) -> Table:
    """Train both on the same deals, play them against each other, and bound each by LBR."""

    def compute() -> Arrays:
        seats = [build_abstraction(game, spec) for spec in (new, old)]
        first, second = distribute("Training", _train, seats, game, size.iterations)
        matches = [play_match(game, first, second, size.hands, seed=1)]
        matches += [
            local_best_response(game, s, size.responder_hands, seed=1) for s in (first, second)
        ]
        return {"matches": np.array(matches)}

    labels = (f"{new} against {old}", f"LBR against {new}", f"LBR against {old}")
    results = cached(f"match {game} {new} {old} {size}", compute)["matches"].tolist()
    rows = [
        (label, milliblinds(game, mean), milliblinds(game, margin), int(hands))
        for label, (mean, margin, hands) in zip(labels, results, strict=True)
    ]
    title = f"mb/g in {short_name(game)}, after {size.iterations:,} iterations of MCCFR"
    header = ("match", "won", "95% margin", "hands")
    return Table(
        "match", title, header, [rows[0], ("the paper's match", *published, None), *rows[1:]], 2
    )


def _train(abstraction: Abstraction, game: OrderedGame, iterations: int) -> Strategy:
    return solve(game, abstraction, iterations=iterations, algorithm="es-mccfr", checkpoint=True)
