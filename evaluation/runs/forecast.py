"""Saying how long a solve will take, once its first steps have been timed."""

from ordered_signals.evaluation.runs.plan import Plan
from ordered_signals.runtime.progress import format_duration, reporter

LONG_SECONDS = 10.0
TIMED_SECONDS = 1.0


class Forecast:
    def __init__(self, name: str, algorithm: str, plan: Plan) -> None:
        self._name, self._algorithm, self._plan = name, algorithm, plan
        self._iterations, self._seconds, self._is_said = 0, 0.0, False

    def add_step(self, iterations: int, seconds: float, done: int, seconds_done: float) -> None:
        self._iterations += iterations
        self._seconds += seconds
        if self._is_said or self._seconds < TIMED_SECONDS:
            return
        self._is_said, (limit, _, target, budget) = True, self._plan
        left = (limit - done) * self._seconds / self._iterations
        work = f"{limit:,} iterations of {self._algorithm} take"
        if budget is not None and budget - seconds_done < left:
            left, work = budget - seconds_done, f"{self._algorithm} runs for"
        if left > LONG_SECONDS:
            bound = "about" if target is None else "at most"
            reporter().note(f"{self._name}: {work} {bound} {format_duration(left)} more.")
