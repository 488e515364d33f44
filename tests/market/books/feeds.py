"""Random feeds: the oracle's events, and the same as a vendor's CSV lines."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby

from tests.oracle import events as oracle
from tests.oracle.events import GAP, LAST, SNAPSHOT, TOB
from tests.support import DAY, MONDAY

TARDIS = "exchange,symbol,timestamp,local_timestamp,is_snapshot,side,price,amount"
MBO = (
    "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,"
    "channel_id,order_id,flags,ts_in_delta,sequence,symbol"
)
_SIZES = [Fraction(n, 10) for n in (1, 1, 2, 3, 7, 11, 40, 250)]


def text(value):
    return "" if value is None else str(float(value) if isinstance(value, Fraction) else value)


def _level(rng, sizes=_SIZES):
    side, away = rng.choice(["bid", "ask"]), Fraction(rng.randint(-1, 11), 100)
    return {
        "side": side,
        "price": 10 + (away if side == "ask" else -away),
        "size": rng.choice(sizes),
    }


def _updates(rng):
    return [_level(rng, [*_SIZES, 0, 0, 0]) for _ in range(rng.choice([1, 1, 2, 3, 14]))]


def _whole_book(rng):
    return list({(row["side"], row["price"]): row for row in _updates(rng)}.values())


def _tardis(rng):
    is_snapshot = rng.random() < 0.3
    return [row | {"snapshot": is_snapshot} for row in _updates(rng)]


def _order_events(rng):
    rows = []
    for _ in range(rng.choice([1, 1, 2, 9])):
        action = rng.choice(["add", "add", "add", "modify", "cancel", "execute"])
        row = _level(rng) | {"id": f"order {rng.randrange(10)}", "action": action}
        if action != "add":
            row["side"] = None
        if action in ("cancel", "execute"):
            row |= {"price": None, "size": rng.choice([None, *_SIZES[:5]])}
        rows.append(row)
    return rows


def _records(rng, actions, flags=0):
    return [
        _level(rng, [1, 2, 5, 30]) | {"id": rng.randrange(10), "action": action, "flags": flags}
        for action in actions
    ]


def _mbo(rng):
    kind = rng.random()
    if kind < 0.15:
        rows = _records(rng, rng.choice(["R", "A"]) + "A" * rng.randrange(9), SNAPSHOT | 8)
    elif kind < 0.25:
        rows = _records(rng, *rng.choice([("R",), ("A", GAP), ("N", GAP)]))
    else:
        rows = _records(rng, rng.choices("AAAAMCCTFN", k=rng.choice([1, 2, 3, 8])), 2)
    for row in rows:
        if row["action"] in "RN":
            row |= {"side": None, "price": None, "size": 0}
    rows[-1]["flags"] |= LAST
    return rows


def _top_of_book(rng):
    rows = _records(rng, "A" * rng.randint(1, 2), TOB)
    if rng.random() < 0.2:
        rows[0] |= {"price": None, "size": 0}
    rows[-1]["flags"] |= LAST
    return rows


def _plain(*names):
    def line(time, sym, venue, row, nth):
        return [MONDAY + time, sym, venue, *(row[name] for name in names)]

    return line


def _side_by_side(time, sym, venue, row, nth):
    terms = [row["price"], row["size"]]
    return [MONDAY + time, sym, venue, *(terms + [None] * 2)[:: 1 if row["side"] == "bid" else -1]]


def _tardis_line(time, sym, venue, row, nth):
    stamps = (MONDAY + time) * 10**6, (MONDAY + 2 * DAY) * 10**6 + nth
    return [
        venue,
        sym,
        *stamps,
        str(row["snapshot"]).lower(),
        row["side"],
        row["price"],
        row["size"],
    ]


def _mbo_line(time, sym, venue, row, nth):
    price = 2**63 - 1 if row["price"] is None else int(row["price"] * 10**9)
    terms = row["action"], (row["side"] or "n")[0].upper(), price, row["size"]
    stamps = (MONDAY + time) * 10**9, (MONDAY - DAY) * 10**9
    return [*stamps, 160, venue, ord(sym), *terms, 0, row["id"], row["flags"], 0, nth, sym]


_LEVELS, _LEVEL = "time,sym,venue,side,price,size", _plain("side", "price", "size")
_ORDERS = "time,sym,venue,order_id,action,side,price,size"
_ORDER = _plain("id", "action", "side", "price", "size")
_BOTH = "time,sym,venue,bid,bid_size,ask_size,ask"
KINDS = {
    "updates": ("updates", _LEVELS, _updates, _LEVEL, oracle.updates),
    "levels": ("levels", _LEVELS, _whole_book, _LEVEL, oracle.levels),
    "both sides": ("levels", _BOTH, _whole_book, _side_by_side, oracle.levels),
    "orders": ("order-events", _ORDERS, _order_events, _ORDER, oracle.order_events),
    "tardis": (None, TARDIS, _tardis, _tardis_line, oracle.tardis),
    "mbo": (None, MBO, _mbo, _mbo_line, oracle.databento),
    "top of book": (None, MBO, _top_of_book, _mbo_line, oracle.databento),
}


@dataclass
class Feed:
    layout: str | None
    header: str
    lines: list[str]
    books: list[dict]

    def write(self, folder, cuts):
        edges = [0, *sorted({cut % len(self.lines) for cut in cuts} - {0}), len(self.lines)]
        paths = [folder / f"{number}.csv" for number in range(len(edges) - 1)]
        for path, start, end in zip(paths, edges, edges[1:], strict=False):
            path.write_text("\n".join([self.header, *self.lines[start:end], ""]))
        return paths


def random_feed(rng, kind, names):
    """The events of the books `names`, whose times sometimes go back and rows interleave."""
    layout, header, make_rows, line, apply = KINDS[kind]
    time, latest, queues = 50_000, {}, {name: [] for name in names}
    order = []
    for nth in range(rng.randint(1, 12)):
        name, rows = rng.choice(names), make_rows(rng)
        time += rng.choice(
            [0, 0, 1, 1, 1, 2, 5, 3 if layout == "levels" else -2]
        )  # those are sorted
        was_snapshot = queues[name] and queues[name][-1][3].get("flags", 0) & SNAPSHOT
        if was_snapshot and rows[0]["flags"] & SNAPSHOT and rows[0]["action"] != "R":
            continue  # the two would be one run
        time += bool(layout) and latest.get(name) == time  # or the two would be one event
        latest[name] = time
        queues[name] += [(nth, time, name, row) for row in rows]
        order += [name] * len(rows)
    if rng.random() < 0.4:
        rng.shuffle(order)
    rows = [queues[name].pop(0) for name in order]
    ends = {nth: at for at, (nth, *_) in enumerate(rows)}
    events = [
        (time, *name, [row for *_, row in members])
        for (_, time, name), members in groupby(
            sorted(rows, key=lambda row: ends[row[0]]), key=lambda row: row[:3]
        )
    ]
    lines = [",".join(map(text, line(time, *name, row, nth))) for nth, time, name, row in rows]
    return Feed(layout, header, lines, oracle.replay(events, apply))
