"""Shanghai's merged ticks as books, worked out by hand."""

import pytest

import fincli
from tests.support import batches_of

HEADER = "Date,SecurityID,TickTime,Type,BuyOrderNO,SellOrderNO,Price,Qty,TickBSFlag\n"
TICKS = """\
2024-03-25,600000,09:15:00.000,S,0,0,0,0,OCALL
2024-03-25,600000,09:25:00.000,A,1,0,7.00,900,B
2024-03-25,600000,09:25:00.000,A,0,2,7.00,400,S
2024-03-25,600000,09:25:00.000,T,1,2,7.00,400,N
2024-03-25,600000,09:30:01.000,A,0,3,7.10,300,S
2024-03-25,600000,09:30:02.000,T,4,3,7.10,300,B
2024-03-25,600000,09:30:02.000,A,4,0,7.10,200,B
2024-03-25,600000,09:30:03.000,T,4,5,7.10,50,S
2024-03-25,600000,09:30:04.000,D,4,0,7.10,150,B
2024-03-26,600000,09:30:00.000,A,0,1,6.90,100,S
"""


@pytest.fixture
def ticks(tmp_path):
    path = tmp_path / "ticks.csv"
    path.write_text(HEADER + TICKS)
    return path


@pytest.mark.parametrize("rows", [1, 3, 100])
def test_a_trade_takes_from_the_orders_that_rested_and_a_day_starts_empty(ticks, rows):
    with batches_of(rows):
        books = fincli.book(ticks, levels=1, strict=True)
    assert books.select("bid1", "bid_size1", "ask1", "ask_size1").rows() == [
        (7.0, 500, None, None),
        (7.0, 500, 7.1, 300),
        (7.1, 200, None, None),
        (7.1, 150, None, None),
        (7.0, 500, None, None),
        (None, None, 6.9, 100),
    ]


def test_only_its_trades_are_trades(ticks):
    assert fincli.vwap(ticks).select("volume", "notional").row(0) == (750, 5285)
