"""Seeded feeds of five books, made a few million rows at a time."""

import numpy as np
import polars as pl
import pyarrow.parquet

OPEN_NS = 1_709_562_600 * 10**9
SESSION_NS = 23_400 * 10**9
BOOKS, MID_TICKS, CHUNK = 5, 50_000, 2_000_000
_MBO = np.dtype(
    "u1,u1,<u2,<u4,<u8,<u8,<i8,<u4,u1,u1,S1,S1,<u8,<i4,<u4"
)  # as Databento lays a record out


def _distances(rng, rows, farthest):
    """In ticks from the mid: half of the activity is near the top, and half anywhere."""
    near = np.minimum(rng.geometric(0.05, rows), farthest)
    return np.where(rng.random(rows) < 0.5, near, rng.integers(1, farthest + 1, rows))


def _times(rng, chunk, chunks, rows):
    return (
        OPEN_NS
        + SESSION_NS // chunks * chunk
        + np.sort(rng.integers(0, SESSION_NS // chunks, rows))
    )


def write_updates(path, rows, levels):
    """A quarter of the rows delete, which keeps each side near `levels`. An event is two rows."""
    rng, chunks, writer = np.random.default_rng(6), rows // CHUNK, None
    for chunk in range(chunks):
        signs = rng.choice([-1, 1], CHUNK)
        names = pl.Series([f"S{book}" for book in range(BOOKS)])
        table = pl.DataFrame(
            {
                "time": pl.Series(_times(rng, chunk, chunks, CHUNK // 2).repeat(2)).cast(
                    pl.Datetime("ns")
                ),
                "sym": names.gather(rng.integers(0, BOOKS, CHUNK // 2).repeat(2)),
                "side": pl.Series(["bid", "ask"]).gather((signs > 0).astype(int)),
                "price": (MID_TICKS + signs * _distances(rng, CHUNK, levels * 4 // 3)) / 100,
                "size": rng.integers(1, 1_000, CHUNK) * (rng.random(CHUNK) < 0.75),
            }
        ).to_arrow()
        writer = writer or pyarrow.parquet.ParquetWriter(path, table.schema, compression="zstd")
        writer.write_table(table, row_group_size=250_000)
    writer.close()


def write_order_events(path, rows):
    """DBN, in which each order is added and cancelled, and some 50,000 rest at a time."""
    import databento_dbn as dbn

    rng, chunks, orders = np.random.default_rng(7), rows // CHUNK, CHUNK // 2
    header = dbn.Metadata(
        "XNAS.ITCH", OPEN_NS, dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID, dbn.Schema.MBO
    )
    with open(path, "wb") as file:
        file.write(header.encode())
        for chunk in range(chunks):
            added = np.arange(orders)
            turns = np.argsort(np.concatenate([added, added + 1 + rng.exponential(50_000, orders)]))
            order, signs = turns % orders, rng.choice([-1, 1], orders)
            records, times = np.zeros(CHUNK, _MBO), _times(rng, chunk, chunks, CHUNK)
            fields = {
                0: _MBO.itemsize // 4,
                1: 160,
                2: 2,
                3: rng.integers(1, BOOKS + 1, orders)[order],
                4: times,
                5: chunk * orders + order + 1,
                6: ((MID_TICKS + signs * _distances(rng, orders, 3_000)) * 10**7)[order],
                7: rng.integers(1, 1_000, orders)[order],
                8: 128,
                10: np.where(turns < orders, b"A", b"C"),
                11: np.where(signs > 0, b"A", b"B")[order],
                12: times,
            }
            for place, values in fields.items():
                records[f"f{place}"] = values
            firsts = np.unique(records["f3"], return_index=True)[1]
            records["f8"][firsts] |= 32 * (chunk == 0)  # each book's first record is its snapshot
            file.write(records.tobytes())
