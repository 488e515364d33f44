"""In a file of fills, an unused column that looks like each order's arrival."""

import re

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.declarations.units import DAY
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.missed_time import stamps_in
from fincli.read.checks.profile import Profile, grouped
from fincli.read.values.times.spellings import Kind
from fincli.read.vocabulary import roles

_OTHER_MOMENTS = "rec|send|session"


def missed_arrival(profile: Profile) -> Findings:
    reading, settings, rows = (
        profile.reading,
        profile.settings,
        range(profile.rows.height),
    )
    is_of_fills = "order_time" in reading.needs.optional and "state" not in reading.roles
    if not (is_of_fills and reading.needs.fills and reading.time and rows):
        return
    if (
        reading.order_time
        or "order_time" in settings.col
        or not profile.has(reading.time.time.name)
    ):
        return
    if not (times := stamps_in(profile, reading.time.time.name, rows)):
        return
    orders = grouped(rows, profile.values("order_id"))
    for name in (n for n in profile.unused if not re.search(_OTHER_MOMENTS, roles.plain(n))):
        stamps = stamps_in(profile, name, rows)
        if not stamps or stamps[0].kind != times[0].kind or len(set(stamps)) < min(2, len(orders)):
            continue
        is_date = stamps[0].kind != Kind.CLOCK and not any(stamp.ns % DAY for stamp in stamps)
        waits = [
            min(times[row].ns for row in order_rows) - stamps[order_rows[0]].ns
            for order_rows in orders
        ]
        is_constant = all(len({stamps[row] for row in order_rows}) == 1 for order_rows in orders)
        if is_constant and not is_date and min(waits) >= 0 and max(waits) > 0:
            yield finding(
                "missed-arrival",
                f"{name} looks like each order's arrival, yet its first fill stands in",
                answer("uses it", col={"order_time": name}),
                answer("does without", col={"order_time": ""}),
            )
            return


JUDGES = [Judge("missed-arrival", missed_arrival, ("orders",), is_of_columns=True)]
