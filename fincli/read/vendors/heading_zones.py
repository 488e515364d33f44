"""A zone that a column's heading names, as in `Time (EET)` or `Gmt time`."""

import re

from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import NEW_YORK

# CST, IST and BST are left out, since each stands for several zones.
_SHORT = {
    **dict.fromkeys(("UTC", "GMT"), "UTC"),
    **dict.fromkeys(("ET", "EST", "EDT"), NEW_YORK),
    **dict.fromkeys(("CET", "CEST"), "Europe/Berlin"),
    **dict.fromkeys(("EET", "EEST"), "Europe/Athens"),
    "CT": "America/Chicago",
    "HKT": "Asia/Hong_Kong",
    "JST": "Asia/Tokyo",
    "MSK": "Europe/Moscow",
    "SGT": "Asia/Singapore",
}


def zone_in_heading(column: str) -> str | None:
    unit = roles.split_unit(column)[1]
    if not unit:
        return "UTC" if re.search("^(utc|gmt)|(utc|gmt)$", roles.plain(column)) else None
    if offset := re.fullmatch(r"(?i)(?:UTC|GMT) ?([-+])0?(1[0-2]|\d)(?::?00)?", unit):
        return f"Etc/GMT{'-' if offset[1] == '+' else '+'}{offset[2]}"  # whose sign is reversed
    if "/" in unit:
        from zoneinfo import available_timezones

        return unit if unit in available_timezones() else None
    return _SHORT.get(unit.upper())
