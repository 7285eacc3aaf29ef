"""The commands that list, build and inspect abstractions."""

import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ordered_signals.abstractions import spec as specs
from ordered_signals.abstractions.abstraction import require_abstraction_name
from ordered_signals.abstractions.build import build_abstraction, check_source
from ordered_signals.abstractions.inspect_hand import bucket_mates, hand_strength
from ordered_signals.cli.display import say, show_json, show_table, working
from ordered_signals.cli.options import (
    Game,
    Json,
    Scheduler,
    Seed,
    Spec,
    dashed,
    open_game,
    require_file_name,
)
from ordered_signals.games.registry import PREFIX, registered

_BAR_WIDTH = 40


def games(json: Json = False) -> None:
    """List the games. --json adds their parameters."""
    kinds = [registered[name].game_type for name in sorted(registered)]
    if json:
        listed = [
            {
                "name": k.short_name,
                "description": k.long_name,
                "parameters": k.parameter_specification,
            }
            for k in kinds
        ]
        show_json({"games": listed})
    else:
        show_table(("game", "description"), [(k.short_name, k.long_name) for k in kinds])
        say(f"{PREFIX} is optional here. Parameters go in brackets: 'leduc(players=3)'.")


def methods(json: Json = False) -> None:
    """List the abstraction methods and their options."""
    arguments = {"none": "", "recall": ":K", "counts": ":COUNTS"}
    rows = [
        (name + arguments[method.argument], method.summary, " ".join(method.spellings))
        for name, method in sorted(specs.methods.items())
    ]
    header = ("spec", "description", "options")
    if json:
        show_json({"methods": [dict(zip(header, row, strict=True)) for row in rows]})
    else:
        show_table(header, rows)


def build(
    game: Game,
    spec: Spec,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Save it here. A .csv, .tsv or .csv.gz name writes a table."),
    ] = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Build an abstraction and count its buckets."""
    loaded, start = open_game(game), time.perf_counter()
    if output is not None:
        require_abstraction_name(output)
        require_file_name(output)
    with working(scheduler):
        abstraction = build_abstraction(loaded, spec, seed=seed)
        if output is not None:
            abstraction.save(output)
    buckets, seconds = abstraction.num_buckets, time.perf_counter() - start
    if json:
        show_json(
            {"game": str(loaded), "abstraction": spec, "buckets": buckets, "seconds": seconds}
        )
        return
    show_table(("abstraction", "buckets", "seconds"), [(spec, dashed(buckets), f"{seconds:.1f}")])
    if output is not None:
        say(f"Saved {output}")


def hand(
    game: Game,
    cards: Annotated[
        list[str], Argument(metavar="CARDS", help="Hole cards, then the board: As9s Ts.")
    ],
    abstraction: Annotated[
        str | None, Option(metavar="SPEC", help="Also show the hand's bucket.")
    ] = None,
    bins: Annotated[int, Option(help="The histogram's bins.")] = 50,
    player: Annotated[int, Option(help="The seat, in games where seats differ.")] = 0,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Show a hand's equity, its histogram, its bucket and some hands that share it."""
    loaded, text = open_game(game), " ".join(cards)
    key, phase = loaded.space.read(text, player)
    if abstraction is not None:
        check_source(loaded, abstraction)
    with working():
        equity, histogram = hand_strength(loaded, text, bins=bins, player=player)
        name = loaded.space.describe(key[0])
        found = {"cards": name, "phase": phase, "equity": equity, "histogram": histogram.tolist()}
        if abstraction is not None:
            built = build_abstraction(loaded, abstraction, seed=seed)
            bucket, mates = built.bucket(text, player=player), bucket_mates(built, text, 8, player)
            found |= {"bucket": bucket, "buckets": built.num_buckets, "similar": mates}
    if json:
        show_json(found)
        return
    say(f"{name}: equity {equity:.5f}")
    rows = [
        (
            f"{n / bins:.3f}-{(n + 1) / bins:.3f}",
            f"{p:.1%}",
            "#" * round(_BAR_WIDTH * p / max(histogram)),
        )
        for n, p in enumerate(histogram)
        if p > 0
    ]
    show_table(("final equity", "chance", ""), rows)
    if abstraction is not None:
        say(f"Bucket {bucket} of {built.num_buckets[phase]} in {abstraction}")
        say(f"Shared with: {', '.join(mates) or 'no other hand found'}")
