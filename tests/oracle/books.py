"""A snapshot has `bids` and `asks`: lists of (price, size), best first."""

from collections import Counter
from fractions import Fraction

from tests.oracle.common import DAY, buckets, divide, in_order, mean, mean_over_time
from tests.oracle.trades import usable

SIDES = ("bid", "ask")


def best(book, side):
    return book[side + "s"][0] if book[side + "s"] else (None, None)


def mid(book):
    bid, ask = (best(book, side)[0] for side in SIDES)
    return None if bid is None or ask is None else (bid + ask) / 2


def spread(book):
    (bid, bid_size), (ask, ask_size) = (best(book, side) for side in SIDES)
    result = dict.fromkeys(["spread", "spread_bps", "wmid"]) | {
        "bid": bid,
        "ask": ask,
        "mid": mid(book),
    }
    if result["mid"] is not None:
        result |= {"spread": ask - bid, "spread_bps": divide((ask - bid) * 10_000, mid(book))}
        if (share := divide(bid_size, bid_size + ask_size)) is not None:
            result["wmid"] = ask * share + bid * (1 - share)
    return result


def walk(levels, amount, in_money):
    bought = spent = 0
    for number, (price, size) in enumerate(levels, 1):
        take = min(size, (amount - spent) / price if in_money else amount - bought)
        bought, spent = bought + take, spent + take * price
        if (spent if in_money else bought) == amount:
            return spent / bought, number, price
    return None, None, None


def l2price(book, amount, in_money=False):
    result = {}
    for order, levels in (("buy", book["asks"]), ("sell", book["bids"])):
        names = (order, f"{order}_level", f"{order}_worst")
        result |= zip(names, walk(levels, amount, in_money), strict=True)
    both = None not in (result["buy"], result["sell"])
    return result | {"spread": result["buy"] - result["sell"] if both else None}


def depth(book, distance=None, share=None):
    result = {}
    for side in SIDES:
        levels, top = book[side + "s"], best(book, side)[0]
        if levels and (distance or share) is not None:
            levels = [(p, s) for p, s in levels if abs(p - top) <= (distance or top * share)]
        result[f"{side}_volume"] = Fraction(sum(size for _, size in levels))
        result[f"{side}_notional"] = Fraction(sum(price * size for price, size in levels))
    return result


def imbalance(book, levels):
    bids, asks = (
        Fraction(sum(size for _, size in book[side][:levels])) for side in ("bids", "asks")
    )
    result = {"bid_volume": bids, "ask_volume": asks, "ratio": divide(bids, asks)}
    result |= {
        "imbalance": divide(bids - asks, bids + asks),
        "bid_pressure": None,
        "ask_pressure": None,
    }
    if (middle := mid(book)) is not None:
        result["bid_pressure"] = sum((middle - p) * s for p, s in book["bids"][:levels])
        result["ask_pressure"] = sum((p - middle) * s for p, s in book["asks"][:levels])
    return result


def over_time(books, measure, by, window):
    rows = []
    for book in sorted(books, key=lambda book: book["time"]):
        values = measure(book)
        crossed = (spread(book)["spread"] or 0) < 0
        rows.append(
            {"time": book["time"], "sym": book["sym"]}
            | (dict.fromkeys(values) if crossed else values)
        )
    result = []
    for labels, members in buckets(rows, by, window):
        group = [row for row in rows if all(row[key] == labels[key] for key in by)]
        names = set(rows[0]) - {"time", "sym"}
        means = {n: mean_over_time(group, n, members, labels.get("time"), window) for n in names}
        result.append(labels | {"snapshots": len(members)} | means)
    return result


def fading(books, trades=(), same_price=False):
    books, events = in_order(books, ["sym"]), []
    used = Counter()  # of each time's trades at each price
    for at, book in enumerate(books):
        compared, using = [], Counter()
        for side in SIDES:
            sizes = [size for _, size in book[side + "s"]]
            compared.append(
                ("dropoff", side, best(book, side)[0], mean(sizes[:2]), mean(sizes[2:5]), 3)
            )
        before = next((b for b in reversed(books[:at]) if b["sym"] == book["sym"]), None)
        for side in SIDES if before and before["time"] // DAY == book["time"] // DAY else ():
            (price, shown), (price_now, size_now) = best(before, side), best(book, side)
            at_price = [t for t in usable(trades) if (t["sym"], t["price"]) == (book["sym"], price)]
            earlier = sum(t["size"] for t in at_price if before["time"] < t["time"] < book["time"])
            pool = (book["sym"], price, book["time"])
            unused = max(
                0, sum(t["size"] for t in at_price if t["time"] == book["time"]) - used[pool]
            )
            traded = earlier + unused
            if shown is not None:
                gone = price_now is None or (
                    price_now < price if side == "bid" else price_now > price
                )
                using[pool] += min(unused, max(0, shown - (0 if gone else size_now) - earlier))
            if shown is not None and (price == price_now or not same_price):
                compared.append(("drop", side, price, shown - traded, size_now, Fraction(3, 2)))
        used += using
        for rule, side, price, reference, observed, limit in compared:
            if None not in (reference, observed) and reference > limit * observed:
                event = {
                    "time": book["time"],
                    "sym": book["sym"],
                    "rule": rule,
                    "side": side,
                    "price": price,
                }
                events.append(
                    event
                    | {
                        "reference": reference,
                        "observed": observed,
                        "ratio": divide(reference, observed),
                    }
                )
    return events
