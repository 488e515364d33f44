"""The liquidity table by brute force, for one symbol with sound quotes. Times are whole seconds."""

import math
from itertools import pairwise

from tests.oracle.common import DAY, divide, mean, mean_over_time


def _last(rows, time):
    return next((row for row in reversed(rows) if row["time"] <= time), None)


def _sign(number):
    return (number > 0) - (number < 0)


def _log_bps(later, earlier):
    return 10_000 * math.log(later / earlier)


def _measured_quotes(quotes):
    rows = []
    for before, now in pairwise([None, *quotes]):
        mid, depth, ofi = (now["bid"] + now["ask"]) / 2, now["bid_size"] + now["ask_size"], 0
        if before and before["time"] // DAY == now["time"] // DAY:  # Cont, Kukanov and Stoikov's e
            ofi += (now["bid"] >= before["bid"]) * now["bid_size"]
            ofi -= (now["bid"] <= before["bid"]) * before["bid_size"]
            ofi -= (now["ask"] <= before["ask"]) * now["ask_size"]
            ofi += (now["ask"] >= before["ask"]) * before["ask_size"]
        rows.append(
            now
            | {"mid": mid, "quoted_bps": (now["ask"] - now["bid"]) / mid * 10_000, "ofi": ofi}
            | {"depth": depth, "imbalance": divide(now["bid_size"] - now["ask_size"], depth)}
        )
    return rows


def _measured_trades(trades, quotes, horizon):
    rows, tick = [], None
    for before, now in pairwise([None, *trades]):
        price, quote = now["price"], _last(quotes, now["time"])
        tick = (before and _sign(price - before["price"])) or tick
        row = now | {"money": price * now["size"], "direction": now.get("side")}
        if quote:
            mid, later = quote["mid"], _last(quotes, now["time"] + horizon)
            d = row["direction"] = now.get("side") or _sign(price - mid) or tick
            row["effective_bps"] = 20_000 * (d or 0) * (price - mid) / mid
            of_the_day = [q["time"] for q in quotes if q["time"] // DAY == now["time"] // DAY]
            row["reaches"] = now["time"] + horizon <= max(of_the_day)
            if d and row["reaches"]:
                row["realized_bps"] = 20_000 * d * (price - later["mid"]) / mid
                row["impact_bps"] = 20_000 * d * (later["mid"] - mid) / mid
        rows.append(row)
    return rows


def _returns(prices, trades, sample):
    """The time of each later price, its return, and the signed millions that go with it."""
    lasts = {time // sample: (time, price) for time, price in prices}
    for (earlier, (since, before)), (later, (time, price)) in pairwise(lasts.items()):
        if since // DAY == time // DAY:
            between = [t for t in trades if earlier < t["time"] // sample <= later]
            signed = sum((t["direction"] or 0) * t["money"] for t in between) / 10**6
            yield time, _log_bps(price, before), signed


def liquidity(trades, quotes, window, horizon, sample):
    quotes = _measured_quotes(quotes)
    trades = _measured_trades(trades, quotes, horizon)
    prices = [(q["time"], q["mid"]) for q in quotes] or [(t["time"], t["price"]) for t in trades]
    returns = list(_returns(prices, trades, sample))
    for start in sorted({row["time"] // window * window for row in [*trades, *quotes]}):
        traded, quoted = (
            [row for row in rows if start <= row["time"] < start + window]
            for rows in (trades, quotes)
        )
        money = [t["money"] for t in traded]
        row = {"trades": len(traded), "volume": sum(t["size"] for t in traded)}
        row |= {"notional": sum(money), "vwap": divide(sum(money), row["volume"])}
        row |= {"close": traded[-1]["price"] if traded else None, "return_bps": None}
        before = _last(trades, start - 1)
        if traded and before and (window >= DAY or before["time"] // DAY == start // DAY):
            row["return_bps"] = _log_bps(row["close"], before["price"])
        for name in ("quoted_bps", "depth", "imbalance"):
            row[name] = mean_over_time(quotes, name, quoted, start, window, ()) if quoted else None
        row["ofi"] = sum(q["ofi"] for q in quoted) if quoted else None
        signed = [t["direction"] * t["size"] for t in traded if t["direction"]]
        row["delta"] = sum(signed) if signed or not traded else None
        for name in ("effective_bps", "realized_bps", "impact_bps"):
            row[name] = mean([t.get(name) for t in traded], money)
        row["horizon_share"] = mean([t.get("reaches") for t in traded], money)
        pairs = [(r, s) for time, r, s in returns if start <= time < start + window]
        row["volatility_bps"] = math.sqrt(sum(r * r for r, _ in pairs)) if pairs else None
        row["amihud"] = row["return_bps"] and abs(row["return_bps"]) / (sum(money) / 10**6)
        row["kyle_lambda"] = divide(sum(r * s for r, s in pairs), sum(s * s for _, s in pairs))
        yield row
