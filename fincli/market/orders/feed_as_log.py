"""An order feed, whose rows are actions with one size, as the log that `tca` and others read."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.stream import ARRIVES, COMPLETES, ENDS, FILLS, REPLACED, Frames, Step, Stream
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import tidy
from fincli.engine.sorter import stack
from fincli.market.orders.events import ACTION, CANCEL, FILL, NEW, REPLACE
from fincli.market.orders.following import Follower
from fincli.market.orders.order_ids import ORDER

_IS_FILL, _LEFT = ACTION == FILL, pl.col("left")
_STATE = (
    pl.when(ACTION == NEW)
    .then(pl.lit(ARRIVES))
    .when(_IS_FILL)
    .then(pl.when(_LEFT == 0).then(pl.lit(COMPLETES)).otherwise(pl.lit(FILLS)))
    .when((ACTION == REPLACE) | ((ACTION == CANCEL) & (_LEFT > 0)))
    .then(pl.lit(REPLACED))
    .otherwise(pl.lit(ENDS))
)
_FILL_SIZE = pl.when(_IS_FILL).then("size")
_QUANTITY = tidy(_FILL_SIZE.fill_null(0).cum_sum().over(ORDER) + _LEFT)
_OF_A_FEED = (ORDER, "action", "price", "size", "left", "withdrawn", "age", "messages")


def as_log(feed: Stream, run: Attempt) -> Stream:
    """A partial cancel lowers its order's quantity, as a replace does."""
    shape = feed.shape

    def read(step: Step) -> Frames:
        follower = Follower(
            {}, shape.clock, ["side"], of_a_log=False, removes_fills=shape.removes_fills
        )
        events = stack(map(follower.events, run.in_time_order(feed, shape.keys)))
        log = events.with_columns(
            pl.col("order_id").cast(pl.String),
            state=_STATE,
            quantity=pl.when(_STATE.is_in([ARRIVES, REPLACED])).then(_QUANTITY),
            fill_price=pl.when(_IS_FILL).then("price"),
            fill_size=_FILL_SIZE,
        )
        yield step(log.drop(_OF_A_FEED))

    roles = (*shape.roles, "state", "quantity", "fill_price", "fill_size")
    return Stream(feed.name, replace(shape, roles=roles, is_feed=True), read, feed.period)
