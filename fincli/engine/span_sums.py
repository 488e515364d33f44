"""Adding up spans by the number of their bucket: their lengths, and each held value's area."""

from collections.abc import Mapping
from functools import partial

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array, Format
from fincli.engine.sums import USUAL_BAND, bands_in, suffix_of
from fincli.kernels.spans import SPAN_AREAS, SPAN_COUNT, SPAN_LENGTH, add_spans
from fincli.kernels.sums import add_integers
from fincli.kernels.types import side_by_side

LENGTH, ENDS_AT_ROW = "~nanoseconds", "~ends at a row"
_USUAL_BANDS = USUAL_BAND - 1, USUAL_BAND  # which the kernel adds in one pass


class SpanSums:
    """Like `Sums`, of `name.area` and `name.span` for each name that has a column in `held`.

    The spans that are marked ENDS_AT_ROW are counted under `counted`.
    """

    def __init__(self, held: Mapping[str, str], counted: str) -> None:
        self._held, self._counted, self._count = held, counted, 0
        self._fields = SPAN_AREAS + 2 * len(held)
        self._records: dict[int, Array] = {}  # by their lower band
        self._unheld: dict[str, Array] = {}  # the time for which a name had no value

    def add(self, frame: pl.DataFrame, numbers: Array, count: int) -> None:
        self._count, lengths = count, frame[LENGTH]
        usual = _USUAL_BANDS[0], self._records_of(_USUAL_BANDS[0])
        held: list[tuple[pl.Series, Format]] = [(frame[name], "Q") for name in self._held.values()]
        for _, (buckets, nanoseconds, counts, *values) in buffers.runs(
            (numbers, "i"), (lengths, "q"), (frame[ENDS_AT_ROW], "B"), *held
        ):
            add = partial(add_spans, buckets, nanoseconds, counts, side_by_side(values))
            for band in bands_in(add(*usual)):
                add(band, self._records_of(band))
        for name, column in self._held.items():
            if frame[column].has_nulls():
                rows = frame[column].is_null().arg_true()
                unheld = buffers.whole(buffers.column(numbers)[rows], "i")
                add_integers(unheld, buffers.whole(lengths[rows], "Q"), self._unheld_of(name))

    def _records_of(self, band: int) -> Array:
        words = self._records.get(band, buffers.zeros(0, "Q"))
        self._records[band] = buffers.grown(words, 2 * self._fields * self._count, spare=True)
        return self._records[band][: 2 * self._fields * self._count]

    def _unheld_of(self, name: str) -> Array:
        words = self._unheld.get(name, buffers.zeros(0, "Q"))
        self._unheld[name] = buffers.grown(words, 2 * self._count, spare=True)
        return self._unheld[name][: 2 * self._count]

    def columns(self) -> list[pl.Series]:
        """Nothing may be added afterwards."""
        fields = {
            band: partial(buffers.column(self._records_of(band)).gather_every, self._fields)
            for band in self._records
        }
        usual = fields.pop(_USUAL_BANDS[0])
        lengths, sums = usual(SPAN_LENGTH), {self._counted: usual(SPAN_COUNT).cast(pl.Int64)}
        for nth, name in enumerate(self._held):
            at = SPAN_AREAS + 2 * nth
            areas = {band: usual(at + upper) for upper, band in enumerate(_USUAL_BANDS)}
            areas |= {band: field(at) for band, field in fields.items()}
            sums |= {f"{name}.area{suffix_of(band)}": area for band, area in sorted(areas.items())}
            unheld = buffers.column(self._unheld_of(name)) if name in self._unheld else None
            sums[f"{name}.span"] = lengths if unheld is None else lengths - unheld
        return [values.alias(name) for name, values in sums.items()]
