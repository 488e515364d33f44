"""Small sound inputs in order of time, with what tends to go wrong where features meet."""

import json
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

MIDNIGHT = datetime(2024, 3, 1)  # after a 29 February, so only the day before tells dmy from mdy
LEVELS = {"A": 10, "B": 20, "LONG.NAME.OF.SIXTEEN": 30}

# How a time is written, and the flags that go with that.
CLOCKS = {
    "naive": ("%Y-%m-%d %H:%M:%S", ""),
    "zoned": ("%Y-%m-%dT%H:%M:%SZ", "--tz Europe/London"),
    "evening": ("%Y-%m-%d %H:%M:%S", "--day-start 17:00"),
    "day first": ("%d/%m/%Y %H:%M:%S", ""),
    "of day": ("%H:%M:%S", "--day-start 17:00"),
    "of an early day": ("%H:%M:%S", "--day-start 06:00"),
    "of one date": ("%H:%M:%S", "--day-start 17:00 --date 2024-02-29"),
}


@dataclass(frozen=True)
class Input:
    """Rows whose `time` is in seconds after MIDNIGHT."""

    rows: list[dict]
    clock: str = "naive"
    flags: str = ""
    is_feed: bool = False  # its rows mean something only in the order given
    others: dict = field(default_factory=dict)  # further inputs, by their flags

    def of(self, rows):
        return replace(self, rows=list(rows))

    def spell(self, seconds):
        return (MIDNIGHT + timedelta(seconds=seconds)).strftime(CLOCKS[self.clock][0])

    @property
    def ending(self):
        return "jsonl" if "topic" in self.rows[0] else "csv"

    @property
    def text(self):
        if self.ending == "jsonl":
            return "".join(json.dumps(_message(row), separators=",:") + "\n" for row in self.rows)
        cells = ({**row, "time": self.spell(row["time"])}.values() for row in self.rows)
        return "".join(",".join(map(str, line)) + "\n" for line in [self.rows[0], *cells])


def _message(row):
    data = {"s": row["sym"], "b": row["b"], "a": row["a"], "u": row["u"], "seq": row["u"]}
    time = (1_709_251_200 + row["time"]) * 1_000
    return {"topic": row["topic"], "type": row["type"], "ts": time, "data": data}


def _moments(rng, count):
    """Times with ties, on both sides of midnight, each with a symbol. One symbol may fall quiet."""
    time, symbols = rng.choice([-200, -12, -4]), list(LEVELS)[: rng.randint(1, 3)]
    yield time, symbols[-1]
    for nth in range(count):
        time += rng.choice([0, 0, 1, 1, 2, 3, 7])
        is_quiet = nth < count - 2 and len(symbols) == 3
        yield time, rng.choice(symbols[:-1] if is_quiet else symbols)


def _price(rng, sym, above=0):
    return round(LEVELS[sym] + above + rng.randint(0, 2) / 100, 2)


def _size(rng):
    return rng.choice([1, 2, 5, 40, 300, 0.5] * 4 + [0.0001, 3e9])


def trades(rng, clock):
    sided = rng.random() < 0.5
    rows = [
        {"time": time, "sym": sym, "price": _price(rng, sym), "size": _size(rng)}
        | {"venue": rng.choice("XY"), "broker": rng.choice(["ours", "theirs"])}
        | ({"side": rng.choice(["buy", "sell"])} if sided else {})
        for time, sym in _moments(rng, rng.randint(8, 20))
    ]
    return Input(rows, clock)


def books(rng, clock):
    rows = []
    for time, sym in _moments(rng, rng.randint(8, 20)):
        row = {"time": time, "sym": sym}
        bid, ask = _price(rng, sym, -0.03), _price(rng, sym, 0.01)
        for n in range(3):
            row |= {f"bid{n + 1}": round(bid - n / 100, 2), f"bid_size{n + 1}": _size(rng)}
            row |= {f"ask{n + 1}": round(ask + n / 100, 2), f"ask_size{n + 1}": _size(rng)}
        earlier = [own for own in rows if own["sym"] == sym]
        rows.append(rng.choice(earlier) | {"time": time} if earlier and rng.random() < 0.4 else row)
    return Input(rows, clock)


def books_by_level(rng, clock):
    whole = {(row["time"], row["sym"]): row for row in books(rng, clock).rows}
    rows = [
        {"time": time, "sym": sym, "side": side}
        | {"price": row[f"{side}{n}"], "size": row[f"{side}_size{n}"]}
        for (time, sym), row in whole.items()
        for side in ("bid", "ask")
        for n in (1, 2)
    ]
    return Input(rows, clock, "--layout levels")


def updates(rng, clock):
    rows = []
    for time, sym in _moments(rng, rng.randint(12, 24)):
        side = rng.choice(["bid", "ask"])
        price = _price(rng, sym, -0.03 if side == "bid" else 0.01)
        size = rng.choice([0, _size(rng), _size(rng), _size(rng)])
        rows.append({"time": time, "sym": sym, "side": side, "price": price, "size": size})
    return Input(rows, clock, "--layout updates", is_feed=True)


def order_events(rng, clock):
    rows, resting = [], {sym: [] for sym in LEVELS}
    for number, (time, sym) in enumerate(_moments(rng, rng.randint(16, 28))):
        if len(resting[sym]) < 2 or rng.random() < 0.5:
            side = rng.choice(["buy", "sell"])
            price = _price(rng, sym, -0.03 if side == "buy" else 0.01)
            order = {"order_id": number, "side": side, "price": price, "size": _size(rng)}
            resting[sym].append(order)
            action = "add"
        else:
            order = resting[sym].pop(rng.randrange(len(resting[sym])))
            order = order | rng.choice([{}, {"side": "", "price": "", "size": ""}])
            action = rng.choice(["execute", "execute", "cancel"])
        rows.append({"time": time, "sym": sym, "action": action} | order)
    return Input(rows, clock, "--layout order-events", is_feed=True)


def orders_of_accounts(rng, clock):
    events = order_events(rng, clock).rows
    return Input(
        [row | {"account": "PPQ"[row["order_id"] % 3]} for row in events], clock, is_feed=True
    )


def messages_with_gaps(rng, _):
    rows, numbers = [], {}
    for time, sym in _moments(rng, rng.randint(8, 16)):
        kind = "snapshot" if sym not in numbers or rng.random() < 0.25 else "delta"
        numbers[sym] = numbers.get(sym, 10) + rng.choice([1, 1, 1, 1, 5])
        bids, asks = ([[str(LEVELS[sym] + above), str(_size(rng))]] for above in (-1, 1))
        row = {"time": time, "sym": sym, "topic": f"orderbook.50.{sym}", "type": kind}
        rows.append(row | {"b": bids, "a": asks, "u": numbers[sym]})
    return Input(rows, is_feed=True)


def quoted_trades(rng, clock):
    return replace(trades(rng, clock), others={"quotes": books(rng, clock)})


def quoted_fills(rng, clock):
    rows = []
    for time, sym in _moments(rng, rng.randint(6, 14)):
        order = time // 8 * 10 + LEVELS[sym] // 10
        rows.append(
            {"time": time, "sym": sym, "order_id": f"o{order}", "side": "BS"[order // 10 % 2]}
            | {"fill_price": _price(rng, sym), "fill_size": _size(rng), "broker": order % 3}
        )
    return Input(rows, clock, others={"quotes": books(rng, clock)})


def fills_in_a_market(rng, clock):
    fills = quoted_fills(rng, clock)
    tape = trades(rng, clock)
    tape = tape.of({k: row[k] for k in ("time", "sym", "price", "size")} for row in tape.rows)
    return replace(fills, others=fills.others | {"trades": tape})
