"""Checking the reading options, and picking those that bear on one input."""

import codecs
import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from msgspec.structs import replace

from fincli.contract.clock import zone_named
from fincli.contract.sessions import zone_of
from fincli.declarations import units
from fincli.declarations.options import INPUT_NAMES, LAYOUTS_OF_BOOKS, Options, PerInput, for_input
from fincli.errors import UsageError, did_you_mean
from fincli.read.opening import saved_layout
from fincli.read.values.times.spellings import Kind, parse_stamp
from fincli.read.vendors import layouts
from fincli.read.vocabulary.roles import BAR_ROLES, ROLES
from fincli.read.vocabulary.settings import Settings

T = TypeVar("T", bound=Options)
_SEPARATOR_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}


def _saved_for(options: Options, name: str, is_main: bool) -> str | None:
    aimed, general = for_input(options.layout, name)
    path = aimed or (general if is_main else None)
    return path if saved_layout.is_saved(path) else None


def saved_layouts(options: Options, inputs: Sequence[str]) -> dict[str, dict[str, Any]]:
    """By input, of which the first is the main one."""
    paths = {name: _saved_for(options, name, name == inputs[0]) for name in inputs}
    return {name: saved_layout.load(path) for name, path in paths.items() if path}


def with_saved_layouts(options: T, inputs: Sequence[str]) -> T:
    """The options, with what saved layouts say of the whole run. `settings_for` takes the rest."""
    if not (layouts := saved_layouts(options, inputs)):
        return options
    allowed = [name for saved in layouts.values() for name in saved.get("allow", [])]
    main, paths = layouts.get(inputs[0], {}), []
    for name in INPUT_NAMES:
        aimed, general = for_input(options.layout, name)
        path = _saved_for(options, name, name == inputs[0])
        # Workers start in other folders.
        paths += [f"{name}={os.path.abspath(path) if path else aimed}"] if path or aimed else []
    return dataclasses.replace(
        options,
        layout=[*paths, *([general] if general and not saved_layout.is_saved(general) else [])],
        allow=[*units.items(options.allow), *allowed],
        tz=zone_of(options) or main.get("tz"),
        day_start=options.day_start or main.get("day-start"),
    )


def _require_known(layout: str) -> None:
    known = ["none", "auto", *dict.fromkeys(vendor.name for vendor in layouts())]
    if layout.lower() not in known:
        raise UsageError(
            f"--layout {layout!r} is not a layout.{did_you_mean(layout, known)} "
            "`fincli layouts` lists them, and a saved one ends in .toml."
        )


def settings_for(options: Options, name: str, *, is_main: bool) -> Settings:
    """From the flags, and where they are silent from the input's saved layout."""
    if (path := _saved_for(options, name, is_main)) is None:
        return _from_flags(options, name, is_main)
    saved = saved_layout.load(path)
    given = _from_flags(dataclasses.replace(options, layout=None), name, is_main)
    changes: dict[str, Any] = {}
    for flag in saved.keys() & {*saved_layout.FLAGS} - {"allow", "day-start", "tz"}:
        field = flag.replace("-", "_")
        try:
            saved_value = getattr(_from_flags(Options(**{field: saved[flag]}), name, True), field)
        except UsageError as error:
            raise saved_layout.fault(path, flag, str(error)) from None
        if (typed := getattr(given, field)) in (None, ()) or (flag == "all-rows" and not typed):
            changes[field] = saved_value
    guessed, columns = saved.get("guessed", []), saved.get("col", {})
    if "layout" in guessed:
        changes["saved_layout"] = changes.pop("layout", None)
    taken = {*given.col.values()} - {""}
    columns = {role: n for role, n in columns.items() if role not in given.col and n not in taken}
    changes["saved_col"] = {role: column for role, column in columns.items() if role in guessed}
    changes["col"] = {**{r: n for r, n in columns.items() if r not in guessed}, **given.col}
    return replace(given, **changes)


def _from_flags(options: Options, name: str, is_main: bool) -> Settings:
    def pick(value: PerInput, *, shared: bool = True) -> str | None:
        aimed, general = for_input(value, name)
        return aimed or (general if shared or is_main else None)

    layout, scale = pick(options.layout, shared=False), pick(options.price_scale)
    aimed_layout, general = for_input(options.layout, name)
    if general in LAYOUTS_OF_BOOKS and getattr(options, "quotes", None) is not None:
        layout = aimed_layout or (general if name == "quotes" else None)
    every, lot = getattr(options, "every", None), pick(options.lot_size, shared=False)
    unit, input_tz = pick(options.time_unit), pick(options.input_tz)
    if layout is not None:
        _require_known(layout)
    if options.book_arrays is not None:
        units.choice(options.book_arrays, "--book-arrays", ["rows", "pairs"])
    main_symbol = columns_named(options, getattr(options, "reads", name), True).get("sym", "")
    return Settings(
        name=name,
        is_main=is_main,
        col=columns_named(options, name, is_main),
        names=tuple(n.strip() for n in (pick(options.names, shared=False) or "").split(",") if n),
        layout=layout.lower() if layout and layout.lower() != "auto" else None,
        price_scale=None if scale is None else units.amount(scale, "--price-scale"),
        lot_size=None if lot is None else units.amount(lot, "--lot-size"),
        all_rows=options.all_rows,
        time_format=pick(options.time_format),
        time_unit=unit and units.choice(unit, "--time-unit", [*units.NANOSECONDS, "excel"]),
        sheet=pick(options.sheet),
        separator=_separator(pick(options.separator)),
        encoding=_encoding(pick(options.encoding)),
        decimal_comma=options.decimal_comma,
        book_arrays=options.book_arrays,
        where=options.where if is_main else getattr(options, f"{name}_where", None),
        joined_symbol=main_symbol if "+" in main_symbol else None,
        signed_sizes=options.signed_sizes,
        cumulative_size=options.cumulative_size,
        sort_levels=options.sort_levels,
        dedupe=options.dedupe,
        bar_time=options.bar_time
        and units.choice(options.bar_time, "--bar-time", ["start", "end"]),
        clean=getattr(options, "clean", False),
        nbbo=getattr(options, "nbbo", False),
        every=None if every is None else units.duration(every, "--every"),
        tz=None if (zone := zone_of(options)) is None else zone_named(zone, "--tz"),
        input_tz=input_tz and zone_named(input_tz, "--input-tz"),
        date=None if options.date is None else _date(str(options.date)),
    )


def columns_named(options: Options, name: str, is_main: bool) -> dict[str, str]:
    given = options.col or []
    if isinstance(given, Mapping):
        entries = [f"{role}={column}" for role, column in given.items()]
    else:
        entries = [given] if isinstance(given, str) else list(given)
    overrides = {}
    for entry in entries:
        several = all("=" in part for part in entry.split(","))
        for pair in entry.split(",") if several else [entry]:
            target, equals, column = pair.partition("=")
            owner, _, role = target.strip().rpartition(".")
            if not equals or owner not in ("", *INPUT_NAMES):
                raise UsageError(
                    f"--col {pair!r} must be ROLE=COLUMN, such as price=TradePx or quotes.time=ts."
                )
            if role not in (known := ROLES + BAR_ROLES):
                raise UsageError(
                    f"--col: {role!r} is not a role.{did_you_mean(role, known)} "
                    f"The roles are {', '.join(known)}."
                )
            if owner == name or (is_main and not owner):
                overrides[role] = column
    return overrides


def _separator(text: str | None) -> str | None:
    separator = text and _SEPARATOR_NAMES.get(text.lower(), text)
    if separator and (len(separator.encode()) != 1 or separator in '"\r\n'):
        raise UsageError(f"--separator {text!r} must be one ASCII character, or `tab`.")
    return separator


def _encoding(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name)  # refuses codecs, such as base64, that aren't for text
        return codecs.lookup(name).name
    except (LookupError, UnicodeError):
        raise UsageError(
            f"--encoding {name!r} is not a text encoding. Give one such as cp1252, gbk or utf-16."
        ) from None


def _date(text: str) -> int:
    stamp = parse_stamp(text)
    if stamp is None or stamp.kind != Kind.NAIVE or stamp.ns % units.DAY:
        raise UsageError(f"--date {text!r} is not a date. Write it as 2024-03-25.")
    return stamp.ns
