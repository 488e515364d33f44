"""Returns from one sampled price to the next, each with the signed money that traded meanwhile."""

from itertools import chain

import polars as pl

from fincli.contract.stream import Frames, Stream
from fincli.engine.adding import sums_by
from fincli.engine.attempt import Attempt
from fincli.engine.buckets import BucketTotals, bucketed, last_in_buckets
from fincli.engine.decimals import minus, ratio, tidy
from fincli.engine.plan import Totals
from fincli.engine.sorter import stack
from fincli.engine.tee import Backlog
from fincli.engine.terms import Product
from fincli.market.trades.usable import IS_USABLE
from fincli.metrics.plans import ohlc

RETURN, SIGNED_MONEY = pl.col("~return"), pl.col("~signed money")
_SIGNED, _GROSS, _STRETCH = "signed", "gross", "~stretch"
_CLOSE, _TIME = pl.col("close"), pl.col("time")


def log_change_bps(price: pl.Expr, before: pl.Expr) -> pl.Expr:
    """10,000 x ln(price / before); null unless both are above 0."""
    change = ratio(minus(price, before), before).log1p()
    return pl.when(price > 0, before > 0).then(tidy(change * 10_000))


class SampledReturns:
    """Takes prices and trades as they pass, each in order within its series."""

    def __init__(self, run: Attempt, trades: Stream, length: int, money: str) -> None:
        self._run, self._trades, self._length = run, trades, length
        self._series, self._clock = trades.shape.series, trades.shape.clock
        directed = IS_USABLE, "direction"
        terms = {
            _SIGNED: Product(("direction", money), directed),
            _GROSS: Product((money,), directed),
        }
        self._flows = BucketTotals([*self._series, "time"], terms, self._clock, length)
        self._of_prices, self._of_trades = Backlog(), Backlog()  # two threads may fill them

    def see_prices(self, rows: pl.DataFrame, price: pl.Expr) -> None:
        """Each of `rows` must have a `price`, which is worked out only for an interval's last."""
        last = last_in_buckets(rows, self._series, self._clock, self._length)
        closes = ohlc.closes(last, self._series, price)
        self._of_prices.extend([bucketed(closes, self._clock, self._length)])

    def see_trades(self, trades: pl.DataFrame) -> None:
        self._of_trades.extend(self._flows.add(trades))

    def returns(self) -> Frames:
        """After the last row: RETURN and SIGNED_MONEY, at the time of each later price."""
        series, clock = self._series, self._clock
        follows = pl.all_horizontal(
            *(pl.col(key) == pl.col(key).shift() for key in series),
            clock.day(_TIME) == clock.day(_TIME).shift(),
        )
        unfinished: list[pl.DataFrame] = []
        for frame in self._intervals():
            frame = stack([*unfinished, frame])
            # A stretch is an interval that has a price, with those just before it that have none.
            is_priced = frame["close"].is_not_null()
            stretches = is_priced.shift(fill_value=False).cum_sum().alias(_STRETCH)
            terms = {name: pl.col(name) for name in (_SIGNED, _GROSS)}
            priced = frame.filter(is_priced).select(*series, "time", "close")
            sums = sums_by(frame.with_columns(stretches), [_STRETCH], terms).head(priced.height)
            gross = pl.col(_GROSS)  # at whose last digit the rest of what cancels is rounded away
            yield (
                priced.hstack(sums)
                .with_columns(
                    pl.when(follows).then(log_change_bps(_CLOSE, _CLOSE.shift())).alias("~return"),
                    minus(gross + pl.col(_SIGNED), gross).alias("~signed money"),
                )
                .filter(RETURN.is_not_null())
            )
            if priced.height:
                rest = frame.slice(is_priced.arg_true()[-1])
                same = (pl.col(key) == pl.col(key).first() for key in series)
                unfinished = [rest.filter(*same, clock.day(_TIME) == clock.day(_TIME).first())]

    def _intervals(self) -> Frames:
        """In order of series and time, which is that of the last price, where there is one."""
        self._of_trades.extend(self._flows.rest())
        keys = [*self._series, "time"]
        totals = Totals(
            stream=self._trades,
            parts=chain(self._of_prices.drain(), self._of_trades.drain()),
            keys=keys,
            picks=ohlc.CLOSE_PICKS,
            measures={"time": ohlc.CLOSE_TIME.fill_null(_TIME)},
            columns=[*keys, "close", _SIGNED, _GROSS],
            split=None,
        )
        return (frame[totals.columns] for frame in totals.finish(self._run, totals.parts))
