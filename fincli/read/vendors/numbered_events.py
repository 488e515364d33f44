"""Rows of numbered messages as events. `sequencing.py` judges them a message at a time."""

from collections.abc import Callable
from functools import partial

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.engine.carry import Carry
from fincli.engine.sorter import stack
from fincli.market.books import events as ev
from fincli.read.formats.feed import EVERY_LEVEL, LOST, SEED, SNAPSHOT, TRADE, UPDATE
from fincli.read.formats.messages import COLUMNS
from fincli.read.vendors import sequencing
from fincli.read.vendors.inverse import Contracts
from fincli.read.vendors.sequencing import KINDS, Book, Sequencer, Span, Step
from fincli.read.vocabulary.layout import Events, Layout

_NUMBERS = ("last_id", "previous_id", "first_id", "channel_depth", "message")
_NOTED = (sequencing.COVERED, sequencing.OTHER_DEPTH)


def _spans(rows: pl.DataFrame) -> list[Span]:
    def column(name: str, default: object = None) -> pl.Expr:
        return pl.col(name) if name in rows.columns else pl.lit(default).alias(name)

    terms = rows.select(
        column("sym", ""),
        ev.ACTION,
        "time",
        "last_id",
        column("previous_id"),
        "first_id",
        column("channel_depth", EVERY_LEVEL),
        column("message", 0),
    )
    keys = pl.col("sym", ev.ACTION, "last_id", "message")
    is_first = pl.any_horizontal(keys.ne_missing(keys.shift()))
    firsts = terms.with_row_index("start").filter(is_first).drop("message")
    counts = pl.col("start").shift(-1, fill_value=rows.height) - pl.col("start")
    return list(map(Span._make, firsts.insert_column(1, counts.alias("rows")).iter_rows()))


def _places(starts: pl.Series, counts: pl.Series) -> pl.Series:
    return pl.int_ranges(starts, starts + counts, eager=True).explode(empty_as_null=False)


def _events(rows: pl.DataFrame, taken: list[Step]) -> pl.DataFrame:
    steps = pl.DataFrame(taken, dict.fromkeys(Step._fields, pl.Int64), orient="row", strict=False)
    places = _places(steps["start"], steps["rows"])
    nth = pl.int_range(steps.height, eager=True).repeat_by(steps["rows"])
    steps = steps[nth.explode(empty_as_null=False)]
    terms = ("side", "price", "size")
    events = rows.drop(*_NUMBERS, *terms, ev.ACTION, strict=False)[steps["at"]]
    events = events.hstack(rows.select(terms)[places])
    events = events.with_columns(steps["size"].cast(pl.Float64).fill_null(events["size"]))
    actions = steps["action"].cast(pl.UInt8)
    is_bare = events.select(pl.all_horizontal(pl.col(terms).is_null())).to_series()
    actions = actions.set(is_bare & (actions == ev.SET_LEVEL), ev.DO_NOTHING)
    events = events.hstack([actions.alias(ev.ACTION), steps["stamp"].alias(ev.STAMP)])
    if "message" not in rows.columns:  # the next batch may go on with the last one
        return events
    is_last = (places == steps["start"] + steps["rows"] - 1) & (steps["ends_event"] == 1)
    return events.hstack([is_last.cast(pl.UInt8).alias(ev.IS_LAST)])


def _translate(
    new: Callable[[], Sequencer], rows: pl.DataFrame, carry: Carry, remarks: Remarks
) -> pl.DataFrame:
    sequencer = new()
    for sym, depth, last_id in (
        carry[Carried.SEQUENCE_NUMBERS].iter_rows() if Carried.SEQUENCE_NUMBERS in carry else ()
    ):
        sequencer.books[sym] = Book(depth, last_id)
    rows = stack([carry.get(Carried.WAITING_MESSAGES, rows.clear()), rows]).rechunk()
    if "previous_id" in rows.columns:  # -1 stands for none
        rows = rows.with_columns(pl.when(pl.col("previous_id") >= 0).then("previous_id"))
    for span in _spans(rows):
        sequencer.take(span)
    books = sequencer.books
    carry[Carried.SEQUENCE_NUMBERS] = pl.DataFrame(
        [(sym, book.depth, book.last_id) for sym, book in books.items()],
        {"sym": pl.String, "depth": pl.Int64, "last_id": pl.Int64},
        orient="row",
    )
    waiting = sorted(span[:2] for book in books.values() for span in (*book.updates, *book.seeds))
    held = rows[_places(*pl.DataFrame(waiting, {"a": pl.Int64, "b": pl.Int64}, orient="row"))]
    if "message" in held.columns:  # a later run numbers its messages anew
        numbers = pl.struct("message", "last_id", ev.ACTION).rle_id().cast(pl.Int64)
        held = held.with_columns(message=-1 - numbers)
    carry[Carried.WAITING_MESSAGES] = held
    for what, count in sequencer.counts.items():
        if what in _NOTED:
            remarks.count_in_note(what, count)
        else:
            remarks.count("odd-events" if what == sequencing.REPEATED else "feed-gap", what, count)
    # Any batch may be the last, so updates count as skipped for as long as they wait.
    more = (
        sum(len(book.updates) for book in books.values())
        - remarks.tallies[Carried.WAITING_MESSAGES]
    )
    remarks.tally(Carried.WAITING_MESSAGES, more)
    remarks.count("feed-gap", sequencing.UNSEEDED, more)
    return _events(rows, sequencer.steps)


def _lone_snapshots(carry: Carry) -> pl.DataFrame | None:
    if Carried.WAITING_MESSAGES not in carry:
        return None
    rows, sequencer = carry[Carried.WAITING_MESSAGES], Sequencer()
    spans = _spans(rows)
    updated = {span.sym for span in spans if span.kind != KINDS[SEED]}
    updated |= set(carry[Carried.SEQUENCE_NUMBERS].drop_nulls("last_id")["sym"])
    sequencer.finish([s for s in spans if s.sym not in updated and s.time is not None])
    return _events(rows, sequencer.steps) if sequencer.steps else None


def numbered_events(new: Callable[[], Sequencer], integers: tuple[str, ...] = _NUMBERS) -> Events:
    translate = partial(_translate, new)
    return Events(translate, integers, actions=KINDS, starts_known=False, finish=_lone_snapshots)


def each_trade_once(layout: Layout) -> Layout:
    """For a feed that sends recent trades again with each subscription."""
    return replace(layout.with_columns(trade_id=("last_id",)), repeats_trades=True)


def layout_of_messages(
    name: str,
    summary: str,
    contracts: Contracts | None = None,
    new: Callable[[], Sequencer] = Sequencer,
) -> Layout:
    return Layout(
        name,
        summary,
        tried=True,
        header=COLUMNS,
        lacks="~",  # no other file is read so for --layout alone
        columns={"state": ("kind",), **{role: (role,) for role in _NUMBERS}},
        rows={"trades": ("kind", (TRADE,)), "quotes": ("kind", (UPDATE, SNAPSHOT, SEED, LOST))},
        events=numbered_events(new),
        refine=(lambda layout, table, _: contracts.offer_coins(layout, table))
        if contracts
        else None,
    )
