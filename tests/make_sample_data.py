"""Write sample_data/: `python -m tests.make_sample_data`. The same seed gives the same rows.

One simulated book for each symbol is the source of everything: quotes are its best level, trades
take size from it, and orders are filled by some of those trades. The order events, and the
level updates that they amount to, are a simulation of their own. So is the file in Tardis's layout.
"""

import datetime as dt
import gzip
import itertools
import random
from collections import defaultdict
from pathlib import Path

import polars as pl

from tests import make_sample_accounts, make_sample_month

FOLDER = Path(__file__).parent.parent / "sample_data"
OPEN = dt.datetime(2024, 3, 4, 9, 30)
LEVELS = 10
AWAY = {"bid": -1, "ask": 1}  # from the mid
STEPS = 2_400  # snapshots of each symbol, over an hour
SYMBOLS = {"ACME": 18_725, "BOLT": 4_210, "CRUX": 965}  # opening mids, in cents
# Size that is shown at the best price and then pulled: symbol, step, side, size.
FADES = [("ACME", 600, "bid", 9_000), ("ACME", 1_900, "ask", 7_500), ("BOLT", 1_200, "ask", 12_000)]
# The same size, taken by a trade: a drop, but no fade.
SWEEPS = [("CRUX", 900, "bid", 8_000)]
# Size that is pulled as soon as it is hit, at the first trade on its side from that step on.
FLIGHTS = [("BOLT", 300, "bid", 6_000), ("ACME", 1_500, "ask", 5_000)]


def step_time(rng, step):
    return OPEN + dt.timedelta(milliseconds=step * 1_500 + rng.randrange(400))


def lots(rng):
    return 100 * rng.randint(8, 11)


def simulate(rng, sym, mid, rows):
    sizes = {side: [lots(rng) for _ in range(LEVELS)] for side in ("bid", "ask")}
    best = {"bid": mid - 1, "ask": mid + 1}
    planted = {step: (side, size) for s, step, side, size in FADES + SWEEPS if s == sym}
    for step in range(STEPS):
        time = step_time(rng, step)
        shown = {side: list(ladder) for side, ladder in sizes.items()}
        if step in planted:
            shown[planted[step][0]][0] = planted[step][1]
        book = {"time": time, "sym": sym}
        for level in range(LEVELS):
            for side, away in (("bid", -level), ("ask", level)):
                book[f"{side}{level + 1}"] = (best[side] + away) / 100
                book[f"{side}_size{level + 1}"] = shown[side][level]
        rows["book"].append(book)

        trade = {"time": time + dt.timedelta(milliseconds=rng.randrange(100, 1_000)), "sym": sym}
        if step in planted:
            side, size = planted[step]
            if (sym, step, side, size) in SWEEPS:
                rows["trades"].append(
                    trade | {"price": best[side] / 100, "size": size - sizes[side][0]}
                )
            continue
        if rng.random() < 0.6:
            side, size = rng.choice(["bid", "ask"]), rng.choice([10, 25, 50, 100, 100, 200])
            rows["trades"].append(trade | {"price": best[side] / 100, "size": size})
            sizes[side][0] = max(800, sizes[side][0] - size)
            if rng.random() < 0.3:  # the level gives way, and the other side may follow
                way = 1 if side == "ask" else -1
                best[side] += way
                sizes[side] = [*sizes[side][1:], lots(rng)]
        if best["ask"] - best["bid"] > rng.choice([1, 2, 3]):
            side = rng.choice(["bid", "ask"])
            best[side] += 1 if side == "bid" else -1
            sizes[side] = [lots(rng), *sizes[side][:-1]]


def plant_flight(rows, sym, step, side, size):
    """Show `size` to a trade, and bring the next snapshot forward to just after that trade."""
    books = [book for book in rows["book"] if book["sym"] == sym][step:]
    trades = [trade for trade in rows["trades"] if trade["sym"] == sym]
    for before, after in itertools.pairwise(books):
        trade = next(trade for trade in trades if trade["time"] > before["time"])
        if (
            trade["time"] < after["time"]
            and trade["price"] == before[f"{side}1"] == after[f"{side}1"]
        ):
            before[f"{side}_size1"] = size
            after["time"] = trade["time"] + dt.timedelta(milliseconds=40)
            return


def paced_fills(market, touch, count, most, taken):
    """Trades at `touch`, so far apart that they stay between 4% and `most` of the market's."""
    fills, filled, volume = [], 0, 0
    for trade in market.rows(named=True):
        volume += trade["size"]
        key = trade["time"], trade["sym"]
        is_free = trade["price"] == trade[touch] and trade["size"] >= 50 and key not in taken
        if is_free and len(fills) < count and 0.04 <= (filled + trade["size"]) / volume <= most:
            fills.append(trade)
            taken.add(key)
            filled += trade["size"]
    return fills


def order_log(rng, trades, quotes):
    """Orders that cross the spread, orders that rest at the near touch, and some never filled."""
    at_quote = trades.join_asof(quotes, on="time", by="sym", check_sortedness=False)
    events, taken = [], set()
    for number, start in enumerate(range(20, trades.height - 80, 70), 1_001):
        first = at_quote.row(start, named=True)
        side, passive = rng.choice(["buy", "sell"]), rng.random() < 0.3
        touch = "ask" if (side == "buy") != passive else "bid"
        market = at_quote.slice(start, 400).filter(sym=first["sym"])
        count, most = rng.choice([0, 1, 2, 2, 3, 3, 4, 4]), 0.07 + 0.02 * (number % 5)
        fills = paced_fills(market, touch, count, most, taken)
        order = {"sym": first["sym"], "order_id": number, "side": side}
        order |= {"quantity": sum(fill["size"] for fill in fills) or 500}
        order |= {"broker": rng.choice(["north", "south"])}
        events.append({"time": first["time"], **order, "state": "N"})
        for fill in fills:
            state = "F" if fill is fills[-1] else "PF"
            done = {"state": state, "fill_price": fill["price"], "fill_size": fill["size"]}
            events.append({"time": fill["time"], **order, **done})
        if not fills:
            events.append({"time": first["time"] + dt.timedelta(seconds=20), **order, "state": "C"})
    return pl.DataFrame(events).sort("time", maintain_order=True)


def order_events(rng, sym, mid):
    """Ten minutes of orders that gather about a wandering price, with the levels that they change."""
    resting, totals, ids = {}, defaultdict(int), itertools.count(mid * 1_000)
    for step in range(-60, 1_200):  # the opening book comes first, as one event
        time = OPEN + dt.timedelta(milliseconds=0 if step < 0 else step * 500 + rng.randint(1, 499))
        mid += rng.choice([-1, 1]) if step > 0 and rng.random() < 0.06 else 0
        passed = [n for n, (side, price, _) in resting.items() if (price - mid) * AWAY[side] < 0]
        if passed or (step >= 0 and rng.random() < len(resting) / 130):
            number = (
                max(passed, key=lambda n: abs(resting[n][1] - mid))
                if passed
                else rng.choice(list(resting))
            )
            side, price, size = resting.pop(number)
            action, change = "execute" if passed else "cancel", -size
            if not passed and size > 100 and rng.random() < 0.2:
                action, change, size = "modify", -100, size - 100
                resting[number] = side, price, size
        else:
            side, number, action = rng.choice(list(AWAY)), next(ids), "add"
            price = mid + AWAY[side] * (1 + int(rng.expovariate(0.22)))
            size = change = 100 * rng.choice([1, 1, 1, 2, 2, 3, 5, 10, 25])
            resting[number] = side, price, size
        totals[side, price] += change
        event = {"time": time, "sym": sym, "order_id": number, "action": action, "side": side}
        yield event | {"price": price / 100, "size": size, "total": totals[side, price]}


def venue_quotes(rng, quotes):
    """Three venues quote at or behind the best, and each follows it as soon as it moves."""
    for quote in quotes.rows(named=True):
        for delay, venue in enumerate(rng.sample(["ARCA", "BATS", "NYSE"], 3)):
            row = {"time": quote["time"] + dt.timedelta(milliseconds=delay), "sym": quote["sym"]}
            row["venue"] = venue
            for side, away in AWAY.items():
                row[side] = round(quote[side] + away * rng.choice([0, 0, 1, 2]) / 100, 2)
            yield row | {f"{side}_size": 100 * rng.randint(1, 6) for side in AWAY}


def event_tables(quotes):
    rng = random.Random(2025)
    rows = [row for sym in ("ACME", "BOLT") for row in order_events(rng, sym, SYMBOLS[sym])]
    events = (
        pl.DataFrame(rows)
        .with_columns(pl.col("time").dt.replace_time_zone("America/New_York"))
        .sort("time", "sym", maintain_order=True)
    )
    return {
        "order_events.parquet": events.drop("total"),
        "updates.parquet": events.select("time", "sym", "side", "price", size="total"),
        "venue_quotes.parquet": pl.DataFrame(venue_quotes(rng, quotes.head(1_200)))
        .with_columns(pl.col("time").dt.convert_time_zone("America/New_York"))
        .sort("time", maintain_order=True),
    }


def tardis_updates():
    """A made-up coin as Tardis's incremental_book_L2: one snapshot, then the levels that change."""
    events = pl.DataFrame(order_events(random.Random(2026), "ACMEUSDT", SYMBOLS["ACME"]))
    micros = pl.col("time").dt.epoch("us")
    return events.unique(["time", "side", "price"], keep="last", maintain_order=True).select(
        exchange=pl.lit("binance"),
        symbol="sym",
        timestamp=micros,
        local_timestamp=micros + 1_850,
        is_snapshot=pl.col("time") == OPEN,
        side="side",
        price="price",
        amount=pl.col("total") / 8,
    )


def tables():
    rng, rows = random.Random(2024), defaultdict(list)
    for sym, mid in SYMBOLS.items():
        simulate(rng, sym, mid, rows)
    for flight in FLIGHTS:
        plant_flight(rows, *flight)
    book, trades = (
        pl.DataFrame(rows[name])
        .with_columns(pl.col("time").dt.replace_time_zone("America/New_York"))
        .sort("time", "sym")
        for name in ("book", "trades")
    )
    quotes = book.select(
        "time", "sym", bid="bid1", ask="ask1", bid_size="bid_size1", ask_size="ask_size1"
    )
    return {
        "trades.parquet": trades,
        "trades.csv": trades,
        "quotes.parquet": quotes,
        "book.parquet": book,
        "orders.csv": order_log(rng, trades, quotes),
        **event_tables(quotes),
        "tardis_book_L2.csv.gz": tardis_updates(),
        **make_sample_month.tables(),
        **make_sample_accounts.tables(),
    }


if __name__ == "__main__":
    for name, table in tables().items():
        if name.endswith(".csv"):
            table.write_csv(FOLDER / name, datetime_format="%Y-%m-%dT%H:%M:%S%.3f%:z")
        elif name.endswith(".csv.gz"):
            (FOLDER / name).write_bytes(gzip.compress(table.write_csv().encode(), mtime=0))
        else:
            table.write_parquet(FOLDER / name)
