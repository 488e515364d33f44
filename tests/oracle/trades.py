import math
from fractions import Fraction

from tests.oracle.common import bucket_of, buckets, group_of, in_order, mean, mean_over_time


def usable(rows):
    return [r for r in rows if r["price"] is not None and r["size"] is not None and r["size"] > 0]


def vwap(rows):
    return mean([row["price"] for row in usable(rows)], [row["size"] for row in usable(rows)])


def more(rows, width=2):
    """Bands, and the flow of rows that have a `side`."""
    good, centre = usable(rows), vwap(rows)
    buys, sells = (Fraction(sum(r["size"] for r in good if r["side"] == s)) for s in (1, -1))
    flow = {"buy_volume": buys, "sell_volume": sells, "delta": buys - sells}
    if centre is None:
        return flow | dict.fromkeys(["stdev", f"lower_{width}", f"upper_{width}"])
    variance = mean([(r["price"] - centre) ** 2 for r in good], [r["size"] for r in good])
    stdev = Fraction(math.sqrt(variance))
    edges = {f"lower_{width}": centre - width * stdev, f"upper_{width}": centre + width * stdev}
    return flow | edges | {"stdev": stdev or 0}  # an int must be met exactly


def with_ticks(rows):
    """Each row's `side` by the tick rule."""
    result = []
    for at, row in enumerate(rows):
        past = [r["price"] for r in rows[:at] if r["sym"] == row["sym"] and r["price"] is not None]
        others = [price for price in past if price != row["price"]]
        side = (
            (1 if row["price"] > others[-1] else -1)
            if others and row["price"] is not None
            else None
        )
        result.append(row | {"side": side})
    return result


def bars(rows, by, kind, limit, extra=lambda rows: {}):
    def amount(row):
        return {"trades": 1, "volume": row["size"], "notional": row["size"] * row["price"]}[kind]

    result = []
    for labels, members in buckets(usable(in_order(rows, by)), by, None):
        cuts = [[]]
        for row in members:
            cuts[-1].append(row)
            if sum(map(amount, cuts[-1])) >= limit:
                cuts.append([])
        for bar in filter(None, cuts):
            times = {"time": bar[0]["time"], "end_time": bar[-1]["time"]}
            twap = mean_over_time(bar, "price", bar, series=by)
            result.append(labels | times | totals(bar, by, None, extra)[0] | {"twap": twap})
    return result


def totals(rows, by, window, extra=lambda rows: {}):
    rows = sorted(rows, key=lambda row: row["time"])
    result = []
    for labels, members in buckets(rows, by, window):
        good = usable(members)
        prices = [row["price"] for row in good] or [None]
        group = [row for row in usable(rows) if group_of(row, by) == group_of(members[0], by)]
        twap = mean_over_time(group, "price", good, labels.get("time"), window)
        result.append(
            labels
            | extra(good)
            | {
                "vwap": vwap(good),
                "twap": twap if good else None,
                "volume": Fraction(sum(row["size"] for row in good)),
                "notional": Fraction(sum(row["size"] * row["price"] for row in good)),
                "trades": len(good),
                "open": prices[0],
                "high": max(prices),
                "low": min(prices),
                "close": prices[-1],
            }
        )
    return result


def per_trade(rows, by, window):
    def alike(a, b):
        return group_of(a, by) == group_of(b, by) and bucket_of(a, window) == bucket_of(b, window)

    return [row | {"vwap": vwap([other for other in rows if alike(row, other)])} for row in rows]


def cumulative(rows, by, *, window=None, ticks=None, rolling=None, extra=lambda rows: {}):
    rows, result = in_order(rows, by), []
    for at, row in enumerate(rows):
        past = [other for other in rows[: at + 1] if group_of(other, by) == group_of(row, by)]
        if ticks or rolling:
            inside = (
                past[-ticks:] if ticks else [r for r in past if r["time"] >= row["time"] - rolling]
            )
            twap = mean_over_time(usable(inside), "price", usable(inside), series=by)
        else:
            start = bucket_of(row, window)
            inside = [other for other in past if bucket_of(other, window) == start]
            twap = mean_over_time(usable(past), "price", usable(inside), start, window)
        means = {"vwap": vwap(inside), "twap": twap if usable(inside) else None}
        result.append(row | means | extra(inside))
    return result
