"""Seeded makers of sound trades, quotes, bars, fills, order logs and feeds, as lists of rows."""

import random
from datetime import datetime, timedelta
from itertools import accumulate

OPEN = datetime(2024, 3, 4, 9, 30)
SECOND, HOUR, DAY = timedelta(seconds=1), timedelta(hours=1), timedelta(days=1)


def add(rows, **columns):
    """Each column is a function of the row, a list with a cell for each row, or one value."""
    for name, cells in columns.items():
        if not isinstance(cells, list):
            cells = [cells(row) if callable(cells) else cells for row in rows]
        rows = [row | {name: cell} for row, cell in zip(rows, cells, strict=True)]
    return rows


def rename(rows, **names):
    """A column that is renamed to None is dropped."""
    return [{new: v for old, v in row.items() if (new := names.get(old, old))} for row in rows]


def merged(*tables):
    return sorted((row for rows in tables for row in rows), key=lambda row: row["time"])


def money(row):
    return round(row["price"] * row["size"], 2)


def clock(row):
    return row["time"].time()


def epoch(row):
    return (row["time"] - datetime(1970, 1, 1)) // timedelta(milliseconds=1)


def as_csv(rows):
    def text(cell):
        return repr(round(cell, 9)) if isinstance(cell, float) else str(cell)

    return "".join(",".join(map(text, row)) + "\n" for row in [rows[0], *map(dict.values, rows)])


class Market(random.Random):
    """Each table that it makes has about `length` rows."""

    def __init__(self, seed, length):
        super().__init__(seed)
        self.length, self.numbers = length, list(range(1, length + 1))

    def any_of(self, *cells):
        return lambda row: self.choice(cells)

    def halves(self, first, second):
        return [first if 2 * number <= self.length else second for number in self.numbers]

    def trades(self, price=80, tick=0.01, *, sym="ACME", start=OPEN, pause=3, floor=1):
        """A random walk that stays `floor` ticks above 0, with `pause` seconds between trades."""
        rows, ticks = [], round(price / tick)
        for _ in self.numbers:
            start += timedelta(milliseconds=2 + int(self.uniform(0, 2_000 * pause)))
            ticks = max(floor, ticks + self.choice([-1, 0, 0, 1]))
            size = self.choice([100, 100, 200, 500, self.randint(1, 900)])
            rows.append({"time": start, "sym": sym, "price": round(ticks * tick, 9), "size": size})
        return rows

    def days(self, *prices, **terms):
        """A day of trades from each price."""
        days = (self.trades(p, start=OPEN + nth * DAY, **terms) for nth, p in enumerate(prices))
        return merged(*days)

    def quotes(self, trades=None, tick=0.01):
        """One just before each trade, which is at its bid or its ask."""
        rows = []
        for trade in trades or self.trades():
            bid = round(trade["price"] - self.choice([0, tick]), 9)
            sizes = {name: 100 * self.randint(1, 30) for name in ("bid_size", "ask_size")}
            when = {"time": trade["time"] - SECOND / 1_000, "sym": trade["sym"]}
            rows.append(when | {"bid": bid, "ask": round(bid + tick, 9)} | sizes)
        return rows

    def with_quotes(self, trades, tick=0.01):
        return trades, self.quotes(trades, tick)

    def quoted_trades(self, trades):
        return [quote | trade for quote, trade in zip(self.quotes(trades), trades, strict=True)]

    def bars(self, price=80, tick=0.01, *, sym="ACME", reach=3):
        return [
            {
                "time": OPEN + nth * 60 * SECOND,
                "sym": sym,
                "open": row["price"],
                "high": (high := row["price"] + tick * self.randint(0, reach)),
                "low": (low := row["price"] - tick * self.randint(0, reach)),
                "close": self.choice([low, high]),
                "volume": row["size"],
            }
            for nth, row in enumerate(self.trades(price, tick, floor=reach + 1))
        ]

    def fills(self, trades=None):
        """Orders of about three fills each, none of which lasts overnight."""
        rows, order, side = [], 7_000, "buy"
        for trade in trades or self.trades():
            if not rows or self.random() < 1 / 3 or trade["time"].date() > rows[-1]["time"].date():
                order, side = order + 1, self.choice(["buy", "sell"])
            rows.append(trade | {"order_id": order, "side": side})
        return rows

    def log(self, trades, *, unfilled=0, ending="canceled"):
        """An order for each trade. One that leaves some `unfilled` has an `ending`."""
        rows = []
        for number, trade in enumerate(trades, 1):
            order = rename([trade], price=None, size=None)[0]
            order |= {"order_id": number, "side": self.choice(["buy", "sell"])}
            order |= {"quantity": trade["size"] + unfilled, "fill_size": "", "fill_price": ""}
            fill = {"fill_size": trade["size"], "fill_price": trade["price"]}
            rows.append(order | {"state": "new"})
            rows.append(order | fill | {"state": "partially_filled" if unfilled else "filled"})
            rows += [order | {"state": ending}] * bool(unfilled)
        return rows

    def events(self, *, removal="cancel", share=0.4, **terms):
        """An order feed from an empty book, of which a `share` removes orders."""
        rows, resting = [], []
        for number, trade in enumerate(self.trades(**terms), 1):
            if len(resting) > 2 and self.random() < share:
                order = resting.pop(self.randrange(2, len(resting))) | {"action": removal}
            else:
                side, way = ("buy", -1) if number % 2 else ("sell", 1)
                order = {"order_id": number, "action": "add", "side": side, "size": trade["size"]}
                resting.append(order := order | {"price": 80 + way * self.randint(1, 9) / 100})
            rows.append({"time": trade["time"], "sym": trade["sym"]} | order)
        return rows

    def so_far(self, rows, of=lambda row: row["size"]):
        return list(accumulate(map(of, rows)))
