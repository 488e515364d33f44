"""An order log's rows with resends, busts and corrections settled, across its files and runs.

A bust may come hours after its fill, so the log is looked through before any row is given. Only
the rows of orders that have something to settle are then held in memory; the others wait on disk.
"""

from collections.abc import Callable, Iterable
from itertools import chain

import polars as pl
from msgspec import Struct

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried, Remembered
from fincli.contract.stream import NOTICE, ROW, TAKES_BACK, Frames
from fincli.declarations.units import DAY
from fincli.engine.carry import Carry
from fincli.engine.repeats import Repeats
from fincli.engine.sorter import stack
from fincli.engine.spill import Spool
from fincli.market.orders.fills import (
    FILL_TIME,
    IS_CHOSEN,
    IS_FILL,
    MAY_BE_FILL,
    SAYS_FILLED,
    Rules,
    fills_in,
    with_terms,
)
from fincli.market.orders.revisions import IB_STEM, KIND, UNDOING

_SYMBOL = "~symbol"  # as a number, of which keys are made
_KEPT_FOR, _MOST_KEPT = 4 * DAY, 500_000  # under --state; long enough for a weekend
_COUNTED = {"price": "~counted price", "size": "~counted size"}
_STATE, _SIZE, _UNDOES = pl.col("state"), pl.col("size"), pl.col("undoes")


def _key(name: str) -> pl.Expr:
    return pl.col(_SYMBOL).xor(pl.col(name).hash())


_ORDER_KEY, _EXEC_KEY = _key("order_id"), _key("exec_id")
# Alike for a fill and its resend, and for Interactive Brokers' corrections of one.
_PRINT = pl.struct(_SYMBOL, "order_id", "exec_id", KIND, "price", "size").hash()
_PRINT_AT_IB = pl.when(IB_STEM.is_null()).then(_PRINT).otherwise(IB_STEM.hash())
_TERMS_KEY = pl.struct(_SYMBOL, "price", _SIZE.abs()).hash()


class _Suspects:
    """The orders that have something to settle. Only keys are held, and many wait on disk."""

    def __init__(self) -> None:
        self._few: dict[str, list[pl.Series]] = {}
        self._prints, self._filled_orders = Repeats(), Repeats()
        self._print, self._are_all = _PRINT, False

    def see(self, rows: pl.DataFrame) -> None:
        columns = rows.columns
        self._are_all |= "fill_size" not in columns or "avg_price" in columns
        is_odd = UNDOING | (MAY_BE_FILL & ~SAYS_FILLED.fill_null(True))
        is_odd |= (_STATE == NOTICE) & (pl.col("fee") != 0) if "fee" in columns else False
        odd, fills = rows.filter(is_odd), rows.filter(MAY_BE_FILL)
        self._add(odd, orders=_ORDER_KEY)
        self._add(odd.filter(UNDOING), terms=_TERMS_KEY)
        if "replaces" in columns:
            self._add(odd.filter(pl.col("replaces") != ""), orders=_key("replaces"))
        if "undoes" in columns and "exec_id" in columns:
            self._add(rows.filter(_UNDOES != ""), fills=_key("undoes"))
        if "exec_id" in columns:
            named = _named_fills(fills)
            if named["exec_id"].str.contains(".", literal=True).any():
                self._print = _PRINT_AT_IB
            self._prints.add(named.select(self._print).to_series())
        elif "quantity" in columns:  # the last of several fills may be the order's total
            self._filled_orders.add(fills.select(_ORDER_KEY).to_series())
            self._add(fills.filter(pl.col("quantity") == _SIZE), whole=_ORDER_KEY)
        if "parent_id" in columns:
            self._add(fills.filter(pl.col("parent_id") != ""), parents=_key("parent_id"))

    def _add(self, rows: pl.DataFrame, **keys: pl.Expr) -> None:
        for name, key in keys.items() if rows.height else ():
            self._few.setdefault(name, []).append(rows.select(key).to_series().unique())

    def _all(self, name: str) -> pl.Series:
        return pl.concat(self._few.get(name) or [pl.Series(dtype=pl.UInt64)]).alias("key")

    def condition(self, again: Callable[[], Iterable[pl.DataFrame]]) -> pl.Expr | None:
        """That a row is of such an order, or may be a fill that a bust names.

        `again` gives the rows that were seen, for a second look where the first gave cause.
        """
        if self._are_all:
            return pl.lit(True)
        whole, parents = self._all("whole"), self._all("parents")
        whole = whole.filter(whole.is_in(self._filled_orders.keys().implode()))
        if parents.len():  # only those with fills of their own
            filled = (rows.filter(MAY_BE_FILL).select(key=_ORDER_KEY)["key"] for rows in again())
            parents = pl.concat([keys.filter(keys.is_in(parents.implode())) for keys in filled])
        tests = [
            (_ORDER_KEY, pl.concat([self._all("orders"), parents, whole])),
            (_key("parent_id"), parents),
            (_EXEC_KEY, self._all("fills")),
            (_TERMS_KEY, self._all("terms")),
        ]
        if (prints := self._prints.keys()).len():
            exec_ids = Repeats()  # which tell whether the ids restart each day
            for rows in again():
                exec_ids.add(_named_fills(rows.filter(MAY_BE_FILL)).select(_EXEC_KEY).to_series())
            tests += [(self._print, prints), (_EXEC_KEY, exec_ids.keys())]
        conditions = [key.is_in(keys.unique().implode()) for key, keys in tests if keys.len()]
        return pl.any_horizontal(conditions) if conditions else None


def _named_fills(fills: pl.DataFrame) -> pl.DataFrame:
    return fills.filter(~pl.col("exec_id").is_in(["", "0"]))


def _keyed(rows: pl.DataFrame) -> pl.DataFrame:
    symbol = pl.col("sym").to_physical().hash(1) if "sym" in rows.columns else pl.lit(0, pl.UInt64)
    return with_terms(rows).with_columns(symbol.alias(_SYMBOL))


class Settlement(Struct, frozen=True):
    rules: Rules
    remarks: Remarks
    carry: Carry | None = None  # under --state
    may_take_back: bool = False  # the result is sums, from which a counted fill can be taken

    def rows(self, chosen: Frames, every: Callable[[], Frames] | None = None) -> Frames:
        """The chosen rows, with IS_FILL, and each fill's `price` and `size` as they stand.

        Where the run selects rows, `every` gives them all, since any may bust a chosen one.
        """
        suspects, earlier = _Suspects(), (self.carry or {}).get(Carried.RECENT_ORDER_ROWS)
        spool = Spool(map(_keyed, chosen))
        all_rows = Spool(map(_keyed, every())) if every else spool
        before = [] if earlier is None else [_keyed(earlier)]
        for rows in chain(before, all_rows):
            suspects.see(rows)
        is_suspect = suspects.condition(lambda: chain(before, all_rows))
        fills = self._fills(is_suspect, before, all_rows, spool) if is_suspect is not None else None
        recent = [_settled(rows, is_suspect, fills) for rows in before]
        yield from map(self._restatements, recent)
        for rows in spool:
            yield _settled(rows, is_suspect, fills).drop(_SYMBOL)
        if self.carry is not None:
            self._remember(recent, all_rows, spool, lambda r: _settled(r, is_suspect, fills))

    def _fills(
        self, is_suspect: pl.Expr, before: list[pl.DataFrame], every: Spool, chosen: Spool
    ) -> pl.DataFrame:
        rows = stack(rows.filter(is_suspect) for rows in every)
        is_chosen = pl.lit(True)
        if every is not chosen:
            numbers = stack(part.filter(is_suspect).select(ROW) for part in chosen)
            is_chosen = pl.col(ROW).is_in(numbers[ROW].implode())
        old = (
            part.filter(is_suspect).with_columns(pl.lit(False).alias(IS_CHOSEN)) for part in before
        )
        rows = stack([*old, rows.with_columns(is_chosen.alias(IS_CHOSEN))])
        may_lack_fills = bool(self.remarks.memory.get(Remembered.HAS_FORGOTTEN_FILLS))
        return fills_in(rows, self.rules, self.remarks, may_lack_fills=may_lack_fills)

    def _restatements(self, recent: pl.DataFrame) -> pl.DataFrame:
        """Of fills that an earlier run counted and that have changed since: both versions."""
        old = [pl.col(name).alias(term) for term, name in _COUNTED.items()]
        changed = recent.filter(
            pl.col(_COUNTED["size"]).is_not_null(),
            pl.any_horizontal(pl.col(term).ne_missing(pl.col(n)) for term, n in _COUNTED.items()),
        )
        if not self.may_take_back:
            self.remarks.count(
                "revised-fills/counted",
                "fills that an earlier run counted have been busted or corrected, and a result "
                "that depends on their order can't take them back",
                changed.height,
                answer("delete the state file, and run over all the files again"),
            )
            changed = changed.clear()
        marks = (pl.lit(True).alias(name) for name in (IS_FILL, TAKES_BACK))
        taken_back = changed.with_columns(*old, *marks).with_columns(-_SIZE)
        return stack([taken_back, changed]).drop(_SYMBOL, *_COUNTED.values())

    def _remember(
        self,
        recent: list[pl.DataFrame],
        every: Spool,
        chosen: Spool,
        settled: Callable[[pl.DataFrame], pl.DataFrame],
    ) -> None:
        """The latest rows as they were reported, each beside the terms with which it counted."""
        assert self.carry is not None
        was_counted = pl.col(_COUNTED["size"]).is_not_null()
        terms = [pl.col(term).alias(name) for term, name in _COUNTED.items()]
        counted = [
            *(rows.filter(was_counted).select(ROW, *terms) for rows in recent),
            *(settled(rows).filter(IS_FILL).select(ROW, *terms) for rows in chosen),
        ]
        earlier = [self.carry[Carried.RECENT_ORDER_ROWS].drop(_COUNTED.values())] if recent else []
        rows = self._latest([*earlier, *(_of_fills(rows) for rows in every)])
        rows = rows.join(stack(counted), ROW, how="left", maintain_order="left")
        self.carry[Carried.RECENT_ORDER_ROWS] = rows.with_columns(
            (pl.int_range(pl.len()) - pl.len()).alias(ROW)
        )

    def _latest(self, parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
        rows = stack(parts)
        latest = rows.tail(_MOST_KEPT)
        if "time" in rows.columns and "fill_size" in rows.columns:
            latest = latest.filter((pl.col("time") > pl.max("time") - _KEPT_FOR).fill_null(True))
        if latest.height < rows.height:
            self.remarks.memory[Remembered.HAS_FORGOTTEN_FILLS] = True
        return latest


def _of_fills(rows: pl.DataFrame) -> pl.DataFrame:
    tells_of_a_fill = MAY_BE_FILL | UNDOING if "fill_size" in rows.columns else pl.lit(True)
    tells_of_a_fill |= _UNDOES != "" if "undoes" in rows.columns else False
    return rows.filter(tells_of_a_fill).drop(_SYMBOL, "price", "size")


def _settled(
    rows: pl.DataFrame, is_suspect: pl.Expr | None, fills: pl.DataFrame | None
) -> pl.DataFrame:
    is_fill = MAY_BE_FILL
    if is_suspect is not None and fills is not None:
        is_fill = (
            pl.when(is_suspect).then(pl.col(ROW).is_in(fills[ROW].implode())).otherwise(is_fill)
        )
    rows = rows.with_columns(is_fill.fill_null(False).alias(IS_FILL))
    if fills is not None:
        rows = rows.with_columns(pl.col("time").alias(FILL_TIME)) if FILL_TIME in fills else rows
        rows = rows.update(fills, on=ROW, maintain_order="left")
    return rows.with_columns(pl.when(IS_FILL).then(name).alias(name) for name in ("price", "size"))
