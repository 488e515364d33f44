"""A desk's month for sample_data/month/. All of it is made up, and three things are planted.

Harbor's orders push the price against themselves. Quill has few orders and no such effect, but two
of them meet bad news. After a fill at ORION the price moves against it.
"""

import datetime as dt
import random

import polars as pl

STEP, STEPS, SLOT = dt.timedelta(seconds=20), 1_170, 130  # a day's quotes; those between orders
DAYS = [d for n in range(1, 32) if (d := dt.datetime(2024, 5, n, 9, 30)).weekday() < 5 and n != 27]
# The first price, the tick, the multiplier, the currency and a usual order's size.
SYMBOLS = {
    "ACME": (187.0, 0.01, 1, "USD", 2_000),
    "BOLT": (42.0, 0.01, 1, "USD", 8_000),
    "CRUX": (96.0, 0.01, 1, "USD", 4_000),
    "DYNA": (64.0, 0.01, 1, "EUR", 5_000),
    "ZXM4": (2_100.0, 0.25, 50, "USD", 4),
}
BROKERS = {"Alder": 10, "Harbor": 8, "Meridian": 9, "Northgate": 7}
VENUES = ("ARGO", "LYRA", "ORION", "VELA")


def _order(rng, number, sym, slot):
    side, broker = rng.choice([1, -1]), rng.choices(list(BROKERS), BROKERS.values())[0]
    broker = "Quill" if number % 100 == 7 else broker
    kind, start = rng.choice(["limit", "market"]), slot + rng.randrange(8, 80)
    steps = sorted(rng.sample(range(start + 1, start + 18), rng.randint(2, 4)))
    lot = max(1, round(SYMBOLS[sym][4] * rng.lognormvariate(-1.2, 0.5)))
    is_cut = kind == "limit" and rng.random() < 0.2
    return {
        "order_id": f"O{number}",
        "sign": side,
        "broker": broker,
        "algo": rng.choice(["Arrival", "Seeker", "VWAP"]),
        "order_type": kind,
        "start": start,
        "quantity": lot * (len(steps) + is_cut),
        "fills": [(step, lot, rng.choice(VENUES)) for step in steps],
        "push": 7 if broker == "Harbor" else 55 if number in (107, 507) else 0.5,
    }


def _day(rng, sym, day, mid, rows):
    _, tick, multiplier, currency, usual = SYMBOLS[sym]
    slots = [slot for slot in range(0, STEPS, SLOT) if rng.random() < 0.75]
    orders = [_order(rng, len(rows["ids"]) + n, sym, slot) for n, slot in enumerate(slots, 1)]
    rows["ids"] += orders
    moves = [rng.gauss(0, 1.6) for _ in range(STEPS)]  # in bps
    for order in orders:
        moves[order["start"] + 1] += order["sign"] * order["push"]
        for step, _, venue in order["fills"]:
            moves[step + 1] -= order["sign"] * 4 * (venue == "ORION")
    quotes = []
    for step, move in enumerate(moves):
        mid *= 1 + move / 1e4
        bid = round(mid / tick - 1)
        quotes.append((round(bid * tick, 2), round((bid + 2) * tick, 2)))
        rows["quotes"].append((day + step * STEP, sym, *quotes[-1]))
        size = max(1, usual // 20) * rng.randint(5, 40)
        rows["trades"].append((day + step * STEP + STEP / 2, sym, rng.choice(quotes[-1]), size))
    for order in orders:
        sign, left = order["sign"], order["quantity"]
        terms = (order["order_id"], sym, "buy" if sign > 0 else "sell", left)
        decided = round(sum(quotes[order["start"] - rng.randrange(6)]) / 2, 3)
        labels = (
            order["broker"],
            order["algo"],
            order["order_type"],
            decided,
            multiplier,
            currency,
        )
        time = day + order["start"] * STEP + dt.timedelta(seconds=3)
        rows["orders"].append((time, *terms, "N", None, None, None, None, *labels))
        for step, size, venue in order["fills"]:
            resting = 4 if order["order_type"] == "limit" else 0
            ticks = rng.choices([-1, 0, 1, 2], [resting, 2, 8, 0.3])[0]
            price, left = round(sum(quotes[step]) / 2 + sign * ticks * tick, 2), left - size
            time, fee = (
                day + step * STEP + dt.timedelta(seconds=15),
                round(size * price * multiplier * 4e-5, 2),
            )
            rows["orders"].append(
                (time, *terms, "PF" if left else "F", price, size, venue, fee, *labels)
            )
            rows["trades"].append((time, sym, price, size))
        if left:
            rows["orders"].append((time + 3 * STEP, *terms, "C", None, None, None, None, *labels))
    return mid


def tables():
    rng, rows = random.Random(5), {"ids": [], "orders": [], "quotes": [], "trades": []}
    mids = {sym: terms[0] for sym, terms in SYMBOLS.items()}
    for day in DAYS:
        mids = {sym: _day(rng, sym, day, mid, rows) for sym, mid in mids.items()}
    names = {
        "quotes.parquet": "time sym bid ask",
        "trades.parquet": "time sym price size",
        "orders.csv": "time order_id sym side quantity state fill_price fill_size venue fee broker "
        "algo order_type decision_price multiplier currency",
    }
    found = {
        f"month/{name}": pl.DataFrame(rows[name.partition(".")[0]], own.split(), orient="row")
        .sort("time", maintain_order=True)
        .with_columns(pl.col("time").dt.replace_time_zone("America/New_York"))
        for name, own in names.items()
    }
    rates = [(str(day.date()), "EUR", round(1.07 + n / 1_500, 4)) for n, day in enumerate(DAYS)]
    return found | {"month/fx.csv": pl.DataFrame(rates, ["date", "currency", "rate"], orient="row")}
