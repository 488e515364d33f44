"""An optional peer: hftbacktest replays a file of updates, and reads the best prices each second."""

import sys
import time

import hftbacktest as hft
import numpy as np
import polars as pl
from numba import njit


@njit
def best_bids_added_up(books):
    total = 0.0
    while books.elapse(1_000_000_000) == 0:
        for number in range(books.num_assets):
            total += books.depth(number).best_bid
    return total


def as_events(updates):
    events = np.zeros(updates.height, hft.event_dtype)
    sides = np.where(updates["side"] == "bid", hft.BUY_EVENT, hft.SELL_EVENT).astype("u8")
    events["ev"] = sides | np.uint64(hft.DEPTH_EVENT | hft.LOCAL_EVENT | hft.EXCH_EVENT)
    events["exch_ts"] = events["local_ts"] = updates["time"].cast(pl.Int64)
    events["px"], events["qty"] = updates["price"], updates["size"]
    return events


def as_asset(events):
    """It points into `events`, which the caller must keep alive."""
    asset = hft.BacktestAsset().data([events]).linear_asset(1.0).constant_order_latency(1, 1)
    return asset.risk_adverse_queue_model().no_partial_fill_exchange().tick_size(0.01).lot_size(1)


def seconds_for(path, rows=None):
    start = time.perf_counter()
    events = [as_events(own) for own in pl.read_parquet(path, n_rows=rows).partition_by("sym")]
    loaded = time.perf_counter()
    best_bids_added_up(hft.HashMapMarketDepthBacktest([as_asset(own) for own in events]))
    return loaded - start, time.perf_counter() - loaded


if __name__ == "__main__":
    seconds_for(sys.argv[1], 1_000)  # compiles
    print(
        "\nhftbacktest: {:.2f} s to read and convert, {:.2f} s to replay".format(
            *seconds_for(sys.argv[1])
        )
    )
