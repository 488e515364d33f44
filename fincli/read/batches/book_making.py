"""What makes an input's rows into books: a replay of events, --nbbo and --every."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.contract.stream import (
    EXTRA,
    ROW,
    SIDES,
    BookNeeds,
    Frames,
    Needs,
    Shape,
    Step,
    Stream,
    size_at,
    unique,
)
from fincli.engine.attempt import Attempt, DisorderError, Order
from fincli.engine.carry import Carry
from fincli.engine.parallel import threads
from fincli.engine.sorter import Sorter
from fincli.errors import UsageError
from fincli.kernels.replay_levels import SHOW_CHANGES, SHOW_EVENTS, SHOW_SAMPLES
from fincli.market.books.event_ends import InterleavedError
from fincli.market.books.events import OWN_TIME
from fincli.market.books.ladders import Levels
from fincli.market.books.replay import Replay, side_by_side
from fincli.market.books.soundness import (
    tell_of_replay,
    tell_of_unknown_orders,
    without_unsound_rows,
)
from fincli.market.quotes.nbbo import best_quotes
from fincli.market.quotes.samples import next_multiple, sampled
from fincli.read.batches.lost_events import doubt_lost_events
from fincli.read.batches.reader import Reader
from fincli.read.reading import Reading
from fincli.read.vocabulary.settings import Settings


class Books:
    def __init__(self, reader: Reader, settings: Settings, run: Attempt) -> None:
        self._first, self._settings, self._run = reader.first, settings, run
        self._part, self._clock = reader.needs.book or BookNeeds(), reader.shape.clock
        self._nbbo = settings.nbbo and reader.needs.kind == "quotes"
        self._every = settings.every if reader.needs.kind == "quotes" else None
        # Where books are merged or sifted first, a replay must show them all.
        self._replays_samples = bool(self._every and not self._nbbo and not settings.clean)
        self._lacks_sizes = any(not side.sizes and not side.array for side in self._first.sides)
        self._has_several_files = len(reader.files) > 1
        self.shape = self._shape(reader.shape)
        doubt_lost_events(reader, run.remarks)
        run.checks.append(tell_of_unknown_orders)

    @staticmethod
    def needs_of_rows(needs: Needs, settings: Settings) -> Needs:
        if needs.book and needs.kind == "quotes" and settings.nbbo:
            part = needs.book
            top = BookNeeds(
                part.sides, part.required_sides, sizes=part.sizes, shows_sizes=part.shows_sizes
            )
            needs = replace(needs, book=top, required=("venue",), ordered=True)
        return (
            replace(needs, time="required") if needs.kind == "quotes" and settings.every else needs
        )

    def _shape(self, shape: Shape) -> Shape:
        if self._first.events:
            shape = replace(
                shape,
                roles=tuple(role for role in shape.roles if role in ("time", "sym", "venue")),
                depth=dict.fromkeys(self._part.sides),
                book_before_trade="earlier",
            )
        if self._nbbo:
            if shape.has("venue"):
                raise UsageError("--nbbo merges the venues, so they can't be kept apart by --by.")
            sources = {role: name for role, name in shape.sources.items() if role != "venue"}
            shape = replace(shape, depth=dict.fromkeys(shape.depth, 1), sources=sources)
        made = bool(self._first.events or self._nbbo or self._every)
        return replace(
            shape, is_sequential=shape.is_sequential or made, is_sampled=bool(self._every)
        )

    def _keys(self, *, venues: bool) -> list[str]:
        """What tells one book from another."""
        venue = ["venue"] if venues and "venue" in self._first.roles else []
        return unique(self.shape.series, venue)

    def translated(
        self, reading: Reading, rows: pl.DataFrame, carry: Carry, remarks: Remarks
    ) -> pl.DataFrame:
        assert reading.events
        if "time" not in rows.columns:
            rows = rows.with_columns(time=pl.lit(None, pl.Int64))
        if self._lacks_sizes:
            rows = rows.with_columns(pl.lit(1.0).alias(size_at(side, 1)) for side in SIDES)
        events = without_unsound_rows(reading.events.translate(rows, carry, remarks), remarks)
        return events if reading.events.are_whole_books else self._at_samples(events)

    def last_events(self, carry: Carry) -> Frames:
        """What still waits when the feed ends. Under --state it may yet go on."""
        finish = self._first.events and self._first.events.finish
        if finish and not self._run.keeps_state and (events := finish(carry)) is not None:
            yield self._at_samples(without_unsound_rows(events, self._run.remarks))

    def _at_samples(self, events: pl.DataFrame) -> pl.DataFrame:
        """With the times of --every, so that the replay shows no more than is needed."""
        if not self._every or not self._replays_samples:
            return events
        sample = next_multiple(self._clock, self._every)
        return events.with_columns(pl.col("time").alias(OWN_TIME), time=sample)

    def _in_order(self, frames: Frames, keys: list[str], carry: Carry, of: str) -> Frames:
        run = replace(self._run, carry=carry, order_carry=Carried.LATEST_TIMES.of(of), _sorted={})
        rows = Stream(self._settings.name, self.shape, lambda step: map(step, frames))
        return run.in_group_order(rows, keys)

    def replayed(self, events: Frames, carry: Carry, remarks: Remarks) -> Frames:
        name = f"events of the {self._settings.name}"
        wary = name in self._run.orders or Carried.INTERLEAVED_EVENTS in carry
        if wary:
            carry[Carried.INTERLEAVED_EVENTS] = pl.DataFrame({"seen": [True]})
        wary |= self._run.keeps_state and self._has_several_files  # each of which may grow
        if self._first.events and self._first.events.are_whole_books:  # which may come in any order
            books = self._in_order(events, self._keys(venues=True), carry, "books")
            events = map(self._at_samples, books)
        frames = self._replayed(events, carry, remarks, wary=wary)
        try:
            for frame in Sorter([ROW]).take(frames) if wary else frames:
                sizes = [
                    n for n in frame.columns if self._lacks_sizes and "_size" in n and n[0] != EXTRA
                ]
                yield frame.with_columns(pl.lit(None, pl.Float64).alias(name) for name in sizes)
        except InterleavedError:
            raise DisorderError({name: Order.NONE}) from None

    def _replayed(self, events: Frames, carry: Carry, remarks: Remarks, *, wary: bool) -> Frames:
        assert self._first.events
        is_sampled, known = self._replays_samples, self._first.events.starts_known
        # Under --nbbo too, an event that changes nothing gives its interval a sample.
        showing = SHOW_SAMPLES if is_sampled else SHOW_EVENTS if self._every else SHOW_CHANGES
        keys, keeps_state = self._keys(venues=True), self._run.keeps_state
        # Samples are sorted afterwards, so the books may be dealt out to several threads.
        shares = threads() if is_sampled and not keeps_state else 1
        levels = [Levels(self._part, showing=showing, starts_known=known) for _ in range(shares)]
        replays = [Replay(keys, share, wary=wary, may_go_on=keeps_state) for share in levels]
        if Carried.BOOKS in carry:
            replays[0].restore(carry)
        yield from side_by_side(replays, keys, events)
        for replay, share in zip(replays, levels, strict=True):
            yield from replay.finish(remarks)
            tell_of_replay(share.counts, remarks, is_sampled=is_sampled, keeps_state=keeps_state)
        if keeps_state:
            replays[0].save(carry)

    def merged_and_sampled(self, frames: Frames, carry: Carry, sift: Step) -> Frames:
        frames = map(sift, self._merged(frames, carry) if self._nbbo else frames)
        if not self._every:
            return frames
        keys, waiting = self._keys(venues=not self._nbbo), carry if self._run.keeps_state else None
        return sampled(frames, keys, self._clock, self._every, waiting)

    def _merged(self, frames: Frames, carry: Carry) -> Frames:
        """Each venue may have a file of its own, so their quotes may need sorting first."""
        keys, sides = self.shape.series, list(self.shape.depth)
        # The orders of a rebuilt book rest until they are cancelled, through midnight too.
        events = self._first.events
        lapses = self.shape.has("time") and (events is None or events.are_whole_books)
        for frame in self._in_order(frames, keys, carry, "venues"):
            yield best_quotes(frame, keys, sides, self._clock if lapses else None, carry)
