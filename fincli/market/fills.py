"""Which rows of an order log are fills, and of how much."""

import polars as pl

from fincli.engine.decimals import minus
from fincli.errors import DataError
from fincli.market.order_ids import ARRIVAL, EVENT, ORDER
from fincli.market.trades import PRICE, SIZE, USABLE, mark_usable
from fincli.report import Report
from fincli.stream import BUSTS, COMPLETES, CORRECTS, FILLS

_FILLED_BEFORE = "~before"
_NTH_ALIKE = "~nth"  # among the fills of one order, price and size
_UNDONE_EVENT = "~event_right"  # as a join names it
_STATE = pl.col("state")
_SAYS_FILLED = _STATE.is_in([FILLS, COMPLETES, CORRECTS])
_UNDOING = _STATE.is_in([BUSTS, CORRECTS]).fill_null(False)
_IS_BUST, _UNDOES = _STATE.eq_missing(BUSTS), pl.col("undoes")


def fills_in(events: pl.DataFrame, report: Report, *, apart: bool) -> pl.DataFrame:
    """A row for each fill that counts. If they were given `apart`, states don't announce any."""
    claimed = (SIZE != 0) | (SIZE.is_null() & ((PRICE != 0) | (_SAYS_FILLED & (not apart))))

    def usable(rows: pl.DataFrame) -> pl.DataFrame:
        return mark_usable(rows.filter(claimed), report, "fills").filter(USABLE)

    if "fill_size" in events.columns:
        price = "avg_price" if "avg_price" in events.columns else "fill_price"
        events = _without_resent(events.with_columns(price=price, size="fill_size"), report)
        fills = _without_echoes(usable(_without_undone(events, report)), report)
        _refuse_running_totals(fills)
    else:
        _warn_if_carried_over(events, report)
        events = _with_increments(_from_last_undoing(events, report))
        fills = usable(events.with_columns(price="fill_price", size="fill_size"))
    report.count("fills at a price of 0, taken as real", (fills["price"] == 0).sum())
    return fills.select(ORDER, "time", "price", "size", USABLE)


def _warn_if_carried_over(events: pl.DataFrame, report: Report) -> None:
    firsts = events.filter(pl.col(ORDER).is_first_distinct())
    report.count(
        "orders that begin with a cumulative quantity and no fill, which was counted (that is "
        "twice if it came from an order that they replace)",
        firsts.filter(pl.col("cum_size") > 0, ARRIVAL, ~_SAYS_FILLED).height,
    )


def _without_resent(events: pl.DataFrame, report: Report) -> pl.DataFrame:
    if "exec_id" not in events.columns:
        return events
    named = ~pl.col("exec_id").fill_null("").is_in(["", "0"]) & (SIZE > 0).fill_null(False)
    is_first = pl.struct(ORDER, "exec_id", "state", "price", "size").is_first_distinct()
    kept = events.filter(is_first | ~named)
    report.count("fills sent again under the same ExecID, left out", events.height - kept.height)
    return kept


def _without_undone(events: pl.DataFrame, report: Report) -> pl.DataFrame:
    """Take back busted and corrected fills: by their id, or else by price and size."""
    events = events.with_row_index(EVENT)
    undoing = events.filter(_UNDOING)
    if not undoing.height:
        return events
    fills = events.filter(_SAYS_FILLED.fill_null(True))
    if {"exec_id", "undoes"} <= set(events.columns) and undoing["undoes"].ne("").all():
        # A second correction may name the first, or the fill again.
        corrections = fills.filter(_UNDOING).with_columns(exec_id=_UNDOES)
        targets = pl.concat([fills, corrections]).select(ORDER, EVENT, undoes="exec_id")
        pairs = undoing.select(ORDER, EVENT, "undoes").join(targets, [ORDER, "undoes"])
        pairs = pairs.filter(pl.col(_UNDONE_EVENT) < pl.col(EVENT))
    else:
        keys = [ORDER, "price", "size"]
        busts = undoing.filter(_IS_BUST).with_columns(SIZE.abs())
        nth = pl.int_range(pl.len()).over(keys).alias(_NTH_ALIKE)
        pairs = busts.select(*keys, nth, EVENT).join(
            fills.select(*keys, nth, EVENT), [*keys, _NTH_ALIKE]
        )
    if (strays := undoing.join(pairs, EVENT, how="anti", maintain_order="left")).height:
        raise _untraceable(strays, "that fill's row, with the columns ExecID and ExecRefID")
    report.count("fills taken back by a bust or correction", pairs[_UNDONE_EVENT].n_unique())
    return events.filter(~_IS_BUST, ~pl.col(EVENT).is_in(pairs[_UNDONE_EVENT].implode()))


def _from_last_undoing(events: pl.DataFrame, report: Report) -> pl.DataFrame:
    """Running totals are stated afresh by a bust or correction, so the rows before it are void."""
    undoing = events.filter(_UNDOING)
    if not undoing.height:
        return events
    if "avg_price" not in events.columns:
        raise _untraceable(undoing, "the size of each fill, or the average price")
    report.count(
        "orders with a bust or correction, whose fills until then count as one at its time",
        undoing[ORDER].n_unique(),
    )
    later = _UNDOING.cum_sum(reverse=True).over(ORDER) - _UNDOING.cast(pl.UInt32)
    return events.filter(later == 0)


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
    if "fill_price" in events.columns:
        return fills
    spent = so_far * pl.col("avg_price")
    return fills.with_columns(
        fill_price=(spent - spent.shift(fill_value=0.0).over(ORDER)) / pl.col("fill_size")
    )


def _without_echoes(fills: pl.DataFrame, report: Report) -> pl.DataFrame:
    """A cancel or replace may carry a fill of its own, or repeat the last one or the total."""
    other = ~_SAYS_FILLED.fill_null(True)
    if not fills.select(other.any()).item():
        return fills
    repeats = (SIZE.shift() == SIZE) & (PRICE.shift() == PRICE)
    totals = minus(SIZE, pl.when(other).then(0.0).otherwise(SIZE).cum_sum()) == 0
    kept = fills.filter(~(other & (repeats | totals).fill_null(False).over(ORDER)))
    what = "rows that are not fills by their state"
    report.count(f"{what} and repeat earlier ones, left out", fills.height - kept.height)
    report.count(f"{what}, yet carry one, which was counted", kept.select(other.sum()).item())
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
