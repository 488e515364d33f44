"""A feed's messages, one on each line, as a table with a row for each level or trade."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from operator import itemgetter
from typing import Any

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROWS_OF_A_FILE
from fincli.read.formats.feed import (
    LARGEST_NUMBER,
    LOST,
    MILLISECONDS_END,
    SEED,
    TRADE,
    Capture,
    Feed,
    Message,
)
from fincli.read.formats.lines import LineTable
from fincli.read.formats.message_forms import (
    ORDER,
    FormedBlock,
    lines_of_rows,
    messages_of_rows,
    order_of_rows,
)
from fincli.read.formats.table import BadRows, Content, Dtypes
from fincli.read.sources.text import without_half_characters

_IDS = ("last_id", "previous_id", "first_id")
_OF_MESSAGES = {
    "kind": pl.String,
    "symbol": pl.String,
    "condition": pl.String,
    "time": pl.Int64,
    **dict.fromkeys((*_IDS, "channel_depth", "message", "~line", "~bids", "~asks"), pl.Int64),
}
COLUMNS = ("time", "symbol", "kind", "side", "price", "size", *_IDS, "channel_depth", "message")
_TIME = pl.Datetime("us", "UTC")
_WORTH_FORMS = 2**19  # bytes: fewer are sooner read line by line
_OTHERS = "lines skipped that are no book's message or trade"
_SAMPLE_ROWS, _SAMPLE_LEVELS = 1_000, 5
# Numbers stay text, and so keep every digit.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_MISSHAPEN = (ValueError, LookupError, TypeError, AttributeError, RecursionError, ArithmeticError)
_START = re.compile(r"\{|\[\d+,\s*[\[{]")  # Kraken's messages are arrays that begin with a number
_END_OF_A_MESSAGE = r'"\s*:.*[}\]]\s*$|"\]+[,}]'


def _integer(text: str | int | None) -> int | None:
    if text is not None and abs(int(text)) >= LARGEST_NUMBER:
        raise ValueError
    return None if text is None else int(text)


class Messages(LineTable):
    def __init__(self, content: Content, feed: Feed, capture: Capture) -> None:
        extras = ["condition"] if feed.name == "binance" else []
        super().__init__(content.text, [*COLUMNS, *extras], 0)
        self.schema["time"] = _TIME
        self.feed, self._capture, self._head = feed, capture, content.first_lines

    @property
    def is_empty(self) -> bool:
        return False

    def refusal(self, kind: str) -> str | None:
        patterns = {"trades": self.feed.trades, "quotes": self.feed.books}
        if kind not in patterns or self.file.span or self._capture.holds(patterns[kind]):
            return None
        if kind == "trades":
            return "holds changes to a book, and no trades. Capture the trade channel too"
        return "holds trades, and no messages of a book. Capture the depth channel too"

    @cached_property
    def _first_rows(self) -> pl.DataFrame:
        rows = self._rows(0, self._head, [*COLUMNS, "condition"], BadRows(True, Remarks()))
        return rows.filter(pl.int_range(pl.len()).over("message") < _SAMPLE_LEVELS).head(
            _SAMPLE_ROWS
        )

    def _sample(self, name: str) -> list[str | None]:
        return self._first_rows[name].cast(pl.String).to_list()

    def _sample_rows(self, names: list[str]) -> pl.DataFrame:
        return self._first_rows[names]

    def _stretches(self, dtypes: Dtypes) -> Iterator[pl.DataFrame]:
        return iter(())

    def _load(self, offset: int, block: bytes, dtypes: Dtypes, bad_rows: BadRows) -> pl.DataFrame:
        return self._rows(offset, block, list(dtypes), bad_rows).drop(ORDER)

    def _good_rows(
        self, offset: int, block: bytes, bad_rows: BadRows
    ) -> Iterator[tuple[int, list[str]]]:
        return (
            (line, []) for line in lines_of_rows(self._rows(offset, block, [], bad_rows)[ORDER])
        )

    def _read(self, line: str) -> list[Message]:
        if not (opening := _START.search(line)):
            if re.search(_END_OF_A_MESSAGE, line):
                raise ValueError
            return []
        body: Any
        body, end = _DECODER.raw_decode(line, start := opening.start())
        if "{" in line[end:]:  # two messages that have run together
            raise ValueError
        if isinstance(body, dict) and "stream" in body and isinstance(body.get("data"), dict):
            return list(self.feed.read(body["data"], body["stream"], self._capture))
        return list(self.feed.read(body, line[:start], self._capture))

    def _rows(self, offset: int, block: bytes, names: list[str], bad_rows: BadRows) -> pl.DataFrame:
        """These columns, and ORDER."""
        stored = [ORDER, *(name for name in names if name != "message")]
        if len(block) < _WORTH_FORMS:
            parts = [self._one_by_one(offset, enumerate(block.split(b"\n"), 1), bad_rows)]
        else:
            formed = FormedBlock(block, self.feed, self._capture, stored)
            bad_rows.remarks.count_in_note(_OTHERS, formed.others)
            parts = [self._one_by_one(offset, formed.left_over(), bad_rows), *formed.parts]
        rows = pl.concat(part[stored] for part in parts).sort(ORDER, maintain_order=True)
        if "message" in names:
            first = self.file.index * ROWS_OF_A_FILE + offset
            rows = rows.with_columns(message=messages_of_rows(rows[ORDER]) + first)
        return rows.select(
            ORDER, *(pl.col(n).cast(_TIME if n == "time" else pl.String) for n in names)
        )

    def _one_by_one(
        self, offset: int, lines: Iterable[tuple[int, bytes]], bad_rows: BadRows
    ) -> pl.DataFrame:
        heads: list[tuple[object, ...]] = []
        prices: list[str | None] = []
        sizes: list[str | None] = []
        others = unnamed = gaps = 0
        for number, written in lines:
            line = without_half_characters(written.decode(errors="replace"))
            done = len(heads), len(prices)
            try:
                messages = self._read(line)
                others += not messages and bool(line.strip())
                for message in messages:
                    if message.symbol is None and message.kind == SEED:
                        unnamed += 1
                        continue
                    if message.symbol is None and message.kind == LOST:
                        gaps += 1
                        continue
                    heads.append(_head(message, len(heads), number))
                    levels: list[Any] = [*message.bids, *message.asks] or [(None, None)]
                    if str in map(type, levels):  # "95" would be a price of 9 and a size of 5
                        raise ValueError
                    prices += map(itemgetter(0), levels)
                    sizes += map(itemgetter(1), levels)
            except _MISSHAPEN:
                del heads[done[0] :], prices[done[1] :], sizes[done[1] :]
                bad_rows.report("not being a message", 1, partial(self._bad, offset, number, line))
        bad_rows.remarks.count_in_note(_OTHERS, others)
        why = 'snapshots left out, since no one symbol\'s updates fit them (add a "symbol" to each)'
        bad_rows.remarks.count("odd-events", why, unnamed)
        bad_rows.remarks.count("feed-gap", "gaps in sequence_num, where a message was lost", gaps)
        return _by_level(pl.DataFrame(heads, _OF_MESSAGES, orient="row"), prices, sizes)

    def _bad(self, offset: int, number: int, line: str) -> str:
        place = self._place(offset, number)
        return f"{place}: {line.strip()[:60]!r} is not a whole JSON message of {self.feed.name}."


def _head(message: Message, serial: int, line: int) -> tuple[object, ...]:
    time = _integer(message.time)
    if not isinstance(message.symbol, str) or (time is None and message.kind != SEED):
        raise ValueError
    return (
        message.kind,
        message.symbol,
        message.condition,
        time * 1_000 if time and abs(time) < MILLISECONDS_END else time,
        _integer(message.last_id),
        _integer(message.previous_id),
        _integer(message.first_id),
        _integer(message.depth),
        serial,
        line,
        len(message.bids),
        len(message.asks),
    )


def _by_level(
    heads: pl.DataFrame, prices: list[str | None], sizes: list[str | None]
) -> pl.DataFrame:
    """A message with no levels has a row with no side, price or size."""
    count, nth = pl.col("~bids") + pl.col("~asks"), pl.col("~nth")
    is_trade = pl.col("kind") == TRADE
    bid, ask = (
        pl.when(is_trade).then(pl.lit(of_trade)).otherwise(pl.lit(of_level))
        for of_trade, of_level in (("buy", "bid"), ("sell", "ask"))
    )
    return (
        heads.with_columns(
            pl.int_ranges(count.clip(1)).alias("~nth"),
            order_of_rows(heads["~line"], heads["message"]),
        )
        .explode("~nth", empty_as_null=False)
        .with_columns(
            side=pl.when(nth < pl.col("~bids")).then(bid).when(nth < count).then(ask),
            price=pl.Series(prices, dtype=pl.String, strict=False),
            size=pl.Series(sizes, dtype=pl.String, strict=False),
        )
    )
