"""Inputs in three parts whose fault first shows in the second, with the values worked out."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Mended:
    name: str  # of the finding
    line: str
    header: str
    parts: tuple[str, ...]  # rows, with spaces between them
    right: dict[str, list[float]]

    def save(self, count=None):
        """Write the first parts, or all, to the folder `parts`."""
        Path("parts").mkdir(exist_ok=True)
        for number, rows in enumerate(self.parts[:count]):
            Path(f"parts/{number}.csv").write_text("\n".join([self.header, *rows.split(), ""]))

    def is_right(self, ran):
        return {column: ran.numbers(column) for column in self.right} == self.right


MENDED = {
    "repeated trades": Mended(
        "repeated-rows",
        "vwap parts",
        "trade_id,time,sym,price,size",
        (
            "1,10:00:01,A,10,1 2,10:00:02,B,20,2 3,10:00:03,A,10,4",
            "2,10:00:02,B,20,2 3,10:00:03,A,10,4 4,10:00:04,A,10,8",
            "4,10:00:04,A,10,8 5,10:00:05,B,20,16",
        ),
        {"volume": [13, 18]},
    ),
    "summary rows": Mended(
        "derived-rows",
        "vwap parts",
        "time,sym,level,price,size",
        (
            "10:00:01,A,EXECUTION,10,1",
            "10:00:02,A,ORDER,10.5,4 10:00:02,A,EXECUTION,10,2 10:00:02,A,EXECUTION,11,2 "
            "10:00:03,A,ORDER,12,3 10:00:03,A,EXECUTION,12,3",
            "10:00:04,A,ORDER,11,8 10:00:04,A,EXECUTION,11,8",
        ),
        {"volume": [16], "notional": [176]},
    ),
    "cancelled trades": Mended(
        "derived-rows",
        "vwap parts",
        "time,sym,price,size,status",
        (
            "10:00:01,A,10,1,active",
            "10:00:02,A,11,50,cancelled 10:00:03,A,10,2,active",
            "10:00:04,A,11,70,cancelled",
        ),
        {"volume": [3], "notional": [30]},
    ),
    "busts": Mended(
        "derived-rows",
        "vwap parts",
        "msg_no,time,sym,kind,ref_no,price,size",
        (
            "1,10:00:01,A,TRADE,,10,1",
            "2,10:00:02,A,TRADE,,11,20 3,10:00:03,A,TRADE,,10,2 4,10:00:04,A,BUST,2,11,20",
            "5,10:00:05,A,TRADE,,11,40 6,10:00:06,A,BUST,5,11,40 7,10:00:07,A,TRADE,,10,4",
        ),
        {"volume": [7], "notional": [70]},
    ),
    "sales with a minus": Mended(
        "negative-sizes",
        "vwap parts",
        "time,sym,side,price,size",
        (
            "10:00:01,A,buy,10,1",
            "10:00:02,A,sell,10,-2 10:00:03,A,buy,10,4",
            "10:00:04,A,sell,10,-8",
        ),
        {"volume": [15]},
    ),
    "level order": Mended(
        "level-order",
        "spread parts --window all",
        "time,sym,bid1,bid2,ask1,ask2",
        (
            "10:00:01,A,9,8,11,12",
            "10:00:02,A,8,9,12,11 10:00:03,A,8,9,12,11",
            "10:00:04,A,9,8,11,12 10:00:05,A,8,9,11,12 10:00:06,A,9,8,11,12",
        ),
        {"spread": [2], "snapshots": [6]},
    ),
}

# The last bust is in the file after that of its trade.
LATE_BUST = Mended(
    "derived-rows",
    "vwap parts",
    MENDED["busts"].header,
    (
        "1,10:00:01,A,TRADE,,10,1 2,10:00:02,A,TRADE,,11,20 3,10:00:03,A,TRADE,,11,40 "
        "4,10:00:04,A,BUST,3,11,40",
        "5,10:00:05,A,TRADE,,10,2 6,10:00:06,A,BUST,2,11,20",
    ),
    {"volume": [3], "notional": [30]},
)
OF_ONE_RUN = MENDED | {"a bust in the next file": LATE_BUST}
