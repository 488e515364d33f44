"""Books as dicts of Fractions. A replay gives snapshots as tests/oracle/books.py takes them.

An event is (time, sym, venue, rows), and `apply(book, rows)` is the rule of one feed.
"""

from collections import defaultdict

from tests.oracle.common import DAY

LAST, TOB, SNAPSHOT, GAP = 128, 64, 32, 4


class Book:
    def __init__(self):
        self.levels = {}  # (side, price): size
        self.orders = {}  # id: (side, price, size)
        self.known = None  # until the feed says
        self.time = 0

    def clear(self):
        self.levels, self.orders = {}, {}

    def sides(self):
        sizes = defaultdict(int, self.levels)
        for side, price, size in self.orders.values():
            sizes[side, price] += size
        return {
            f"{side}s": sorted(
                ((p, size) for (s, p), size in sizes.items() if s == side and size),
                reverse=side == "bid",
            )
            for side in ("bid", "ask")
        }

    def take(self, order, amount):
        if order in self.orders:
            side, price, size = self.orders.pop(order)
            if amount is not None and amount < size:
                self.orders[order] = (side, price, size - amount)


def updates(book, rows):
    for row in rows:
        book.levels[row["side"], row["price"]] = row["size"]


def levels(book, rows):
    book.clear()
    updates(book, rows)


def tardis(book, rows):
    if rows[0]["snapshot"]:
        book.clear()
        book.known = True
    if book.known:
        updates(book, rows)
    else:
        book.known = False


def order_events(book, rows):
    for row in rows:
        order = row["id"]
        if row["action"] == "add":
            book.orders[order] = (row["side"], row["price"], row["size"])
        elif row["action"] != "modify":
            book.take(order, row["size"])
        elif order in book.orders:
            book.orders[order] = (book.orders[order][0], row["price"], row["size"])


def databento(book, rows):
    if rows[0]["flags"] & SNAPSHOT:
        book.clear()
        book.known = True
    for row in rows:
        action, side = row["action"], row["side"]
        if row["flags"] & GAP:
            book.clear()
            book.known = False
        elif action == "R":
            book.clear()
            book.known = True
        elif book.known is False:
            continue
        elif action == "A" and row["flags"] & TOB:
            book.orders = {key: order for key, order in book.orders.items() if order[0] != side}
            book.levels = {key: size for key, size in book.levels.items() if key[0] != side}
            if row["price"] is not None:
                book.levels[side, row["price"]] = row["size"]
        elif action in "AM":
            book.orders[row["id"]] = (side, row["price"], row["size"])
        elif action == "C":
            book.take(row["id"], row["size"])


def replay(events, apply):
    """The book after each event, with whether the event `changed` it and it is `known`."""
    books, result = defaultdict(Book), []
    for time, sym, venue, rows in events:
        book = books[sym, venue]
        before, was_known = book.sides(), book.known is not False
        apply(book, rows)
        lost = was_known and book.known is False and apply is databento
        if book.known is not False or lost:
            book.time = max(book.time, time)
            labels = {"time": book.time, "sym": sym, "venue": venue}
            result.append(labels | book.sides() | {"changed": lost or book.sides() != before})
    return result


def changes(books):
    return [book for book in books if book["changed"]]


def top(books, depth):
    """The snapshots whose first levels differ from their book's previous ones."""
    previous, result = defaultdict(lambda: ([], [])), []
    for book in books:
        key, shown = (book["sym"], book["venue"]), (book["bids"][:depth], book["asks"][:depth])
        if shown != previous[key]:
            result.append(book)
        previous[key] = shown
    return result


def every(books, span):
    latest = {}
    for book in books:
        time = -(-book["time"] // span) * span
        latest[time, book["sym"], book["venue"]] = book | {"time": time}
    return list(latest.values())


def nbbo(quotes):
    standing, result = defaultdict(dict), []
    for quote in quotes:
        venues = standing[quote["sym"], quote["time"] // DAY]
        venues[quote["venue"]] = quote
        book = {"time": quote["time"], "sym": quote["sym"], "venue": None}
        for side, best in (("bid", max), ("ask", min)):
            firm = [(q[side], q[f"{side}_size"]) for q in venues.values()]
            firm = [(price, size) for price, size in firm if price and size]
            price = best((price for price, _ in firm), default=None)
            book[f"{side}s"] = [(price, sum(s for p, s in firm if p == price))] if firm else []
        result.append(book)
    return result
