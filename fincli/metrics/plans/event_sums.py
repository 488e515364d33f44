"""The counts and sizes of order events, by the number of their bucket."""

from functools import partial

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.engine.sums import USUAL_BAND, bands_in, suffix_of
from fincli.kernels import event_counts as kernel
from fincli.market.orders.events import CANCEL, FILL, NEW, REPLACE

IS_FAST = "~is fast"
_COUNTS = {"orders": NEW, "replaces": REPLACE, "cancels": CANCEL, "fills": FILL}
_COUNTS |= {"messages": kernel.TALLY_MESSAGES, "fast_cancels": kernel.TALLY_FAST}


class EventSums:
    """Like `Sums`, of the counts above and the sizes `entered`, `withdrawn` and `filled`.

    A bucket's counts lie together, and so do its sizes, which spares misses of the cache.
    """

    def __init__(self) -> None:
        self._count, self._tallies = 0, buffers.zeros(0, "q")
        self._amounts: dict[int, Array] = {}  # by band

    def add(self, frame: pl.DataFrame, numbers: Array, count: int) -> None:
        self._count = count
        self._tallies = buffers.grown(self._tallies, kernel.TALLY_FIELDS * count, spare=True)
        actions, messages, is_fast = (
            buffers.whole(frame[name], "B") for name in ("action", "messages", IS_FAST)
        )
        sizes, withdrawals = (buffers.whole(frame[name], "Q") for name in ("size", "withdrawn"))
        kernel.count_events(numbers, actions, messages, sizes, is_fast, self._tallies)
        add = partial(kernel.add_amounts, numbers, actions, sizes, withdrawals)
        for band in bands_in(add(USUAL_BAND, self._amounts_in(USUAL_BAND))):
            add(band, self._amounts_in(band))

    def _amounts_in(self, band: int) -> Array:
        words = self._amounts.get(band, buffers.zeros(0, "Q"))
        length = 2 * kernel.AMOUNT_FIELDS * self._count
        self._amounts[band] = buffers.grown(words, length, spare=True)
        return self._amounts[band][:length]

    def columns(self) -> list[pl.Series]:
        """Nothing may be added afterwards."""
        tallies = buffers.column(self._tallies[: kernel.TALLY_FIELDS * self._count])
        sums = {name: tallies.gather_every(kernel.TALLY_FIELDS, n) for name, n in _COUNTS.items()}
        for band in sorted(self._amounts):
            field = partial(
                buffers.column(self._amounts_in(band)).gather_every, kernel.AMOUNT_FIELDS
            )
            amounts = {
                "entered": field(kernel.AMOUNT_NEW) + field(kernel.AMOUNT_REPLACING),
                "withdrawn": field(kernel.AMOUNT_WITHDRAWN),
                "filled": field(kernel.AMOUNT_FILLED),
            }
            sums |= {name + suffix_of(band): values for name, values in amounts.items()}
        return [values.alias(name) for name, values in sums.items()]
