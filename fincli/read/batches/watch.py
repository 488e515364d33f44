"""Showing every chosen row of an input to the checks that judge them all."""

from functools import partial

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import Frames, Shape
from fincli.engine.carry import Carry
from fincli.read.batches.context import Context
from fincli.read.batches.reader import Reader
from fincli.read.checks import mixed_venues, negative_sizes, price_step, stand_in_values
from fincli.read.checks.idle_flag import warn_of_idle_sheet
from fincli.read.checks.repeated_rows import judged_for_repeats
from fincli.read.reading import is_ordinary
from fincli.read.vocabulary.settings import Settings


class Watch:
    def __init__(self, reader: Reader, shape: Shape, settings: Settings, context: Context) -> None:
        if shape.repeats_by_design and not settings.all_rows:
            settings = replace(settings, dedupe=True)
        self._shape, self._settings, self._context = shape, settings, context
        run, sources = context.run, shape.sources
        priced = (sources.get(role, "") for role in ("close", "price", "fill_price", "bid", "ask"))
        column = next(filter(None, priced), "price").partition(" to ")[0]
        column = column if column.isidentifier() else f'\\"{column}\\"'
        is_pooled = not shape.has("sym") and (
            reader.needs.by == () or settings.col.get("sym") == ""
        )
        is_unjudged = is_pooled or reader.first.events or reader.needs.unselected
        self._prices = () if is_unjudged else price_step.judged_prices(shape)
        context.checks += [
            partial(warn_of_idle_sheet, settings),
            partial(mixed_venues.warn_of_mixed_venues, settings.name),
            partial(stand_in_values.warn_of_zero_prices, settings, column),
            lambda remarks: price_step.warn_of_steps(
                shape, settings, run.carry if run.keeps_state else None, reader.stated, remarks
            ),
        ]

    def batch(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        """Run the checks that need no order. It may be called on any thread."""
        name = self._settings.name
        if "venue" in frame.columns and not self._shape.has("venue"):
            mixed_venues.see_venues(frame, name, remarks)
        stand_in_values.warn_of_stand_in_asks(frame, self._settings, remarks)
        if is_ordinary(frame):
            stand_in_values.see_ordinary_prices(frame, name, remarks)
            return
        if "size" in frame.columns and self._settings.signed_sizes is None:
            negative_sizes.see_negative_sizes(frame, name, remarks)
        stand_in_values.see_zero_prices(frame, name, remarks)
        stand_in_values.warn_of_stand_ins(frame, self._settings, remarks)

    def in_sequence(
        self, frames: Frames, carry: Carry, remarks: Remarks, *, is_first: bool
    ) -> Frames:
        """The batches, without repeats under --dedupe. Only an input's first pass is judged."""
        if self._shape.may_repeat and (is_first or self._settings.dedupe):
            frames = judged_for_repeats(frames, self._shape, self._settings, carry, remarks)
        steps = [price_step.Steps(self._shape, name) for name in self._prices if is_first]
        for frame in frames:
            chosen = frame.filter(self._shape.is_selected) if steps and self._shape.start else frame
            for own in steps:
                own.see(chosen)
            yield frame
        price_step.tell_of_steps(steps, self._settings.name, self._context.share.index, remarks)
