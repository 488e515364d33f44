"""How a kind of file is read, as a TOML file that `inspect --save-layout` writes."""

import json
import re
from collections.abc import Mapping
from typing import Any

import msgspec

from fincli.errors import DataError, did_you_mean, first_line
from fincli.read.vocabulary.roles import BAR_ROLES, ROLES

VERSION = 1
_MOST_BYTES = 2**20
# Under the flags' own names: each one's type, and its comment.
_KEYS: dict[str, tuple[Any, str]] = {
    "version": (int, "of this file's format"),
    "layout": (str, "the vendor's, or none"),
    "sheet": (str, "of the workbook"),
    "encoding": (str, "of the text"),
    "separator": (str, "between cells"),
    "names": (list[str], "of the columns, as the file has no header"),
    "decimal-comma": (bool, "whether numbers read 1.234,5"),
    "price-scale": (float, "of prices in fixed point"),
    "lot-size": (float, "of sizes that count lots"),
    "all-rows": (bool, "whether to keep the rows that the vendor marks as void"),
    "time-format": (str, "a strftime format, or dmy or mdy"),
    "time-unit": (str, "of times that are numbers"),
    "input-tz": (str, "the zone of times that state none"),
    "tz": (str, "the zone of buckets and output"),
    "day-start": (str, "when the trading day starts"),
    "book-arrays": (str, "what 2 x 2 arrays hold"),
    "sort-levels": (bool, "whether to put levels in order of price"),
    "signed-sizes": (bool, "whether a negative size is a sale"),
    "cumulative-size": (bool, "whether sizes are the day's total so far"),
    "dedupe": (bool, "whether to leave out repeats"),
    "bar-time": (str, "where bars are stamped"),
    "where": (str, "the rows that count"),
    "allow": (list[str], "findings that are taken as read"),
    "guessed": (list[str], "what fincli found itself, and may still doubt"),
    "col": (dict[str, str], "The column of each role; an empty name says that there is none."),
}
FLAGS = [key for key in _KEYS if key not in ("version", "guessed", "col")]


def is_saved(layout: str | None) -> bool:
    return layout is not None and layout.lower().endswith(".toml")


def as_toml(saved: Mapping[str, Any]) -> str:
    """JSON's spelling of text, numbers and lists is TOML's too."""

    def line(key: str, value: object) -> str:
        return f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", "\\u007f")

    values = {**saved, "version": VERSION}
    lines = ["# How fincli reads these files. Give it with --layout; flags override it."]
    lines += [
        f"{line(key, values[key])}  # {comment}"
        for key, (_, comment) in _KEYS.items()
        if key != "col" and values.get(key) not in (None, [])
    ]
    lines += ["", f"# {_KEYS['col'][1]}", "[col]", *(line(*pair) for pair in saved["col"].items())]
    return "\n".join(lines) + "\n"


def load(path: str) -> dict[str, Any]:
    import tomllib

    try:
        with open(path, "rb") as file:
            text = file.read(_MOST_BYTES).decode("utf-8-sig")
        saved = tomllib.loads(text)
    except (OSError, ValueError, RecursionError) as error:
        raise DataError(
            f"the layout {path} can't be read: {first_line(error)}. Mend it, or save it again "
            "with inspect --save-layout."
        ) from None
    if type(version := saved.get("version")) is int and version > VERSION:
        newer = f"version {version} is from a newer fincli, as this one reads {VERSION}. Upgrade it"
        raise fault(path, "version", newer)
    if version != VERSION or isinstance(version, bool):
        raise fault(path, "version", f"a layout needs the line version = {VERSION}")
    for key, value in saved.items():
        if key not in _KEYS:
            raise fault(path, key, f"{key} is no setting.{did_you_mean(key, _KEYS)} Leave it out")
        kind = _KEYS[key][0]
        if kind == list[str] and isinstance(value, str):
            value = saved[key] = value.split(",")
        try:
            msgspec.convert(value, kind)
        except msgspec.ValidationError:
            raise fault(path, key, f"{key} must be {_SPELT[kind]}") from None
    for role in saved.get("col", {}).keys() - {*ROLES, *BAR_ROLES}:
        raise fault(path, role, f"{role} is no role.{did_you_mean(role, ROLES)} Leave it out")
    return saved


_SPELT = {
    str: "text in quotes",
    bool: "true or false",
    float: "a number",
    list[str]: "a list of texts",
    dict[str, str]: "a table of columns' names",
}


def fault(path: str, key: str, problem: str) -> DataError:
    with open(path, encoding="utf-8-sig") as file:
        sets = (re.match(rf"[\s\[\"']*{re.escape(key)}[\s\"']*[=\]]", line) for line in file)
        number = next((number for number, match in enumerate(sets, 1) if match), 1)
    return DataError(f"{path}, line {number}: {problem.rstrip('.')}.")
