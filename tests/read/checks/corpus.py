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
        price = price * (rng.uniform(0.6, 1.5) if is_halt else 1) + rng.uniform(-step, step)
        price = price if market == "power" else max(price, 2 * step)
        shown, size = round(price, places) or step, lots * rng.randrange(1, 30)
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


FAULTS = {
    "money-mismatch": _money_for_size,
    "repeated-rows": _resent,
    "derived-rows": _with_totals,
    "price-step": _new_unit,
}


def outcome(rows):
    """The volume, and the names of the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            volume = fincli.vwap(pl.DataFrame(list(rows), infer_schema_length=None))["volume"].sum()
        except fincli.FincliError:
            return None, ["refused"]
    return volume, [w.message.name for w in caught if w.category is fincli.FincliWarning]


def false_alarms(files):
    return Counter(name for n in range(files) for name in outcome(sound(random.Random(n)))[1][:1])


def misses(files):
    """Wrong numbers in silence. A step is promised to be seen only in a calm market."""
    missed = Counter()
    for seed in range(files):
        rng, law = random.Random(seed), sorted(FAULTS)[seed % len(FAULTS)]
        rows = sound(rng, ("stock", "currency") if law == "price-step" else tuple(MARKETS), 8)
        volume, names = outcome(FAULTS[law](rows, rng))
        is_right = law != "price-step" and volume == sum(row["size"] for row in rows)
        missed[law] += not names and not is_right
    return missed


if __name__ == "__main__":
    print("false alarms", false_alarms(int(sys.argv[1])), "misses", misses(int(sys.argv[1])))
