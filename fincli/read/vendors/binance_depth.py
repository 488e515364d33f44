"""Binance's books: captured messages, and the CSV files of its depth history."""

import re
import statistics
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl
from msgspec import Struct, field
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.feed import (
    EVERY_LEVEL,
    IS_ARRAY,
    IS_BARE,
    SEED,
    SNAPSHOT,
    TRADE,
    UPDATE,
    Capture,
    Feed,
    Form,
    Forms,
    Levels,
    Message,
    are_lists,
    both_sides,
    is_none_of,
    symbols_in,
    trade,
)
from fincli.read.formats.json_fields import PREFIX
from fincli.read.formats.table import Table
from fincli.read.vendors import inverse
from fincli.read.vendors.binance import OFF_THE_BOOK
from fincli.read.vendors.numbered_events import layout_of_messages, numbered_events
from fincli.read.vendors.sequencing import SeededSequencer
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import NO_TRADES, NUMBER, Layout, unsupported_feed

SNAPSHOT_ROW, UPDATE_ROW = rb'"lastUpdateId"|,[ab],snap,', rb'"depthUpdate"|,[ab],set,'
_UPDATES = rb'"e":\s*"depthUpdate"'
_TOP_LEVELS = r"@depth(\d+)"
_IN_REQUEST = r"[?&]symbol=(\w+)"
_FIELD = rb'"(s|U|u|pu|a|b)":\s*(?:\[\s*\[\s*)?"?([^",\]}\s\[]+)'
_SINGLY_TRADED = symbols_in(rb'"e":\s*"trade"[^}]*?"s":\s*"([^"]+)"')
_PRICES_KEPT, _PRICE_RATIO = 200, 1.5


class _Updates(Struct):
    """What a capture holds of one symbol."""

    low: int = 2**63
    high: int = 0
    prices: list[float] = field(default_factory=list)

    def are_near(self, price: float) -> bool:
        usual = statistics.median(self.prices or [price])
        return usual / _PRICE_RATIO <= price <= usual * _PRICE_RATIO


def _updates_by_symbol(blocks: Iterator[bytes]) -> dict[str, _Updates]:
    by_symbol: defaultdict[str, _Updates] = defaultdict(_Updates)
    for line in (line for block in blocks for line in block.split(b"\n") if b"depthUpdate" in line):
        fields = dict(re.findall(_FIELD, line))
        try:
            before, last = int(fields.get(b"pu") or int(fields[b"U"]) - 1), int(fields[b"u"])
            updates = by_symbol[fields[b"s"].decode()]
            updates.low, updates.high = min(updates.low, before), max(updates.high, last)
            if len(updates.prices) < _PRICES_KEPT:
                updates.prices += [float(fields[side]) for side in (b"a", b"b") if side in fields]
        except (KeyError, ValueError):
            continue  # it is a bad row when it is read
    return by_symbol


def _symbol_of(snapshot: dict[str, Any], origin: str, capture: Capture) -> str | None:
    """Futures share one run of ids, so prices may have to tell the symbols apart."""
    if named := snapshot.get("symbol") or snapshot.get("s"):
        return str(named)
    if requested := re.search(_IN_REQUEST, origin):
        return requested[1].upper()
    updates, last_id = capture.surveyed(_updates_by_symbol), int(snapshot["lastUpdateId"])
    fitting = list(updates)
    if len(fitting) > 1:
        fitting = [name for name in fitting if updates[name].low <= last_id <= updates[name].high]
    if len(fitting) > 1 and (levels := snapshot["bids"] or snapshot["asks"]):
        fitting = [name for name in fitting if updates[name].are_near(float(levels[0][0]))]
    return fitting[0] if len(fitting) == 1 else None


def _read(body: dict[str, Any], origin: str, capture: Capture) -> Iterator[Message]:
    event = body.get("e")
    if event == "depthUpdate":
        ids = body["u"], body.get("pu"), body["U"]
        update = Message(UPDATE, body["s"], body["E"], body["b"], body["a"], *ids)
        top = re.search(_TOP_LEVELS, origin)  # such a stream's messages only look like updates
        yield update._replace(kind=SNAPSHOT, depth=int(top[1])) if top else update
    elif "lastUpdateId" in body and not re.search(_TOP_LEVELS, origin):
        symbol = _symbol_of(body, origin, capture)
        yield Message(SEED, symbol, None, body["bids"], body["asks"], body["lastUpdateId"])
    elif event == "trade" or (
        event == "aggTrade" and body["s"] not in capture.surveyed(_SINGLY_TRADED)
    ):
        message = trade(body["s"], body["T"], body["p"], body["q"], is_purchase=not body["m"])
        yield message._replace(condition=str(body.get("X", "")))


def _forms_under(at: str, is_so: pl.Expr, origin: pl.Expr) -> Forms:
    def cell(key: str) -> pl.Expr:
        return pl.col(at + key)

    top = pl.when(origin.str.contains(_TOP_LEVELS)).then(origin).str.extract(_TOP_LEVELS)
    update = Form(
        when=is_so & (cell("e") == "depthUpdate"),
        requires=are_lists(at + "b", at + "a") & cell("u").is_not_null() & cell("U").is_not_null(),
        kind=pl.when(top.is_null()).then(pl.lit(UPDATE)).otherwise(pl.lit(SNAPSHOT)),
        symbol=cell("s"),
        time=cell("E"),
        levels=both_sides(at + "b", at + "a"),
        last_id=cell("u"),
        previous_id=cell("pu"),
        first_id=cell("U"),
        depth=top.fill_null(str(EVERY_LEVEL)),
    )
    is_no_snapshot = is_so & cell("lastUpdateId*").is_null()
    single = Form(
        when=is_no_snapshot & (cell("e") == "trade"),
        kind=pl.lit(TRADE),
        symbol=cell("s"),
        time=cell("T"),
        levels=[Levels("", cell("p"), cell("q"), cell("m?") == "false")],
        condition=cell("X").fill_null(""),
    )
    is_aggregate = is_no_snapshot & (cell("e") == "aggTrade")
    return Forms(
        [update, single, replace(single, when=is_aggregate, repeats=_SINGLY_TRADED)],
        is_no_snapshot & is_none_of(at + "e", "depthUpdate", "trade", "aggTrade"),
    )


def _forms() -> Forms:
    stream = pl.col("stream")
    bare = _forms_under("", IS_BARE, pl.col(PREFIX))
    wrapped = _forms_under(
        "data.", ~IS_ARRAY & stream.is_not_null() & (pl.col("data*") == "{"), stream
    )
    return Forms([*bare.usual, *wrapped.usual], bare.others | wrapped.others)


FEED = Feed("binance", _UPDATES, rb'"e":\s*"(?:trade|aggTrade)"', _read, _forms)

_CSV_IDS = {"last_id": ("last_update_id",), "first_id": ("first_update_id",)}
_of_csv = partial(SeededSequencer, is_csv=True)


def _with_links(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    if not roles.named("pu", table.schema):
        remarks.note("depth updates with no column pu can't be checked for gaps")
        return layout
    events = numbered_events(_of_csv, (*_CSV_IDS, "previous_id"))
    return replace(layout.with_columns(previous_id=("pu",)), events=events)


_CSV = Layout(
    "binance",
    "Binance depth updates and snapshots",
    header=("first_update_id", "last_update_id", "update_type"),
    columns={"state": ("update_type",), **_CSV_IDS},
    sides={"a": -1},
    events=numbered_events(_of_csv, tuple(_CSV_IDS)),
    refusals=NO_TRADES,
    refine=_with_links,
)
_LEVEL = ("first_update_id", "last_update_id", "side", "update_type", "price", "qty", "pu")

LAYOUTS = (
    replace(
        layout_of_messages(
            "binance", "Binance's messages", inverse.BINANCE, partial(SeededSequencer, is_csv=False)
        ),
        void=(OFF_THE_BOOK,),
    ),
    replace(_CSV, lacks="~"),
    *(
        replace(
            _CSV,
            summary=f"{_CSV.summary} without header",
            header=(),
            lacks="~",
            first_row=rf"\w+(,-?\d+){{{len(leading) + 1}}},[ab],(snap|set)(,{NUMBER}){{2,3}}",
            names=(*leading, *_LEVEL),
        )
        for leading in (("symbol", "timestamp"), ("symbol", "timestamp", "trans_id"))
    ),
    Layout(
        "binance",
        "Binance's depth messages, not one on each line (refused)",
        header=("U", "u", "b", "a"),
        cased=True,
        refusals=unsupported_feed("updates", "Binance's depth stream, saved as a table"),
    ),
)
