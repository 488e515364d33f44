"""The --state file: a zip of `manifest.json` and a Parquet file for each frame of the carry.

The keys in contract/state_keys.py and the carry's columns are part of this format. To change them,
raise `FORMAT` and migrate.
"""

import hashlib
import io
import json
import os
import re
import zipfile
import zlib
from typing import Any

import msgspec
import polars as pl
from msgspec import Struct, field
from msgspec.structs import asdict, replace

from fincli.contract.answers import Answer, Change
from fincli.contract.findings import Finding
from fincli.contract.state_keys import Carried, Remembered
from fincli.contract.stream import EXTRA, IS_UNKNOWN, KEY, Shape
from fincli.contract.verdicts import Verdict
from fincli.engine.carry import Carry
from fincli.errors import DataError, first_line
from fincli.market.books.events import OWN_TIME
from fincli.market.books.ladders import NO_TIME
from fincli.read.sources import delta_log
from fincli.read.values.keys import with_numbers_alike
from fincli.run.progress.delta_tables import Counted
from fincli.run.progress.entries import Entry
from fincli.version import __version__

# 3 had phrases for keys, no mends and no marks of rows, and kept numbers of --by as they were
# written; 2 had no memory; 1 was only for vwap, and so named no command and no book.
FORMAT = 4
_WIDE_INTEGER = pl.Decimal(38, 0)  # Int128, in a type that any Parquet reader knows
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    pl.exceptions.PolarsError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)
# The keys of formats 1 to 3, as patterns whose groups are the parts of the new key.
_KEYS_BY_PHRASE: dict[str, Carried | Remembered] = {
    "no rows": Carried.NO_ROWS,
    "no rows of the (.+)": Carried.NO_ROWS,
    "latest times": Carried.LATEST_TIMES,
    "latest times of (.+)": Carried.LATEST_TIMES,
    "last": Carried.LAST_RESULTS,
    "recent prints": Carried.RECENT_PRINTS,
    "rare prints": Carried.RARE_PRINTS,
    "steps in the (.+)": Carried.PRICE_STEPS,
    "total sizes": Carried.TOTAL_SIZES,
    "unchanged sides": Carried.UNCHANGED_SIDES,
    "waiting messages": Carried.WAITING_MESSAGES,
    "sequence numbers": Carried.SEQUENCE_NUMBERS,
    "instruments begun": Carried.BEGUN_INSTRUMENTS,
    "sums": Carried.RUNNING_SUMS,
    "held price": Carried.LAST_PRICES,
    "open bars": Carried.OPEN_BARS,
    "bar price": Carried.BAR_PRICES,
    "last bars": Carried.LAST_BARS,
    "tick rule": Carried.TICK_RULE,
    "quotes of the venues": Carried.VENUE_QUOTES,
    "samples that may yet change": Carried.OPEN_SAMPLES,
    "held values": Carried.HELD_VALUES,
    "last shown": Carried.LAST_SHOWN,
    "last verdicts of (.+) at the (.+)": Carried.LAST_VERDICTS,
    "open episodes of (.+) at the (.+)": Carried.OPEN_EPISODES,
    "resting orders": Carried.RESTING_ORDERS,
    "unfinished events": Carried.UNFINISHED_EVENTS,
    "interleaved events": Carried.INTERLEAVED_EVENTS,
    "books of executions": Carried.EXECUTION_BOOKS,
    "orders of executions": Carried.EXECUTION_ORDERS,
    "best": Carried.BEST_LEVELS,
    "snapshots for hits": Carried.HIT_SNAPSHOTS,
    "trades that wait": Carried.HIT_TRADES,
    "times known for hits": Carried.HIT_TIMES,
    "numbers have a decimal comma": Remembered.DECIMAL_COMMA,
    "dates are day-first": Remembered.DAY_FIRST,
    "early times follow the evening": Remembered.IS_OVERNIGHT,
    "times after --day-start": Remembered.HAD_EVENING,
    "last times in the (.+)": Remembered.LAST_TIMES,
    "chosen symbols in the (.+)": Remembered.CHOSEN_SYMBOLS,
    "other prices in the (.+)": Remembered.ORDINARY_PRICES,
}
# Format 3 stored these without the day or the symbol that the checks now need.
_UNUSED_PHRASES = ("venues in the", "zero prices in the")


class Stored(Struct):
    command: str
    flags: dict[str, Any]
    shape: Shape | None = None
    entries: list[Entry] = field(default_factory=list)
    carry: Carry = field(default_factory=dict)
    memory: dict[str, Any] = field(default_factory=dict)
    mends: list[Finding] = field(default_factory=list)
    tables: Counted = field(default_factory=dict)


def encode(stored: Stored) -> bytes:
    shape = stored.shape
    manifest: dict[str, Any] = {
        "format": FORMAT,
        "written_by": f"fincli {__version__}",
        "command": stored.command,
        "flags": stored.flags,
        "input": shape
        and {
            "roles": shape.roles,
            "groups": shape.groups,
            "kept": shape.kept,
            "depth": shape.depth,
            "layout": shape.layout,
            "sources": shape.sources,
            "traits": shape.traits,
            "clock": asdict(shape.clock),
        },
        "memory": stored.memory,
        "mends": list(map(_mend_as_stored, stored.mends)),
        "carry": {name: f"carry/{n}.parquet" for n, name in enumerate(stored.carry)},
        "consumed": msgspec.to_builtins(stored.entries),
        "tables": stored.tables,
    }
    members = dict(
        zip(manifest["carry"].values(), map(_parquet, stored.carry.values()), strict=True)
    )
    text = json.dumps(manifest | {"seal": _seal(manifest, members)})
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("manifest.json"), text, zipfile.ZIP_DEFLATED)
        for member, data in members.items():
            archive.writestr(zipfile.ZipInfo(member), data)
    return buffer.getvalue()


def _mend_as_stored(mend: Finding) -> dict[str, Any]:
    """By its name and its changes, so that its words are no part of the format."""
    undo = [answer.changes for answer in mend.answers]
    stored = {"name": mend.name, "input": mend.input, "fix": mend.fix, "undo": undo}
    return {key: msgspec.to_builtins(value) for key, value in stored.items()}


def _stored_mend(stored: dict[str, Any]) -> Finding:
    fix, *undo = msgspec.convert([stored["fix"], *stored["undo"]], list[tuple[Change, ...]])
    answers = tuple(Answer("undoes that", changes) for changes in undo)
    text = "rows that were mended as in earlier runs"
    return Finding(stored["name"], Verdict.MEND, text, answers, fix=fix, input=stored["input"])


def _parquet(frame: pl.DataFrame) -> bytes:
    data = io.BytesIO()
    frame.cast({pl.Int128: _WIDE_INTEGER, KEY: pl.String}).write_parquet(data, statistics=False)
    return data.getvalue()


def _seal(manifest: dict[str, Any], members: dict[str, bytes]) -> str:
    """A digest of the content. A zip's own checksums would follow an edit, and so hide it."""
    digest = hashlib.sha256(json.dumps(manifest).encode())
    for data in members.values():
        digest.update(data)
    return digest.hexdigest()


def decode(path: str, data: bytes) -> Stored:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            if manifest["format"] > FORMAT:
                raise DataError(
                    f"{path} is a state of format {manifest['format']}, from a newer version of "
                    f"fincli; this one ({__version__}) reads up to format {FORMAT}. Upgrade fincli."
                )
            members = {member: archive.read(member) for member in manifest["carry"].values()}
            is_sealed = "seal" in manifest or "memory" in manifest or manifest["format"] >= 3
            if is_sealed and manifest.pop("seal", None) != _seal(manifest, members):
                raise ValueError("it was changed after fincli wrote it")
            entries = msgspec.convert(manifest["consumed"], list[Entry])
            if manifest["input"] is None:  # its files have had no rows yet
                return Stored(manifest["command"], {}, entries=entries)
            shape = msgspec.convert(manifest["input"], Shape)
            stored = Stored(
                command=msgspec.convert(manifest.get("command", "vwap"), str),
                flags=dict(manifest["flags"]),
                shape=shape,
                entries=entries,
                carry={
                    name: _as_carried(pl.read_parquet(members[member]), shape)
                    for name, member in manifest["carry"].items()
                },
                memory=dict(manifest.get("memory", {})),
                mends=list(map(_stored_mend, manifest.get("mends", []))),
                tables=msgspec.convert(manifest.get("tables", {}), Counted),
            )
            if manifest["format"] >= 4:
                return stored
            stored = _with_keys_of_format_4(stored)
            stored = stored if "memory" in manifest else _in_format_3(stored, shape)
            return _in_format_4(path, stored, shape)
    except _DAMAGE as error:
        raise DataError(
            f"{path} is damaged, or is not a state file ({first_line(error)}). Restore it from a "
            "backup, or delete it and run over all the files again."
        ) from None


def drop_ticks_by_trait(command: str, carry: Carry, shape: Shape) -> None:
    """The step of migration that needs the input's `shape`, which alone tells what is a trait.

    In format 2, vwap's tick rule followed each trait's prices apart, so it starts afresh.
    """
    ticks, columns = carry.get(Carried.TICK_RULE), [*shape.instrument, "price", "tick"]
    if command == "vwap" and ticks is not None and ticks.columns != columns:
        del carry[Carried.TICK_RULE]


def _with_keys_of_format_4(stored: Stored) -> Stored:
    def key_of(phrase: str) -> str:
        for pattern, key in _KEYS_BY_PHRASE.items():
            if match := re.fullmatch(pattern, phrase):
                return key.of(*match.groups())
        return phrase  # one word, which has stayed

    carry = {key_of(phrase): rows for phrase, rows in stored.carry.items()}
    memory = {
        key_of(phrase): value
        for phrase, value in stored.memory.items()
        if not phrase.startswith(_UNUSED_PHRASES)
    }
    return replace(stored, carry=carry, memory=memory)


def _in_format_3(stored: Stored, shape: Shape) -> Stored:
    """Formats 1 and 2 had no memory, but their carry tells of symbols, venues and times."""
    symbols = {sym for rows in stored.carry.values() if "sym" in rows for sym in rows["sym"]}
    chosen = sorted(symbols.intersection(str(stored.flags.get("--sym", "")).split(",")))
    memory = {Remembered.CHOSEN_SYMBOLS.of("quotes" if shape.depth else "trades"): chosen}
    if "venue" in stored.carry.get(Carried.NO_ROWS, pl.DataFrame()).columns:
        shape = replace(shape, sources={"venue": "venue"})
    if (books := stored.carry.get(Carried.BOOKS)) is not None:
        stamped = pl.col("~last time")
        if "--every" in stored.flags and "--nbbo" not in stored.flags:
            stamped = pl.lit(NO_TIME, pl.Int64)  # the stored times are those of coming samples
            waiting = stored.carry[Carried.UNFINISHED_EVENTS]
            stored.carry[Carried.UNFINISHED_EVENTS] = waiting.with_columns(stamped.alias(OWN_TIME))
        stored.carry[Carried.BOOKS] = books.with_columns(stamped.alias("~last stamped"))
        samples = Carried.OPEN_SAMPLES
        if "--nbbo" in stored.flags and samples in stored.carry:  # these had no mark for a gap
            is_unknown = pl.lit(False).alias(IS_UNKNOWN)
            stored.carry[samples] = stored.carry[samples].with_columns(is_unknown)
    return replace(stored, shape=shape, memory=memory)


def _in_format_4(path: str, stored: Stored, shape: Shape) -> Stored:
    tables: Counted = {}
    entries = []
    for entry in stored.entries:
        if root := delta_log.root_of(entry.path):
            tables.setdefault(root, []).append(os.path.relpath(entry.path, root))
        else:
            entries.append(entry.outdated())  # so that it gets its marks
    carry = _with_numbers_merged(path, stored, shape)
    return replace(stored, entries=entries, tables=tables, carry=carry)


def _with_numbers_merged(path: str, stored: Stored, shape: Shape) -> Carry:
    """Format 3 had a group for each spelling of a number."""
    comma = bool(stored.flags.get("--decimal-comma", stored.memory.get(Remembered.DECIMAL_COMMA)))
    numbers = {name for role in ("price", "size") for name in (role, shape.sources.get(role))}

    def respelt(rows: pl.DataFrame) -> pl.DataFrame:
        keys = [key for key in shape.groups if key in rows]
        alike = rows.with_columns(
            with_numbers_alike(rows[key], comma, are_numbers=key.removeprefix(EXTRA) in numbers)
            for key in keys
            if key.startswith(EXTRA)
        )
        if (
            keys
            and Carried.TOTALS not in stored.carry
            and alike.n_unique(keys) < rows.n_unique(keys)
        ):
            raise DataError(
                f"{path} has kept one number, such as 10.0 and 10.00, as two series, so its "
                "figures are wrong. Delete it, and run over all the files again."
            )
        return alike

    return {name: respelt(rows) for name, rows in stored.carry.items()}


def _as_carried(frame: pl.DataFrame, shape: Shape) -> pl.DataFrame:
    wide = [name for name, dtype in frame.schema.items() if dtype == _WIDE_INTEGER]
    keys = {"sym", "venue", *shape.groups}.intersection(frame.columns)
    frame = frame.cast({name: pl.Int128 for name in wide if not name.startswith(EXTRA)})
    return frame.with_columns(frame[key].cast(KEY) for key in keys)
