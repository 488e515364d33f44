"""A block of JSON messages as columns of text, by their paths. The kernel walks each line once.

A path is keys parted by dots. `#2` is a list's third item, and `[]` each of its items, as in
`data.b[].#0`. A path leads to a string or number, unless it ends in `?`, for true or false, or in
`*`, for the first character of anything.
"""

import re
from collections.abc import Iterable, Iterator

import nanoarrow
import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.kernels import json_values as kernel
from fincli.kernels.tag_values import copy_values

LINES = ""  # what owns the paths that go through no list
PREFIX = "~prefix"  # stands for a path: the text before the message

_EXPECTED = {"?": kernel.EXPECTS_FLAG, "*": kernel.EXPECTS_ANYTHING, "]": kernel.EXPECTS_ITEM}
_DEEPEST = 16
_TEXT = nanoarrow.c_schema(nanoarrow.string())


def owner_of(path: str) -> str:
    """The innermost list that a path goes through, and so has a value for each item of."""
    return "".join(path.removesuffix("[]").rpartition("[]")[:2])


def _steps_of(path: str) -> Iterator[int]:
    for part in re.findall(r"\[\]|[^.\[?*]+", path):
        if part == "[]":
            yield kernel.INTO_EACH
        elif part.startswith("#"):
            yield kernel.INTO_NTH + int(part[1:])
        else:
            yield from (kernel.INTO_MEMBER, *part.encode())


class Paths:
    """As the kernel's tree of states."""

    def __init__(self, paths: Iterable[str]) -> None:
        self.state_of: dict[str, int] = {LINES: kernel.MESSAGE_STATE}
        self._tree: dict[int, int] = {}
        for path in sorted(set(paths) - {PREFIX}):
            self._add(path)
        count = kernel.MESSAGE_STATE + 1 + len(self._tree)
        self.steps = buffers.zeros(count * kernel.STEPS_OF_A_STATE, "i")
        for step, state in self._tree.items():
            self.steps[step] = state
        self.states = buffers.zeros(count * kernel.STATE_FIELDS, "i")
        for path in self.state_of.keys() - {LINES}:
            at = self.state_of[path] * kernel.STATE_FIELDS
            assert not self.states[at + kernel.STATE_EXPECTS], f"{path} is expected in two ways"
            self.states[at + kernel.STATE_EXPECTS] = _EXPECTED.get(path[-1], kernel.EXPECTS_TEXT)
            self.states[at + kernel.STATE_OWNER] = self.state_of[owner_of(path)]

    def _add(self, path: str) -> None:
        if owner_of(path) not in self.state_of:
            self._add(owner_of(path))
        state: int = kernel.MESSAGE_STATE
        for step in _steps_of(path):
            unused = kernel.MESSAGE_STATE + 1 + len(self._tree)
            state = self._tree.setdefault(state * kernel.STEPS_OF_A_STATE + step, unused)
        self.state_of[path] = state


class JsonFields:
    """Only the lines that are `plain` have been read. Others, like all that are odd, have not."""

    def __init__(self, block: bytes, paths: Paths) -> None:
        self._block, self._paths = memoryview(block), paths
        self._states = buffers.trimmed(paths.states, len(paths.states))
        # Room for a value in every fourth byte. What stays unwritten takes no memory.
        tape = buffers.unset(len(block) + kernel.VALUE_FIELDS, "i")
        tape[0] = 0
        opened = buffers.zeros(_DEEPEST * kernel.OPEN_FIELDS, "i")
        self._starts, prefixes = (buffers.unset(len(block) + 1, "i") for _ in range(2))
        walk = paths.steps, self._states, tape, opened, self._starts, prefixes
        self._prefixes = buffers.column(prefixes[: kernel.find_json_values(self._block, *walk)])
        self.plain = self._prefixes >= 0
        self._columns: dict[str, pl.Series] = {}
        self._dealt = self._deal(tape)

    def line(self, nth: int) -> bytes:
        return bytes(self._block[self._starts[nth] : self._starts[nth + 1] - 1])

    def count(self, path: str) -> int:
        return self._of_state(path, kernel.STATE_COUNT)

    def owners(self, items: str) -> pl.Series:
        """For each of a list's items, the line or the outer list's item that holds it."""
        if items not in self._columns:
            self._columns[items] = buffers.row_numbers(self._dealt[items][0])
        return self._columns[items]

    def values(self, path: str) -> pl.Series:
        """One for each line or item that owns the path: null where it has none."""
        if path not in self._columns:
            self._columns[path] = self._texts(path).alias(path)
        return self._columns[path]

    def places(self, items: str, rows: pl.Series, outer: str) -> pl.Series:
        """Where these items lie among the lines, or among the items of an `outer` list."""
        while items != outer:
            assert items != LINES, f"{outer} holds no such items"
            items, rows = owner_of(items), self.owners(items)[rows]
        return rows

    def _of_state(self, path: str, field: int) -> int:
        return int(self._states[self._paths.state_of[path] * kernel.STATE_FIELDS + field])

    def _deal(self, tape: Array) -> dict[str, tuple[Array, Array]]:
        """By path, the cells and the text of its values."""
        spans, cell, byte = {}, 0, 0
        for path in self._paths.state_of.keys() - {LINES}:
            at = self._paths.state_of[path] * kernel.STATE_FIELDS
            self._states[at + kernel.STATE_CELL] = cell
            self._states[at + kernel.STATE_TEXT] = byte
            height = self.count(path) and self.count(
                path if path.endswith("[]") else owner_of(path)
            )
            length = self._of_state(path, kernel.STATE_BYTES)
            spans[path] = slice(cell, cell + height), slice(byte, byte + length)
            cell, byte = cell + height, byte + length
        cells, values = buffers.zeros(cell, "i"), buffers.unset(byte, "B")
        kernel.deal_values(self._block, tape, self._states, cells, values)
        return {path: (cells[rows], values[text]) for path, (rows, text) in spans.items()}

    def _texts(self, path: str) -> pl.Series:
        height = self.count(owner_of(path))
        if path == PREFIX:
            lengths = buffers.whole(self._prefixes.clip(0), "i")
            values = buffers.unset(int(self._prefixes.clip(0).sum()), "B")
        else:
            lengths, values = self._dealt[path]
        if not values:
            return pl.Series(dtype=pl.String).clear(height)
        offsets, valid = buffers.unset(height + 1, "i"), buffers.zeros(height // 8 + 1, "B")
        kernel.offsets_of_lengths(lengths, offsets, valid)
        if path == PREFIX:
            copy_values(self._block, self._starts[:height], offsets, values, valid)
        parts = [valid, offsets.cast("B"), values]
        return pl.Series(nanoarrow.c_array_from_buffers(_TEXT, height, parts))
