"""In a file of fills, an unused column that looks like each order's arrival."""

import shlex

from fincli.declarations.units import DAY
from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile, grouped
from fincli.read.checks.missed_time import stamps_in
from fincli.read.values.times.spellings import Kind
from fincli.read.vocabulary import roles


def warn_of_missed_arrival(profile: Profile) -> None:
    reading, settings, rows = (
        profile.reading,
        profile.binder.settings,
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
    for name in (
        n for n in profile.unused if not any(w in roles.plain(n) for w in ("rec", "send"))
    ):
        stamps = stamps_in(profile, name, rows)
        if not stamps or stamps[0].kind != times[0].kind or len(set(stamps)) < min(2, len(orders)):
            continue
        is_date = stamps[0].kind != Kind.CLOCK and not any(stamp.ns % DAY for stamp in stamps)
        waits = [min(times[row].ns for row in own) - stamps[own[0]].ns for own in orders]
        is_constant = all(len({stamps[row] for row in own}) == 1 for own in orders)
        if is_constant and not is_date and min(waits) >= 0 and max(waits) > 0:
            flag = settings.col_flag("order_time")
            profile.binder.remarks.report(
                CHECK.name,
                f"{name} looks like each order's arrival, yet its first fill stands in; give "
                f"{flag}={shlex.quote(name)} to use it, or {flag}= to do without",
            )
            return


_FILLS = "order_id,side,time,price,size,t0\n1,B,10:00:05,12,1,{0}\n1,B,10:00:06,12,1,{0}\n"
CHECK = Check(
    name="missed-arrival",
    finds="In a file of fills, an unused time is constant within each order and never after its "
    "first fill",
    why="what the price did before the first fill costs nothing",
    settled_by="`--col order_time=NAME`",
    example=Example(
        command="tca --quotes q.csv",
        trips=_FILLS.format("10:00:01"),
        sound=_FILLS.format("10:00:09"),
        quotes="time,bid,ask\n10:00:00,9,11\n10:00:04,10,12\n",
        advice="--col order_time=t0",
        right={"shortfall": [4]},
    ),
    of_first_rows={"orders": [warn_of_missed_arrival]},
)
