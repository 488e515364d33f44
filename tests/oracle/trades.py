from fractions import Fraction

from tests.oracle.common import bucket_of, buckets, group_of, in_order, mean, mean_over_time


def usable(rows):
    return [r for r in rows if r["price"] is not None and r["size"] is not None and r["size"] > 0]


def vwap(rows):
    return mean([row["price"] for row in usable(rows)], [row["size"] for row in usable(rows)])


def totals(rows, by, window):
    rows = sorted(rows, key=lambda row: row["time"])
    result = []
    for labels, members in buckets(rows, by, window):
        good = usable(members)
        prices = [row["price"] for row in good] or [None]
        group = [row for row in usable(rows) if group_of(row, by) == group_of(members[0], by)]
        twap = mean_over_time(group, "price", good, labels.get("time"), window)
        result.append(
            labels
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


def cumulative(rows, by, *, window=None, ticks=None, rolling=None):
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
        result.append(row | {"vwap": vwap(inside), "twap": twap if usable(inside) else None})
    return result
