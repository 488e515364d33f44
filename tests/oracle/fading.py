"""Episodes and fades. Books are as in `books`; a trade's `side` is "buy", "sell" or None."""

import math
from fractions import Fraction
from itertools import groupby

from tests.oracle.books import SIDES, best, fading, mid
from tests.oracle.common import DAY, divide
from tests.oracle.trades import usable


def episodes(books):
    """Of dropoff, in order of start. `ended_by` is the snapshot after, if there is one."""
    ordered, found = sorted(enumerate(books), key=lambda item: item[1]["time"]), []
    for sym, side in [(sym, side) for sym in {book["sym"] for book in books} for side in SIDES]:
        own = [(n, book) for n, book in ordered if book["sym"] == sym]
        verdicts = [next((e for e in fading([book]) if e["side"] == side), None) for _, book in own]
        days = [event and [event["time"] // DAY] for event in verdicts]
        for day, run in groupby(range(len(own)), days.__getitem__):
            places = list(run)
            if day:
                events, after = [verdicts[at] for at in places], places[-1] + 1
                peak = max(events, key=lambda event: event["ratio"] or math.inf)
                extent = {"time": events[0]["time"], "end_time": events[-1]["time"]}
                extent |= {"snapshots": len(events)}
                key = (extent["time"], own[places[0]][0], SIDES.index(side))
                found.append((key, peak | extent, own[after][0] if after < len(own) else None))
    return [(episode, ended_by) for _, episode, ended_by in sorted(found, key=lambda item: item[0])]


def resting(book, side, price):
    levels = dict(book[side + "s"])
    if levels and (price < min(levels) if side == "bid" else price > max(levels)):
        return None
    return levels.get(price, Fraction(0))


def side_hit(trade, earlier_trades, book):
    if trade["side"]:
        return "ask" if trade["side"] == "buy" else "bid"
    is_sound = mid(book) is not None and best(book, "bid")[0] <= best(book, "ask")[0]
    marks = [mid(book)] * is_sound + [other["price"] for other in reversed(earlier_trades)]
    mark = next((mark for mark in marks if mark != trade["price"]), None)
    return None if mark is None else "ask" if trade["price"] > mark else "bid"


def hits(books, trades, within):
    """Each hit in order of time, with whether it is an event."""
    books, trades = (sorted(rows, key=lambda row: row["time"]) for rows in (books, usable(trades)))
    found = {}
    for at, trade in enumerate(trades):
        time, sym = trade["time"], trade["sym"]
        own = [book for book in books if book["sym"] == sym]
        today = [book for book in own if book["time"] // DAY == time // DAY]
        if not today or not today[0]["time"] < time <= today[-1]["time"]:
            continue
        before = [book for book in own if book["time"] < time][-1]
        side = side_hit(trade, [other for other in trades[:at] if other["sym"] == sym], before)
        if side is None or (time, sym, side) in found:
            continue
        price, shown = best(before, side)
        hit = {"time": time, "sym": sym, "rule": "fade", "side": side, "price": price}
        is_event = False
        if price is not None:
            there = [other for other in trades if (other["sym"], other["price"]) == (sym, price)]
            left = shown - sum(t["size"] for t in there if time <= t["time"] <= time + within)
            seen = resting([b for b in own if b["time"] <= time + within][-1], side, price)
            hit |= {"reference": left, "observed": seen, "ratio": divide(left, seen)}
            is_event = seen is not None and left > 0 and left > Fraction(3, 2) * seen
        found[time, sym, side] = hit, is_event
    return list(found.values())
