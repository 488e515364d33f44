"""What fincli sees in some files."""

import dataclasses
import os
from functools import partial
from typing import Any

import polars as pl
from msgspec.structs import replace

from fincli.contract.findings import Finding
from fincli.contract.remarks import Remarks
from fincli.contract.stream import BookNeeds, Frames, Needs, Stream
from fincli.contract.verdicts import Verdict
from fincli.declarations import units
from fincli.declarations.options import Inspection, Options, Source, for_input
from fincli.engine.attempt import Attempt
from fincli.errors import DataError
from fincli.read.batches.context import Context, Share
from fincli.read.batches.reader import Reader
from fincli.read.columns.binding import MissingRoleError
from fincli.read.columns.event_hints import LIKELY_LAYOUT
from fincli.read.formats.table_choice import TABLES
from fincli.read.opening.flags import settings_for, with_saved_layouts
from fincli.read.sources.files import File, Scratch, find_files
from fincli.run.census import Census
from fincli.run.gate import allowed_by, refuse
from fincli.run.job import Inputs, attempts, workspace
from fincli.run.overwriting import refuse_overwriting
from fincli.run.saving import as_saved, write_layout
from fincli.run.speed import warn_if_interpreted

_EVERYTHING = ("*",)
# The counts are of the rows as the files have them.
_LEAVE_ROWS_OUT = ("repeated-rows", "derived-rows", "not-trades", "stand-in-values")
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
_ANY_TABLE = Needs("trades", takes_bars=True, unselected=True)
_COMMANDS = {
    "trades": ["vwap", "effective-spread", "liquidity"],
    "bars": ["vwap"],
    "quotes": ["spread"],
    "book": ["book"],
    "sizes": ["l2price", "depth", "imbalance", "fading-detect"],
    _UNPRICED: ["imbalance", "fading-detect"],
    "orders": ["num-spreads", "tca", "fills", "report"],
    "order events": ["activity", "surveil"],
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
        if options.save_layout:
            target = {"--save-layout": os.fspath(options.save_layout)}
            refuse_overwriting(Inputs(options, {"trades": files}), target)
        warn_if_interpreted(files, remarks)
        lenient = dataclasses.replace(options, skip_bad_rows=True)
        inputs = {kind: Inputs(lenient, {kind: files}) for kind in _KINDS}
        opened, refusals, likely = _opened_as_each_kind(inputs, scratch)
        tables = sorted({name for run, _ in opened.values() for name in run.remarks.seen(TABLES)})
        if tables and not options.sheet:  # each kind may have taken another table
            opened = dict([opened.popitem()])
        is_fix_log = "orders" in opened and opened["orders"][1].shape.layout == "fix"
        if "orders" in opened and _is_merely_trades(opened["orders"][1]) and len(opened) > 1:
            del opened["orders"]
        refusal = refusals.get("quotes") if likely else _most_telling(refusals)
        if not opened and refusal:
            if not isinstance(refusal, MissingRoleError) or options.save_layout:
                raise refusal
            return _as_any_table(inputs["trades"], scratch, remarks, str(refusal), likely)
        main = next(iter(opened))
        if "trades" in opened and not opened[main][1].shape.has("order_id"):
            main = "quotes" if "quotes" in opened else "trades"
        seen, stream = _census(inputs[main], scratch, remarks)
        if likely and not seen.rows:  # as trades, no row could be read
            raise refusals["quotes"]
        for other, _ in opened.values():  # a finding in any reading of the files is worth telling
            remarks.uncounted |= other.remarks.uncounted
        if any(mend.name in _LEAVE_ROWS_OUT for mend in remarks.with_verdict(Verdict.MEND)):
            allow = [*units.items(options.allow), *_LEAVE_ROWS_OUT]
            as_read = replace(inputs[main], options=dataclasses.replace(lenient, allow=allow))
            seen = _census(as_read, scratch, Remarks())[0]
        saved = options.save_layout and as_saved(
            options, main, files, scratch, list(opened.values())
        )
    if options.strict:
        refuse([*remarks.with_verdict(Verdict.STOP), *remarks.warnings])
    sources = {role: name for _, s in opened.values() for role, name in s.shape.sources.items()}
    if saved and options.save_layout:
        write_layout(saved, options.save_layout)
    of_quotes = _kind_of_quotes(seen, stream)
    kinds = ["bars" if stream.shape.are_bars else kind for kind, (_, stream) in opened.items()]
    fitting = [*kinds, *(["sizes"] if seen.has_sizes or seen.replay else [])]
    fitting += ["orders"] if is_fix_log else []
    has_actions = is_fix_log or ("orders" in opened and opened["orders"][1].shape.has("state"))
    is_order_feed = of_quotes == "order events" or stream.shape.layout == "lobster"
    fitting += ["order events"] if has_actions or is_order_feed else []
    if "orders" in opened and "trades" in opened and opened["trades"][1].shape.is_log:
        kinds.remove("trades")  # which are its fills
    fitting += ["book"] if of_quotes != "quotes" else []
    if of_quotes == _UNPRICED:
        fitting = [_UNPRICED, *(kind for kind in kinds if kind != "quotes")]
    return {
        "kind": " and ".join(of_quotes if kind == "quotes" else kind for kind in kinds),
        "files": len(files),
        "layout": stream.shape.layout,
        "likely_layout": likely,
        **({"tables": tables} if tables else {}),
        "columns": sources,
        **seen.figures(),
        "findings": list(map(_as_data, remarks.findings)),
        "commands": [
            name for kind, names in _COMMANDS.items() if kind in fitting for name in names
        ],
    }


def _as_any_table(
    inputs: Inputs, scratch: Scratch, remarks: Remarks, missing: str, likely: str | None
) -> dict[str, Any]:
    """One looks here for the column that a command lacks."""
    seen, stream = _census(inputs, scratch, remarks, _ANY_TABLE)
    return {
        "kind": "table",
        "files": len(inputs.files["trades"]),
        "layout": stream.shape.layout,
        "likely_layout": likely,
        "columns": dict(stream.shape.sources),
        **seen.figures(),
        "findings": list(map(_as_data, remarks.findings)),
        "commands": [],
        "missing": missing,
    }


def _open(run: Attempt, needs: Needs) -> tuple[Attempt, Stream]:
    return run, run.open("main", replace(needs, keep=_EVERYTHING))


def _opened_as_each_kind(
    inputs: dict[str, Inputs], scratch: Scratch
) -> tuple[dict[str, tuple[Attempt, Stream]], dict[str, DataError], str | None]:
    """The kinds that the files can be read as, why not the others, and a layout that may help."""
    opened, refusals, likely = {}, {}, Remarks()
    for kind, files in inputs.items():

        def start(files: Inputs = files) -> Attempt:
            return files.start(scratch, Remarks(facts=likely.facts))

        try:
            opened[kind] = attempts(start, partial(_open, needs=_KINDS[kind]), Remarks())
        except DataError as error:
            refusals[kind] = error
    fitting = {kind: pair for kind, pair in opened.items() if not _is_of_another_kind(pair[0])}
    opened = fitting or opened
    return opened, refusals, min(likely.seen(LIKELY_LAYOUT), default=None)


def _is_of_another_kind(run: Attempt) -> bool:
    stops = run.remarks.with_verdict(Verdict.STOP)
    return any(stop.name in ("not-trades", "rows-of-levels") for stop in stops)


def _census(
    inputs: Inputs, scratch: Scratch, remarks: Remarks, needs: Needs | None = None
) -> tuple[Census, Stream]:
    [(kind, files)] = inputs.files.items()

    def start() -> Attempt:
        return inputs.start(scratch, Remarks())

    def work(run: Attempt) -> tuple[Census, Stream]:
        stream = _open(run, needs or _KINDS[kind])[1]
        census = Census(run, stream)
        if "replayed events" in run.remarks.tallies:
            census.see_events(_rows_of_events(inputs.options, files, scratch, start()))
        for check in run.checks:
            check(run.remarks)
        return census, stream

    return attempts(start, work, remarks)


def _as_data(finding: Finding) -> dict[str, Any]:
    return {
        "name": finding.name,
        "verdict": finding.verdict.value,
        "symbol": finding.symbol or None,
        "rows": finding.rows,
        "text": finding.text,
        "answers": [{"flags": answer.typed, "effect": answer.effect} for answer in finding.answers],
    }


def _most_telling(refusals: dict[str, DataError]) -> DataError | None:
    """The error to show. One about a missing role says least, so any other goes first."""
    errors = reversed(refusals.values())
    return min(errors, key=lambda error: isinstance(error, MissingRoleError), default=None)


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
