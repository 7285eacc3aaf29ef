"""The tables that lose nothing, and the simplest form of a table that lists every hand."""

import numpy as np

from ordered_signals.abstractions.tables.kinds import IndexTable, ListedTable, Table
from ordered_signals.cards.card_space import CardSpace
from ordered_signals.runtime.distinct import number_values
from ordered_signals.runtime.memory import require_memory
from ordered_signals.space import ObservationSpace, View


def raw_table(space: ObservationSpace, phase: int) -> Table:
    if isinstance(space, CardSpace):
        return IndexTable(space, phase, View.RAW)
    return ListedTable(space, phase, space.numbering(phase).ids())


def lossless_table(space: ObservationSpace, phase: int) -> Table:
    """Forget the names of suits, or suits altogether where no hand's rank depends on them."""
    if isinstance(space, CardSpace) and (space.uses_suits or space.deck.suits == 1):
        return IndexTable(space, phase, View.ORDERED)
    numbering = space.numbering(phase, View.ORDERED)
    require_memory(400 * numbering.size, "Listing the lossless classes", "Use a smaller deck.")
    observations = map(space.groups, numbering.keys(numbering.ids()))
    labels = number_values((space.canonical(g), player) for g, player in observations)[0]
    return ListedTable(
        space, phase, labels, View.ORDERED if isinstance(space, CardSpace) else View.UNORDERED
    )


def simplest(table: Table) -> Table:
    """Store a table of raw observations by suit-isomorphic class, if it treats suits alike."""
    symmetric = ListedTable(table.space, table.phase, table.listed(View.ORDERED), View.ORDERED)
    alike = np.array_equal(symmetric.listed(View.RAW), table.listed(View.RAW))
    return symmetric if alike else table
