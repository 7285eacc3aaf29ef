"""Released pickles wrap a `Betting` for its sizes and ids. Loading one gives a plain `Betting`."""

from typing import Any

from ordered_signals.games import action_abstraction, betting


class _Wrapper:
    def __setstate__(self, state: dict[str, Any]) -> None:
        if "amounts" in state:
            plain = betting.changed(state["amounts"], ids="compact")
        elif "abstraction" in state:
            plain = betting.changed(state["betting"], sizes=state["abstraction"])
        else:
            plain = betting.changed(state["betting"], ids="pass_bet")
        vars(self).update(vars(plain))
        self.__class__ = type(plain)  # type: ignore[assignment]


vars(action_abstraction).update(RestrictedBetting=_Wrapper, CompactBetting=_Wrapper)
vars(betting).update(PassBet=_Wrapper)
