"""What each event does to its order: how much it enters, withdraws and leaves resting."""

import cython

from fincli.kernels.types import NAN, Int, Ints, OutBytes, OutFloats, OutInts, OutRows, Rows

# The first five are the stream's actions. ORDER_RESTS shows an order that came before the file,
# ORDER_IMPLIED is an arrival unless its order is known, and two halves make one replace.
ORDER_NEW, ORDER_REPLACE, ORDER_FILL, ORDER_CANCEL, ORDER_REJECT, ORDER_NOTHING = range(6)
ORDER_RESTS, ORDER_IMPLIED, ORDER_OLD_HALF, ORDER_NEW_HALF = range(6, 10)
# What `amounts` holds of each order. LIFE_OWED has been filled, but is still in the feed's book.
LIFE_LEFT, LIFE_LIMIT, LIFE_FILLED, LIFE_OWED, LIFE_AMOUNTS = range(5)
# What `moments` holds of each. LIFE_FIRST and LIFE_LAST are rows, counted from 1.
LIFE_SINCE, LIFE_ENDED, LIFE_FIRST, LIFE_LAST, LIFE_MOMENTS = range(5)


def follow_orders(
    orders: Rows,
    times: Ints,
    start: Int,
    states_totals: Int,
    removes_fills: Int,
    never: Int,
    recalled_for: Int,
    lapses_after: Int,
    amounts: OutFloats,
    moments: OutInts,
    actions: OutBytes,
    prices: OutFloats,
    sizes: OutFloats,
    lefts: OutFloats,
    withdrawals: OutFloats,
    ages: OutInts,
    messages: OutBytes,
    firsts: OutRows,
) -> Int:
    """From the row `start`, in time order. `never` stands for a time or an age that is unknown.

    A log `states_totals` on a replace, and a feed what then rests. A feed that `removes_fills`
    follows each fill with a cancel or change of as much. Rows that tell nothing new, such as an
    acknowledgement, become ORDER_NOTHING. `firsts` gets the first row of each row's order.
    It returns how many rows have an amount that is unknown.
    """
    unknown: Int = 0
    with cython.nogil:
        for row in range(start, len(orders)):
            action: Int = actions[row]
            firsts[row], ages[row] = row, never
            if orders[row] < 0 or action == ORDER_NOTHING:
                actions[row] = ORDER_NOTHING
                continue
            at: Int = LIFE_AMOUNTS * orders[row]
            when: Int = LIFE_MOMENTS * orders[row]
            time: Int = times[row]
            ended: Int = moments[when + LIFE_ENDED]
            is_known: Int = moments[when + LIFE_FIRST] > 0
            is_over: Int = ended != never and time - ended > recalled_for
            if action in (ORDER_NEW, ORDER_NEW_HALF) and not states_totals:  # its id is used again
                began: Int = moments[when + LIFE_SINCE]
                is_over = ended != never or began == never or time - began > lapses_after
            if not is_known or is_over:
                amounts[at + LIFE_LEFT], amounts[at + LIFE_LIMIT] = NAN, NAN
                amounts[at + LIFE_FILLED], amounts[at + LIFE_OWED] = 0, 0
                moments[when + LIFE_SINCE], moments[when + LIFE_FIRST] = never, row + 1
                is_known, ended = 0, never
            left: float = amounts[at + LIFE_LEFT]
            owed: float = amounts[at + LIFE_OWED]
            size: float = sizes[row]
            price: float = prices[row] if prices[row] == prices[row] else amounts[at + LIFE_LIMIT]
            since: Int = moments[when + LIFE_SINCE]
            withdrawn: float = 0
            count: Int = 0
            if since != never:
                ages[row] = time - since
            if action == ORDER_FILL:
                size = size if size == size else left
                left = 0 if size >= left * (1 - 1e-9) else left - size
                amounts[at + LIFE_FILLED] += size
                owed += size * removes_fills
            elif action in (ORDER_NEW, ORDER_RESTS, ORDER_IMPLIED, ORDER_NEW_HALF):
                if is_known and (left == left or action == ORDER_IMPLIED):
                    action = ORDER_NOTHING
                else:
                    left, amounts[at + LIFE_LIMIT], count = size, price, 1
                    since = never if action in (ORDER_RESTS, ORDER_IMPLIED) else time
                    if action == ORDER_RESTS:
                        action = ORDER_NOTHING
                    else:
                        action = ORDER_REPLACE if action == ORDER_NEW_HALF else ORDER_NEW
            elif action == ORDER_REPLACE:
                rests: float = size - amounts[at + LIFE_FILLED] * states_totals
                rests = left if size != size else max(rests, 0.0)
                is_same: Int = rests == left and price == amounts[at + LIFE_LIMIT]
                if ended != never or (is_same and (owed > 0 or (states_totals and time == since))):
                    action = ORDER_NOTHING
                else:
                    withdrawn, size, left, since, count = left, rests, rests, time, 2
                    amounts[at + LIFE_LIMIT] = price
                owed = 0
            elif ended != never or (owed > 0 and size <= owed):
                action, owed = ORDER_NOTHING, max(owed - size, 0.0)
            else:
                size, owed = size - owed, 0
                is_part: Int = action == ORDER_CANCEL and not states_totals and size > 0
                if is_part and left != left:  # of an order from before the file
                    withdrawn = size
                elif is_part and size < left * (1 - 1e-9):
                    withdrawn, left = size, left - size
                else:
                    rest: float = size - amounts[at + LIFE_FILLED] * states_totals
                    withdrawn, left = left if left == left else rest, 0
                size, count = withdrawn, action != ORDER_REJECT
                if action == ORDER_OLD_HALF:
                    action, size = ORDER_REPLACE, 0
            amounts[at + LIFE_LEFT], amounts[at + LIFE_OWED] = left, owed
            moments[when + LIFE_SINCE], moments[when + LIFE_LAST] = since, row + 1
            moments[when + LIFE_ENDED] = time if left == 0 and ended == never else ended
            actions[row], prices[row], sizes[row], lefts[row] = action, price, size, left
            withdrawals[row], messages[row] = withdrawn, count
            firsts[row] = moments[when + LIFE_FIRST] - 1
            unknown += size + left + withdrawn != size + left + withdrawn
    return unknown


def list_recalled(moments: Ints, never: Int, earliest: Int, orders: OutRows) -> Int:
    """The orders that are open, or ended no earlier than `earliest`. It returns their number."""
    count: Int = 0
    with cython.nogil:
        for order in range(len(orders)):
            ended: Int = moments[LIFE_MOMENTS * order + LIFE_ENDED]
            if moments[LIFE_MOMENTS * order + LIFE_LAST] and (ended == never or ended >= earliest):
                orders[count] = order
                count += 1
    return count
