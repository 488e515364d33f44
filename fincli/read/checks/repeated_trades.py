"""Trades that are there more than once, in any rows and files of a run."""

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.findings import Finding, finding
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.contract.stream import POOL, Frames
from fincli.declarations.units import HOUR
from fincli.engine import buffers
from fincli.engine.carry import Carry
from fincli.read.checks.check import Watcher
from fincli.read.checks.evidence.prints import REMEMBERED, Printer, Repeats
from fincli.read.columns.identity import OWN_ID, OWN_ORDER, OWN_SERIES, OWN_TIME

_SCATTER = 0x1E3779B97F4A7C15  # so that one trade's id and order don't add up to another's
COUNT_BOTH = answer("counts each", dedupe=False)


def too_far_back(what: str) -> Finding:
    text = (
        f"some {what} repeat ones of over {REMEMBERED:,} rows before, too far back to be left out"
    )
    only = answer("give only one of the files that overlap")
    return finding("repeated-rows/unsure", text, only, COUNT_BOTH)


class RepeatedTrades(Watcher):
    name = "repeated-rows"

    def in_order(self, frames: Frames, carry: Carry, remarks: Remarks, *, is_first: bool) -> Frames:
        settings, shape = self.settings, self.shape
        is_asked = settings.dedupe or (shape.repeats_by_design and not settings.all_rows)
        is_declined = settings.allowed.covers(self.name) or shape.repeats_by_design
        if not shape.may_repeat or shape.are_bars or settings.dedupe is False:
            return frames
        if is_declined and not is_asked:
            return frames
        return self._once_each(frames, carry, remarks, is_asked=bool(is_asked))

    def _once_each(
        self, frames: Frames, carry: Carry, remarks: Remarks, *, is_asked: bool
    ) -> Frames:
        stored, repeats = carry.get(Carried.RECENT_PRINTS), Repeats(carry)
        symbols = ["sym"] if self.shape.has("sym") else []
        for rows in frames:
            if OWN_ID not in rows.columns:  # a later file may have no ids
                yield rows
                continue
            keys = [*symbols, *(name for name in rows.columns if name.startswith(OWN_SERIES))]
            time = [name for name in (OWN_TIME, "time") if name in rows.columns][:1]
            terms = [rows[name] for name in (*time, "price", "size") if name in rows.columns]
            ids = rows[OWN_ID]
            if self.spared and not is_asked:
                ids = ids.set(rows["sym"].is_in(self.spared), 0)
            of_orders = ids
            if OWN_ORDER in rows.columns:
                of_orders = ids + rows[OWN_ORDER].fill_null(0) * ids.sign() * _SCATTER
            is_again = repeats.among(rows, keys, of_orders, terms)
            if stored is not None and (keys != symbols or OWN_ORDER in rows.columns):
                is_again = _also_among(stored, is_again, rows, symbols, ids, terms)
            if is_again is not None:
                is_again = (
                    is_again if is_asked else self._surely(is_again, rows, keys, time, remarks)
                )
                remarks.count(
                    self.name, "trades that were there before, left out", is_again.sum(), COUNT_BOTH
                )
                rows = rows.filter(~is_again)
            yield rows
        if repeats.has_forgotten:
            remarks.add(too_far_back("trades"))
        repeats.store()

    def _surely(
        self,
        is_again: pl.Series,
        rows: pl.DataFrame,
        keys: list[str],
        time: list[str],
        remarks: Remarks,
    ) -> pl.Series:
        """Those repeats whose id is a trade's own."""
        terms, series = [name for name in ("price", "size") if name in rows.columns], keys or [POOL]
        # Ids may start afresh each day, so only those of one hour are compared.
        same_id = [*series, OWN_ID, *(pl.col(name) // HOUR for name in time)]
        has_others = (pl.struct(terms).n_unique().over(same_id) > 1) & (pl.col(OWN_ID) != 0)
        marked = rows.select(*series, has_others=has_others)
        is_shared = marked.select(pl.col("has_others").any().over(series)).to_series()
        remarks.count(
            "repeated-rows/shared-id",
            "trades alike in id, time, price and size that were all counted, since other rows of "
            "an id differ",
            (is_again & is_shared).sum(),
            answer("keeps the first of each", dedupe=True),
        )
        is_again &= ~is_shared
        if self.shape.has("side") and "side" in rows.columns:
            alike = [*series, OWN_ID, *time, *terms]
            differs = rows.select(pl.col("side").n_unique().over(alike) > 1).to_series()
            remarks.count(
                "repeated-rows/unsure",
                "trades that repeat another but for their side",
                (is_again & differs).sum(),
                answer("keeps the first of each", dedupe=True),
                COUNT_BOTH,
            )
        return is_again


def _also_among(
    stored: pl.DataFrame,
    is_again: pl.Series | None,
    rows: pl.DataFrame,
    symbols: list[str],
    ids: pl.Series,
    terms: list[pl.Series],
) -> pl.Series | None:
    """With the repeats of rows that a state knows by no venue or order, as format 3 knew all."""
    prints = Printer(symbols, follows_a_run=True).prints(rows, ids, terms)[0]
    known = buffers.column(buffers.cast(prints, "q")).is_in(stored["print"].implode())
    if not known.any():
        return is_again
    return known if is_again is None else known | is_again
