"""Calendar buckets, empty buckets and order flow, by brute force."""

from datetime import datetime, time, timedelta
from fractions import Fraction
from itertools import pairwise

from tests.oracle.books import SIDES, best
from tests.oracle.common import DAY, group_of, in_order


def month_start(moment, months, day_start):
    """The start of the bucket of an aware datetime; `day_start` is in whole hours."""
    day = (moment.replace(tzinfo=None) - timedelta(hours=day_start)).date().replace(day=1)
    while ((day.year - 1970) * 12 + day.month - 1) % months:
        day = (day - timedelta(days=1)).replace(day=1)
    return datetime.combine(day, time(day_start), moment.tzinfo)


def filled(buckets, by, window, empty):
    """`buckets`, with `empty(labels)` for each that is missing between two of a day."""
    result = buckets[:1]
    for before, after in pairwise(buckets):
        same_day = before["time"] // DAY == after["time"] // DAY
        if group_of(before, by) == group_of(after, by) and (same_day or window >= DAY):
            for start in range(before["time"] + window, after["time"], window):
                labels = {key: before[key] for key in by} | {"time": start}
                result.append(labels | empty(labels))
        result.append(after)
    return result


def _term(old, new, side):
    (old_price, old_size), (price, size) = best(old, side), best(new, side)
    if price == old_price:
        return (size or 0) - (old_size or 0)
    if None in (price, old_price):
        return size if old_price is None else -old_size
    return size if (price > old_price) == (side == "bid") else -old_size


def with_ofi(books):
    result, latest = [], {}
    for book in in_order(books, ["sym"]):
        old, ofi = latest.get(book["sym"]), None
        if old and old["time"] // DAY == book["time"] // DAY:
            bid, ask = (_term(old, book, side) for side in SIDES)
            ofi = Fraction(bid - ask)
        latest[book["sym"]] = book
        result.append({"time": book["time"], "sym": book["sym"], "ofi": ofi})
    return result
