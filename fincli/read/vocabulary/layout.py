"""What a vendor's files mean beyond their column names. `vendors/` has the instances."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Literal

from msgspec import Struct, field
from msgspec.structs import replace

from fincli.contract.answers import Answer, answer
from fincli.contract.remarks import Remarks

if TYPE_CHECKING:
    import polars as pl

    from fincli.engine.carry import Carry
    from fincli.read.formats.table import Table
    from fincli.read.vendors.inverse import Contracts

# For `first_row` patterns.
NUMBER = r"[\d.eE+-]+"
FLAG = "(?i:true|false)"

NEW_YORK, SHANGHAI = "America/New_York", "Asia/Shanghai"
NO_TRADES = {"trades": "holds changes to a book, which are no trades. Get the vendor's trade file"}


def unsupported_feed(plain: Literal["updates", "order-events"], feed: str = "") -> dict[str, str]:
    """The refusals for events that fincli can't replay, but could in a `plain` layout."""
    kind = "level updates" if plain == "updates" else "order events"
    how = f"Convert it to the columns of --layout {plain}, or get the vendor's snapshots"
    what = f"changes to a book: {kind} of a feed that fincli does not replay"
    return NO_TRADES | {"quotes": f"holds {what}{f' ({feed})' if feed else ''}. {how}"}


class Events(Struct, frozen=True):
    """How a file of changes to books becomes the events of `market/books/events.py`."""

    # Gets batches in order, with a side, a price, a size and the roles named here.
    translate: "Callable[[pl.DataFrame, Carry, Remarks], pl.DataFrame]"
    integers: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()
    actions: Mapping[str, int] = field(default_factory=dict)  # of the role `state`, as ACTION
    starts_known: bool = True  # or else a book is unknown until the feed's first snapshot
    are_whole_books: bool = False  # they may then have no time, or a bid and an ask on each row
    finish: "Callable[[Carry], pl.DataFrame | None] | None" = None  # what waits when a feed ends
    lists_trades: bool = False  # each on one row of its own, which an id may tell from a repeat


class OrderFlow(Struct, frozen=True):
    """What the rows of an order feed do to their orders, as in `kernels/order_lives.py`."""

    column: str
    actions: Mapping[str, int]
    removes_fills: bool = False
    resting: tuple[str, int] | None = None  # a column, and its bit for the orders of a snapshot


class Void(Struct, frozen=True):
    """Rows that are no trade or quote, as the first of `columns` that a file has marks them."""

    kind: str
    what: str  # for the note that counts them
    columns: tuple[str, ...]
    pattern: str  # found in such a cell; the items of a list are parted by commas


class Unsure(Struct, frozen=True):
    """What the vendor's documents leave open. It is a finding until one of its answers is given."""

    case: str
    text: str
    answers: tuple[Answer, ...]
    of: Literal["sizes", "times"] | None = None  # it is no matter to a run that uses none
    kind: str | None = None  # of the only input that it bears on
    beside: str | None = None  # a pattern for another file, without which it is no matter


def in_lots(kind: str) -> Unsure:
    lots = answer("takes them as lots of 100", lot_size="100")
    shares = answer("takes them as shares", lot_size="1")
    text = f"the sizes of these {kind} may count round lots"
    return Unsure("lot-size", text, (lots, shares), "sizes", kind)


class Layout(Struct, frozen=True):
    name: str
    summary: str
    tried: bool = False  # on a real file, rather than from a description

    # How it is recognised: by all of these that are given.
    header: tuple[str, ...] = ()
    cased: bool = False  # so that S is not s, in `header` and in `columns`
    header_row: str | None = None  # a pattern for the comma-joined header
    lacks: str | None = None  # a column that the header must not have
    first_row: str | None = None  # a pattern for the comma-joined cells of a file with no header
    file_name: str | None = None  # a pattern whose groups `sym` and `date` become columns
    needs_file_name: bool = False

    names: tuple[str, ...] = ()  # for a file with no header
    level_names: tuple[str, ...] = ()  # repeated after `names` for each level
    # A role's, best first. With none listed, no column has the role, whatever its name.
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    total_size: tuple[str, ...] = ()  # the day's volume so far, for --cumulative-size
    coin_size: str | None = None  # of inverse contracts, whose own sizes are money or contracts
    contract_size: str | None = None  # their own
    contracts: "Contracts | None" = None  # of a venue whose files don't state the coins
    zone: str | None = None
    yields_zone: bool = False  # to another input that has none, if no flag gives one
    counts_from_midnight: str | None = None  # the unit, for times that do
    time_format: str | None = None  # of times that are digits alone
    price_scale: float | None = None
    scale_from: float = 0  # smaller prices are in plain decimals, and not scaled
    no_price: tuple[float, ...] = ()  # sentinels
    no_size: tuple[float, ...] = ()
    zero_is_no_quote: bool = False
    blank_is_unchanged: bool = False
    sides: Mapping[str, int | None] = field(default_factory=dict)
    # For "trades" and "quotes": a column, and the values that mark such rows (none: any value).
    rows: Mapping[str, tuple[str, tuple[str, ...]]] = field(default_factory=dict)
    refusals: Mapping[str, str] = field(default_factory=dict)
    caution: str | None = None  # for trades
    void: tuple[Void, ...] = ()
    unsure: tuple[Unsure, ...] = ()
    repeats_trades: bool = False  # by design, under one id; so the first alone counts
    aggressor: str | None = None  # the column of a trade's side, where `side` is an order's
    has_signed_sizes: bool = False
    is_consolidated: bool = False  # its quotes are the best of all venues, whatever a row's venue
    order_flow: OrderFlow | None = None
    gap_flag: tuple[str, int] | None = None  # a column, and its bit for a gap in the feed
    events: Events | None = None  # read so wherever quotes or a book are needed
    side_is_passive: bool = False  # a trade's side is the resting order's
    # For --nbbo: a quote's condition, and the values at which it is firm.
    firm_quotes: tuple[tuple[str, ...], tuple[str, ...]] | None = None
    # Whether a trade's own effect on the book has the trade's time, and if so where the book
    # before it is: on the trade's own row, or only at an earlier time.
    book_before_trade: Literal["own row", "earlier"] | None = None
    # Derives a column by which a trade's size x price is money, if it needs one.
    money_factor: "Callable[[Table], str | None] | None" = None
    # For what depends on the file: may `derive` columns, and gives the layout to go by.
    refine: "Callable[[Layout, Table, Remarks], Layout] | None" = None

    @property
    def is_plain(self) -> bool:
        return self.name == PLAIN.name

    def with_columns(self, **columns: tuple[str, ...]) -> "Layout":
        return replace(self, columns={**self.columns, **columns})


PLAIN = Layout("none", "columns are found by name")
