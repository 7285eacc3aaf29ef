"""The tables that lose nothing, and the simplest form of a table that lists every hand."""

import numpy as np

from ordered_signals.abstractions.tables.kinds import IndexTable, ListedTable, Table
from ordered_signals.cards.card_space import CardSpace
from ordered_signals.cards.index import HandIndex
from ordered_signals.runtime.compiled import Array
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


def symmetrised(table: ListedTable) -> Array:
    """Return one label for all ids of a class. Rounding in their features may have parted them."""
    space, phase = table.space, table.phase
    if not isinstance(space, CardSpace):
        return table.labels
    numbering, index = space.numbering(phase, table.view), space.hand_index(phase, table.view)
    labels = np.empty_like(table.labels)
    for shard in numbering.shards():
        keys = numbering.keys(np.arange(shard.start, shard.stop))
        labels[shard.start : shard.stop] = table.lookup(_canonical(index, keys))
    return labels


def _canonical(index: HandIndex, keys: Array) -> Array:
    return index.unindex(index.canonicalise(keys)[0])


def coarsest_view(table: Table) -> View:
    """Return the lowest view that the buckets are a function of, whatever the table stores."""
    view = table.view
    while view > View.UNORDERED and _is_function_of(table, View(view - 1)):
        view = View(view - 1)
    return view


def _is_function_of(table: Table, view: View) -> bool:
    assert isinstance(table.space, CardSpace)
    numbering = table.space.numbering(table.phase, table.view)
    index = table.space.hand_index(table.phase, view)
    for shard in numbering.shards():
        keys = numbering.keys(np.arange(shard.start, shard.stop))
        if not np.array_equal(table.lookup(keys), table.lookup(_canonical(index, keys))):
            return False
    return True


def moved_to(space: ObservationSpace, table: Table) -> Table:
    """Carry a table between two games that show a player the same cards. One of them is small."""
    if isinstance(space, CardSpace) and isinstance(table.space, CardSpace):
        return table
    view = View.RAW if isinstance(space, CardSpace) else View.UNORDERED
    numbering = space.numbering(table.phase, view)
    seen = (space.groups(key)[0] for key in numbering.keys(numbering.ids()))
    keys = np.concatenate([table.space.key(groups, 0, table.phase) for groups in seen])
    return ListedTable(space, table.phase, table.lookup(keys), view)
