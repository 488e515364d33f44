"""What fincli sees in some files."""

import dataclasses
from typing import Any

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import BookNeeds, Frames, Needs, Stream
from fincli.declarations import units
from fincli.declarations.options import Inspection, Options, Source, for_input
from fincli.engine.attempt import Attempt, DisorderError
from fincli.errors import DataError
from fincli.read.batches.context import Context, Share
from fincli.read.batches.reader import Reader
from fincli.read.columns.event_hints import LIKELY_LAYOUT
from fincli.read.opening.flags import settings_for, with_saved_layouts
from fincli.read.sources.files import File, Scratch, find_files
from fincli.run.census import Census
from fincli.run.gate import allowed_by, refuse
from fincli.run.job import Inputs, workspace
from fincli.run.saving import as_saved, write_layout
from fincli.run.speed import warn_if_interpreted

_EVERYTHING = ("*",)
_UNPRICED = "sizes of a book, without prices"  # such as what depth writes
_KINDS = {
    "orders": Needs("orders", "required", ("order_id", "side"), ("state", "quantity"), fills=True),
    "quotes": Needs(
        "quotes",
        book=BookNeeds(
            levels=None, prices="optional", sizes="optional", sums_only=True, shows_sizes=False
        ),
    ),
    "trades": Needs(
        "trades", required=("price", "size"), optional=("side", "venue"), takes_bars=True
    ),
}
_COMMANDS = {
    "trades": ["vwap", "effective-spread"],
    "bars": ["vwap"],
    "quotes": ["spread"],
    "book": ["book"],
    "sizes": ["l2price", "depth", "imbalance", "fading-detect"],
    _UNPRICED: ["imbalance", "fading-detect"],
    "orders": ["num-spreads", "tca", "fills", "report"],
}


def describe(options: Inspection, source: Source, remarks: Remarks) -> dict[str, Any]:
    """What some files hold: kind, layout, columns, rows, symbols, times, order and problems."""
    options = with_saved_layouts(options, ["trades"])
    if isinstance(options.layout, list) and options.layout:  # the input's kind is not known yet
        options = dataclasses.replace(
            options, layout=for_input(options.layout, "trades")[0] or options.layout
        )
    remarks.allowed = allowed_by(options)
    with workspace() as scratch:
        files = find_files(source, scratch, remarks)
        warn_if_interpreted(files, remarks)
        lenient = dataclasses.replace(options, skip_bad_rows=True)
        opened: dict[str, tuple[Attempt, Stream]] = {}
        refusals: dict[str, DataError] = {}
        likely = None

        def start(kind: str) -> Attempt:
            return Inputs(lenient, {kind: files}).start(scratch, Remarks())

        for kind, needs in _KINDS.items():
            run = start(kind)
            try:
                opened[kind] = run, run.open("main", replace(needs, keep=_EVERYTHING))
            except DataError as error:
                refusals[kind] = error
                likely = min(run.remarks.seen(LIKELY_LAYOUT), default=likely)
        is_fix_log = "orders" in opened and opened["orders"][1].shape.layout == "fix"
        if "orders" in opened and _is_merely_trades(opened["orders"][1]) and len(opened) > 1:
            del opened["orders"]
        if not opened:
            raise refusals["quotes"] if likely else _most_telling(list(refusals.values()))
        main = next(iter(opened))
        if "trades" in opened and not opened[main][1].shape.has("order_id"):
            main = "quotes" if "quotes" in opened else "trades"
        run, stream = opened[main]
        while True:
            try:
                seen = Census(run, stream)
                break
            except DisorderError as found:
                orders, run = run.orders | found.orders, start(main)
                run.orders = orders
                stream = run.open("main", replace(_KINDS[main], keep=_EVERYTHING))
        if likely and not seen.rows:  # as trades, no row could be read
            raise refusals["quotes"]
        if "replayed events" in run.remarks.tallies:
            seen.see_events(_rows_of_events(lenient, files, scratch, start(main)))
        for check in run.checks:
            check(run.remarks)
        remarks.absorb(run.remarks)
        for other, _ in opened.values():  # a doubt about any reading of the files is worth telling
            remarks.uncounted |= other.remarks.uncounted
        saved = options.save_layout and as_saved(
            options, main, files, scratch, list(opened.values())
        )
    if options.strict:
        refuse(remarks.warnings)
    sources = {role: name for _, s in opened.values() for role, name in s.shape.sources.items()}
    if saved and options.save_layout:
        write_layout(saved, options.save_layout)
    of_quotes = _kind_of_quotes(seen, stream)
    kinds = ["bars" if own.shape.are_bars else kind for kind, (_, own) in opened.items()]
    fitting = [*kinds, *(["sizes"] if seen.has_sizes or seen.replay else [])]
    fitting += ["orders"] if is_fix_log else []
    fitting += ["book"] if of_quotes != "quotes" else []
    if of_quotes == _UNPRICED:
        fitting = [_UNPRICED, *(kind for kind in kinds if kind != "quotes")]
    return {
        "kind": " and ".join(of_quotes if kind == "quotes" else kind for kind in kinds),
        "files": len(files),
        "layout": stream.shape.layout,
        "likely_layout": likely,
        "columns": sources,
        **seen.figures(),
        "commands": [
            name for kind, names in _COMMANDS.items() if kind in fitting for name in names
        ],
    }


def _most_telling(refusals: list[DataError]) -> DataError:
    """The error to show. One about a missing role says least, so any other goes first."""
    return min(reversed(refusals), key=lambda error: "has no column for" in str(error))


def _kind_of_quotes(seen: Census, stream: Stream) -> str:
    if not seen.replay:
        if stream.shape.is_unpriced:
            return _UNPRICED
        return "book" if seen.levels > 1 else "quotes"
    if stream.shape.layout == "levels":
        return "book"
    return "order events" if "order_id" in stream.shape.sources else "level updates"


def _rows_of_events(options: Options, files: list[File], scratch: Scratch, run: Attempt) -> Frames:
    """As they are before the replay, which has already told what is wrong with them."""
    settings = settings_for(options, "quotes", is_main=True)
    context = Context(options, scratch, run.remarks, run.checks, run, False, Share(), None)
    reader = Reader(files, settings, replace(_KINDS["quotes"], keep=_EVERYTHING), context)
    symbols = units.items(options.sym)
    chosen = pl.col("sym").is_in(symbols) if symbols else pl.lit(True)
    return reader.read(lambda _, frame: frame.filter(chosen), run.remarks)


def _is_merely_trades(orders: Stream) -> bool:
    """Trades with an id and a side can be read as fills, but are seldom meant so."""
    shape = orders.shape
    return shape.layout is not None or (
        shape.sources["order_id"].lower() == "id" and not shape.has("state")
    )
