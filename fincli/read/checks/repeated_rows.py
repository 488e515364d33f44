"""Trades and bars that are there more than once, in any rows and files of a run."""

from array import array

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import POOL, ROW, Frames, Shape, unique
from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.engine.carry import Carry, last_rows
from fincli.engine.groups import Places, in_order
from fincli.engine.sorter import Sorter
from fincli.kernels.repeats import PRINTS_WRITTEN, find_repeats, fingerprint_rows
from fincli.market.books.resting_orders import numbers_of
from fincli.read.checks.check import Check, Example
from fincli.read.columns.identity import OWN_ID, OWN_SERIES, OWN_TIME
from fincli.read.vocabulary.settings import Settings

REMEMBERED = 2**20  # rows; and as many again of one in 256, which show an overlap further back
_NO_MARK = 2**63 - 1


class _Memory:
    """The last prints of those that have no bit of `rarity`."""

    def __init__(self, rarity: int, stored: pl.DataFrame | None) -> None:
        self._rarity, self._counts = rarity, buffers.zeros(2, "q")
        self._ring, self._chains = buffers.zeros(1, "Q"), [buffers.zeros(1, "q") for _ in range(2)]
        if stored is not None:
            self.mark_new(
                buffers.whole(stored["print"], "Q"), memoryview(bytearray(b"\1") * stored.height)
            )

    def mark_new(self, prints: Array, are_new: Array) -> int:
        """Gives the number of repeats."""
        written = self._counts[PRINTS_WRITTEN]
        room = min(REMEMBERED, 1 << (written + len(prints)).bit_length())
        if room > len(self._ring):  # which has not yet wrapped around
            self._ring, self._counts = (
                buffers.grown(self._ring, room),
                memoryview(array("q", [written, 0])),
            )
        if len(self._ring) > len(self._chains[0]) and 0 in bytes(are_new):  # rising ids need none
            self._chains = [buffers.zeros(len(self._ring), "q") for _ in range(2)]
        return find_repeats(prints, are_new, self._rarity, self._counts, self._ring, *self._chains)

    def stored(self) -> pl.DataFrame:
        written, ring = (
            self._counts[PRINTS_WRITTEN],
            buffers.column(buffers.cast(self._ring, "q"), "print"),
        )
        at = written % ring.len()
        return pl.concat([ring.slice(at), ring.head(at)]).tail(written).to_frame()


def _keys(rows: pl.DataFrame, shape: Shape) -> list[str]:
    if not shape.are_bars:
        return ["sym"] if shape.has("sym") else [POOL]
    return unique(shape.series, (name for name in rows.columns if name.startswith(OWN_SERIES)))


def _times(rows: pl.DataFrame) -> str | None:
    return next((name for name in (OWN_TIME, "time") if name in rows.columns), None)


def _last_of_each_bar(frames: Frames, shape: Shape, remarks: Remarks) -> Frames:
    first = next(frames)
    keys = [*_keys(first, shape), str(_times(first))]

    def last(bars: pl.DataFrame) -> pl.DataFrame:
        kept = last_rows(in_order(bars, [*keys, ROW]), keys)
        remarks.count_in_note("bars that were sent again, left out", bars.height - kept.height)
        return kept

    bars = Sorter(keys, last)
    bars.add(first)
    yield from Sorter([ROW]).take(bars.take(frames))


def judged_for_repeats(
    frames: Frames, shape: Shape, settings: Settings, carry: Carry, remarks: Remarks
) -> Frames:
    """The rows, without their repeats if that was asked for."""
    what, names = "bars" if shape.are_bars else "trades", ("recent prints", "rare prints")
    recent, rare = (
        _Memory(bits, carry.get(name)) for bits, name in zip((0, 255), names, strict=True)
    )
    groups, seeds, highest = None, buffers.zeros(0, "Q"), buffers.zeros(0, "q")
    # An earlier run's highest ids are not kept, so after one every row is looked up.
    unmarked = memoryview(array("q", [_NO_MARK if names[0] in carry else -_NO_MARK]))
    if settings.dedupe and shape.are_bars:
        frames = _last_of_each_bar(frames, shape, remarks)
    for rows in frames:
        time = _times(rows)
        if not (time if shape.are_bars else OWN_ID in rows.columns):  # a later file may have none
            yield rows
            continue
        groups = groups or Places(_keys(rows, shape))
        own = groups.of(rows)
        if groups.count > len(seeds):
            labels = groups.labels[len(seeds) :].select(pl.concat_str(pl.all(), separator="\0"))
            seeds = buffers.cast(
                memoryview(bytes(seeds) + bytes(numbers_of(labels.to_series()))), "Q"
            )
            highest = buffers.grown(highest, groups.count, unmarked)
        prints, are_new = buffers.zeros(rows.height, "Q"), buffers.zeros(rows.height, "B")
        terms = [time, *(() if shape.are_bars else ("price", "size"))]
        present = [name for name in terms if name in rows.columns]
        ids_of_rows = rows[str(time) if shape.are_bars else OWN_ID]
        for places, (numbers, ids, *words) in buffers.runs(
            (own, "i"), (ids_of_rows, "q"), *((rows[str(name)], "Q") for name in present)
        ):
            words += [buffers.cast(ids, "Q")] * (3 - len(words))
            first, second, third = words
            found = highest, prints[places], are_new[places]
            fingerprint_rows(numbers, seeds, ids, first, second, third, *found)
        long_ago = buffers.trimmed(are_new, rows.height)
        repeats, far = recent.mark_new(prints, are_new), rare.mark_new(prints, long_ago)
        if far and (buffers.column(are_new) > buffers.column(long_ago)).any():
            remarks.report(
                CHECK.name,
                f"some {what} repeat ones of over {REMEMBERED:,} rows before, too far back for "
                "--dedupe, and count twice; give only one of the files that overlap",
            )
        if settings.dedupe and not shape.are_bars:
            remarks.count_in_note("trades that were there before, left out", repeats)
            rows = rows.filter(buffers.column(are_new) != 0) if repeats else rows
        else:
            remarks.count(CHECK.name, _fault(shape, settings), repeats)
        yield rows
    carry |= {name: memory.stored() for name, memory in zip(names, (recent, rare), strict=True)}


def _fault(shape: Shape, settings: Settings) -> str:
    if not shape.are_bars:
        same = "trades with the id, time, price and size of an earlier one"
        return f"{same}, which count twice (--dedupe keeps the first)"
    remedy = "an earlier run has counted it" if settings.dedupe else "--dedupe keeps the last"
    return f"bars with the symbol and time of an earlier one, which count twice ({remedy})"


CHECK = Check(
    name="repeated-rows",
    finds="A trade with the symbol, time, price, size and id of another; a bar with the symbol "
    "and time of another; or two files that begin alike",
    why="it counts twice",
    settled_by="`--dedupe`, which keeps a trade's first row and a bar's last",
    example=Example(
        command="vwap",
        trips="""
            trade_id,price,size
            1,9,1
            2,10,3
            2,10,3
        """,
        sound="""
            price,size
            9,1
            10,3
            10,3
        """,
        advice="--dedupe",
        right={"volume": [4]},
    ),
)
