"""The check `clock-offset`: most trades or fills lie near their quote."""

from typing import Any

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.clock import Clock, zone_at_offset
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ASK, BID, Shape
from fincli.declarations.units import HOUR, MINUTE
from fincli.engine.asof import FOUND_AT
from fincli.engine.names import spelt_alike
from fincli.engine.pairing import Pairing
from fincli.engine.sorter import stack
from fincli.engine.spill import packed, unpacked

_FEWEST_ROWS, _MOST_ROWS, _ROWS_OF_A_BATCH, _SPREADS = 5, 200, 40, 3
_SHIFTS = [n * HOUR // 2 for n in range(-28, 29)]
_SEEN, _NEAR, _PRICED = "rows for the clocks", "rows near their quote", "rows with a price"
_STALE, _OLD_QUOTE, _CLOSER = "rows with an old quote", 15 * MINUTE, 0.75
_QUOTED, _MANY_ROWS, _ENOUGH_MET = "times of quotes", 1_000, 30


def _distance(price: Any, bid: Any, ask: Any) -> Any:
    return abs(price - (bid + ask) / 2)


def _is_near(price: Any, bid: Any, ask: Any) -> Any:
    """Of expressions, or of the few numbers of a batch, for which a plan would cost more."""
    return _distance(price, bid, ask) <= _SPREADS * (ask - bid) * (1 + 1e-9)


_DISTANCE = _distance(pl.col("price"), BID, ASK)
_IS_NEAR = _is_near(pl.col("price"), BID, ASK).fill_null(False)


def see_times_of_quotes(quotes: pl.DataFrame, remarks: Remarks) -> None:
    if quotes.height:
        remarks.see(_QUOTED, [quotes["time"][0], quotes["time"][-1]])


def see_prices(rows: pl.DataFrame, quotes: pl.DataFrame, keys: list[str], remarks: Remarks) -> None:
    """Tally a sample of `rows` that are near their quote, and keep it if the clocks look wrong."""
    some = pl.Series(range(0, rows.height, rows.height // _ROWS_OF_A_BATCH + 1), dtype=pl.UInt32)
    price, time = (rows[name][some] for name in ("price", "time"))
    bid, ask, quoted_at = (quotes[name][some] for name in ("bid", "ask", FOUND_AT))
    numbers = zip(price.to_list(), bid.to_list(), ask.to_list(), strict=True)
    near = sum(None not in row and _is_near(*row) for row in numbers)
    stale = (time - quoted_at > _OLD_QUOTE).sum()
    for name, count in ((_PRICED, price.count()), (_NEAR, near), (_STALE, stale)):
        remarks.tally(name, count)
    if 2 * near < price.count() or 2 * stale > price.count():
        met = [price, time, bid, ask, quoted_at, *(rows[key][some] for key in keys)]
        remarks.see(_SEEN, [packed(pl.DataFrame(met), small=False)])


def stop_at_clock_offset(pairing: Pairing, remarks: Remarks) -> None:
    priced = remarks.tallies[_PRICED]
    are_far, are_stale = 2 * remarks.tallies[_NEAR] < priced, 2 * remarks.tallies[_STALE] > priced
    if priced < _FEWEST_ROWS or not (are_far or are_stale) or not pairing.main.shape.clock.dated:
        return
    rows = stack(map(unpacked, remarks.seen(_SEEN))).drop_nulls("price").sort("time", "price")
    if rows.height >= _MANY_ROWS and _no_shift_helps(
        spelt_alike(rows, pairing.keys), pairing, remarks
    ):
        return
    rows = rows.drop("bid", "ask", FOUND_AT).gather_every(rows.height // _MOST_ROWS + 1)
    if (shift := _best_shift(_met_when_shifted(pairing, rows))) is None:
        return
    main, other = pairing.main, pairing.other
    ours, theirs = (_offset(stream.shape, rows["time"][0]) for stream in (main, other))
    zones = _zones(main.name, ours, other.name, theirs, shift)
    remarks.report(
        "clock-offset",
        f"the {main.name} lie far from their quotes, but near those of {abs(shift) / HOUR:g} hours "
        f"{'later' if shift > 0 else 'earlier'}, so the two seem to be on different clocks",
        answer("puts them on one, as would their true zones", input_tz=zones)
        if zones
        else answer("mend the times of one of them"),
    )


def _best_shift(met: pl.DataFrame) -> int | None:
    """In a calm market an old quote is near too. A shift must then find new ones, and closer."""
    is_fresh = (pl.col("time") - pl.col("at") <= _OLD_QUOTE).fill_null(False)
    # A shift past the end of the quotes meets only the last one, which proves nothing.
    met = met.with_columns(is_quoted=is_fresh | (pl.col("time") <= pl.max("at")))
    fits = met.group_by("shift").agg(
        quoted=pl.mean("is_quoted"),
        near=_IS_NEAR.mean(),
        fresh=is_fresh.mean(),
        distance=_DISTANCE.median(),
        mean=_DISTANCE.mean(),
    )
    unshifted = fits.row(by_predicate=pl.col("shift") == 0, named=True)
    best = fits.filter(pl.col("near") >= 0.9, pl.col("quoted") >= 0.5)
    if unshifted["near"] >= 0.5:
        is_better = (pl.col("fresh") >= 0.9) & (pl.col("mean") < _CLOSER * unshifted["mean"])
        best = best.filter(is_better, unshifted["fresh"] < 0.5)
    best = best.sort("distance", "mean", pl.col("shift") % HOUR, pl.col("shift").abs(), "shift")
    return best["shift"][0] if best.height else None


def _no_shift_helps(rows: pl.DataFrame, pairing: Pairing, remarks: Remarks) -> bool:
    """Whether the sampled quotes rule out every shift, which spares a pass over them all."""
    met = rows.drop_nulls(FOUND_AT).select(*pairing.keys, "bid", "ask", time=FOUND_AT).sort("time")
    usual, quoted = rows.select(_DISTANCE.median()).item(), remarks.seen(_QUOTED)
    for shift in filter(None, _SHIFTS):
        moved = rows.select(*pairing.keys, "price", pl.col("time") + shift)
        if (
            moved["time"].is_between(min(quoted, default=0), max(quoted, default=0)).sum()
            < 0.8 * rows.height
        ):
            continue
        paired = moved.join_asof(
            met, on="time", by=pairing.keys, tolerance=5 * MINUTE, check_sortedness=False
        )
        distances = paired.select(_DISTANCE.drop_nulls()).to_series()
        if distances.len() < _ENOUGH_MET or usual is None or distances.median() < usual / 1.5:
            return False
    return not met.is_empty()


def _met_when_shifted(pairing: Pairing, rows: pl.DataFrame) -> pl.DataFrame:
    """The quote of each row at each shift, from a pass of its own over quotes in any order."""
    keys = pairing.keys
    asked = spelt_alike(rows, keys).join(pl.DataFrame({"shift": _SHIFTS}), how="cross")
    asked = asked.with_columns(pl.col("time") + pl.col("shift")).sort("time").with_row_index()
    met: list[pl.DataFrame] = []
    is_asked = pl.col(keys[0]).is_in(asked[keys[0]].unique().implode())
    for quotes in pairing.other.read(lambda batch: batch.filter(is_asked)):
        known = quotes.select(*keys, "time", "bid", "ask", at="time").sort(
            "time", maintain_order=True
        )
        paired = asked.join_asof(known, on="time", by=keys, check_sortedness=False)
        met = [stack([*met, paired]).sort("at", maintain_order=True).unique("index", keep="last")]
    return met[0]


def _offset(shape: Shape, time: int) -> int | None:
    """The UTC offset that an input's times were taken in; None if they state their own."""
    if shape.input_zone is None:
        return None
    wall: int = pl.select(Clock(zone=shape.input_zone or None).wall(pl.lit(time, pl.Int64))).item()
    return wall - time


def _zones(
    main: str, ours: int | None, other: str, theirs: int | None, shift: int
) -> dict[str, str]:
    """Zones that move the main input's times by `shift` against the other's."""
    if ours is None or theirs is None:
        choices = [{other: theirs + shift}] if theirs is not None else []
        choices += [{main: ours - shift}] if ours is not None else []
    else:  # only the difference is known, and few zones are half an hour off
        bases = (ours, *range(-12 * HOUR, 13 * HOUR, HOUR))
        choices = [{main: base, other: base + theirs - ours + shift} for base in bases]
    for offsets in choices:
        if all(zone_at_offset(offset // MINUTE) for offset in offsets.values()):
            return {name: _spelt(offset) for name, offset in offsets.items()}
    return {}


def _spelt(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // MINUTE, 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"
