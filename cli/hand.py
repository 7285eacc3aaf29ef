"""The command that shows one hand."""

from typing import Annotated

from typer import Argument, Option

from ordered_signals.abstractions.single_hand.inspect_hand import describe_hand
from ordered_signals.cli.display import say, show_json, show_table
from ordered_signals.cli.options import Game, Json, Seed, open_game

_BAR_WIDTH = 40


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
    """Show a hand's equity, its histogram, its bucket and some hands that share it.

    Equity is the share of the pot that the hand wins against a random hand in each other seat.
    Each row is a range of `final equity`, once all cards are dealt, and the `chance` that the hand
    ends there.

    \b
    Example:
      ordered-signals hand rhode_island As Ks --abstraction ehs:13-50-250
    """
    loaded = open_game(game)
    found = describe_hand(loaded, " ".join(cards), abstraction, bins, player, seed)
    if json:
        show_json({name: value for name, value in found._asdict().items() if value is not None})
        return
    sampled = ""
    if found.interval is not None:
        low, high = found.interval
        others = loaded.num_players() - 1
        sampled = f" against {others} opponents, sampled: {low:.5f} to {high:.5f} (95% interval)"
    say(f"{found.cards}: equity {found.equity:.5f}{sampled}")
    rows = []
    for number, chance in enumerate(found.histogram):
        if chance > 0:
            bar = "#" * round(_BAR_WIDTH * chance / max(found.histogram))
            rows.append((f"{number / bins:.3f}-{(number + 1) / bins:.3f}", f"{chance:.1%}", bar))
    show_table(("final equity", "chance", ""), rows)
    if found.buckets is not None:
        say(f"Bucket {found.bucket} of {found.buckets[found.phase]} in {abstraction}")
        say(f"Shared with: {', '.join(found.similar or ['no other hand found'])}")
