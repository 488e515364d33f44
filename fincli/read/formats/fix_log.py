"""A FIX engine's log: messages of tag=value fields, each perhaps after a time or other text."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import IO

import polars as pl

from fincli.contract.stream import TWO_OWN_SIDES
from fincli.engine import buffers, sizes
from fincli.read.formats.fix_messages import FEES, OF_FEES, FixMessages
from fincli.read.formats.lines import LineTable
from fincli.read.formats.table import BadRows, Content, Dtypes
from fincli.read.sources.text import Text

_NAMES = {
    35: "MsgType",
    49: "SenderCompID",
    56: "TargetCompID",
    52: "SendingTime",
    122: "OrigSendingTime",
    60: "TransactTime",
    37: "OrderID",
    11: "ClOrdID",
    41: "OrigClOrdID",
    583: "ClOrdLinkID",
    17: "ExecID",
    19: "ExecRefID",
    20: "ExecTransType",
    150: "ExecType",
    39: "OrdStatus",
    571: "TradeReportID",
    572: "TradeReportRefID",
    487: "TradeReportTransType",
    856: "TradeReportType",
    55: "Symbol",
    65: "SymbolSfx",
    48: "SecurityID",
    167: "SecurityType",
    460: "Product",
    200: "MaturityMonthYear",
    541: "MaturityDate",
    201: "PutOrCall",
    202: "StrikePrice",
    54: "Side",
    38: "OrderQty",
    44: "Price",
    423: "PriceType",
    40: "OrdType",
    59: "TimeInForce",
    31: "LastPx",
    669: "LastParPx",
    32: "LastQty",
    14: "CumQty",
    151: "LeavesQty",
    6: "AvgPx",
    860: "AvgParPx",
    30: "LastMkt",
    1: "Account",
    12: "Commission",
    13: "CommType",
    479: "CommCurrency",
    FEES: "MiscFees",
    15: "Currency",
    231: "ContractMultiplier",
    442: "MultiLegReportingType",
    76: "ExecBroker",
    58: "Text",
    43: "PossDupFlag",
}
_TAGS = {name: tag for tag, name in _NAMES.items()}
# These may first come late in a log. Any other tag is a column if the first messages have it.
_ALWAYS = (35, 37, 11, 41, 17, 19, 20, 150, 39, 55, 65, 54, 38, 31, 32, 60, 30, 12, 15, 231, 1, 44)
_FRAMING = {8, 9, 10, 34}
_TRANSACT_TIME = 60
_TIMES = (_TRANSACT_TIME, 122, 52)  # the first is optional, and a resend has a new SendingTime
_SAMPLE_ROWS, _SAMPLE_BYTES, _MOST_TAGS = 250, 2**20, 200
_MESSAGE_BYTES, _MESSAGE_LINES = 2**16, 1_000  # of one that may lie across the edge of a block


def open_table(content: Content) -> "FixLog":
    return FixLog(content)


class _WholeMessages(Text):
    def _whole_lines(self, stream: IO[bytes], size: int) -> bytes:
        """Text and data may hold line breaks, and a block must not end at one of those."""
        block, more = self._lines(stream, size), b""
        for _ in range(_MESSAGE_LINES):
            is_open = FixMessages(block[-_MESSAGE_BYTES:] + more, ()).ends_inside
            if not (is_open and (line := self._line(stream))):
                break
            more += line
        return block + more


class FixLog(LineTable):
    def __init__(self, content: Content) -> None:
        text = _WholeMessages(content.file, content.head, content.text.encoding, content.remarks)
        super().__init__(text, [], 0)
        tags = dict.fromkeys([*self._first_tags(), *_ALWAYS])
        names = (_NAMES.get(tag, f"Tag{tag}") for tag in tags if tag not in _FRAMING)
        self.schema = dict.fromkeys(names, pl.String())

    @cached_property
    def _first_block(self) -> bytes:
        """That with the first messages about orders, which may follow hours of heartbeats."""
        blocks = (block for _, block in self.text.blocks(0, _SAMPLE_BYTES))
        return next((block for block in blocks if FixMessages(block, ()).count), b"")

    def _first_tags(self) -> list[int]:
        block = self._first_block
        starts = FixMessages(block, ()).starts
        text = pl.Series([block[starts[0] if starts else 0 :].decode("latin-1")])
        written = text.str.extract_all(r"(\x01|\||\^A)\d{1,6}=").explode(empty_as_null=False)
        spelt = written.unique(maintain_order=True).str.extract(r"(\d+)").cast(pl.Int32)
        tags = list(dict.fromkeys(spelt))[: 2 * _MOST_TAGS]
        tags = [tag for tag in tags if tag not in OF_FEES]  # their group is one column
        messages = FixMessages(block, tags)  # some are of other messages, or only look like tags
        return [tag for tag in tags if messages.values(tag).count()][:_MOST_TAGS]

    @property
    def is_empty(self) -> bool:
        return not self._first_block

    def can_give(self, name: str) -> bool:
        return name in _TAGS or super().can_give(name)

    def may_hold(self, name: str) -> bool:
        blocks, field = self.text.blocks(0, sizes.BLOCK_BYTES), b"%d=" % _tag_of(name)
        return any(block.rfind(field) >= 0 for _, block in blocks)  # twice as fast as `in`

    @cached_property
    def _sampled(self) -> bytes:
        starts = FixMessages(self._first_block, ()).starts[_SAMPLE_ROWS:]
        return self._first_block[: starts[0]] if starts else self._first_block

    def _sample(self, name: str) -> list[str | None]:
        return _columns(self._sampled, [name])[1][name].to_list()

    def _load(self, offset: int, block: bytes, dtypes: Dtypes, bad_rows: BadRows) -> pl.DataFrame:
        messages, columns = _columns(block, dtypes)
        if messages.cut:
            describe = partial(self._broken, offset, block, messages.first_cut)
            bad_rows.report("not being a whole FIX message", messages.cut, describe)
        note = "FIX messages that tell of no order, skipped"
        bad_rows.remarks.count_in_note(note, messages.others)
        bad_rows.remarks.tally(TWO_OWN_SIDES, messages.second_own_sides)
        return columns

    def _good_rows(
        self, offset: int, block: bytes, bad_rows: BadRows
    ) -> Iterator[tuple[int, list[str]]]:
        gaps = pairwise([0, *FixMessages(block, ()).starts])
        return ((1 + n, []) for n in accumulate(block.count(b"\n", *gap) for gap in gaps))

    def _broken(self, offset: int, block: bytes, at: int) -> str:
        if not block.startswith(b"8=", at):  # its end is all there is
            at = block.rfind(b"\n", 0, at) + 1
        shown = re.sub(r"\x01|\^A", "|", block[at : at + 60].decode(errors="replace"))
        place = self._place(offset, 1 + block.count(b"\n", 0, at))
        return f"{place}: {shown.splitlines()[0]!r} is not a whole FIX message, from 8= to 10=."


def _tag_of(name: str) -> int:
    return _TAGS.get(name) or int(name.removeprefix("Tag"))


def _columns(block: bytes, names: Iterable[str]) -> tuple[FixMessages, pl.DataFrame]:
    tags = {name: _tag_of(name) for name in names}
    messages = FixMessages(block, [*tags.values(), *(_TIMES * (_TRANSACT_TIME in tags.values()))])

    def column(tag: int) -> pl.Series:
        values = messages.values(tag)
        for other in _TIMES[1:] if tag == _TRANSACT_TIME else ():
            values = values.fill_null(messages.values(other)) if values.has_nulls() else values
        return values

    return messages, buffers.frame_of(*(column(tag).alias(name) for name, tag in tags.items()))
