"""Any order log, FIX log, list of orders or order feed as one stream of events.

Batches are in time order. Beside ROW, `time` and the groups, a row has ORDER, `order_id`, `side`,
an `action`, a `price` (the fill's, or else the limit) and a `size` (what is entered, filled or
cancelled). `withdrawn` is what a replace or cancel takes away, `left` what then rests, `age` the
time since the arrival or last replace, and `messages` what the row counts for under RTS 9.
"""

from collections.abc import Iterator

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.state_keys import Carried
from fincli.contract.stream import (
    ASIDE,
    POOL,
    ROW,
    TWO_OWN_SIDES,
    Frames,
    Needs,
    Step,
    Stream,
    unique,
)
from fincli.engine import sizes
from fincli.engine.attempt import Attempt, unchanged
from fincli.engine.measure import OfOrderEvents
from fincli.engine.parallel import ahead
from fincli.engine.sorter import stack
from fincli.kernels import order_lives as lives
from fincli.market.orders.across_runs import once_complete, without_resent
from fincli.market.orders.fills import IS_FILL, Rules
from fincli.market.orders.following import Follower
from fincli.market.orders.order_ids import ID_COLUMNS
from fincli.market.orders.requests import Requests
from fincli.market.orders.settlement import Settlement

NEW, REPLACE, FILL = lives.ORDER_NEW, lives.ORDER_REPLACE, lives.ORDER_FILL
CANCEL = lives.ORDER_CANCEL
REJECT = lives.ORDER_REJECT  # or any other end that nobody asked for, such as an expiry
ACTION = pl.col("action")
_ACTIONS = {NEW, REPLACE, FILL, CANCEL, REJECT}
_ID = pl.col("order_id").cast(pl.String)
_NO_NUMBER = pl.lit(None, pl.Float64)
_NEEDS = Needs(
    "orders",
    "required",
    required=("order_id",),
    optional=("account", "parent_id", "side", "price", "trade_id"),
    actions=True,
    before_start=True,
)


def _as(action: int) -> pl.Expr:
    return pl.lit(action, pl.UInt8).alias("action")


class OrderEvents:
    def __init__(self, run: Attempt, options: OfOrderEvents, *, terms: bool = True) -> None:
        """Without `terms`, the events may lack their side, price and trade id."""
        needs = _NEEDS if terms else replace(_NEEDS, optional=("account", "parent_id"))
        self._run, self._options, self._needs = run, options, replace(needs, by=options.groups)
        self.stream = run.open("main", self._needs)
        if not terms and self.stream.shape.has("parent_id"):  # a child is on its parent's side
            self._needs = replace(self._needs, optional=(*needs.optional, "side"))
            self.stream = run.open("main", self._needs)
        self._is_log = self.stream.shape.has_fill_sizes
        has_prices = terms or self._is_log or self.stream.shape.has("price")
        self._numbers = ["size", "price"] if has_prices else ["size"]
        stored = run.carry.get(Carried.SEEN_ACTIONS)
        self.seen = set[int]() if stored is None else set(stored["action"])

    def batches(self, *, waits: bool = False) -> Frames:
        """If it `waits`, the newest events are left to the next run of a state."""
        run, shape = self._run, self.stream.shape
        labels = unique(filter(shape.has, ["side", "account"]), shape.groups)
        follower = Follower(
            run.carry, shape.clock, labels, of_a_log=self._is_log, removes_fills=shape.removes_fills
        )
        source = Stream(self.stream.name, shape, self._settled) if self._is_log else self.stream
        rows = run.in_time_order(source, shape.keys, self._as_events)
        requests = Requests([name for name in labels if name != "side"])
        if self._is_log:
            rows = without_resent(rows, run) if run.keeps_state and shape.layout == "fix" else rows
            rows = requests.in_batches(rows)
        if waits:
            rows = once_complete(rows, run, requests.completed if self._is_log else unchanged)
        for batch in _at_least_as_long(ahead(rows), follower):
            self._doubt_parents(batch)
            events = follower.events(batch)
            self.seen.update(a for a in _ACTIONS - self.seen if (events["action"] == a).any())
            self._count_unsized(events)
            yield events.filter(shape.is_selected) if shape.start else events
        run.carry[Carried.SEEN_ACTIONS] = pl.DataFrame(
            {"action": sorted(self.seen)}, {"action": pl.UInt8}
        )
        self._refuse_requests_alone()
        self._doubt_identity(follower.shared_ids)

    def _settled(self, step: Step) -> Frames:
        run, options = self._run, self._options

        def every_row() -> Frames:
            return run.open("main", replace(self._needs, unselected=True)).read(unchanged)

        rules = Rules(self.stream.shape.clock, options.all_rows, options.dedupe)
        settlement = Settlement(rules, run.remarks, run.carry if run.keeps_state else None)
        rows = settlement.rows(self.stream.read(unchanged), every_row if options.selects else None)
        return map(step, rows)

    def _as_events(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A row for each event, with what a `Follower` needs."""
        if self._is_log:
            rows = self._one_event_to_a_row(rows)
        rows = rows.with_columns(**{n: _NO_NUMBER for n in self._numbers if n not in rows})
        if "orig_state" in rows.columns:
            is_half = pl.col("orig_state").str.to_uppercase() == "REP"
            halves = {NEW: lives.ORDER_NEW_HALF, CANCEL: lives.ORDER_OLD_HALF}
            rows = rows.with_columns(
                pl.when(is_half).then(ACTION.replace(halves)).otherwise(ACTION)
            )
        if "replaces" in rows.columns:  # a cancel and an add count as they are
            rows = rows.with_columns(pl.when(ACTION != NEW).then("replaces"))
        shape = self.stream.shape
        names = [
            ROW,
            "time",
            *shape.keys,
            "sym" if shape.has("sym") else POOL,
            "account",
            "side",
            "trade_id",
            "exec_id",
            "parent_id",
            "state",
            *ID_COLUMNS,
        ]
        return rows[unique(filter(rows.columns.__contains__, names), ["action", *self._numbers])]

    def _one_event_to_a_row(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A report may tell of a fill and a cancel at once, and a list's row of a whole order."""
        has = rows.columns.__contains__
        terms = {
            "price": pl.col("limit") if has("limit") else _NO_NUMBER,
            "size": pl.col("quantity") if has("quantity") else _NO_NUMBER,
        }
        if has("state"):
            self._run.remarks.tally("requests", (rows["state"] == ASIDE).sum())
        parts = [
            rows.filter(IS_FILL).with_columns(_as(FILL)),
            rows.filter(ACTION != FILL).with_columns(**terms),
        ]
        if self.stream.shape.lists_orders:
            parts.insert(0, rows.with_columns(_as(lives.ORDER_IMPLIED), **terms))
        elif not rows.select((pl.col(IS_FILL) & (ACTION == NEW)).any()).item():
            return stack(parts).sort(ROW, maintain_order=True)
        return stack(parts).sort(ROW, ACTION != NEW, maintain_order=True)

    def _doubt_parents(self, rows: pl.DataFrame) -> None:
        """A parent is open when its child arrives. It is no message to the market."""
        if "parent_id" not in rows.columns:
            return
        held = self._run.carry.get(Carried.OPEN_ORDERS, rows.clear())
        keys = [name for name in ("sym", "side") if name in rows.columns]
        ids = stack(part.select(*keys, parent_id=_ID) for part in (held, rows))
        children = rows.filter(pl.col("parent_id") != "", pl.col("parent_id") != _ID)
        children = children.join(ids, [*keys, "parent_id"], how="semi")
        column = self.stream.shape.sources["parent_id"]
        column = column if column.isidentifier() else f'"{column}"'
        self._run.remarks.count(
            "order-identity",
            "rows of orders whose parent is in the log too, and would count the same quantity",
            children.height,
            answer("keeps the children alone", where=f"{column} <> ''"),
            answer("counts both", col={"parent_id": ""}),
        )

    def _doubt_identity(self, shared_ids: int) -> None:
        sources, remarks = self.stream.shape.sources, self._run.remarks
        if shared_ids:
            both = f"{sources['account']}+{sources['order_id']}"
            remarks.count(
                "order-identity",
                "orders that arrive under the id of another account's open order",
                shared_ids,
                answer("gives each account its own ids", col={"order_id": both}),
            )
        if remarks.tallies[TWO_OWN_SIDES]:
            remarks.report(
                "odd-orders",
                "some trade capture reports have a ClOrdID on both sides, and only the first "
                "side is read, so a wash trade would be missed",
                answer("give a log of the execution reports"),
            )

    def _count_unsized(self, events: pl.DataFrame) -> None:
        if events["size"].has_nulls():
            unsized = events.select(((ACTION == FILL) & pl.col("size").is_null()).sum()).item()
            what = "fills with no size, of orders whose own is not known"
            self._run.remarks.count("missing-values", what, unsized)

    def _refuse_requests_alone(self) -> None:
        remarks = self._run.remarks
        if remarks.tallies["requests"] and self.seen == {NEW} and not self._run.keeps_state:
            remarks.report(
                "odd-orders",
                "the log has requests to cancel or replace, and no report of what became of any",
                answer("add the log of the incoming messages"),
            )


def _at_least_as_long(frames: Frames, follower: Follower) -> Iterator[pl.DataFrame]:
    """The open orders are gone through with each batch, so none is much shorter than they are."""
    waiting: list[pl.DataFrame] = []
    for frame in sizes.in_slices(frames, 2):
        waiting.append(frame)
        if sum(map(len, waiting)) >= follower.open_orders:
            yield stack(waiting)
            waiting = []
    if waiting:
        yield stack(waiting)
