"""Order logs for the benchmark."""

import numpy as np
import polars as pl
import pyarrow.parquet as pq

from tests.benchmarks.event_data import OPEN_NS, SESSION_NS

_CHUNK = 2_000_000


def _orders(rng, first, count, span):
    """Each is added, and then cancelled or, one time in ten, executed."""
    added = pl.DataFrame(
        {
            "time": np.sort(rng.integers(0, span - 10**10, count)),
            "order_id": np.arange(first, first + count),
            "account": rng.integers(0, 1_000, count),
            "sym": rng.integers(0, 20, count),
            "action": "add",
            "side": rng.choice(["buy", "sell"], count),
            "price": rng.integers(9_900, 10_100, count) / 100,
            "size": rng.integers(1, 10, count) * 100,
        }
    ).with_columns(pl.format("A{}", "account"), sym=pl.format("S{}", "sym"))
    ended = added.with_columns(
        pl.col("time") + pl.Series(10 ** rng.uniform(4, 10, count)).cast(pl.Int64),
        action=pl.Series(rng.choice(["cancel", "execute"], count, p=[0.9, 0.1])),
    )
    return pl.concat([added, ended]).sort("time", maintain_order=True)


def write_accounts(path, rows):
    """Order events of 1,000 accounts, in one day."""
    rng, chunks, writer = np.random.default_rng(11), -(-rows // _CHUNK), None
    span = SESSION_NS // chunks
    for nth in range(chunks):
        events = _orders(rng, nth * _CHUNK, min(rows, _CHUNK) // 2, span)
        time = (pl.col("time") + OPEN_NS + nth * span).cast(pl.Datetime("ns"))
        table = events.with_columns(time).to_arrow(compat_level=pl.CompatLevel.oldest())
        writer = writer or pq.ParquetWriter(path, table.schema, compression="zstd")
        writer.write_table(table, row_group_size=125_000)
    writer.close()


def write_fix(path, orders):
    """The benchmark's orders as execution reports."""
    is_fill = pl.col("fill_size") > 0
    fill = pl.format("150=F|39=1|31={}|32={}", "fill_price", "fill_size")
    reports = orders.with_row_index("exec").select(
        pl.format(
            "8=FIX.4.4|9=200|35=8|49=BROKER|56=DESK|37=O{}|11=C{}|17=E{}|55={}|54={}|{}|60={}|10=000|",
            *("order_id", "order_id", "exec", "sym"),
            pl.when(pl.col("side") == "BUY").then(1).otherwise(2),
            pl.when(is_fill).then(fill).otherwise(pl.lit("150=0|39=0")),
            pl.col("time").dt.strftime("%Y%m%d-%H:%M:%S%.6f"),
        ).str.replace_all("|", "\x01", literal=True)
    )
    reports.write_csv(path, include_header=False, quote_style="never")
