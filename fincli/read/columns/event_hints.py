"""Which layout of book events a plain file looks like. Such layouts are offered, never assumed."""

from collections import defaultdict
from collections.abc import Mapping

from fincli.read.formats.table import Table

LIKELY_LAYOUT = "likely layout"  # a fact of the report, for `inspect`
CONTENTS = {
    "updates": "level updates",
    "levels": "books with a row for each level",
    "order-events": "order events",
}
_BOOK_SIDES = {"bid", "ask", "bids", "asks", "offer", "offers"}
_ADDS = {"add", "added", "a", "insert"}


def likely_layout(table: Table, columns: Mapping[str, str]) -> str | None:
    """`columns` are by role. Trades have a side, a price and a size too, so values must tell."""
    rows = table.first_rows(list(dict.fromkeys(columns.values())))
    cells = {
        role: ["" if cell is None else str(cell).strip().lower() for cell in rows[column]]
        for role, column in columns.items()
    }
    if "order_id" in cells and "state" in cells:
        return "order-events" if _ADDS.intersection(cells["state"]) else None
    sides, sizes = cells["side"], cells["size"]
    zeros = sum(bool(size) and not size.strip("0.,") for size in sizes)
    is_of_book = _BOOK_SIDES.issuperset(sides)
    if zeros and (is_of_book or zeros > max(1, len(sizes) / 10)):
        return "updates"
    at_once = defaultdict(list)
    for time, side in zip(cells.get("time", [""] * len(sides)), sides, strict=True):
        at_once[time].append(side)
    whole = sum(
        len(sides_at_once) for sides_at_once in at_once.values() if len(set(sides_at_once)) == 2
    )
    if is_of_book and whole > 0.8 * len(sides):
        return "levels"
    return None


def advice(layout: str | None) -> str:
    if layout:
        return f"It looks like {CONTENTS[layout]}, which --layout {layout} reads."
    return (
        "It looks like trades, where quotes or book snapshots are needed. If its rows are of a "
        "book, give --layout updates (changes), --layout levels (whole books) or "
        "--layout order-events."
    )
