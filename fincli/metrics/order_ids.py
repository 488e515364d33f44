"""Which order each row of a log belongs to, when ids are used again or replaced."""

import polars as pl

from fincli.clock import Clock
from fincli.engine.carry import FIRST, Continued, before, filled
from fincli.report import Report
from fincli.stream import COMPLETES, ENDS
from fincli.units import MINUTE

ORDER = "~order"
ARRIVAL = pl.col("~arrival")
REPLACES = (pl.col("replaces") != "") & (pl.col("replaces") != pl.col("order_id"))
_TIME = pl.col("time")
_SLOWEST_ACKNOWLEDGEMENT = MINUTE  # "pending" and "new" may fall on either side of midnight


def numbered(
    events: pl.DataFrame, identity: list[str], clock: Clock, report: Report, *, alone: bool
) -> pl.DataFrame:
    """Add ORDER to rows in time order. Fills `alone` have no states to tell where orders begin."""
    day, side = pl.col("day"), filled(pl.col("side"))
    ended = pl.col("state").is_in([COMPLETES, ENDS]).fill_null(False).cum_sum().shift(fill_value=0)

    def changed_since_arrival(value: pl.Expr) -> pl.Expr:
        return value != before(filled(pl.when(ARRIVAL | FIRST).then(value)))

    # An arrival starts another order if the one before has ended, or was of an earlier day.
    # With no states, only a change of side on a later day shows that an id was used again.
    overnight, turned = day != before(day), side != before(side)
    lapsed = changed_since_arrival(day) & (_TIME - before(_TIME) > _SLOWEST_ACKNOWLEDGEMENT)
    reused = overnight & turned if alone else ARRIVAL & (changed_since_arrival(ended) | lapsed)
    starts = (FIRST | pl.col("links") | reused).fill_null(False)
    marks = {ORDER: starts.cum_sum(), "carried": overnight & ~turned & alone}
    rows = events.select(
        *identity, "state", "side", ARRIVAL, _TIME, links=REPLACES, day=clock.day(_TIME)
    )
    marked = Continued({}, "", identity).apply(rows, lambda f: f.with_columns(**marks), list(marks))
    report.count(
        "ids with fills on several days, each taken as one order (if ids restart daily, "
        "give the orders too, with --fills)",
        marked.filter("carried")[ORDER].n_unique(),
    )
    events = events.with_columns(marked[ORDER])
    return _chained(events, identity) if rows["links"].any() else events


def _chained(events: pl.DataFrame, identity: list[str]) -> pl.DataFrame:
    """Give a replacement, or a cancel under an id of its own, the first order's number."""
    rows = events.with_row_index("~at")
    firsts = rows.filter(pl.col(ORDER).is_first_distinct()).select(*identity, "~at", ORDER)
    links = rows.filter(REPLACES)

    def latest_under(name: str) -> pl.Series:
        asked = links.with_columns(order_id=name).select(*identity, "~at")
        return asked.join_asof(
            firsts, on="~at", by=identity, allow_exact_matches=False, check_sortedness=False
        )[ORDER]

    # Where the replaced order is not in the log, rows still belong with those of their own id.
    parents = latest_under("replaces").fill_null(latest_under("order_id")).fill_null(links[ORDER])
    roots = pl.int_range(firsts.height + 1, dtype=pl.UInt32, eager=True)
    roots.scatter(links[ORDER], parents)
    while not roots.equals(further := roots[roots]):
        roots = further
    return events.with_columns(roots[events[ORDER]].alias(ORDER))
