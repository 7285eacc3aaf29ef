"""A small dice game, whose signals are drawn with replacement."""

from ordered_signals.errors import require_range
from ordered_signals.games.betting import Betting
from ordered_signals.games.poker import numbers
from ordered_signals.games.registry import Rules, register_rules
from ordered_signals.signals import Deal, Signal, SignalModel


class Dice(SignalModel):
    """Each player hides a die, and each later phase rolls a shared one.

    The die that matches the most shared dice wins, and then the highest.
    """

    def __init__(self, players: int, sides: int, phases: int) -> None:
        own = [Deal(player) for player in range(players)]
        super().__init__(players, sides, [own] + [[Deal(public=True)]] * (phases - 1))

    def chance_outcomes(self, signal: Signal) -> list[tuple[int, float]]:
        return [(face, 1 / self.num_outcomes) for face in range(self.num_outcomes)]

    def strengths(self, signal: Signal) -> list[int]:
        shared = signal[self.num_players :]
        return [shared.count(die) * self.num_outcomes + die for die in signal[: self.num_players]]

    def outcome_name(self, outcome: int) -> str:
        return str(outcome + 1)

    @property
    def is_built_in(self) -> bool:
        return type(self) is Dice

    @property
    def rules(self) -> str:
        return f"{self.num_players} players; {self.num_outcomes}-sided dice; {self.draws} rolled"


def dice(
    players: int = 2, sides: int = 6, ante: int = 1, bets: str = "2/4", max_bets: int = 2
) -> Rules:
    sizes = numbers("bets", bets)
    require_range("sides", sides, 2, 1000)
    require_range("The number of phases in bets", len(sizes), 1, 8)
    betting = Betting(players, sizes, ante=ante, max_bets=[max_bets])
    return Dice(players, sides, len(sizes)), betting


register_rules("ordered_dice", dice, "Small dice game: rolls with replacement")
