"""In a file of fills, an unused column that looks like each order's arrival."""

import re

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.declarations.units import DAY
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.missed_time import stamps_in
from fincli.read.checks.profile import Profile, rows_by
from fincli.read.values.times.spellings import Kind
from fincli.read.vocabulary import roles

_OTHER_MOMENTS = "rec|send|session"


def missed_arrival(profile: Profile) -> Findings:
    reading, rows = profile.reading, range(profile.rows.height)
    is_of_fills = "order_time" in reading.needs.optional and "state" not in reading.roles
    if not (is_of_fills and reading.needs.fills and reading.time and rows):
        return
    if reading.order_time or "order_time" in profile.settings.col:
        return
    time = reading.time.time.name
    if not (profile.has(time) and (times := stamps_in(profile, time, rows))):
        return
    orders = rows_by(profile.values("order_id"))
    for name in (n for n in profile.unused if not re.search(_OTHER_MOMENTS, roles.plain(n))):
        stamps = stamps_in(profile, name, rows)
        if not stamps or stamps[0].kind != times[0].kind or len(set(stamps)) < min(2, len(orders)):
            continue
        is_date = stamps[0].kind != Kind.CLOCK and not any(stamp.ns % DAY for stamp in stamps)
        waits = [min(times[row].ns for row in order) - stamps[order[0]].ns for order in orders]
        is_constant = all(len({stamps[row] for row in order}) == 1 for order in orders)
        if is_constant and not is_date and min(waits) >= 0 and max(waits) > 0:
            yield finding(
                "missed-arrival",
                f"{name} looks like each order's arrival, yet its first fill stands in",
                answer("uses it", col={"order_time": name}),
                answer("does without", col={"order_time": ""}),
            )
            return


JUDGES = [Judge("missed-arrival", missed_arrival, ("orders",), is_of_columns=True)]
