"""The files of --fx and --multiplier: a number for each currency or symbol, and perhaps day."""

from typing import Any

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.declarations.options import Options, for_input
from fincli.errors import DataError, listing
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_sniffer import TimeSniffer, kinds_of_time
from fincli.read.formats.table import BadRows, Table
from fincli.read.opening.flags import settings_for
from fincli.read.opening.tables import open_table
from fincli.read.sources.files import Scratch, find_files
from fincli.read.values.cells import Faults, filled, trimmed
from fincli.read.values.numbers import is_plain, read_numbers, uses_decimal_comma
from fincli.read.values.times.rule import Column
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.settings import FLAGS_THAT_BORE, Settings

# For each option, the headings of its keys and of its numbers, the likeliest first.
_HEADINGS = {
    "fx": (
        ("currency", "ccy", "currencycode", "code"),
        ("rate", "fxrate", "exchangerate", "fx"),
    ),
    "multiplier": (
        ("symbol", "sym", "ticker", "instrument", "contract"),
        ("multiplier", "contractmultiplier", "pointvalue"),
    ),
}


def read_side_table(
    options: Options, name: str, path: str, scratch: Scratch, remarks: Remarks
) -> pl.DataFrame:
    """`key`, `value` (null where it is blank) and, for rates by day, `date`."""
    settings = _settings(options, name)
    remarks = replace(remarks, memory={})  # it is seldom written by the program that wrote the log
    parts = []
    for file in find_files(path, scratch, remarks):
        if opened := open_table(file, settings, scratch, remarks):
            binder = Binder(*opened, settings, lambda: iter(()), remarks)
            parts += _rows(binder, BadRows(options.skip_bad_rows, remarks))
    if not parts:
        raise DataError(f"{path} has no rows. Give --{name} a file that has.")
    return pl.concat(parts, how="diagonal")


def _settings(options: Options, name: str) -> Settings:
    """A sheet, separator or encoding that is given for all inputs describes the market's data."""
    aimed: dict[str, Any] = {
        flag: for_input(getattr(options, flag), name)[0]
        for flag in ("sheet", "separator", "encoding", "names", "time_unit")
    }
    table_options = Options(
        **aimed, time_format=options.time_format, decimal_comma=options.decimal_comma
    )
    return replace(settings_for(table_options, name, is_main=True), is_main=False, layout="none")


def _rows(binder: Binder, bad_rows: BadRows) -> list[pl.DataFrame]:
    table, name = binder.table, binder.settings.name
    key, value = (_headed(binder, headings) for headings in _HEADINGS[name])
    dates = _dates(binder, key) if name == "fx" else None
    decimal_comma = _has_decimal_comma(binder, value)
    dtypes = dict.fromkeys([key, value, *([dates.name] if dates else [])], pl.String)
    parts = []
    for piece in table.pieces(dtypes, bad_rows):
        faults = Faults(raw := piece.load())
        keys, numbers = trimmed(raw[key]), read_numbers(raw[value], decimal_comma, faults)
        faults.add(value, numbers <= 0, "must be a number above 0")
        rows = pl.DataFrame({"key": keys, "value": numbers})
        if dates:
            rows = rows.with_columns(date=dates.as_datetimes(raw[dates.name]).dt.date())
            faults.add(dates.name, rows["date"].is_null() & numbers.is_not_null(), "is not a date")
        if fault := faults.first(piece.locate):
            raise DataError(f"{fault} Mend it.")
        parts.append(rows.filter(keys != ""))
    return parts


def _headed(binder: Binder, headings: tuple[str, ...]) -> str:
    schema = binder.table.schema
    for heading in headings:
        if len(columns := roles.named(heading, schema)) > 1:
            raise binder.error(f"has the {headings[0]} twice: {listing(columns)}.", "Keep one.")
        if columns:
            return columns[0]
    needed = " and ".join(names[0] for names in _HEADINGS[binder.settings.name])
    raise binder.error(
        f"has no column {headings[0]}.", f"A file for --{binder.settings.name} needs {needed}."
    )


def _dates(binder: Binder, key: str) -> Column | None:
    """Under another heading than `date`, dates count only where a currency has several rates."""
    table = binder.table
    names = roles.named("date", table.schema)
    if not names and _repeats(table, key):
        names = roles.candidates("date", table.schema) or roles.candidates("time", table.schema)
        names = names or [name for name in table.schema if kinds_of_time(table, name)]
    if len(names) > 1:
        raise binder.error(f"has dates in {listing(names)}.", "Head the rates' own with date.")
    if not names:
        return None
    column = TimeSniffer(binder).dates(names[0])
    if column.style == "formatted" or column.day_first is not None:
        binder.remarks.see(FLAGS_THAT_BORE, [(binder.settings.name, "time_format")])
    return replace(column, drops_zone=True)


def _repeats(table: Table, key: str) -> bool:
    keys = [text for values in table.scan([key]) for text in trimmed(values) if text]
    return len(set(keys)) < len(keys)


def _has_decimal_comma(binder: Binder, column: str) -> bool:
    """--decimal-comma is for all inputs, so it does not make thousands of a plain CSV's 1.085."""
    table, given = binder.table, binder.settings.decimal_comma
    if given is None or (table.separator != ";" and is_plain(filled(table.sample(column)))):
        return uses_decimal_comma(table, [column], binder.remarks)
    return given
