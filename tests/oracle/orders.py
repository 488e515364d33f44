"""An order has time, sym, direction and fills; a fill has time, price and size."""

from fractions import Fraction

from tests.oracle.common import DAY, buckets, divide, in_order, mean
from tests.oracle.trades import usable, vwap


def sign(value):
    return (value > 0) - (value < 0)


def quote_at(quotes, sym, time, lag=0, max_age=None):
    past = [
        q
        for q in sorted(quotes, key=lambda q: q["time"])
        if q["sym"] == sym and q["time"] <= time - lag
    ]
    if not past or (max_age is not None and time - past[-1]["time"] > max_age):
        return None, None
    return past[-1]["bid"], past[-1]["ask"]


def book_before(quotes, sym, time):
    """On a feed whose trade rows carry the book: the time's first such row, else an earlier one."""
    carried = [q for q in quotes if (q["sym"], q["time"]) == (sym, time) and q["is_trade"]]
    return (carried[0]["bid"], carried[0]["ask"]) if carried else quote_at(quotes, sym, time, lag=1)


def sound_mid(bid, ask):
    return None if bid is None or ask is None or bid > ask else (bid + ask) / 2


def later_mid(quotes, sym, time, max_age=None):
    times = [q["time"] for q in quotes if q["sym"] == sym]
    last = max((t for t in times if t <= time), default=None)
    if last is None:
        return None
    if any(t >= time and (t // DAY == last // DAY or t - last <= 15 * 60) for t in times):
        return sound_mid(*quote_at(quotes, sym, time, max_age=max_age))
    return None


def bps(direction, value, against, base):
    return (
        None if None in (value, against) else divide(direction * (value - against) * 10_000, base)
    )


def costs(order, quotes, trades, horizon):
    direction, fills = order["direction"], order["fills"]
    bid, ask = quote_at(quotes, order["sym"], order["time"])
    near, far = (bid, ask) if direction > 0 else (ask, bid)
    price, filled, mid = vwap(fills), Fraction(sum(f["size"] for f in fills)), sound_mid(bid, ask)
    if not fills:
        status = "unfilled"
    elif None in (bid, ask):
        status = "no_quote"
    else:
        status = {1: "ok", 0: "locked", -1: "crossed"}[sign(ask - bid)]
    end = max([order["time"], *(fill["time"] for fill in fills)])
    market = usable(
        [t for t in trades if t["sym"] == order["sym"] and order["time"] <= t["time"] <= end]
    )
    gains = [
        bps(direction, later_mid(quotes, order["sym"], f["time"] + horizon), f["price"], f["price"])
        for f in fills
    ]
    return {
        "time": order["time"],
        "end_time": end,
        "filled": filled,
        "vwap": price,
        "status": status,
        "near_touch": near,
        "far_touch": far,
        "num_spreads": abs((price - far) / (far - near)) if status == "ok" else None,
        "signed_spreads": direction * (price - far) / (ask - bid) if status == "ok" else None,
        "arrival_mid": mid,
        "slippage_bps": bps(direction, price, mid, mid),
        "shortfall": None if None in (price, mid) else direction * filled * (price - mid),
        "improvement_bps": None if mid is None else bps(direction, far, price, far),
        "market_vwap": vwap(market),
        "vwap_slippage_bps": bps(direction, price, vwap(market), vwap(market)),
        "participation": divide(filled, sum(t["size"] for t in market)),
        "markout": None if None in gains else mean(gains, [f["size"] for f in fills]),
    }


def effective_spreads(trades, quotes, horizon, rule, lag=0, max_age=None):
    trades, result = in_order(trades, ["sym"]), []
    for at, trade in enumerate(trades):
        sym, price = trade["sym"], trade["price"]
        bid, ask = quote_at(quotes, sym, trade["time"], lag, max_age)
        mid = sound_mid(bid, ask) if price is not None else None
        others = [
            t["price"] for t in trades[:at] if t["sym"] == sym and t["price"] not in (None, price)
        ]
        direction = sign(price - others[-1]) if others and price is not None else None
        if rule == "lee-ready":
            direction = None if mid is None else sign(price - mid) or direction
        row = trade | {"bid": bid, "ask": ask, "direction": direction}
        row |= dict.fromkeys(["effective_spread", "realized", "impact"])
        if mid is not None and (direction or price == mid):
            row["effective_spread"] = 2 * (direction or 0) * (price - mid)
        later = later_mid(quotes, sym, trade["time"] + horizon, max_age)
        if None not in (mid, direction, later):
            row |= {
                "realized": 2 * direction * (price - later),
                "impact": 2 * direction * (later - mid),
            }
        result.append(row)
    return result


def mean_spreads(rows, window, weight):
    result = []
    for labels, members in buckets(rows, ["sym"], window):
        good = [row for row in usable(members) if row["effective_spread"] is not None]
        weights = [weight(row) for row in good]
        means = {
            n: mean([row[n] for row in good], weights) for n in ("effective_spread", "realized")
        }
        quoted = mean([row["ask"] - row["bid"] for row in good], weights)
        result.append(labels | means | {"trades": len(good), "quoted_spread": quoted})
    return result
