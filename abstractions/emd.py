"""The earth mover's distance between sparse histograms: exact, and by a greedy heuristic."""

from typing import NamedTuple

import numpy as np

from ordered_signals.errors import InputError
from ordered_signals.runtime.compiled import Array, inner, kernel

__all__ = ["emd"]

_DUST = 1e-12


class Workspace(NamedTuple):
    """Scratch arrays, sized once for many pairs of up to `rows` by `columns` atoms."""

    cost: Array
    flow: Array
    senders: Array  # [columns, rows] the rows with flow into each column
    reals: Array
    counts: Array


@kernel
def workspace(rows: int, columns: int) -> Workspace:
    longest = max(rows, columns)
    return Workspace(
        np.empty((rows, columns)),
        np.empty((columns, rows)),
        np.empty((columns, rows), np.int64),
        np.empty((5, longest)),
        np.empty((5, longest), np.int64),
    )


def emd(first: Array, second: Array, ground: Array, heuristic: bool = False) -> float:
    """Return the cost of moving one histogram onto another, in the units of the ground distance.

    Args:
        first: Masses `[m]`.
        second: Masses `[n]`, with the same sum.
        ground: `[m, n]` the cost per unit from each bin of `first` to each bin of `second`.
        heuristic: Use Ganzfried and Sandholm's Algorithm 2, which is never below the exact cost.

    Raises:
        InputError: The shapes or the sums differ, or an entry is negative or infinite.

    >>> emd([1, 0], [0.5, 0.5], [[0, 4], [4, 0]])
    2.0
    """
    first, second, ground = (np.ascontiguousarray(x, np.float64) for x in (first, second, ground))
    if ground.shape != (*first.shape, *second.shape) or ground.ndim != 2:
        raise InputError(f"The ground distance must have shape ({first.size}, {second.size}).")
    distance = _emd(first, second, ground, heuristic)
    if not distance >= 0:
        raise InputError("Give histograms of equal mass, and no negative or infinite entries.")
    return distance


@kernel
def _emd(first: Array, second: Array, ground: Array, heuristic: bool) -> float:
    rows, columns = np.flatnonzero(first), np.flatnonzero(second)
    equal = abs(first.sum() - second.sum()) <= 1e-6 * first.sum()
    if not (len(rows) and equal and first.min() >= 0 and second.min() >= 0):
        return -1.0
    space = workspace(len(rows), len(columns))
    for i in range(len(rows)):
        for j in range(len(columns)):
            space.cost[i, j] = ground[rows[i], columns[j]]
            if not 0 <= space.cost[i, j] < np.inf:
                return -1.0
    if not heuristic:
        return transport(first[rows], second[columns], space)
    order = np.empty(space.cost.shape, np.int32)
    for i in range(len(rows)):
        order[i] = np.argsort(space.cost[i], kind="mergesort")
    atoms, mean = np.arange(len(rows)), second[columns]
    return greedy(atoms, first[rows], mean, mean.copy(), space.cost, order, space)


@inner
def greedy(
    atoms: Array,
    masses: Array,
    mean: Array,
    remaining: Array,
    ground: Array,
    order: Array,
    space: Workspace,
) -> float:
    """Algorithm 2: in round i, each atom takes what is left in the mean's i-th nearest bin.

    `order[a]` lists all bins by distance from a. `remaining` starts as a copy of `mean`.
    """
    needs, cursors, active = space.reals[0], space.counts[0], space.counts[1]
    for j in range(len(atoms)):
        needs[j], cursors[j], active[j] = masses[j], 0, j
    total, count = 0.0, len(atoms)
    while count:
        unfinished = 0
        for j in active[:count]:
            atom, cursor = atoms[j], cursors[j]
            while cursor < len(mean) and mean[np.uint32(order[atom, cursor])] == 0:
                cursor += 1
            if cursor == len(mean):
                continue
            target, cursors[j] = np.uint32(order[atom, cursor]), cursor + 1
            if remaining[target] > 0:
                moved = min(needs[j], remaining[target])
                total += moved * ground[atom, target]
                remaining[target] -= moved
                needs[j] -= moved
            active[unfinished] = j
            unfinished += needs[j] > _DUST
        count = unfinished
    return total


@kernel
def transport(supply: Array, demand: Array, space: Workspace) -> float:
    """Solve the transport problem in `space.cost` by successive shortest paths.

    Prices on the columns keep reduced costs non-negative, so each search is Dijkstra's, and it
    stops at the first column with room. It is quickest with the shorter histogram as `demand`.
    """
    cost, flow, senders = space.cost, space.flow, space.senders
    room, price, distance, closed = space.reals[0], space.reals[1], space.reals[2], space.reals[3]
    num_senders, via_row, via_column = space.counts[0], space.counts[1], space.counts[2]
    reached, visited = space.counts[3], space.counts[4]
    rows, columns = len(supply), len(demand)
    for j in range(columns):
        room[j], price[j], num_senders[j] = demand[j], 0.0, 0
        for i in range(rows):
            flow[j, i] = 0.0
    for i in range(rows):
        visited[i] = -1
    search = 0
    for source in range(rows):
        left = supply[source]
        while left > _DUST:
            search += 1
            visited[source] = search
            for j in range(columns):
                distance[j], via_row[j], closed[j] = cost[source, j] + price[j], source, 0.0
            count, end = 0, -1
            while count < columns:
                end, nearest = 0, np.inf
                for j in range(columns):
                    if distance[j] + closed[j] < nearest:
                        end, nearest = j, distance[j]
                if room[end] > _DUST:
                    break
                closed[end], reached[count] = np.inf, end
                count += 1
                for s in range(num_senders[end]):
                    i = senders[end, s]
                    if visited[i] != search:
                        visited[i], via_column[i] = search, end
                        base = nearest - cost[i, end] - price[end]
                        for j in range(columns):
                            through = base + cost[i, j] + price[j]
                            better = through + closed[j] < distance[j]
                            distance[j] = through if better else distance[j]
                            via_row[j] = i if better else via_row[j]
            if count == columns:  # only rounding error is left
                break
            for s in range(count):
                price[reached[s]] += distance[end] - distance[reached[s]]
            moved, i = min(left, room[end]), via_row[end]
            while i != source:
                moved, i = min(moved, flow[via_column[i], i]), via_row[via_column[i]]
            left -= moved
            room[end] -= moved
            while True:
                i = via_row[end]
                _add_flow(flow, senders, num_senders, end, i, moved)
                if i == source:
                    break
                end = via_column[i]
                _add_flow(flow, senders, num_senders, end, i, -moved)
    total = 0.0
    for j in range(columns):
        for s in range(num_senders[j]):
            total += flow[j, senders[j, s]] * cost[senders[j, s], j]
    return total


@inner
def _add_flow(
    flow: Array, senders: Array, num_senders: Array, column: int, row: int, amount: float
) -> None:
    if flow[column, row] == 0:
        senders[column, num_senders[column]] = row
        num_senders[column] += 1
    flow[column, row] += amount
    if flow[column, row] <= 0:
        flow[column, row] = 0.0
        place = 0
        while senders[column, place] != row:
            place += 1
        num_senders[column] -= 1
        senders[column, place] = senders[column, num_senders[column]]
