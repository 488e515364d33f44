"""A FIX engine's log: messages of tag=value fields, each perhaps after a time or other text."""

from collections.abc import Iterator
from functools import cached_property, partial

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.read.formats.lines import LineTable
from fincli.read.formats.table import BadRows, Content, Wanted

_NAMES = {
    "35": "MsgType",
    "49": "SenderCompID",
    "56": "TargetCompID",
    "52": "SendingTime",
    "60": "TransactTime",
    "37": "OrderID",
    "11": "ClOrdID",
    "41": "OrigClOrdID",
    "17": "ExecID",
    "19": "ExecRefID",
    "20": "ExecTransType",
    "150": "ExecType",
    "39": "OrdStatus",
    "55": "Symbol",
    "65": "SymbolSfx",
    "54": "Side",
    "38": "OrderQty",
    "44": "Price",
    "40": "OrdType",
    "59": "TimeInForce",
    "31": "LastPx",
    "32": "LastQty",
    "14": "CumQty",
    "151": "LeavesQty",
    "6": "AvgPx",
    "30": "LastMkt",
    "1": "Account",
    "12": "Commission",
    "13": "CommType",
    "15": "Currency",
    "231": "ContractMultiplier",
    "442": "MultiLegReportingType",
    "76": "ExecBroker",
    "58": "Text",
    "43": "PossDupFlag",
}
# These may first come late in a log. Any other tag is a column if the first messages have it.
_ALWAYS = "35 37 11 41 17 19 20 150 39 55 65 54 38 31 32 60 30 12 15 231"
_FRAMING = {"8", "9", "10", "34"}
_BEGIN = r"8=FIXT?\.\d\.\d"
# With a bar between fields, only free text (58) may hold one too.
_WHOLE = rf"^{_BEGIN}\x01(?:58=[^=]*\x01|\d+=[^\x01]*\x01)*10=\d{{3}}(?:\D|$)"
_TAIL = r"(?:^|[\x01|]|\^A)10=\d{3}(?:[\x01|]|\^A)"
_OF_ORDERS = r"\x0135=[89DFG]\x01"
_SAMPLE_ROWS, _SAMPLE_BYTES, _MOST_TAGS = 250, 2**20, 200
_MARK, _MESSAGE = "\0", pl.col("message")


def open_table(content: Content) -> "FixLog":
    return FixLog(content)


class FixLog(LineTable):
    def __init__(self, content: Content) -> None:
        super().__init__(content.text, [], 0)
        tags = self._first["message"].str.extract_all(r"\x01\d{1,6}=").explode(empty_as_null=False)
        seen = [tag[1:-1] for tag in tags.unique(maintain_order=True).head(_MOST_TAGS)]
        own = dict.fromkeys([*seen, *_ALWAYS.split()])
        self._tags = {_NAMES.get(tag, f"Tag{tag}"): tag for tag in own if tag not in _FRAMING}
        self.schema = dict.fromkeys(self._tags, pl.String())

    @cached_property
    def _first(self) -> pl.DataFrame:
        """The first messages about orders, which may follow hours of heartbeats."""
        unheard = BadRows(True, Remarks())
        blocks = (self._messages(*own, unheard) for own in self.text.blocks(0, _SAMPLE_BYTES))
        found = next((messages for messages in blocks if messages.height), None)
        return self._messages(0, b"", unheard) if found is None else found

    @property
    def is_empty(self) -> bool:
        return self._first.is_empty()

    def _sample(self, name: str) -> list[str | None]:
        return self._first.head(_SAMPLE_ROWS).select(self._field(name)).to_series().to_list()

    def _field(self, name: str) -> pl.Expr:
        def value(tag: str) -> pl.Expr:
            return _MESSAGE.str.extract(rf"\x01{tag}=([^\x01]*)")

        tag = self._tags[name]
        # TransactTime is optional, and then the message's own time stands in.
        return (pl.coalesce(value(tag), value("52")) if tag == "60" else value(tag)).alias(name)

    def _load(self, offset: int, block: bytes, wanted: Wanted, bad_rows: BadRows) -> pl.DataFrame:
        return self._messages(offset, block, bad_rows).select(map(self._field, wanted))

    def _good_rows(
        self, offset: int, block: bytes, bad_rows: BadRows
    ) -> Iterator[tuple[int, list[str]]]:
        return ((line, []) for line in self._messages(offset, block, bad_rows)["line"])

    def _messages(self, offset: int, block: bytes, bad_rows: BadRows) -> pl.DataFrame:
        """Those that tell of orders, with byte 1 between their fields, and each one's line."""
        text = block.decode(errors="replace").replace(_MARK, " ")
        lines = pl.DataFrame({"message": text.split("\n")}).with_row_index("line", 1)
        parts = _MESSAGE.str.replace_all(f"({_BEGIN})", f"{_MARK}${{1}}").str.split(_MARK)
        pieces = lines.with_columns(parts).explode("message", empty_as_null=False)
        plain = (
            pl.when(_MESSAGE.str.contains(rf"^{_BEGIN}\x01"))
            .then(_MESSAGE)
            .when(_MESSAGE.str.contains(rf"^{_BEGIN}\^A"))
            .then(_MESSAGE.str.replace_all("^A", "\x01", literal=True))
            .otherwise(_MESSAGE.str.replace_all("|", "\x01", literal=True))
        )
        pieces = pieces.filter(_MESSAGE.str.contains(f"^{_BEGIN}|{_TAIL}")).with_columns(plain)
        is_whole = pieces["message"].str.contains(_WHOLE)
        if (broken := pieces.filter(~is_whole)).height:
            describe = partial(self._broken, offset, *broken.row(0))
            bad_rows.found("not being a whole FIX message", broken.height, describe)
        kept = pieces.filter(is_whole & pieces["message"].str.contains(_OF_ORDERS))
        others = is_whole.sum() - kept.height
        bad_rows.remarks.count_in_note("FIX messages that tell of no order, skipped", others)
        return kept

    def _broken(self, offset: int, line: int, message: str) -> str:
        shown = message[:60].replace("\x01", "|")
        return f"{self._place(offset, line)}: {shown!r} is not a whole FIX message, from 8= to 10=."
