"""Rows that are not what they would be taken for."""

from fincli.errors import DataError, listing
from fincli.read import roles
from fincli.read.columns.binding import Binder
from fincli.read.formats.table import Table
from fincli.read.values.codes import is_flag

_EVENT_COLUMNS = {
    *("action", "event", "eventtype", "type", "typ", "ticktype", "updatetype", "msgtype"),
    "messagetype",
}
_BOOK_EVENTS = {
    *("add", "added", "new", "insert", "created", "cancel", "canceled", "cancelled", "delete"),
    *("deleted", "remove", "modify", "change", "changed", "update", "delta", "snap", "snapshot"),
    *("quote", "bid", "ask", "best_bid", "best_ask"),
}


def refuse_events(binder: Binder) -> None:
    """Orders and book updates have prices and sizes too, and would give a plausible VWAP."""
    table = binder.table
    for name in table.schema:
        plain = roles.plain(name)
        if plain not in _EVENT_COLUMNS | {"state", "ordstatus", "side", "issnapshot"}:
            continue
        words = {text.lower() for text in table.sample(name)}
        if plain == "side":
            sizes = (text for size in binder.candidates("size") for text in table.sample(size))
            telling = words & {"bid", "ask"} and any(not text.strip("0.") for text in sizes)
        elif plain in ("state", "ordstatus"):
            telling = words & (_BOOK_EVENTS | {"n", "0"}) and bool(binder.candidates("order_id"))
        else:
            telling = (
                (bool(words & _BOOK_EVENTS) and not words <= {"bid", "ask"})
                or words >= {"a", "c"}
                or plain == "issnapshot"
            )
        if telling:
            raise DataError(
                f"{table.file.name} holds quotes, order events or book updates ({name}: "
                f"{listing(sorted(words), 5)}), not trades alone. Choose the trades with --where, "
                "or give --layout none to take every row as a trade."
            )


def refuse_rows_of_levels(table: Table) -> None:
    """A row for each level would be read as one quote after another."""
    for name in table.schema:
        if roles.plain(name) in ("level", "lvl", "booklevel") and len(set(table.sample(name))) > 1:
            raise DataError(
                f"{table.file.name} has a row for each {name}, where a row for each snapshot is "
                f"needed. Give each level its own columns, or take the best with "
                f'--where "{name} = 1".'
            )


def refuse_sides_of_0_and_1(binder: Binder, name: str) -> None:
    """Feeds disagree on which of the two is the buyer."""
    if not is_flag(name) and set(binder.table.sample(name)) == {"0", "1"}:
        raise DataError(
            f"{binder.table.file.name}: {name} holds 0 and 1, which doesn't say which is a buy. "
            "Rename it buy_flag if 1 is, or do without it with --sign lee-ready."
        )
