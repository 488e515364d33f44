"""Knowing a row that came before, by a print of 8 bytes, in any file or run."""

from array import array

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.contract.stream import POOL
from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.engine.carry import Carry
from fincli.engine.groups import Places
from fincli.engine.ids import numbers_of
from fincli.kernels.repeats import PRINTS_WRITTEN, find_repeats, fingerprint_rows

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


class Printer:
    """Makes the prints of rows within the groups of some keys."""

    def __init__(self, keys: list[str], *, follows_a_run: bool) -> None:
        self._groups = Places(keys or [POOL])
        self._seeds, self._highest = buffers.zeros(0, "Q"), buffers.zeros(0, "q")
        # An earlier run's highest ids are not kept, so after one every row is looked up.
        self._unmarked = memoryview(array("q", [_NO_MARK if follows_a_run else -_NO_MARK]))

    def prints(
        self, rows: pl.DataFrame, ids: pl.Series, terms: list[pl.Series]
    ) -> tuple[Array, Array]:
        """Of an id and up to three terms; and which rows are surely new. An id of 0 is none."""
        groups = self._groups
        numbers = groups.of(rows)
        if groups.count > len(self._seeds):
            labels = groups.labels[len(self._seeds) :].select(
                pl.concat_str(pl.all(), separator="\0")
            )
            seeds = bytes(self._seeds) + bytes(numbers_of(labels.to_series()))
            self._seeds = buffers.cast(memoryview(seeds), "Q")
            self._highest = buffers.grown(self._highest, groups.count, self._unmarked)
        prints, are_new = buffers.zeros(rows.height, "Q"), buffers.zeros(rows.height, "B")
        columns = buffers.runs((numbers, "i"), (ids, "q"), *((term, "Q") for term in terms))
        for places, (group, own_ids, *words) in columns:
            first, second, third = words + [buffers.cast(own_ids, "Q")] * (3 - len(words))
            results = self._highest, prints[places], are_new[places]
            fingerprint_rows(group, self._seeds, own_ids, first, second, third, *results)
        return prints, are_new


class Repeats:
    """The rows that an input has had. `label` tells its memories apart in the carry."""

    def __init__(self, carry: Carry, *label: str) -> None:
        self._carry = carry
        self._names = Carried.RECENT_PRINTS.of(*label), Carried.RARE_PRINTS.of(*label)
        self._recent, self._rare = (
            _Memory(bits, carry.get(name)) for bits, name in zip((0, 255), self._names, strict=True)
        )
        self._printers: dict[tuple[str, ...], Printer] = {}
        self.has_forgotten = False  # a repeat, whose first row was too far back

    def among(
        self, rows: pl.DataFrame, keys: list[str], ids: pl.Series, terms: list[pl.Series]
    ) -> pl.Series | None:
        """Which of these rows are repeats; None if none is."""
        if tuple(keys) not in self._printers:
            self._printers[tuple(keys)] = Printer(keys, follows_a_run=self._names[0] in self._carry)
        prints, are_new = self._printers[tuple(keys)].prints(rows, ids, terms)
        long_ago = buffers.trimmed(are_new, rows.height)
        repeats, far = self._recent.mark_new(prints, are_new), self._rare.mark_new(prints, long_ago)
        self.has_forgotten |= (
            bool(far) and (buffers.column(are_new) > buffers.column(long_ago)).any()
        )
        return buffers.column(are_new) == 0 if repeats else None

    def store(self) -> None:
        self._carry |= dict(
            zip(self._names, (self._recent.stored(), self._rare.stored()), strict=True)
        )
