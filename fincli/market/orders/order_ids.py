"""Which order each row of a log belongs to, when ids are used again or replaced."""

import polars as pl

from fincli.contract.answers import NAME, answer
from fincli.contract.clock import Clock
from fincli.contract.remarks import Remarks
from fincli.contract.stream import COMPLETES, ENDS
from fincli.declarations.units import HOUR, MINUTE
from fincli.engine import buffers
from fincli.engine.groups import groups_of
from fincli.market.orders.revisions import EVENT

IS_ARRIVAL = "~arrival"
ORDER = "~order"
FIRST_TIME = "~since"  # an order's arrival, or else its earliest row
ARRIVAL = pl.col(IS_ARRIVAL)
REPLACES = (pl.col("replaces") != "") & (pl.col("replaces") != pl.col("order_id"))
_TIME = pl.col("time")
_SLOWEST_ACKNOWLEDGEMENT = MINUTE  # "pending" and "new" may fall on either side of midnight

# These see the rows id after id, which is several times faster than a window for each column.
_FIRST = pl.col("id_number").ne_missing(pl.col("id_number").shift())


def _before(value: pl.Expr) -> pl.Expr:
    return pl.when(~_FIRST).then(value.shift())


def _filled(value: pl.Expr) -> pl.Expr:
    known = _FIRST | value.is_not_null()
    return value.gather(known.arg_true().gather(known.cum_sum() - 1))


def numbered(
    events: pl.DataFrame, identity: list[str], clock: Clock, remarks: Remarks, *, alone: bool
) -> pl.DataFrame:
    """Add ORDER to rows in time order. Fills `alone` have no states to tell where orders begin."""
    day, side = pl.col("day"), _filled(pl.col("side"))
    ended = pl.col("state").is_in([COMPLETES, ENDS]).fill_null(False).cum_sum().shift(fill_value=0)

    def changed_since_arrival(value: pl.Expr) -> pl.Expr:
        return value != _before(_filled(pl.when(ARRIVAL | _FIRST).then(value)))

    # An arrival starts another order if the one before has ended, or was of an earlier day.
    # With no states, only a change of side on a later day shows that an id was used again.
    overnight, turned = day != _before(day), side != _before(side)
    lapsed = changed_since_arrival(day) & (_TIME - _before(_TIME) > _SLOWEST_ACKNOWLEDGEMENT)
    reused = overnight & turned if alone else ARRIVAL & (changed_since_arrival(ended) | lapsed)
    starts = (_FIRST | pl.col("links") | reused).fill_null(False)
    paused = _TIME - _before(_TIME) > HOUR  # or else it merely traded on through midnight
    marks = {ORDER: starts.cum_sum(), "carried": overnight & paused & ~turned & alone}
    rows = events.select(
        *identity, "state", "side", ARRIVAL, _TIME, links=REPLACES, day=clock.day(_TIME)
    )
    ids = buffers.column(groups_of(rows.select(identity)).of_rows, "id_number")
    by_id = ids.to_frame().select(pl.arg_sort_by(ids.name, maintain_order=True)).to_series()
    marked = rows.drop(identity).hstack([ids])[by_id].select(**marks)[by_id.arg_sort()]
    events = events.with_columns(marked[ORDER])
    if carried := marked.filter("carried")[ORDER].n_unique():
        _doubt_ids_of_several_days(events, carried, clock, remarks)
    return _chained(events, identity) if rows["links"].any() else events


def _doubt_ids_of_several_days(
    fills: pl.DataFrame, carried: int, clock: Clock, remarks: Remarks
) -> None:
    """Ids that restart daily come back often, or for other symbols and sides. Others last."""
    what, day = "ids with fills on several days, each taken as one order", clock.day(_TIME)
    later_orders = fills.filter(day > day.min())[ORDER].n_unique()
    if 2 * carried < later_orders and fills[ORDER].n_unique() == fills["order_id"].n_unique():
        remarks.count_in_note(what, carried)
        return
    remarks.count(
        "order-identity",
        f"{what}, though ids may restart daily",
        carried,
        answer("names an id that is never used again", col={"order_id": NAME}),
        answer("or give the orders as the input, and this file as their --fills"),
    )


def _chained(events: pl.DataFrame, identity: list[str]) -> pl.DataFrame:
    """Give a replacement, or a cancel under an id of its own, the first order's number."""
    rows = events.with_row_index(EVENT)
    firsts = rows.filter(pl.col(ORDER).is_first_distinct()).select(*identity, EVENT, ORDER)
    links = rows.filter(REPLACES)

    def latest_under(name: str) -> pl.Series:
        asked = links.with_columns(order_id=name).select(*identity, EVENT)
        return asked.join_asof(
            firsts, on=EVENT, by=identity, allow_exact_matches=False, check_sortedness=False
        )[ORDER]

    # Where the replaced order is not in the log, rows still belong with those of their own id.
    parents = latest_under("replaces").fill_null(latest_under("order_id")).fill_null(links[ORDER])
    roots = pl.int_range(firsts.height + 1, dtype=pl.UInt32, eager=True)
    roots.scatter(links[ORDER], parents)
    while not roots.equals(further := roots[roots]):
        roots = further
    return events.with_columns(roots[events[ORDER]].alias(ORDER))
