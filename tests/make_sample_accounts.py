"""A made-up last half hour of one stock: two honest market makers, and one case of each rule."""

import datetime as dt
import itertools
import random

import polars as pl

START, SECONDS = dt.datetime(2024, 3, 4, 15, 30), 1_800


class Log:
    def __init__(self):
        self.rows, self._ids = [], itertools.count(1)

    def order(self, account, side, price, size, placed, action, ended):
        terms = {"account": account, "sym": "ACME", "order_id": next(self._ids)}
        for at, what in ((placed, "add"), (ended, action)):
            time = START + dt.timedelta(milliseconds=round(at * 1_000))
            self.rows.append(
                {"time": time, **terms, "action": what, "side": side, "price": price, "size": size}
            )


def make_markets(rng, log):
    for account, (side, price) in itertools.product(
        ["K1", "K2"], [("buy", 187.18), ("sell", 187.22)]
    ):
        at = rng.random()
        while (end := at + rng.uniform(10, 40)) < SECONDS - 330:
            log.order(account, side, price, 300, at, rng.choice(["cancel"] * 3 + ["execute"]), end)
            at = end + 0.01


def plant(log):
    for n in range(80):
        at = 200 + n * 0.02
        log.order("K3", "buy", round(187.1 + n % 5 * 0.01, 2), 100, at, "cancel", at + 0.001)
    log.order("K4", "buy", 187.19, 200, 500, "execute", 501.2)
    log.order("K4", "sell", 187.21, 6_000, 500.4, "cancel", 501.6)
    log.order("K5", "sell", 187.21, 200, 800, "execute", 801.5)
    for n, price in enumerate([187.19, 187.18, 187.17]):
        log.order("K5", "buy", price, 3_000, 800.3 + n * 0.2, "cancel", 802 + n * 0.1)
    for at in (1_000, 1_100, 1_200):
        for side in ("buy", "sell"):
            log.order("K6", side, 187.2, 500, at, "execute", at + 0.01)
    for n, at in enumerate((1_650, 1_740, 1_799)):
        log.order("K7", "buy", round(187.25 + n * 0.05, 2), 1_000, at, "execute", at + 0.01)


def tables():
    log = Log()
    make_markets(random.Random(2027), log)
    plant(log)
    orders = pl.DataFrame(log.rows).sort("time", maintain_order=True)
    fills = orders.filter(action="execute").select("time", "sym", "price", "size")
    others = [START + dt.timedelta(seconds=at) for at in range(1_510, SECONDS, 30)]
    tape = pl.DataFrame({"time": others}).with_columns(
        sym=pl.lit("ACME"), price=187.22, size=pl.lit(100, pl.Int64)
    )
    trades = pl.concat([fills.unique(maintain_order=True), tape]).sort("time", maintain_order=True)
    local = pl.col("time").dt.replace_time_zone("America/New_York")
    return {
        "account_orders.csv": orders.with_columns(local),
        "account_trades.csv": trades.with_columns(local),
    }
