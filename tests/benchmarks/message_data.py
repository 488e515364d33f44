"""Trades as messages: a capture of Binance's streams, and a broker's FIX log."""

import gzip

import polars as pl

_CHUNK = 200_000


def _write_pairs(file, trades, first, second):
    """Two lines for each trade."""
    for rows in trades.with_row_index("id", 1).iter_slices(_CHUNK):
        file.write(rows.select(pl.concat_str(first, second).str.join("")).item().encode())


def write_capture(path, trades):
    """Each trade is followed by a change to its book."""
    time, stream = pl.col("time").dt.epoch("ms"), pl.col("sym").str.to_lowercase()
    trade = pl.format(
        '{{"stream":"{}@trade","data":{{"e":"trade","E":{},"s":"{}","t":{},"p":"{}","q":"{}",'
        '"T":{},"m":{}}}}}\n',
        *(stream, time + 1, "sym", "id", "price", "size", time, pl.col("side") == "sell"),
    )
    update = pl.format(
        '{{"stream":"{}@depth@100ms","data":{{"e":"depthUpdate","E":{},"s":"{}","U":{},"u":{},'
        '"b":[["{}","{}"]],"a":[]}}}}\n',
        *(stream, time + 2, "sym", "id", "id", "price", "size"),
    )
    with gzip.open(path, "wb", 6) as file:
        _write_pairs(file, trades, trade, update)


def write_executions(path, trades):
    """Each trade is an order that is acknowledged, and then filled."""
    time = pl.col("time").dt.strftime("%Y%m%d-%H:%M:%S%.3f")
    start = pl.format(
        "8=FIX.4.4|9=200|35=8|34={}|49=BROKER|52={}|56=DESK|11=C{}|37=O{}|38={}|54={}|55={}|60={}|",
        *("id", time, "id", "id", "size", 1 + (pl.col("side") == "sell").cast(int), "sym", time),
    )
    new = pl.format("{}17=A{}|150=0|39=0|14=0|151={}|6=0|10=000|\n", start, "id", "size")
    fill = pl.format(
        "{}17=E{}|150=F|39=2|31={}|32={}|14={}|151=0|6={}|10=000|\n",
        *(start, "id", "price", "size", "size", "price"),
    )
    with open(path, "wb") as file:
        _write_pairs(file, trades, new, fill)
