"""What the kernels are given. The traverser is the player whose values are computed."""

from typing import NamedTuple

from ordered_signals.evaluation.dealing.hands import Deposits, Hands
from ordered_signals.runtime.compiled import Array


class Buckets(NamedTuple):
    """Where one player's hands find their strategy, in one batch.

    A bucket that several rows hold is *shared*: it is read once before the sweep and updated once
    after it, so that all act on one strategy. Any other is handled when its row comes.
    """

    table_rows: Array  # [rows]
    slots: Array  # [rows] a shared bucket's number, or else a higher one, unique on its board
    shared: Array  # [shared buckets] their table rows


class OwnTables(NamedTuple):
    table: Array  # lanes [buckets, sequences], unless it responds
    output: Array  # the same, if it records
    responds: bool  # takes the best action in place of following `table`
    records: bool  # writes its choices if it responds, and otherwise adds its regrets


class OpponentTables(NamedTuple):
    table: Array  # lanes [buckets, sequences]
    average: Array  # the same, if it averages
    averages: bool  # adds its realisation plan to `average`


class Traverser(NamedTuple):
    hands: Hands
    buckets: Buckets
    tables: OwnTables


class Opponent(NamedTuple):
    hands: Hands
    buckets: Buckets
    deposits: Deposits
    tables: OpponentTables


class Flow(NamedTuple):
    """What one block takes from the phases around it, and gives to them."""

    chips: Array  # lanes, as in `Subtrees`
    exit_lanes: Array
    reach: Array  # lanes [the opponent's rows of the phase before]
    values: Array  # float64 [spans, the traverser's rows of the phase before, WIDTH]
    exit_reach: Array  # float32 [the next phase's blocks, the opponent's rows, WIDTH]
    exit_values: Array  # float64 [the next phase's blocks, spans, the traverser's rows, WIDTH]


class Workspace(NamedTuple):
    """Lanes that last for one block."""

    visits: Array  # [the opponent's slots] the chance to be dealt the bucket and to get here
    payoffs: Array  # [the opponent's slots, 2 * sums] the formulas' values, per unit of reach
    plans: Array  # [the traverser's shared buckets, sums]
    pools: Array  # [spans * the same, sums] their values; clear between blocks


class Scratch(NamedTuple):
    """What one span of boards needs for itself."""

    span: int
    accounts: Array  # lanes, the reach of a board's deposits; clear between boards
    passed: Array  # lanes [parts, sums] once the groups so far are weaker
    level: Array  # lanes [a group's steps, sums] the same, while that group is level
    local: Array  # lanes [sequences + 1]
    exits: Array  # float32 [1, exits, WIDTH]
    reached: Array  # the opponent's rows on a board that get here, with a bucket of their own


class Span(NamedTuple):
    """A run of boards, rows, buckets or steps."""

    start: int
    stop: int
