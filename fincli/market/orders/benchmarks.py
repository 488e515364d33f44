"""What the market did around each order, from one pass of its trades."""

import re
from functools import partial

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.remarks import Remarks
from fincli.contract.stream import Frames
from fincli.declarations import units
from fincli.declarations.units import DAY
from fincli.engine import sums
from fincli.engine.asof import FOUND_AT, AsOf
from fincli.engine.decimals import minus, ratio, tidy
from fincli.engine.names import spelt_alike
from fincli.engine.pairing import Pairing
from fincli.engine.running import Running
from fincli.engine.sorter import stack
from fincli.errors import UsageError, did_you_mean
from fincli.market.orders.lives import Lives, needs_every_trade
from fincli.market.orders.order_ids import ORDER
from fincli.market.trades.usable import IS_USABLE, NOTIONAL_AND_VOLUME, PRICE, SIZE, mark_usable

IS_UNMATCHED = "~is unmatched"
_NAMES_COINS = "(?i)coin|base|(home|foreign)_?notional"
_OF_DAYS = ("open", "close", "prev_close")
_NAMES = ("open", "close", "prev-close", "twap", "pwp:30", "ex-own", "rank")
_TIME, _END, _DAY, _FILLED = pl.col("time"), pl.col("end_time"), pl.col("day"), pl.col("filled")


def benchmarks_named(given: units.Names | None) -> list[str]:
    """The names given to --benchmark, as the result's columns spell them."""
    for name in units.items(given):
        rate = re.fullmatch(r"pwp:(\d+(?:\.\d+)?)", name)
        if not (0 < float(rate[1]) <= 100 if rate else name in _NAMES):
            raise UsageError(
                f"--benchmark {name!r} is not known.{did_you_mean(name, _NAMES)} Give some of "
                f"{', '.join(_NAMES)}, where 30 is a percentage above 0 and up to 100."
            )
    return [re.sub("[-:]", "_", name) for name in units.items(given)]


def end_of_day(clock: Clock, time: pl.Expr) -> pl.Expr:
    return clock.bucket_end(clock.bucket_start(time, DAY), DAY)


class _Days:
    """Each day's open and close: its auctions, or else its first and last trades within hours."""

    def __init__(self, market: Pairing, hours: units.Names | None) -> None:
        self._keys, self._clock = market.keys, market.main.shape.clock
        spans = (text.partition("-")[::2] for text in units.items(hours))
        self._hours = [[units.time_of_day(edge, "--hours") for edge in span] for span in spans]
        self._ends: list[pl.DataFrame] = []

    def see(self, trades: pl.DataFrame) -> None:
        day, wall = self._clock.day(_TIME), self._clock.wall(_TIME) % DAY
        extremes = trades.select(pl.concat([_TIME.min(), _TIME.max()])).select(day).to_series()
        is_one_day = extremes.n_unique() == 1  # which spares each row a look at the calendar
        trades = trades.with_columns(day=pl.lit(extremes[0], extremes.dtype) if is_one_day else day)
        keys, ends = [*self._keys, "day"], {"open": "O", "close": "6"}
        for name, code in ends.items() if "auction" in trades.columns else ():
            marked = trades.filter(pl.col("auction").str.contains(code, literal=True))
            self._ends.append(marked.select(*keys, _TIME, PRICE, end=pl.lit(name), is_auction=True))
        if sessions := self._clock.sessions:
            trades = trades.filter(sessions.hold(_TIME))
        if self._hours:
            within = (
                (wall - since) % DAY < ((until - since) % DAY or DAY)
                for since, until in self._hours
            )
            trades = trades.filter(pl.any_horizontal(within))
        places = trades.with_row_index("at").group_by(self._keys if is_one_day else keys)
        end_places = places.agg(open=pl.first("at"), close=pl.last("at"))
        for name in ends:
            end_trades = trades[end_places[name]]
            self._ends.append(
                end_trades.select(*keys, _TIME, PRICE, end=pl.lit(name), is_auction=False)
            )

    def of(self, orders: pl.DataFrame, name: str, remarks: Remarks) -> pl.Series:
        is_open, day = name == "open", self._clock.day(_END if name == "close" else _TIME)
        ends = stack(self._ends).filter(end="open" if is_open else "close")
        ends = ends.sort(pl.col("is_auction") != is_open, _TIME, maintain_order=True)
        ends = ends.unique([*self._keys, "day"], keep="first" if is_open else "last").sort("day")
        asked = orders.select(*self._keys, day=day - (name == "prev_close")).with_row_index()
        matched = asked.sort("day").join_asof(
            ends,
            on="day",
            by=self._keys,
            tolerance=None if name == "prev_close" else 0,
            check_sortedness=False,
        )
        if (
            seconds := matched.select(self._clock.wall(_TIME) % DAY // units.SECOND).to_series()
        ).count():
            edges = (seconds.sort(nulls_last=True)[at] for at in (0, seconds.count() - 1))
            times = dict.fromkeys(f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in edges)
            remarks.note(
                f"market_{name} is of trades at {' to '.join(times)}; --hours can narrow that"
            )
        return matched.sort("index")["price"]


def _in_coins(orders: pl.DataFrame, market: Pairing) -> tuple[pl.DataFrame, pl.Expr | None]:
    """Inverse orders as their coins and money; and the market's sizes, unless those are coins."""
    if "face" not in orders.columns:
        return orders, None
    money = _FILLED * pl.col("face")
    orders = orders.with_columns(
        filled=pl.coalesce(money / pl.col("vwap"), _FILLED), notional=pl.coalesce(money, "notional")
    )
    if re.search(_NAMES_COINS, market.other.shape.sources.get("size", "")):
        return orders, None
    inverse = orders.drop_nulls("face").unique("sym")
    face = pl.lit(inverse["face"].first())
    if "sym" in market.keys:
        symbols = inverse["sym"].cast(pl.String)
        face = pl.col("sym").cast(pl.String).replace_strict(symbols, inverse["face"], default=None)
    return orders, pl.coalesce(SIZE * face / PRICE.replace(0, None), SIZE)


def against_market(
    orders: pl.DataFrame,
    market: Pairing,
    names: list[str],
    hours: units.Names | None,
    remarks: Remarks,
) -> pl.DataFrame:
    """For the orders that have an arrival: `market_vwap`, `market_volume`, and each of `names`."""
    keys, orders = market.keys, spelt_alike(orders.drop_nulls("time"), market.keys)
    orders, coins = _in_coins(orders, market)
    days = _Days(market, hours) if set(names) & set(_OF_DAYS) else None
    day_end = end_of_day(market.main.shape.clock, _TIME)
    spans = Lives(orders, keys, names, day_end) if any(map(needs_every_trade, names)) else None
    running = Running(keys, NOTIONAL_AND_VOLUME)

    def so_far() -> Frames:
        for batch in market.read(partial(mark_usable, remarks=remarks)):
            batch = batch if batch[IS_USABLE].all() else batch.filter(IS_USABLE)
            batch = batch if coins is None else batch.with_columns(size=coins)
            for see in [watcher.see for watcher in (days, spans) if watcher]:
                see(batch)
            yield batch.select(*keys, "time", *(["price"] if spans else [])).hstack(
                running.add(batch)
            )

    # What traded during each order: the running sums at its end, less those just before it.
    cursor = AsOf(so_far(), keys, market.lockstep)
    sums_at_edges = cursor.at(
        pl.concat(orders.select(*keys, time=edge) for edge in (_TIME - 1, _END))
    )
    cursor.finish()
    what = "orders with no market trades of their symbol that day"
    is_unmatched = market.count_uncovered(orders, what).alias(IS_UNMATCHED)
    earlier = sums_at_edges.head(orders.height)
    during = sums.less(sums_at_edges.slice(orders.height), earlier, NOTIONAL_AND_VOLUME)
    orders = orders.with_columns(market_notional=during["notional"], market_volume=during["volume"])
    money, volume = pl.col("market_notional"), pl.col("market_volume")
    others = minus(tidy(volume), _FILLED)
    filled_money = tidy(pl.col("notional").fill_null(0))
    measures: dict[str, pl.Expr] = {
        "ex_own": pl.when(others > 0).then(ratio(minus(tidy(money), filled_money), others))
    }
    if days:
        measures |= {n: pl.lit(days.of(orders, n, remarks)) for n in _OF_DAYS if n in names}
    if spans:
        day = market.main.shape.clock.day
        is_today = day(pl.lit(earlier[FOUND_AT])) == day(_TIME)
        measures |= spans.measures(pl.when(is_today).then(earlier["price"]))
    prices = (measures[name].alias(f"market_{name}") for name in names)
    in_contracts = [money / pl.col("face")] if "face" in orders.columns else []
    traded = pl.coalesce(*in_contracts, volume).alias("market_volume")
    return orders.select(ORDER, is_unmatched, traded, *prices, market_vwap=ratio(money, volume))
