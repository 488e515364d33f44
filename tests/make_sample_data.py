"""Write sample_data/: `python -m tests.make_sample_data`. The same seed gives the same rows.

One simulated book for each symbol is the source of everything: quotes are its best level, trades
take size from it, and orders are filled by some of those trades.
"""

import datetime as dt
import random
from collections import defaultdict
from pathlib import Path

import polars as pl

FOLDER = Path(__file__).parent.parent / "sample_data"
OPEN = dt.datetime(2024, 3, 4, 9, 30)
LEVELS = 10
STEPS = 2_400  # snapshots of each symbol, over an hour
SYMBOLS = {"ACME": 18_725, "BOLT": 4_210, "CRUX": 965}  # opening mids, in cents
# Size that is shown at the best price and then pulled: symbol, step, side, size.
FADES = [("ACME", 600, "bid", 9_000), ("ACME", 1_900, "ask", 7_500), ("BOLT", 1_200, "ask", 12_000)]
# The same size, taken by a trade: a drop, but no fade.
SWEEPS = [("CRUX", 900, "bid", 8_000)]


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


def order_log(rng, trades, quotes):
    """Orders that cross the spread, orders that rest at the near touch, and some never filled."""
    at_quote = trades.join_asof(quotes, on="time", by="sym", check_sortedness=False)
    events = []
    for number, start in enumerate(range(20, trades.height - 80, 70), 1_001):
        first = at_quote.row(start, named=True)
        side, passive = rng.choice(["buy", "sell"]), rng.random() < 0.3
        touch = "ask" if (side == "buy") != passive else "bid"
        later = at_quote.slice(start + 1, 60).filter(sym=first["sym"], price=pl.col(touch))
        fills = later.head(rng.choice([0, 1, 2, 2, 3, 3, 4, 4])).rows(named=True)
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


def tables():
    rng, rows = random.Random(2024), defaultdict(list)
    for sym, mid in SYMBOLS.items():
        simulate(rng, sym, mid, rows)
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
    }


if __name__ == "__main__":
    for name, table in tables().items():
        if name.endswith(".csv"):
            table.write_csv(FOLDER / name, datetime_format="%Y-%m-%dT%H:%M:%S%.3f%:z")
        else:
            table.write_parquet(FOLDER / name)
