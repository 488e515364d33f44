"""Which order each row of a log belongs to, when ids are used again, replaced or not yet given."""

import cython

from fincli.kernels.types import Bytes, Int, Ints, OutBytes, OutInts, OutRows, Rows

# What `ids` holds of each. ID_ORDER and ID_OF_VENUE count from 1, so that 0 is none.
ID_ORDER, ID_OF_VENUE, ID_ENDED, ID_ARRIVED, ID_TIME, ID_DAY, ID_SIDE, ID_FIELDS = range(8)
# What a row does, as far as its order's number goes. A whole order has the bits of both.
ROW_GOES_ON, ROW_ARRIVES, ROW_ENDS, ROW_IS_WHOLE, ROW_IS_ASIDE = range(5)


def number_orders(
    venue_ids: Rows,
    replaced_ids: Rows,
    client_ids: Rows,
    replaced_client_ids: Rows,
    kinds: Bytes,
    times: Ints,
    days: Ints,
    sides: Bytes,
    fills_alone: Int,
    slowest_answer: Int,
    longest_pause: Int,
    ids: OutInts,
    count: Int,
    orders: OutRows,
    carried: OutBytes,
) -> Int:
    """Rows are in time order, and their ids are places in `ids`, or -1. Returns the new `count`.

    An arrival starts another order if the one before it under that id has ended, or was of an
    earlier day. Among `fills_alone`, only a change of side on a later day does, and `carried`
    marks the fills that go on after a night. A row that names no order gets -1.
    """
    with cython.nogil:
        for row in range(len(kinds)):
            kind: Int = kinds[row]
            arrives: Int = kind & ROW_ARRIVES
            client: Int = client_ids[row]
            earlier: Int = replaced_client_ids[row]
            if earlier >= 0 and ids[ID_FIELDS * earlier + ID_OF_VENUE]:
                earlier = ids[ID_FIELDS * earlier + ID_OF_VENUE] - 1
            if replaced_ids[row] >= 0:
                earlier = replaced_ids[row]
            place: Int = venue_ids[row]
            awaited: Int = 0  # the order that was sent under this client's id, and not yet answered
            if client >= 0:
                answered: Int = ids[ID_FIELDS * client + ID_OF_VENUE]
                awaited = ids[ID_FIELDS * client + ID_ORDER] * (not answered)
                if place < 0:
                    place = answered - 1 if answered else client
                    if not (answered or awaited or arrives) and earlier >= 0:
                        place = earlier
            if place < 0:
                place = earlier
            if place < 0:
                orders[row] = -1
                continue
            at: Int = ID_FIELDS * place
            order: Int = ids[at + ID_ORDER]
            overnight: Int = order > 0 and days[row] != ids[at + ID_DAY]
            pause: Int = times[row] - ids[at + ID_TIME]
            side: Int = sides[row]
            turned: Int = side > 0 and ids[at + ID_SIDE] > 0 and side != ids[at + ID_SIDE]
            lapsed: Int = days[row] != ids[at + ID_ARRIVED] and pause > slowest_answer
            # A client's id is its session's own, so another session may be using it.
            is_of_another: Int = turned and venue_ids[row] < 0
            is_reused: Int = arrives and (ids[at + ID_ENDED] or lapsed or is_of_another)
            is_open: Int = (
                order > 0 and venue_ids[row] >= 0 and not (overnight or ids[at + ID_ENDED])
            )
            if fills_alone:
                is_reused = overnight and turned
                carried[row] = overnight and not turned and pause > longest_pause
            is_link: Int = (
                earlier >= 0 and earlier != place and (replaced_ids[row] >= 0 or not is_open)
            )
            if is_link and ids[ID_FIELDS * earlier + ID_ORDER]:
                order = ids[ID_FIELDS * earlier + ID_ORDER]
            elif awaited and venue_ids[row] >= 0 and kind != ROW_IS_ASIDE:
                order = awaited
            elif not order or (is_reused and not is_link):
                count += 1
                order = count
                if venue_ids[row] < 0 and client >= 0:  # the venue will give it another id
                    at = ID_FIELDS * client
                    ids[at + ID_OF_VENUE] = 0
            if arrives or order != ids[at + ID_ORDER]:
                ids[at + ID_ENDED], ids[at + ID_ARRIVED] = 0, days[row]
            if kind & ROW_ENDS:
                ids[at + ID_ENDED] = 1
            if side:
                ids[at + ID_SIDE] = side
            if client >= 0 and venue_ids[row] >= 0 and kind != ROW_IS_ASIDE:
                ids[ID_FIELDS * client + ID_OF_VENUE] = place + 1
            ids[at + ID_ORDER], ids[at + ID_TIME], ids[at + ID_DAY] = order, times[row], days[row]
            orders[row] = order - 1
    return count
