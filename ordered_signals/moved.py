"""Modules that have moved. Pickles name a class by its module, so the old names stay importable."""

import sys
from importlib import import_module

_MOVED = {
    "card_signals": "cards.card_signals",
    "deck": "cards.deck",
    "index": "cards.index",
    "executor": "runtime.executor",
    "abstractions.function": "abstractions.custom.function",
    "abstractions.inspect_hand": "abstractions.single_hand.inspect_hand",
    "games.acpc": "games.foreign.acpc",
    "evaluation.checkpoint": "evaluation.runs.checkpoint",
    "evaluation.independent_rounds": "evaluation.play.independent_rounds",
    "evaluation.local_best_response": "evaluation.play.local_best_response",
    "evaluation.matches": "evaluation.play.matches",
    "evaluation.opponents": "evaluation.play.opponents",
    "evaluation.streaming.estimates": "evaluation.engine.measuring.estimates",
    "evaluation.translation": "evaluation.policies.translation",
}
_MOVED_FUNCTIONS = {
    "register_method": ("abstractions.methods.strength", "abstractions.custom.methods")
}


def keep_old_names() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = import_module(f"{__package__}.{new}")
    for name, modules in _MOVED_FUNCTIONS.items():
        left, home = (import_module(f"{__package__}.{module}") for module in modules)
        setattr(left, name, getattr(home, name))
