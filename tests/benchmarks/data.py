"""Seeded benchmark inputs: one day, Zipf-like activity across symbols, nanosecond times."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import polars as pl

from tests.benchmarks.event_data import write_order_events, write_updates
from tests.benchmarks.message_data import write_capture, write_executions
from tests.benchmarks.order_data import write_accounts, write_fix

OPEN_NS = 1_709_562_600 * 10**9  # 2024-03-04 14:30 UTC
SESSION_NS = 23_400 * 10**9
LEVELS = 10


def _ticks(rng, rows, symbols):
    """Times, symbols and a mid in cents that drifts through the day."""
    times = np.sort(rng.integers(0, SESSION_NS, rows))
    weights = 1 / np.arange(1, symbols + 1)
    ids = rng.choice(symbols, rows, p=weights / weights.sum())
    base = np.random.default_rng(0).integers(1_000, 50_000, symbols)
    cents = (base[ids] * (1 + 0.01 * np.sin(times / 3e12 + ids))).astype(np.int64)
    names = pl.Series([f"S{number:04d}" for number in range(symbols)])
    time = pl.Series(times + OPEN_NS).cast(pl.Datetime("ns"))
    return pl.DataFrame({"time": time, "sym": names.gather(ids)}), cents


def trades(rows, symbols=500):
    rng = np.random.default_rng(1)
    frame, cents = _ticks(rng, rows, symbols)
    price = (cents + rng.integers(-3, 4, rows)) / 100
    return frame.with_columns(price=price, size=rng.integers(1, 1_000, rows))


def sided_trades(rows, symbols=500):
    sides = pl.Series(["buy", "sell"]).gather(np.random.default_rng(6).integers(0, 2, rows))
    return trades(rows, symbols).with_columns(side=sides)


def numbered_trades(rows):
    return trades(rows).with_columns(trade_id=pl.int_range(1, rows + 1))


def write_tardis(path, rows, files):
    """Trades as Tardis ships them, in one gzip or a folder of several."""
    stamp = pl.col("time").dt.epoch("us")
    frame = sided_trades(rows, symbols=50).select(
        exchange=pl.lit("binance-futures"),
        symbol=pl.col("sym") + "USDT",
        timestamp=stamp,
        local_timestamp=stamp + np.random.default_rng(7).integers(500, 5_000, rows),
        id=pl.int_range(10**8, 10**8 + rows),
        side="side",
        price="price",
        amount=(pl.col("size") / 1_000).round(3),
    )
    if files > 1:
        path.mkdir(exist_ok=True)
    for number, part in enumerate(frame.iter_slices(rows // files)):
        with gzip.open(path / f"{number}.csv.gz" if files > 1 else path, "wb", 6) as packed:
            for nth, piece in enumerate(part.iter_slices(1_000_000)):
                packed.write(piece.write_csv(include_header=not nth).encode())


def quotes(rows):
    rng = np.random.default_rng(2)
    frame, cents = _ticks(rng, rows, 500)
    return frame.with_columns(
        bid=(cents - rng.integers(1, 4, rows)) / 100,
        ask=(cents + rng.integers(1, 4, rows)) / 100,
        bid_size=rng.integers(1, 1_000, rows),
        ask_size=rng.integers(1, 1_000, rows),
    )


def books(rows, levels=LEVELS):
    rng = np.random.default_rng(3)
    frame, cents = _ticks(rng, rows, 500)
    columns = {}
    for level in range(1, levels + 1):
        for side, sign in (("bid", -1), ("ask", 1)):
            columns[f"{side}{level}"] = (cents + levels + sign * level) / 100
            columns[f"{side}_size{level}"] = rng.integers(1, 500, rows)
    return frame.with_columns(**columns)


def array_books(rows):
    """The same books with each side as [[prices], [sizes]]."""

    def side(name):
        rows_of = [
            pl.concat_arr(pl.col(f"{stem}{n}").cast(pl.Float64) for n in range(1, LEVELS + 1))
            for stem in (name, f"{name}_size")
        ]
        return pl.concat_arr(rows_of).reshape((-1, 2, LEVELS)).cast(pl.List(pl.List(pl.Float64)))

    return books(rows).select("time", "sym", bids=side("bid"), asks=side("ask"))


def orders(count):
    """An event log: each order arrives, fills in part, then in full."""
    rng = np.random.default_rng(4)
    frame, cents = _ticks(rng, count, 500)
    frame = frame.with_columns(order_id=np.arange(count), side=rng.choice(["BUY", "SELL"], count))
    events = [
        frame.with_columns(
            pl.col("time") + pl.duration(seconds=step, time_unit="ns"),
            state=pl.lit(state),
            fill_price=(cents + rng.integers(-3, 4, count)) / 100 if step else None,
            fill_size=rng.integers(1, 500, count) * bool(step),
        )
        for step, state in enumerate(["N", "PF", "F"])
    ]
    return pl.concat(events, how="vertical_relaxed").sort("time")


MAKERS = {
    "trades": trades,
    "sided": sided_trades,
    "numbered": numbered_trades,
    "quotes": quotes,
    "books": books,
    "arrays": array_books,
    "orders": orders,
    "onesym": lambda rows: trades(rows, 1),
    "manysyms": lambda rows: trades(rows, 100_000),
    "shuffled": lambda rows: trades(rows).sample(fraction=1, shuffle=True, seed=5),
    "bysym": lambda rows: trades(rows).sort("sym", "time"),
    "quotesbysym": lambda rows: quotes(rows).sort("sym", "time"),
    "books100": lambda rows: books(rows, 100),
    "books1000": lambda rows: books(rows, 1_000),
}


def ensure(folder: Path, name: str) -> Path:
    """Write `kind_rows.ending` (`trades_20M.parquet`, `trades_5M.2000files`) unless it exists."""
    path = folder / name
    if path.exists():
        return path
    stem, ending = name.split(".", 1)
    kind, count = stem.split("_")
    rows = int(count[:-1]) * {"k": 10**3, "M": 10**6}[count[-1]]
    draft = folder / f"draft-{name}"
    if kind.startswith("updates"):
        write_updates(draft, rows, int(kind.removeprefix("updates")))
    elif kind == "accounts":
        write_accounts(draft, rows)
    elif kind in ("capture", "executions"):
        write = write_capture if kind == "capture" else write_executions
        write(draft, sided_trades(rows // 2, symbols=50))
    elif kind == "fix":
        write_fix(draft, orders(rows // 3))
    elif kind == "tardis":
        write_tardis(draft, rows, 1_000 if ending == "1000gz" else 1)
    elif ending == "dbn":
        write_order_events(draft, rows)
    elif ending == "csv.gz":
        with ensure(folder, f"{stem}.csv").open("rb") as text, gzip.open(draft, "wb", 1) as packed:
            shutil.copyfileobj(text, packed)
    elif ending == "csv":
        MAKERS[kind](rows).write_csv(draft)
    elif ending == "parquet":
        MAKERS[kind](rows).write_parquet(draft)
    else:
        draft.mkdir(exist_ok=True)
        for number, part in enumerate(MAKERS[kind](rows).iter_slices(rows // 2_000)):
            if ending == "2000csv":
                part.write_csv(draft / f"{number}.csv")
            else:
                part.write_parquet(draft / f"{number}.parquet")
    return draft.rename(path)
