"""Each file holds bars whose typical prices are 11 and 13, with volumes of 100 and 300."""

import pytest

import fincli

_PLAIN = "time,open,high,low,close,volume\n09:30,10,12,9,12,100\n09:31,12,15,12,12,300\n"
_KLINES = (
    "1709544600000,10,12,9,12,100,1709544659999,1100,7,60,660,0\n"
    "1709544660000,12,15,12,12,300,1709544719999,3900,9,70,910,0\n"
)
_MT5 = (
    "<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>\n"
    "2024.03.04\t09:30:00\t10\t12\t9\t12\t{}\t{}\t2\n2024.03.04\t09:31:00\t12\t15\t12\t12\t{}\t{}\t2\n"
)
_NANO = "000000000"
FILES = {
    "yahoo": "Date,Open,High,Low,Close,Adj Close,Volume\n"
    "2024-03-04,10,12,9,12,6,100\n2024-03-05,12,15,12,12,6,300\n2024-03-06,12,12,12,12,6,0\n",
    "databento": "ts_event,rtype,publisher_id,instrument_id,open,high,low,close,volume\n"
    f"1709544600{_NANO},33,1,7,10{_NANO},12{_NANO},9{_NANO},12{_NANO},100\n"
    f"1709544660{_NANO},33,1,7,12{_NANO},15{_NANO},12{_NANO},12{_NANO},300\n",
    "klines": _KLINES,
    "klines with header": "open_time,open,high,low,close,volume,close_time,quote_volume,count,"
    "taker_buy_volume,taker_buy_quote_volume,ignore\n" + _KLINES,
    "metatrader currencies": _MT5.format(100, 0, 300, 0),
    "metatrader futures": _MT5.format(5, 100, 5, 300),
    "metatrader 4": "2024.03.04,09:30,10,12,9,12,100\n2024.03.04,09:31,12,15,12,12,300\n",
    "sierra": "Date, Time, Open, High, Low, Last, Volume, NumberOfTrades, BidVolume, AskVolume\n"
    "2024/3/4, 09:30:00, 10, 12, 9, 12, 100, 4, 40, 60\n"
    "2024/3/4, 09:31:00, 12, 15, 12, 12, 300, 4, 100, 200\n",
    "finam": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>\n"
    "A,1,20240304,093000,10,12,9,12,100\nA,1,20240304,093100,12,15,12,12,300\n",
    "own vwap": "t,o,h,l,c,v,vw\n1709544600000,10,12,9,10,100,11\n1709544660000,12,15,12,12,300,\n",
}


@pytest.mark.parametrize("vendor", FILES)
def test_vendors_bars(cli, vendor):
    ran = cli("vwap t.csv --window 1w --ohlc --strict", t=FILES[vendor])
    names = ("vwap", "volume", "open", "high", "low", "close")
    assert [ran.numbers(name) for name in names] == [[12.5], [400], [10], [15], [9], [12]]
    assert "the rows are bars" in ran.err
    found = fincli.inspect("t.csv")
    assert (found["kind"], found["commands"]) == ("bars", ["vwap"])


def test_a_last_price_beside_the_day_s_range_is_no_bar(cli):
    ran = cli("vwap t.csv --ohlc", t="last,high,low,close,volume\n10,99,1,50,5\n")
    assert (ran.numbers("vwap"), ran.numbers("high"), "bars" in ran.err) == ([10], [10], False)


def test_a_named_price_makes_them_trades(cli):
    assert cli("vwap t.csv --col price=close", t=_PLAIN).numbers("vwap") == [12]


def test_a_running_vwap_is_doubted(cli):
    text = "high,low,close,volume,VWAP\n12,9,12,100,11\n15,12,12,300,11.5\n"
    assert "--col vwap=" in cli("vwap t.csv", t=text).err
    assert cli("vwap t.csv --col vwap= --strict").numbers("vwap") == [12.5]
    assert cli("vwap t.csv --col vwap=VWAP --strict").numbers("vwap") == [11.375]


def test_only_vwap_takes_bars_and_not_among_trades(cli):
    quotes = "time,bid,ask\n09:30,9,11\n"
    assert cli("effective-spread t.csv --quotes q.csv", t=_PLAIN, q=quotes).fails(1, "holds bars")
    assert cli("vwap t.csv u.csv", u="price,size\n1,1\n").fails(1, "holds trades")


def test_bars_that_come_one_to_a_run_give_the_digits_of_a_single_run(cli):
    first = "time,open,high,low,close,volume\n09:30,409.6,409.67,409.52,409.61,61\n"
    both = first + "09:31,409.6,409.66,409.55,409.61,81\n"
    cli("vwap t.csv --state s", t=first)
    vwap = ["409.603802816901"]  # (1228.80 x 61 + 1228.82 x 81) / 3 / 142
    assert cli("vwap t.csv --state s", t=both).texts("vwap") == vwap
    assert cli("vwap t.csv").texts("vwap") == vwap
