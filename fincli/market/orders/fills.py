"""Which rows of an order log are fills, and of how much: the one rule that all commands share."""

import polars as pl
from msgspec import Struct

from fincli.contract.answers import CONDITION, NAME, answer
from fincli.contract.clock import Clock
from fincli.contract.remarks import Remarks
from fincli.contract.stream import (
    ARRIVES,
    COMPLETES,
    CORRECTS,
    ENDS,
    FILLS,
    NEVER_FILLS,
    NOTICE,
    POOL,
    ROW,
    ROWS_OF_A_FILE,
    UNKNOWN,
)
from fincli.declarations.units import DAY
from fincli.engine.decimals import minus
from fincli.errors import DataError, listing
from fincli.market.orders.doubts import count_orders
from fincli.market.orders.order_ids import ARRIVAL, IS_ARRIVAL, ORDER, OrderNumbers
from fincli.market.orders.parents import booked_twice
from fincli.market.orders.revisions import (
    AS_REPORTED,
    EVENT,
    IB_STEM,
    REVISION,
    UNDOING,
    is_resent,
    revisions,
    terms_of,
)
from fincli.market.trades.usable import PRICE, SIZE

IS_FILL = "~is a fill"
FILL_TIME = "~filled at"  # among running totals, where a bust restates the fills before it
IS_CHOSEN = "~is chosen"  # other rows may bust a fill, but raise no finding
_FILLED_BEFORE, _RESTATES, _STANDS = "~before", "~restates", "~stands"
_STATE = pl.col("state")
SAYS_FILLED = _STATE.is_in([FILLS, COMPLETES, CORRECTS])
_CLAIMS_A_FILL = (SIZE != 0) | (SIZE.is_null() & ((PRICE != 0) | SAYS_FILLED))
_IS_NEVER_A_FILL = _STATE.is_in(NEVER_FILLS).fill_null(False)
# Such a row is a fill, unless another row of its order busts or repeats it.
MAY_BE_FILL = _CLAIMS_A_FILL.fill_null(False) & ~_IS_NEVER_A_FILL & ~UNDOING


class Rules(Struct, frozen=True):
    clock: Clock
    as_reported: bool = False  # fills count however often they were sent, and whatever came of them
    dedupe: bool | None = None


def fills_among(rows: pl.DataFrame) -> pl.DataFrame:
    """Of settled rows."""
    fills = rows.filter(IS_FILL).drop(IS_FILL)
    return (
        fills.with_columns(time=FILL_TIME).drop(FILL_TIME) if FILL_TIME in rows.columns else fills
    )


def with_terms(rows: pl.DataFrame) -> pl.DataFrame:
    """With the `price` and `size` that each row reports, and the columns that every rule needs."""
    none = pl.lit(None, pl.Float64)
    is_single = "fill_size" in rows.columns
    price = "avg_price" if "avg_price" in rows.columns else "fill_price"
    blanks = {"state": pl.lit(None, pl.String), "order_id": pl.lit("")}
    return rows.with_columns(
        price=price if is_single else none,
        size="fill_size" if is_single else none,
        **{name: blank for name, blank in blanks.items() if name not in rows.columns},
    )


def fills_in(
    rows: pl.DataFrame, rules: Rules, remarks: Remarks, *, may_lack_fills: bool
) -> pl.DataFrame:
    """Of all the rows of some orders: the ROW and the terms of each fill that stands."""
    events = _numbered(rows, rules.clock)
    if rules.as_reported:
        events = events.filter(~UNDOING)
    if "fill_size" in events.columns:
        if not rules.as_reported:
            events = _as_corrected_by_ib(_without_resent(events, rules, remarks), remarks)
        events = _as_revised(events, remarks, may_lack_fills=may_lack_fills)
        fills = events.filter(MAY_BE_FILL)
        fills = fills if rules.as_reported else _without_echoes(fills, remarks)
        _refuse_running_totals(fills.filter(IS_CHOSEN))
    else:
        _doubt_carried_over(events.filter(IS_CHOSEN), remarks)
        fills = _with_increments(_from_last_undoing(events, remarks))
        fills = fills.with_columns(price="fill_price", size="fill_size")
    if "parent_id" in fills.columns and not rules.as_reported:
        is_twice = pl.col(ROW).is_in(booked_twice(fills).implode())
        what = "parents' fills that repeat their children's, left out"
        _count_revised(what, fills.filter(is_twice), remarks)
        fills = fills.filter(~is_twice)
    fills = _with_whole_orders_fees(fills, events) if "fee" in fills.columns else fills
    is_retimed = "time" in rows.columns and "fill_size" not in rows.columns
    return fills.select(ROW, *terms_of(fills), *[pl.col("time").alias(FILL_TIME)] * is_retimed)


def _numbered(rows: pl.DataFrame, clock: Clock) -> pl.DataFrame:
    """In time order. A fill that names no order is one by itself."""
    blanks = {"time": pl.lit(None, pl.Int64), "quantity": pl.lit(None, pl.Float64)}
    rows = rows.with_columns(
        _STATE.eq_missing(ARRIVES).alias(IS_ARRIVAL),
        **{name: blank for name, blank in blanks.items() if name not in rows.columns},
    )
    # A bust may bear the time of its order, and is known by its ids wherever it lies.
    rows = rows.sort("time", ROW)
    numbers = OrderNumbers(clock, by_symbol="sym" in rows.columns)
    events = numbers.added_to(rows)
    alone = pl.int_range(pl.len(), dtype=pl.UInt32) + numbers.count
    return events.with_columns(pl.col(ORDER).fill_null(alone))


def _with_whole_orders_fees(fills: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """A notice such as Calculated has the whole order's commission, which its fills then share."""
    fee, total = pl.col("fee"), pl.col("total")
    notices = events.filter(_STATE == NOTICE, fee != 0)
    totals = notices.group_by(ORDER).agg(total=fee.last(), noticed=pl.last("time"))
    is_whole = (total.abs() >= fee.sum().abs()) & pl.col("noticed").ge(pl.max("time")).fill_null(
        True
    )
    shared = pl.when(is_whole).then(total * SIZE / SIZE.sum()).otherwise(fee)
    fills = fills.join(totals, ORDER, how="left", maintain_order="left")
    return fills.with_columns(fee=shared.over(ORDER)) if totals.height else fills


def _doubt_carried_over(events: pl.DataFrame, remarks: Remarks) -> None:
    firsts = events.filter(pl.col(ORDER).is_first_distinct())
    count_orders(
        "odd-orders",
        "orders that begin with a cumulative quantity and no fill, which counts twice if it came "
        "from an order that they replace",
        firsts.filter(pl.col("cum_size") > 0, ARRIVAL, ~SAYS_FILLED)["order_id"],
        remarks,
        answer("names the column with the ids of replaced orders", col={"replaces": NAME}),
    )


def _count_revised(what: str, fills: pl.DataFrame, remarks: Remarks) -> None:
    remarks.count("revised-fills", what, fills[IS_CHOSEN].sum(), AS_REPORTED)


def _without_resent(events: pl.DataFrame, rules: Rules, remarks: Remarks) -> pl.DataFrame:
    """An ExecID need be unique only within a day, so one of another day and file is a doubt."""
    if "exec_id" not in events.columns:
        return events
    symbol = ["sym"] if "sym" in events.columns else []
    # A resent acknowledgement may seem to begin another order, but is of the same day.
    keys, time = [*symbol, "order_id"], pl.col("time")
    alike = [*keys, "exec_id", "price", "size"]
    is_apart = (time.diff().over(alike) > DAY // 2).fill_null(False)
    is_own_order = (pl.col(ORDER).diff().over(alike) != 0) & (pl.col("order_id") != "")
    is_elsewhere = (pl.col(ROW) // ROWS_OF_A_FILE).diff().over(alike) != 0
    events = events.with_columns(
        is_again=is_resent(keys) & ~_IS_NEVER_A_FILL & ~(is_apart & is_own_order).fill_null(False),
        is_in_doubt=is_apart & is_elsewhere,
        are_chosen=pl.col(IS_CHOSEN) & pl.col(IS_CHOSEN).shift().over(alike),
    )
    if rules.dedupe is None:
        _doubt_other_days(events, symbol, remarks)
    is_left_out = pl.col("is_again") & (~pl.col("is_in_doubt") | bool(rules.dedupe))
    what = "fills sent again under the same ExecID, left out"
    _count_revised(what, events.filter(is_left_out), remarks)
    return events.filter(~is_left_out)


def _doubt_other_days(events: pl.DataFrame, symbol: list[str], remarks: Remarks) -> None:
    """Where an ExecID also comes back with other terms, the ids restart each day."""
    fills = events.filter("is_again", "is_in_doubt", "are_chosen")
    named, ids = (
        events.filter(MAY_BE_FILL, ~pl.col("exec_id").is_in(["", "0"])),
        [*symbol, "exec_id"],
    )
    restart = named.n_unique(ids) < named.n_unique([*ids, "price", "size"])
    remarks.count(
        "repeated-rows/shared-id" if restart else "repeated-rows/unsure",
        f"fills with the ExecID ({listing(fills['exec_id'], 5)}) and terms of one in another "
        "file, but of another day",
        fills.height,
        answer("leaves them out as sent again", dedupe=True),
        answer("counts them", dedupe=False),
    )


def _as_corrected_by_ib(events: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """The first report of a fill gets the terms of its last."""
    if "exec_id" not in events.columns or not events.select(IB_STEM.count()).item():
        return events
    is_plain, last = IB_STEM.is_null(), pl.col("exec_id").str.slice(-2).cast(pl.Int8, strict=False)
    terms = (
        pl.when(is_plain).then(name).otherwise(pl.col(name).sort_by(last).last().over(IB_STEM))
        for name in terms_of(events)
    )
    is_kept = is_plain | IB_STEM.is_first_distinct()
    _count_revised("fills replaced by a later execId of theirs", events.filter(~is_kept), remarks)
    return events.with_columns(terms).filter(is_kept)


def _as_revised(events: pl.DataFrame, remarks: Remarks, *, may_lack_fills: bool) -> pl.DataFrame:
    """Take busted fills back. A corrected one has its new terms, and keeps its time."""
    if not events.select(UNDOING.any()).item():
        return events
    if not {"exec_id", "undoes"} <= set(events.columns):
        events = events.with_columns(exec_id=pl.lit(""), undoes=pl.lit(""))
    traced = []
    # Within its own order first. A bust may also have another id, or an earlier time.
    for keys, order in (([ORDER], []), (["sym" if "sym" in events.columns else POOL], [UNDOING])):
        numbered = events.sort(order, maintain_order=True) if order else events
        numbered = numbered.with_row_index(EVENT)
        revised, strays = revisions(numbered, keys)
        traced.append(numbered[revised[REVISION]])
        void = revised.filter(pl.col("busted") | (SIZE == 0))[EVENT]
        is_open = ~UNDOING | pl.col(EVENT).is_in(strays[EVENT].implode())
        events = numbered.filter(is_open, ~pl.col(EVENT).is_in(void.implode()))
        events = events.update(revised.select(EVENT, *terms_of(events)), on=EVENT)
        events = events.drop(EVENT).sort("time", ROW)
    _count_revised("fills taken back by a bust or correction", pl.concat(traced), remarks)
    _doubt_strays(strays.filter(IS_CHOSEN), events, remarks, may_lack_fills=may_lack_fills)
    return events.filter(~UNDOING)


def _doubt_strays(
    strays: pl.DataFrame, events: pl.DataFrame, remarks: Remarks, *, may_lack_fills: bool
) -> None:
    """One that names no fill, of an order that has some, may take back any of them."""
    filled = events.filter(MAY_BE_FILL)[ORDER]
    nameless = strays.filter(pl.col("undoes") == "", pl.col(ORDER).is_in(filled.implode()))
    if nameless.height:
        raise _untraceable(nameless, "that fill's row, with the columns ExecID and ExecRefID")
    ids = listing(strays["undoes"].filter(strays["undoes"] != "").unique().sort(), 5)
    what = f"busts and corrections (ExecRefID: {ids or 'none'}) that trace to no fill"
    if may_lack_fills:
        afresh = answer("delete the state file, and run over all the files again")
        remarks.count(
            "revised-fills/counted", f"{what} that the state recalls", strays.height, afresh
        )
    else:
        what += " in these files, and were not applied"
        remarks.count("revised-fills/stray", what, strays.height)


def _from_last_undoing(events: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """Running totals are stated afresh by a bust or correction, so the rows before it are void."""
    undoing = events.filter(UNDOING)
    if not undoing.height:
        return events
    if "avg_price" not in events.columns:
        raise _untraceable(undoing, "the size of each fill, or the average price")
    what = "orders with a bust or correction, whose fills until then count as one"
    _count_revised(what, undoing.unique(ORDER), remarks)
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
        stated_price = pl.col("fill_price")
        price = pl.when(~UNDOING & (stated_price != 0)).then(stated_price).otherwise(price)
    return fills.with_columns(fill_price=price)


def _without_echoes(fills: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """Drop a cancel's or replace's fill where it only repeats the last fill or the total."""
    is_unknown = _STATE.eq_missing(UNKNOWN)
    remarks.count(
        "odd-orders",
        "rows whose ExecType or state is not known, and that may be fills",
        fills.filter(is_unknown, IS_CHOSEN).height,
        answer("chooses the fills", where=CONDITION),
    )
    other = ~(SAYS_FILLED.fill_null(True) | is_unknown) & (
        (SIZE > 0) & PRICE.is_not_null()
    ).fill_null(False)
    if not fills.select(other.any()).item():
        return fills
    repeats = (SIZE.shift() == SIZE) & (PRICE.shift() == PRICE)
    totals = minus(SIZE, pl.when(other).then(0.0).otherwise(SIZE).cum_sum()) == 0
    is_echo = other & (repeats | totals).fill_null(False).over(ORDER)
    real_fills, what = fills.filter(~is_echo), "rows that are not fills by their state"
    _count_revised(f"{what} and repeat earlier ones, left out", fills.filter(is_echo), remarks)
    # An order that is cancelled at once may report what it filled on that one row.
    is_borne_out = (_STATE == ENDS) & (pl.len().over(ORDER) == 1) & (pl.col("quantity") > SIZE)
    if "cum_size" in real_fills.columns:
        is_borne_out |= minus(SIZE.cum_sum().over(ORDER), pl.col("cum_size")) == 0
    count_orders(
        "odd-orders",
        f"{what}, yet carry one",
        real_fills.filter(IS_CHOSEN, other, ~is_borne_out.fill_null(False))["order_id"],
        remarks,
        answer("takes every row with a size as a fill", col={"state": ""}),
        answer("reads the file by its column names", layout="none"),
    )
    return real_fills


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
    suspects = per_order.filter("several", suspect)
    for order in suspects["order_id"].head(1):
        raise DataError(
            f"the fills of order {order!r} look cumulative, and can't be added up. "
            "Name the size and price of each fill with --col fill_size=NAME --col fill_price=NAME, "
            "or the running totals with --col cum_size=NAME and --col avg_price=NAME."
        )
