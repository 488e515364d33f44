"""Seeded files, sound or with one law broken. `python -m tests.read.checks.corpus 2000` has rates."""

import random
import sys
import warnings
from collections import Counter
from datetime import datetime, timedelta

import polars as pl

import fincli

# A first price, the largest step, and the decimals.
MARKETS = {
    "stock": (80, 0.05, 2),
    "penny stock": (0.012, 0.001, 3),
    "option": (1.5, 0.2, 2),
    "power": (4, 9, 2),
    "currency": (1.085, 0.0001, 5),
}
HARMLESS = {
    "account_type": ["cash", "margin"],
    "record_type": ["A", "B"],
    "cancel_policy": ["none", "on disconnect"],
    "bid_source": ["x", "y", "z"],
    "status": ["ok", "late"],
    "level": [1, 2, 3],
    "split": [1],
    "total_flag": [0, 1],
}


def sound(rng, markets=tuple(MARKETS), fewest=1):
    price, step, places = MARKETS[market := rng.choice(markets)]
    extras = rng.sample(sorted(HARMLESS), rng.randrange(3))
    time, rows, lots = datetime(2024, 3, 4, 9, 30), [], rng.choice([1, 100])
    for number in range(1, max(fewest, rng.choice([1, 3, 8, 60, 400])) + 1):
        is_halt = rng.random() < 0.01
        time += timedelta(seconds=rng.choice([1_800, 86_400]) if is_halt else rng.randrange(4))
        time += timedelta(microseconds=2)
        price = price * (rng.uniform(0.6, 1.5) if is_halt else 1) + rng.uniform(-step, step)
        price = price if market == "power" else max(price, 2 * step)
        shown, size = round(price, places), lots * rng.randrange(1, 30)
        own = {"time": time, "sym": "A", "trade_id": number, "price": shown, "size": size}
        rows.append(own | {name: rng.choice(HARMLESS[name]) for name in extras})
    return rows


def _money_for_size(rows, rng):
    return [row | {"size": row["price"] * row["size"], "c1": row["size"]} for row in rows]


def _resent(rows, rng):
    at = rng.randrange(1, len(rows))
    return [*rows[:at], *rows[max(0, at - rng.randrange(1, 9)) :]]


def _with_totals(rows, rng):
    for at in range(0, len(rows), 3):
        parts = rows[at : at + 3]
        size = sum(row["size"] for row in parts)
        price = sum(row["size"] * row["price"] for row in parts) / size
        yield parts[0] | {"trade_id": None, "price": price, "size": size, "c1": "u"}
        yield from (row | {"c1": "v"} for row in parts)


def _new_unit(rows, rng):
    at, ratio = rng.randrange(1, len(rows)), rng.choice([0.01, 100, 1_000, -1])
    return [row | {"price": row["price"] * (ratio if n >= at else 1)} for n, row in enumerate(rows)]


def quotes_of(rows, rng):
    """One just before each trade, from one to four ticks wide."""
    tick = 10.0 ** -max(len(f"{row['price']:.5f}".rstrip("0").partition(".")[2]) for row in rows)
    quotes = []
    for row in rows:
        half = min(tick * rng.randrange(1, 5), abs(row["price"]) / 2) / 2
        mid, time = (
            row["price"] + rng.choice([-half, half]),
            row["time"] - timedelta(microseconds=1),
        )
        quotes.append({"time": time, "sym": "A", "bid": mid - half, "ask": mid + half})
    return quotes


def orders_of(rows, rng):
    """The trades as fills, up to three for each order, and all of one day."""
    number, left, fills = 7_000, 0, []
    for row in rows:
        if not left or row["time"].date() > fills[-1]["time"].date():
            number, left, side = number + rng.randrange(1, 9), rng.randrange(1, 4), rng.choice("BS")
        left -= 1
        own = {name: value for name, value in row.items() if name != "status"}  # a role here
        fills.append(own | {"order_id": number, "side": side})
    return fills


def _in_another_zone(rows, rng):
    shift = timedelta(minutes=30 * rng.choice([-10, -2, 2, 11, 16]))
    return [row | {"time": row["time"] + shift} for row in rows]


def _with_other_ids(fills, rng):
    """Some orders have a placeholder beside their id, or each amends the one before."""
    ids = sorted({row["order_id"] for row in fills})
    if rng.random() < 0.5:
        lost = set(rng.sample(ids, max(2, len(ids) // 3)))
        return [
            row
            | {
                "order_id": row["order_id"] * (row["order_id"] not in lost),
                "c1": row["order_id"] + 10**6,
            }
            for row in fills
        ]
    amended = dict(zip(ids[1::2], ids[::2], strict=False))
    return [row | {"side": "B", "c1": amended.get(row["order_id"])} for row in fills]


FAULTS = {
    "money-mismatch": _money_for_size,
    "repeated-rows": _resent,
    "derived-rows": _with_totals,
    "price-step": _new_unit,
    "clock-offset": _in_another_zone,
    "order-identity": _with_other_ids,
}


def outcome(measure, rows, quotes=None):
    """The result, and the names of the warnings."""
    frame = pl.DataFrame(list(rows), infer_schema_length=None)
    others = {"quotes": pl.DataFrame(quotes)} if quotes else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = measure(frame, **others)
        except fincli.FincliError:
            return None, ["refused"]
    return result, [w.message.name for w in caught if w.category is fincli.FincliWarning]


def false_alarms(files):
    """Of trades alone, trades against their quotes, and fills, in turn."""
    alarms = Counter()
    for seed in range(files):
        rows = sound(rng := random.Random(seed))
        runs = [
            (fincli.vwap, rows),
            (fincli.effective_spread, rows, quotes_of(rows, rng)),
            (fincli.vwap, rows),
            (fincli.num_spreads, orders_of(rows, rng), quotes_of(rows, rng)),
        ]
        alarms.update(outcome(*runs[seed % len(runs)])[1][:1])
    return alarms


def _is_missed(law, rng):
    """A step is promised to be seen only in a calm market."""
    rows = sound(rng, ("stock", "currency") if law == "price-step" else tuple(MARKETS), 8)
    if law == "clock-offset":
        return not outcome(fincli.effective_spread, FAULTS[law](rows, rng), quotes_of(rows, rng))[1]
    if law == "order-identity":
        fills = FAULTS[law](orders_of(rows, rng), rng)
        return not outcome(fincli.num_spreads, fills, quotes_of(rows, rng))[1]
    result, names = outcome(fincli.vwap, FAULTS[law](rows, rng))
    return not names and (
        law == "price-step" or result["volume"].sum() != sum(row["size"] for row in rows)
    )


def misses(files):
    """Wrong numbers in silence."""
    laws = (sorted(FAULTS)[seed % len(FAULTS)] for seed in range(files))
    return Counter(law for seed, law in enumerate(laws) if _is_missed(law, random.Random(seed)))


if __name__ == "__main__":
    print("false alarms", false_alarms(int(sys.argv[1])), "misses", misses(int(sys.argv[1])))
