"""Run by a release, it saves one file of each kind in a folder, with what that release read in it.

python released.py data/b7d5ac6
"""

import json
import os
import pickle
import sys

import numpy as np
import pyspiel

import ordered_signals as osg

GAME = "poker(ranks=4,suits=2,hole_cards=2,board_cards=0/1/1,ante=1,bets=1/0/2,max_bets=1)"
THREE = "kuhn(players=3)"
NO_LIMIT = "leduc(stack=6,bets=1/1,bet_sizes=1/allin)"
# By name: the game, the mode, the algorithm, and the iterations before the save.
SOLVES = {
    "dcfr": (GAME, "symmetric", "dcfr", 5),
    "dcfr_asymmetric": (GAME, "asymmetric", "dcfr", 5),
    "cfr": (GAME, "symmetric", "cfr", 5),
    "cfr_plus": (GAME, "symmetric", "cfr+", 5),
    "cfr_br": ("leduc", "symmetric", "cfr-br", 5),
    "es": (GAME, "symmetric", "es-mccfr", 2000),
    "cs": (GAME, "asymmetric", "cs-mccfr", 2000),
    "multiway": (THREE, "symmetric", "es-mccfr", 2048),
    "pcs": (GAME, "symmetric", "pcs-mccfr", 1 << 15),
    "pcs_asymmetric": (GAME, "asymmetric", "pcs-mccfr", 1 << 15),
}
ABSTRACTIONS = ("direct.osg", "fitted.osg", "fitted.npz", "arrays.osg", "table.csv")


def resumed(name, times):
    """Solve for `times` as long as the checkpoint of that name did, and return the grade."""
    game, mode, algorithm, iterations = SOLVES[name]
    options = {"algorithm": algorithm, "checkpoint": f"{name}.checkpoint"}
    strategy = osg.solve(game, "ehs:3", mode, iterations=times * iterations, **options)
    return osg.exploitability(game, strategy)


def sampled_buckets(abstraction):
    cards = np.array([np.roll(np.arange(8) * step % 8, n) for step in (1, 3, 5) for n in range(8)])
    return [abstraction.buckets(cards[:, :width]).tolist() for width in (2, 3, 4)]


def save_abstractions():
    from ordered_signals.evaluation.learning import fitted, method

    osg.build_abstraction(GAME, "learned:3-4-5:rounds1").save("direct.osg")
    osg.build_abstraction(GAME, "kroi:1").save("table.csv")
    method.is_slow, fitted._CONTEXTS = lambda game: True, 4
    built = osg.build_abstraction(GAME, "learned:3-4-5:rounds1")
    built.save("fitted.osg")
    built.save("fitted.npz")
    osg.load_abstraction("fitted.npz").save("arrays.osg")
    return {name: sampled_buckets(osg.load_abstraction(name, GAME)) for name in ABSTRACTIONS}


def save_strategies():
    solved = {
        "fitted.strategy": osg.solve(GAME, "fitted.osg;arrays.osg", iterations=20),
        "three.strategy": osg.solve(THREE, iterations=20),
        "compact.strategy": osg.solve(NO_LIMIT[:-1] + ",compact_actions=true)", iterations=20),
        "universal.strategy": osg.solve("universal_poker(numRanks=3,numSuits=2)", iterations=20),
    }
    for name, strategy in solved.items():
        strategy.save(name)
    return {name: osg.exploitability(each.game, each) for name, each in solved.items()}


def save_checkpoints():
    grades = {}
    for name in SOLVES:
        grades[name] = [resumed(name, 1)]
        with open(f"{name}.checkpoint", "rb") as file:
            saved = file.read()
        grades[name].append(resumed(name, 2))
        with open(f"{name}.checkpoint", "wb") as file:
            file.write(saved)
    return grades


def save_objects():
    result, small = osg.evaluate("leduc", "poi", iterations=20), osg.solve(NO_LIMIT, iterations=20)
    bins = pyspiel.load_game("ordered_bins(game=ordered_kuhn(),abstraction=lossless)")
    objects = {
        "functions": [getattr(osg, name) for name in osg.__all__ if name != "TERMINAL"],
        "result": result,
        "rows": osg.compare("leduc", ["poi"], iterations=20, criteria=True),
        "grade": osg.grade("leduc(ranks=6)", "raiser", 4),
        "match": osg.match("leduc", result.policy, "caller", 100),
        "strength": osg.hand_strength("leduc", "Ks"),
        "fitted": osg.load_abstraction("fitted.osg"),
        "arrays": osg.load_abstraction("fitted.npz"),
        "raiser": osg.opponent("nolimit_holdem", "raiser"),
        "translated": osg.translate(small, "leduc(stack=6,bets=1/1)"),
        "sizes": osg.ActionAbstraction.parse("1/allin+0.5/cap1"),
        "compact": osg.load_game(NO_LIMIT[:-1] + ",compact_actions=true)").tree,
        "betting": osg.Betting(3, [2, 4], blinds=[1, 2], max_bets=[2]),
        "state": osg.load_game(THREE).state_at([0, 1, 2], [1]),
        "bins": bins,
        "converted": osg.load_game("leduc_poker(starting_player=1)"),
        "error": osg.TooLargeError("too large"),
    }
    with open("objects.pickle", "wb") as file:
        pickle.dump(objects, file)
    return {"translated": osg.exploitability(objects["translated"].game, objects["translated"])}


if __name__ == "__main__":
    os.makedirs(sys.argv[1])
    os.chdir(sys.argv[1])
    savers = (save_abstractions, save_strategies, save_checkpoints, save_objects)
    read = {save.__name__.removeprefix("save_"): save() for save in savers}
    with open("read.json", "w") as file:
        json.dump(read, file)
