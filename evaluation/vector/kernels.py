"""One block's part of a traversal: reach goes down to the next phase, and values come up."""

from ordered_signals.evaluation.dealing.hands import Steps
from ordered_signals.evaluation.vector.arguments import (
    Flow,
    Opponent,
    OpponentTables,
    OwnTables,
    Scratch,
    Span,
    Traverser,
    Workspace,
)
from ordered_signals.evaluation.vector.blocks import Shape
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
from ordered_signals.runtime.compiled import Array, inner, lean_kernel
from ordered_signals.runtime.lanes import WIDTH, Lanes, Row, accumulate, any_positive, load, row
from ordered_signals.runtime.unrolling import local_row

_AHEAD = 6  # rows; the processor's own prefetch falls behind on these short runs


@lean_kernel
def descend(
    rows: Span,
    shape: Shape,
    table: Array,
    table_rows: Array,
    parent: Array,
    flow: Flow,
    local: Array,
    exits: Array,
) -> None:
    """Pass the opponent's reach on to the next phase."""
    plan = local_row(shape, row(local, 0))
    for hand in range(rows.start, rows.stop):
        realise_opponent(shape, row(table, table_rows[hand]), plan)
        exit_reach(shape, plan, row(flow.reach, parent[hand])[0], row(exits, 0))
        for leaf in range(len(flow.exit_lanes)):
            for lane in range(WIDTH):
                to = flow.exit_lanes[leaf, lane]
                if to >= 0:
                    flow.exit_reach[to // WIDTH, hand, to % WIDTH] = exits[0, leaf, lane]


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
    shape: Shape, tables: OpponentTables, now: int, later: int, share: Lanes, plan: Row
) -> None:
    """Compute the plan of the bucket in table row `now`, and add `share` of it to the average."""
    fetch_opponent(shape, row(tables.table, later))
    realise_opponent(shape, row(tables.table, now), plan)
    if tables.averages:
        fetch_opponent(shape, row(tables.average, later))
        add_to_average(shape, plan, share, row(tables.average, now))


@inner
def _decide(
    shape: Shape, tables: OwnTables, now: int, later: int, keep: Discount, values: Row
) -> Lanes:
    """Take a bucket's values through the traverser's decisions, and return the subtree's."""
    output = row(tables.output, now)
    if tables.responds:
        value = back_up_best(shape, values)
        if tables.records:
            mark_best(shape, values, output)
        return value
    fetch_own(shape, row(tables.table, later))
    weights = row(tables.table, now)
    if tables.records:
        positive, negative = load(keep.positive), load(keep.negative)
        return update_regrets(shape, weights, values, positive, negative, output)
    return back_up_mean(shape, weights, values)


@lean_kernel
def read_shared(
    slots: Span,
    shape: Shape,
    tables: OpponentTables,
    shared: Array,
    chips: Array,
    weight: float,
    work: Workspace,
    local: Array,
) -> None:
    """Compute the payoffs of the opponent's shared buckets."""
    plan = local_row(shape, row(local, 0))
    for slot in range(slots.start, slots.stop):
        visits = row(work.visits, slot)[0]
        if any_positive(visits) or not tables.averages:
            later = shared[min(slot + _AHEAD, slots.stop - 1)]
            _read_opponent(shape, tables, shared[slot], later, visits * weight, plan)
            evaluate_formulas(shape, row(chips, 0), plan, row(work.payoffs, slot))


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
    slots: Span,
    shape: Shape,
    tables: OwnTables,
    shared: Array,
    keep: Discount,
    pools: Array,
    local: Array,
) -> None:
    """Back up each shared bucket's pooled values. That is linear, so it is the sum over hands."""
    values = local_row(shape, row(local, 0))
    for slot in range(slots.start, slots.stop):
        start_values(shape, row(pools, slot), load(0), values)
        for pool in range(slot, len(pools), len(shared)):
            add_values(shape, row(pools, pool), load(1), values)
            clear_sums(shape, row(pools, pool))
        later = shared[min(slot + _AHEAD, slots.stop - 1)]
        _decide(shape, tables, shared[slot], later, keep, values)


@inner
def _credit(
    rows: Span, parent: Array, accounts: Array, shares: Array, reach: Row, totals: Row
) -> None:
    """Add the reach of the opponent's hands to the accounts of their deposits."""
    for hand in range(rows.start, rows.stop):
        for link in range(accounts.shape[1]):
            totals[accounts[hand, link]] += reach[parent[hand]] * shares[hand, link]


@inner
def _list_private(
    rows: Span, parent: Array, slots: Array, shared: int, reach: Row, out: Array
) -> int:
    """List the opponent's hands that get here with a bucket of their own. Return how many."""
    count = 0
    for hand in range(rows.start, rows.stop):
        if slots[hand] >= shared:
            out[count] = hand
            count += any_positive(reach[parent[hand]])
    return count


@inner
def _start_sums(
    span: Span, shape: Shape, steps: Steps, reach: Row, payoffs: Array, total: Row, passed: Array
) -> None:
    for part in range(len(passed)):
        clear_sums(shape, row(passed, part))
    for step in range(span.start, span.stop):
        clear_sums(shape, total)
        for deposit in range(steps.starts[step], steps.starts[step + 1]):
            payoff, amount = row(payoffs, steps.slot[deposit]), reach[steps.account[deposit]]
            add_folds(shape, payoff, amount, total)
            add_showdowns(shape, payoff, amount * steps.edge[deposit], total)
        add_sums(shape, total, row(passed, steps.part[step]))


@inner
def _pass_group(
    span: Span,
    shape: Shape,
    steps: Steps,
    reach: Row,
    payoffs: Array,
    total: Row,
    passed: Array,
    level: Array,
) -> None:
    for step in range(span.start, span.stop):
        clear_sums(shape, total)
        if steps.ranked:
            for deposit in range(steps.starts[step], steps.starts[step + 1]):
                payoff, amount = row(payoffs, steps.slot[deposit]), reach[steps.account[deposit]]
                add_showdowns(shape, payoff, amount, total)
        take_step(shape, total, row(passed, steps.part[step]), row(level, step - span.start))


@inner
def _collect_exits(hand: int, exit_lanes: Array, values: Array, exits: Array) -> None:
    for leaf in range(len(exit_lanes)):
        for lane in range(WIDTH):
            to, total = exit_lanes[leaf, lane], 0.0
            for span in range(values.shape[1] if to >= 0 else 0):
                total += values[to // WIDTH, span, hand, to % WIDTH]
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
    hands, others, deposits = own.hands, opponent.hands, opponent.deposits
    steps, slots, table_rows = deposits.steps, opponent.buckets.slots, opponent.buckets.table_rows
    reach, accounts, shared = row(flow.reach, 0), row(s.accounts, 0), len(own.buckets.shared)
    out, plan = flow.values[s.span], local_row(shape, row(s.local, 0))
    total = local_row(shape, row(s.local, 0))
    values = local_row(shape, row(s.local, 0))
    for board in range(boards.start, boards.stop):
        rows = Span(others.board_starts[board], others.board_starts[board + 1])
        _credit(rows, others.parent, deposits.accounts, deposits.shares, reach, accounts)
        count = _list_private(
            rows, others.parent, slots, len(opponent.buckets.shared), reach, s.reached
        )
        for place in range(count):
            hand, later = s.reached[place], s.reached[min(place + _AHEAD, count - 1)]
            share = reach[others.parent[hand]] * (discount.weight * others.chance[hand])
            _read_opponent(shape, opponent.tables, table_rows[hand], table_rows[later], share, plan)
            evaluate_formulas(shape, row(flow.chips, 0), plan, row(work.payoffs, slots[hand]))

        groups = Span(hands.board_groups[board], hands.board_groups[board + 1])
        whole = Span(deposits.group_steps[groups.start], deposits.group_steps[groups.stop])
        _start_sums(whole, shape, steps, accounts, work.payoffs, total, s.passed)
        for group in range(groups.start, groups.stop):
            span = Span(deposits.group_steps[group], deposits.group_steps[group + 1])
            _pass_group(span, shape, steps, accounts, work.payoffs, total, s.passed, s.level)
            for hand in range(hands.group_starts[group], hands.group_starts[group + 1]):
                scale, parent = load(hands.scale[hand]), hands.parent[hand]
                start_values(shape, row(s.level, deposits.reads[hand, 0]), scale, values)
                for part in range(1, deposits.reads.shape[1]):
                    sums = row(s.level, deposits.reads[hand, part])
                    add_values(shape, sums, scale * hands.signs[part], values)
                if hands.has_twins:
                    twin = reach[parent] * scale * hands.signs[-1]
                    add_values(shape, row(work.payoffs, slots[hand]), twin, values)
                if len(flow.exit_lanes):
                    _collect_exits(hand, flow.exit_lanes, flow.exit_values, s.exits)
                    add_exit_values(shape, row(s.exits, 0), values)

                slot = own.buckets.slots[hand]
                if slot < shared:
                    value = planned_value(shape, row(work.plans, slot), values)
                    if own.tables.records:
                        add_to_pool(shape, values, row(work.pools, s.span * shared + slot))
                else:
                    now = own.buckets.table_rows[hand]
                    later = own.buckets.table_rows[min(hand + _AHEAD, len(hands.parent) - 1)]
                    value = _decide(shape, own.tables, now, later, discount, values)
                accumulate(row(out, parent), value)
        for account in range(steps.starts[whole.stop] - steps.starts[whole.start]):
            accounts[account] = 0
