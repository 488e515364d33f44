"""Which rows of an order log are fills, and of how much."""

import polars as pl

from fincli.contract.answers import NAME, answer
from fincli.contract.remarks import Remarks
from fincli.contract.stream import COMPLETES, CORRECTS, ENDS, FILLS, NEVER_FILLS
from fincli.engine.decimals import minus
from fincli.errors import DataError
from fincli.market.orders.doubts import count_orders
from fincli.market.orders.order_ids import ARRIVAL, ORDER
from fincli.market.orders.revisions import AS_REPORTED, EVENT, UNDOING, is_resent, revisions
from fincli.market.trades.usable import PRICE, SIZE, USABLE, mark_usable

_FILLED_BEFORE, _RESTATES, _STANDS = "~before", "~restates", "~stands"
_IB_ID = r"^([0-9a-f]{8}\.[0-9a-f]{8}(?:\.\d\d)+)\.\d\d$"
_STATE = pl.col("state")
_SAYS_FILLED = _STATE.is_in([FILLS, COMPLETES, CORRECTS])


def fills_in(
    events: pl.DataFrame, remarks: Remarks, *, apart: bool, as_reported: bool
) -> pl.DataFrame:
    """A row for each fill that counts. If they were given `apart`, states don't announce any.

    Fills `as_reported` count however often they were sent, and whatever became of them.
    """
    claimed = (SIZE != 0) | (SIZE.is_null() & ((PRICE != 0) | (_SAYS_FILLED & (not apart))))

    def usable(rows: pl.DataFrame) -> pl.DataFrame:
        return mark_usable(rows.filter(claimed), remarks, "fills").filter(USABLE)

    if as_reported:
        events = events.filter(~UNDOING)
    if "fill_size" in events.columns:
        price = "avg_price" if "avg_price" in events.columns else "fill_price"
        events = events.with_columns(price=price, size="fill_size")
        if not as_reported:
            events = _as_corrected_by_ib(_without_resent(events, remarks), remarks)
        events = _as_revised(events, remarks).filter(~_STATE.is_in(NEVER_FILLS).fill_null(False))
        fills = usable(events) if as_reported else _without_echoes(usable(events), remarks)
        _refuse_running_totals(fills)
    else:
        _doubt_carried_over(events, remarks)
        events = _with_increments(_from_last_undoing(events, remarks))
        fills = usable(events.with_columns(price="fill_price", size="fill_size"))
    _doubt_prices_of_zero(fills, remarks)
    return fills


def _doubt_prices_of_zero(fills: pl.DataFrame, remarks: Remarks) -> None:
    """A spread may trade on both sides of 0, and a cheap option within a tick of it."""
    if not (fills["price"] == 0).any():
        return
    others = PRICE.filter(PRICE != 0).unique().sort()
    reaches_zero = (others.min() <= others.diff().min().fill_null(0)).fill_null(False)
    if "sym" in fills.columns:
        reaches_zero = reaches_zero.over("sym")
    zeros = fills.filter(PRICE == 0, ~reaches_zero)["order_id"]
    what = "fills at a price of 0, which may stand for none"
    count_orders("stand-in-values/unsure", what, zeros, remarks)


def _doubt_carried_over(events: pl.DataFrame, remarks: Remarks) -> None:
    firsts = events.filter(pl.col(ORDER).is_first_distinct())
    count_orders(
        "odd-orders",
        "orders that begin with a cumulative quantity and no fill, which counts twice if it came "
        "from an order that they replace",
        firsts.filter(pl.col("cum_size") > 0, ARRIVAL, ~_SAYS_FILLED)["order_id"],
        remarks,
        answer("names the column with the ids of replaced orders", col={"replaces": NAME}),
    )


def _count_revised(what: str, fills: int, remarks: Remarks) -> None:
    remarks.count("revised-fills", what, fills, AS_REPORTED)


def _without_resent(events: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    if "exec_id" not in events.columns:
        return events
    kept = events.filter(~is_resent([ORDER]) | _STATE.is_in(NEVER_FILLS).fill_null(False))
    what = "fills sent again under the same ExecID, left out"
    _count_revised(what, events.height - kept.height, remarks)
    return kept


def _as_corrected_by_ib(events: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """At Interactive Brokers, an id that differs only after its last dot corrects that fill."""
    if "exec_id" not in events.columns:
        return events
    stem, rows = (
        pl.col("~stem"),
        events.with_columns(pl.col("exec_id").str.extract(_IB_ID).alias("~stem")),
    )
    if not rows["~stem"].count():
        return events
    is_last = stem.is_null() | (pl.col("exec_id") == pl.col("exec_id").max().over(ORDER, stem))
    first_time = pl.when(stem.is_null()).then("time").otherwise(pl.min("time").over(ORDER, stem))
    kept = rows.with_columns(time=first_time).filter(is_last).sort("time", maintain_order=True)
    _count_revised(
        "fills replaced by a later execId of theirs", events.height - kept.height, remarks
    )
    return kept


def _as_revised(events: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """Take busted fills back. A corrected one has its new price and size, and keeps its time."""
    if not events.select(UNDOING.any()).item():
        return events
    if not {"exec_id", "undoes"} <= set(events.columns):
        events = events.with_columns(exec_id=pl.lit(""), undoes=pl.lit(""))
    events = events.with_row_index(EVENT)
    revised, strays = revisions(events, [ORDER])
    if strays.height:
        raise _untraceable(strays, "that fill's row, with the columns ExecID and ExecRefID")
    _count_revised("fills taken back by a bust or correction", revised.height, remarks)
    void = revised.filter(pl.col("busted") | (SIZE == 0))[EVENT]
    standing = events.filter(~UNDOING, ~pl.col(EVENT).is_in(void.implode()))
    return standing.update(revised.select(EVENT, "price", "size"), on=EVENT)


def _from_last_undoing(events: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """Running totals are stated afresh by a bust or correction, so the rows before it are void."""
    undoing = events.filter(UNDOING)
    if not undoing.height:
        return events
    if "avg_price" not in events.columns:
        raise _untraceable(undoing, "the size of each fill, or the average price")
    what = "orders with a bust or correction, whose fills until then count as one"
    _count_revised(what, undoing[ORDER].n_unique(), remarks)
    later = UNDOING.cum_sum(reverse=True).over(ORDER) - UNDOING.cast(pl.UInt32)
    # It keeps the time of the fill that first brought the order so far.
    so_far, is_last = pl.col("cum_size"), UNDOING & (later == 0)
    marked = events.with_columns(is_last.alias(_RESTATES), (later == 0).alias(_STANDS))
    restated = so_far.filter(pl.col(_RESTATES)).first()
    grew = so_far > so_far.fill_null(0.0).cum_max().shift(fill_value=0.0)
    fill_times = pl.when(grew & ~UNDOING & ~pl.col(_STANDS)).then("time")
    reached = pl.coalesce(fill_times.filter(so_far >= restated).min(), fill_times.max())
    time = pl.coalesce(pl.when(_RESTATES).then(reached.over(ORDER)), "time")
    return marked.with_columns(time=time).filter(_STANDS)


def _untraceable(undoing: pl.DataFrame, remedy: str) -> DataError:
    return DataError(
        f"order {undoing['order_id'][0]!r} has a bust or correction, but which fill it takes back "
        f"can't be told. Add {remedy}, or leave the row out with --where."
    )


def _with_increments(events: pl.DataFrame) -> pl.DataFrame:
    """Fills from a cumulative quantity, and from the average price if that is all there is."""
    so_far = pl.col("cum_size")
    earlier = so_far.fill_null(0.0).cum_max().shift(fill_value=0.0).over(ORDER)
    fills = events.with_columns(earlier.alias(_FILLED_BEFORE)).filter(
        so_far > pl.col(_FILLED_BEFORE)
    )
    fills = fills.with_columns(fill_size=minus(so_far, pl.col(_FILLED_BEFORE)))
    if "avg_price" not in events.columns:
        return fills
    spent = so_far * pl.col("avg_price")
    price = (spent - spent.shift(fill_value=0.0).over(ORDER)) / pl.col("fill_size")
    if "face" in events.columns:  # an inverse contract's average is weighted by coins
        coins = so_far / pl.col("avg_price")
        harmonic = pl.col("fill_size") / (coins - coins.shift(fill_value=0.0).over(ORDER))
        price = pl.when(pl.col("face").is_null()).then(price).otherwise(harmonic)
    if "fill_price" in events.columns:  # that of a bust is of the fill that it takes back
        own = pl.col("fill_price")
        price = pl.when(~UNDOING & (own != 0)).then(own).otherwise(price)
    return fills.with_columns(fill_price=price)


def _without_echoes(fills: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """Drop a cancel's or replace's fill where it only repeats the last fill or the total."""
    other = ~_SAYS_FILLED.fill_null(True)
    if not fills.select(other.any()).item():
        return fills
    repeats = (SIZE.shift() == SIZE) & (PRICE.shift() == PRICE)
    totals = minus(SIZE, pl.when(other).then(0.0).otherwise(SIZE).cum_sum()) == 0
    kept = fills.filter(~(other & (repeats | totals).fill_null(False).over(ORDER)))
    what = "rows that are not fills by their state"
    _count_revised(f"{what} and repeat earlier ones, left out", fills.height - kept.height, remarks)
    # An order that is cancelled at once may report what it filled on that one row.
    is_borne_out = (_STATE == ENDS) & (pl.len().over(ORDER) == 1) & (pl.col("quantity") > SIZE)
    if "cum_size" in kept.columns:
        is_borne_out |= minus(SIZE.cum_sum().over(ORDER), pl.col("cum_size")) == 0
    count_orders(
        "odd-orders",
        f"{what}, yet carry one",
        kept.filter(other, ~is_borne_out.fill_null(False))["order_id"],
        remarks,
        answer("takes every row with a size as a fill", col={"state": ""}),
    )
    return kept


def _refuse_running_totals(fills: pl.DataFrame) -> None:
    """Stop where what is named like single fills must be an order's totals so far."""
    if "avg_price" not in fills.columns:
        fills = fills.join(
            fills.filter(pl.col("quantity") == SIZE), ORDER, how="semi", maintain_order="left"
        )
    per_order = fills.group_by(ORDER, maintain_order=True).agg(
        pl.first("order_id"),
        several=pl.len() > 1,
        climbs=(SIZE.diff() > 0).all() & (SIZE.last() == pl.first("quantity")),
        varies=pl.col("quantity").drop_nulls().n_unique() > 1,
    )
    suspect = pl.lit(True) if "avg_price" in fills.columns else pl.col("climbs") & ~pl.col("varies")
    found = per_order.filter("several", suspect)
    if found.height:
        raise DataError(
            f"the fills of order {found['order_id'][0]!r} look cumulative, and can't be added up. "
            "Name the size and price of each fill with --col fill_size=NAME --col fill_price=NAME, "
            "or the running totals with --col cum_size=NAME and --col avg_price=NAME."
        )
