"""One block's part of a traversal: reach goes down to the next phase, and values come up."""

from ordered_signals.compiled import Array, inner, lean_kernel
from ordered_signals.evaluation.vector.arguments import (
    Flow,
    Opponent,
    Scratch,
    Span,
    Traverser,
    Workspace,
)
from ordered_signals.evaluation.vector.blocks import Shape
from ordered_signals.evaluation.vector.hands import Deposits
from ordered_signals.evaluation.vector.regret_matching import (
    Discount,
    add_to_average,
    back_up_best,
    back_up_mean,
    fetch_opponent,
    fetch_own,
    mark_best,
    realise_opponent,
    realise_own,
    update_regrets,
)
from ordered_signals.evaluation.vector.showdown import (
    add_exit_values,
    add_folds,
    add_showdowns,
    add_sums,
    add_to_pool,
    add_values,
    clear_sums,
    evaluate_formulas,
    exit_reach,
    planned_value,
    start_values,
    take_step,
)
from ordered_signals.lanes import WIDTH, Lanes, Row, accumulate, any_positive, load, row
from ordered_signals.unrolling import local_row

_AHEAD = 6  # rows; the processor's own prefetch falls behind on these short runs


@lean_kernel
def descend(boards: Span, shape: Shape, opponent: Opponent, flow: Flow, scratch: Scratch) -> None:
    """Pass the opponent's reach on to the next phase."""
    hands, plan = opponent.hands, local_row(shape, row(scratch.local, 0))
    for hand in range(hands.board_starts[boards.start], hands.board_starts[boards.stop]):
        realise_opponent(shape, row(opponent.table, opponent.buckets.table_rows[hand]), plan)
        exit_reach(shape, plan, row(flow.reach, hands.parent[hand])[0], row(scratch.exits, 0))
        for leaf in range(len(flow.exit_lanes)):
            for lane in range(WIDTH):
                to = flow.exit_lanes[leaf, lane]
                if to >= 0:
                    flow.exit_reach[to // WIDTH, hand, to % WIDTH] = scratch.exits[0, leaf, lane]


@lean_kernel
def count_visits(parent: Array, chance: Array, slots: Array, reach: Array, visits: Array) -> None:
    """Add up, per shared bucket, the chance that the opponent holds it here."""
    totals, reaches = row(visits, 0), row(reach, 0)
    for slot in range(len(visits)):
        totals[slot] = 0
    for hand in range(len(slots)):
        if slots[hand] < len(visits):
            totals[slots[hand]] += reaches[parent[hand]] * chance[hand]


@inner
def _read_opponent(
    shape: Shape,
    opponent: Opponent,
    table_row: int,
    later_row: int,
    share: Lanes,
    chips: Row,
    local: Row,
    payoffs: Row,
) -> None:
    """Turn a bucket's strategy into payoffs, and add `share` of it to the average."""
    plan = local_row(shape, local)
    fetch_opponent(shape, row(opponent.table, later_row))
    realise_opponent(shape, row(opponent.table, table_row), plan)
    if opponent.averages:
        fetch_opponent(shape, row(opponent.average, later_row))
        add_to_average(shape, plan, share, row(opponent.average, table_row))
    evaluate_formulas(shape, chips, plan, payoffs)


@inner
def _decide(
    shape: Shape, own: Traverser, table_row: int, later_row: int, keep: Discount, values: Row
) -> Lanes:
    """Take a bucket's values through the traverser's decisions, and return the subtree's."""
    output = row(own.output, table_row)
    if own.responds:
        value = back_up_best(shape, values)
        if own.records:
            mark_best(shape, values, output)
        return value
    fetch_own(shape, row(own.table, later_row))
    weights = row(own.table, table_row)
    if own.records:
        return update_regrets(shape, weights, values, keep.positive, keep.negative, output)
    return back_up_mean(shape, weights, values)


@lean_kernel
def read_shared(
    slots: Span,
    shape: Shape,
    opponent: Opponent,
    chips: Array,
    weight: float,
    work: Workspace,
    local: Array,
) -> None:
    """Compute the payoffs of the opponent's shared buckets."""
    shared = opponent.buckets.shared
    for slot in range(slots.start, slots.stop):
        visits = row(work.visits, slot)[0]
        if any_positive(visits) or not opponent.averages:
            later, payoffs = shared[min(slot + _AHEAD, slots.stop - 1)], row(work.payoffs, slot)
            _read_opponent(
                shape,
                opponent,
                shared[slot],
                later,
                visits * weight,
                row(chips, 0),
                row(local, 0),
                payoffs,
            )


@lean_kernel
def plan_shared(
    slots: Span, shape: Shape, table: Array, shared: Array, plans: Array, local: Array
) -> None:
    """Compute the realisation plans of the traverser's shared buckets."""
    plan = local_row(shape, row(local, 0))
    for slot in range(slots.start, slots.stop):
        fetch_own(shape, row(table, shared[min(slot + _AHEAD, slots.stop - 1)]))
        realise_own(shape, row(table, shared[slot]), plan, row(plans, slot))


@lean_kernel
def update_shared(
    slots: Span, shape: Shape, own: Traverser, keep: Discount, pools: Array, local: Array
) -> None:
    """Back up each shared bucket's pooled values. That is linear, so it is the sum over hands."""
    shared, values = own.buckets.shared, local_row(shape, row(local, 0))
    for slot in range(slots.start, slots.stop):
        start_values(shape, row(pools, slot), load(0), values)
        for pool in range(slot, len(pools), len(shared)):
            add_values(shape, row(pools, pool), load(1), values)
            clear_sums(shape, row(pools, pool))
        _decide(shape, own, shared[slot], shared[min(slot + _AHEAD, slots.stop - 1)], keep, values)


@inner
def _enter_board(
    board: int,
    shape: Shape,
    opponent: Opponent,
    flow: Flow,
    weight: float,
    work: Workspace,
    s: Scratch,
) -> None:
    """Add the opponent's reach to the deposits, and compute the payoffs of its private buckets."""
    hands, deposits, buckets = opponent.hands, opponent.deposits, opponent.buckets
    reaches, totals, count = row(flow.reach, 0), row(s.reach, 0), 0
    for hand in range(hands.board_starts[board], hands.board_starts[board + 1]):
        reach = reaches[hands.parent[hand]]
        for link in range(deposits.accounts.shape[1]):
            totals[deposits.accounts[hand, link]] += reach * deposits.shares[hand, link]
        if buckets.slots[hand] >= len(buckets.shared):
            s.reached[count] = hand
            count += any_positive(reach)
    for place in range(count):
        hand, later = s.reached[place], s.reached[min(place + _AHEAD, count - 1)]
        share = reaches[hands.parent[hand]] * (weight * hands.chance[hand])
        _read_opponent(
            shape,
            opponent,
            buckets.table_rows[hand],
            buckets.table_rows[later],
            share,
            row(flow.chips, 0),
            row(s.local, 0),
            row(work.payoffs, buckets.slots[hand]),
        )


@inner
def _start_sums(steps: Span, shape: Shape, deposits: Deposits, payoffs: Array, s: Scratch) -> None:
    total, reaches = local_row(shape, row(s.local, 0)), row(s.reach, 0)
    for part in range(len(s.passed)):
        clear_sums(shape, row(s.passed, part))
    for step in range(steps.start, steps.stop):
        clear_sums(shape, total)
        for deposit in range(deposits.step_starts[step], deposits.step_starts[step + 1]):
            payoff, reach = row(payoffs, deposits.slot[deposit]), reaches[deposits.account[deposit]]
            add_folds(shape, payoff, reach, total)
            add_showdowns(shape, payoff, reach * deposits.edge[deposit], total)
        add_sums(shape, total, row(s.passed, deposits.part[step]))


@inner
def _pass_group(group: int, shape: Shape, deposits: Deposits, payoffs: Array, s: Scratch) -> None:
    total, reaches = local_row(shape, row(s.local, 0)), row(s.reach, 0)
    first = deposits.group_steps[group]
    for step in range(first, deposits.group_steps[group + 1]):
        clear_sums(shape, total)
        if deposits.ranked:
            for deposit in range(deposits.step_starts[step], deposits.step_starts[step + 1]):
                reach = reaches[deposits.account[deposit]]
                add_showdowns(shape, row(payoffs, deposits.slot[deposit]), reach, total)
        take_step(shape, total, row(s.passed, deposits.part[step]), row(s.level, step - first))


@inner
def _collect_exits(hand: int, flow: Flow, exits: Array) -> None:
    for leaf in range(len(flow.exit_lanes)):
        for lane in range(WIDTH):
            to, total = flow.exit_lanes[leaf, lane], 0.0
            for span in range(flow.exit_values.shape[1] if to >= 0 else 0):
                total += flow.exit_values[to // WIDTH, span, hand, to % WIDTH]
            exits[0, leaf, lane] = total


@lean_kernel
def sweep(
    boards: Span,
    shape: Shape,
    own: Traverser,
    opponent: Opponent,
    flow: Flow,
    discount: Discount,
    work: Workspace,
    s: Scratch,
) -> None:
    """Compute the traverser's counterfactual values, and pass them to the phase before."""
    hands, deposits, out = own.hands, opponent.deposits, flow.values[s.span]
    shared, values = len(own.buckets.shared), local_row(shape, row(s.local, 0))
    for board in range(boards.start, boards.stop):
        groups = Span(hands.board_groups[board], hands.board_groups[board + 1])
        steps = Span(deposits.group_steps[groups.start], deposits.group_steps[groups.stop])
        _enter_board(board, shape, opponent, flow, discount.weight, work, s)
        _start_sums(steps, shape, deposits, work.payoffs, s)
        for group in range(groups.start, groups.stop):
            _pass_group(group, shape, deposits, work.payoffs, s)
            for hand in range(hands.group_starts[group], hands.group_starts[group + 1]):
                scale, parent = load(hands.scale[hand]), hands.parent[hand]
                start_values(shape, row(s.level, deposits.steps[hand, 0]), scale, values)
                for part in range(1, deposits.steps.shape[1]):
                    sums = row(s.level, deposits.steps[hand, part])
                    add_values(shape, sums, scale * hands.signs[part], values)
                if hands.has_twins:
                    twin = row(flow.reach, parent)[0] * scale * hands.signs[-1]
                    add_values(shape, row(work.payoffs, opponent.buckets.slots[hand]), twin, values)
                if len(flow.exit_lanes):
                    _collect_exits(hand, flow, s.exits)
                    add_exit_values(shape, row(s.exits, 0), values)
                slot = own.buckets.slots[hand]
                if slot < shared:
                    value = planned_value(shape, row(work.plans, slot), values)
                    if own.records:
                        add_to_pool(shape, values, row(work.pools, s.span * shared + slot))
                else:
                    table_rows = own.buckets.table_rows
                    later = table_rows[min(hand + _AHEAD, len(table_rows) - 1)]
                    value = _decide(shape, own, table_rows[hand], later, discount, values)
                accumulate(row(out, parent), value)
        for account in range(deposits.step_starts[steps.stop] - deposits.step_starts[steps.start]):
            row(s.reach, account)[0] = 0
