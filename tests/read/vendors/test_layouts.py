"""Rows made up in each vendor's layout."""

from pathlib import Path

import pytest

TRADE, QUOTE = "vwap --running", "spread"
DATABENTO = "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00\n"
REFINITIV = (
    "#RIC,Domain,Date-Time,GMT Offset,Type,Price,Volume,Bid Price,Bid Size,Ask Price,Ask Size\n"
    "VOD.L,Market Price,2024-03-25T14:11:47Z,+0,Quote,,,70.1,5,70.2,6\n"
    "VOD.L,Market Price,2024-03-25T14:11:48Z,+0,Trade,70.2,100,,,,\n"
)
CASES = [
    ("t.csv", "exchange,symbol,timestamp,local_timestamp,id,side,price,amount\nx,BTC,1711375907000000,1711375908000000,1,buy,9,2", TRADE, "2024-03-25T14:11:47Z,BTC,9,2"),
    ("d.csv", DATABENTO + "1711375907000000001,1,1,1,118,A,B,1,1,1,1,1,1\n1711375907000000002,1,1,1,118,T,B,5528750000000,2,1,1,1,1", TRADE, "2024-03-25T14:11:47.000000002Z,118,5528.75,2"),
    ("d.csv", DATABENTO + "1711375907000000000,1,1,1,118,A,B,1,1,512010000000,9223372036854775807,1,0", QUOTE, "2024-03-25T14:11:47Z,118,512.01,,"),
    ("d.csv", DATABENTO + "2024-03-25T14:11:47Z,,1,1,118,T,B,502.000000000,2,,,0,0", TRADE, "2024-03-25T14:11:47Z,118,502,2"),
    ("XY_2012-06-21_1_2_message_1.csv", "34200.5,1,7,200,308700,1\n34201.000000001,4,7,50,308700,1", TRADE, "2012-06-21T09:30:01.000000001-04:00,XY,30.87,50"),
    ("BTCUSDT-trades-2024-03.csv", "1,9.5,2,19,1711375907000,True,True", TRADE, "2024-03-25T14:11:47Z,BTCUSDT,9.5,2"),
    ("BTCUSDT-aggTrades-2025-03.csv", "1,9.5,2,5,6,1742911907000000,False,True", TRADE, "2025-03-25T14:11:47Z,BTCUSDT,9.5,2"),
    ("ETHUSDT-aggTrades-x.csv", "agg_trade_id,price,quantity,first_trade_id,last_trade_id,transact_time,is_buyer_maker\n1,9.5,2,5,6,1711375907000,true", TRADE, "2024-03-25T14:11:47Z,ETHUSDT,9.5,2"),
    ("b.csv", "update_id,best_bid_price,best_bid_qty,best_ask_price,best_ask_qty,transaction_time,event_time\n1,9,1,10,1,1711375907000,1711375908000", QUOTE, "2024-03-25T14:11:47Z,9,10"),
    ("b.csv", "1,9,1,10,1,1711375907000,1711375908000", QUOTE, "2024-03-25T14:11:47Z,9,10"),
    ("b.csv", "timestamp,symbol,side,size,price,tickDirection,trdMatchID\n1711375907.1234,BTC,Buy,2,9,PlusTick,a", TRADE, "2024-03-25T14:11:47.123400Z,BTC,9,2"),
    ("XBTEUR.csv", "1711375907,90.54,1.5", TRADE, "2024-03-25T14:11:47Z,XBTEUR,90.54,1.5"),
    ("EQY_US_ALL_TRADE_20240325", "Time|Exchange|Symbol|Sale Condition|Trade Volume|Trade Price\n093000000000001|D|A|@|.1|.5\nEND|20240325|1|||", TRADE, "2024-03-25T09:30:00.000000001-04:00,A,0.5,0.1"),
    ("BBO_20240325", "Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|Quote_Condition\n130000000000000|P|Z|30|1|0|0|R\nEND|20240325|1", QUOTE, "2024-03-25T13:00:00-04:00,Z,30,,"),
    ("w.csv", "DATE,TIME_M,EX,SYM_ROOT,SYM_SUFFIX,SIZE,PRICE\n20240325,4:06:02.5,P,BRK,B,2,9", TRADE, "2024-03-25T04:06:02.500-04:00,BRK.B,9,2"),
    ("w.csv", "date,time_m,ex,bid,bidsiz,ask,asksiz,sym_root,sym_suffix\n2024-03-25,9:30:00,P,0,0,9,1,A,", QUOTE, "2024-03-25T09:30:00-04:00,A,,9"),
    ("p.csv", 'ticker,conditions,participant_timestamp,price,sip_timestamp,size,trf_timestamp\nA,"12,37",1,9,1711375907000000000,2,0', TRADE, "2024-03-25T14:11:47Z,A,9,2"),
    ("r.csv", REFINITIV, TRADE, "2024-03-25T14:11:48Z,VOD.L,70.2,100"),
    ("r.csv", REFINITIV, QUOTE, "2024-03-25T14:11:47Z,VOD.L,70.1,70.2"),
    ("o.csv", "#Index,Symbol,Time,double PRICE,SIZE,msectime DELETED_TIME,TICKER\n1,X::A,2003/12/01 16:02:17.000,9,2,,A", TRADE, "2003-12-01T16:02:17,X::A,9,2"),
    ("h.csv", "20240725 170000065,1.1212,1.1217,0", QUOTE, "2024-07-25T17:00:00.065-05:00,1.1212,1.1217"),
    ("d.csv", "2024.03.25 14:11:47.100,1.1212,1.1217,1.5,0.75", QUOTE, "2024-03-25T14:11:47.100Z,1.1212,1.1217"),
    ("t.csv", "EUR/USD,20240325 14:11:47.100,1.1212,1.1217", QUOTE, "2024-03-25T14:11:47.100Z,EUR/USD,1.1212,1.1217"),
    ("m.csv", "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\n2024.03.25\t11:00:00\t1.1\t1.3\t\t\n2024.03.25\t11:00:01\t1.2\t\t\t", f"{QUOTE} --from 11:00:01", "2024-03-25T11:00:01,1.2,1.3"),
    ("s.csv", "HTSCSecurityID,MDDate,MDTime,BuyPrice1,BuyOrderQty1,SellPrice1,SellOrderQty1\n000001.SZ,20240325,93000000,9,1,0,500", QUOTE, "2024-03-25T09:30:00+08:00,000001.SZ,9,,"),
    ("s.csv", "SecurityID,TradeTime,TradePrice,TradeQty,TradeAmount,BuyNo,SellNo,TradeBSFlag\n000001,2024.03.25T09:30:00.000,9,2,18,1,2,N", TRADE, "2024-03-25T09:30:00+08:00,000001,9,2"),
    ("c.csv", "交易日,合约代码,最新价,数量,最后修改时间,最后修改毫秒,申买价一,申买量一,申卖价一,申卖量一\n20240325,rb,9,50,09:00:00,500,9,1,1.797693e+308,0", QUOTE, "2024-03-25T09:00:00.500+08:00,rb,9,,"),
    ("20131007_xy_Trade_Tick.csv", "34200001,1815200,283,P,2000,0", TRADE, "2013-10-07T09:30:00.001-04:00,xy,181.52,283"),
    ("20131007_xy_Quote_Tick.csv", "34200000,0,0,110000,1,Q,1,0\n34201000,100000,3,0,0,P,1,0", f"{QUOTE} --from 09:30:01", "2013-10-07T09:30:01-04:00,xy,10,11"),
    ("c.csv", "timestamp,id,type,side,price,amount,cost\n1711375907000,1,,buy,9,2,18", TRADE, "2024-03-25T14:11:47Z,9,2"),
]  # fmt: skip


@pytest.mark.parametrize(("name", "content", "command", "start"), CASES, ids=range(len(CASES)))
def test_read_with_no_flags(cli, name, content, command, start):
    Path(name).write_text(content + "\n", encoding="gbk")
    ran = cli(f"{command} {name}")
    assert [line[: len(start)] for line in ran.out.splitlines()[1:]] == [start], ran.err


def test_lobster_finds_its_partner_and_knows_the_aggressor(cli):
    messages, book = (f"XY_2012-06-21_1_2_{half}_1" for half in ("message", "orderbook"))
    files = {
        messages: "34200,1,7,9,308900,-1\n34201,4,7,9,308900,-1\n",
        book: "308900,9,308800,5\n9999999999,0,308800,5\n",
    }
    for given in (f"{messages}.csv", f"{book}.csv", "."):
        ran = cli(f"spread {given}", **files)
        assert (ran.texts("ask"), ran.texts("time")[1]) == (
            ["30.89", ""],
            "2012-06-21T09:30:01-04:00",
        )
        assert ran.err.count("layout lobster") == 1
    assert cli("effective-spread . --quotes . --quote-lag 1ns").numbers("effective_spread") == [
        0.01
    ]


def test_a_layout_is_forced_or_turned_off(cli):
    assert cli("vwap k.csv", k="1711375907,90.54,1.5\n").fails(1, "--layout")
    assert cli("vwap k.csv --layout kraken").numbers("vwap") == [90.54]
    assert cli("vwap r.csv --layout none", r=REFINITIV).err.startswith("warning: trades left out")
    assert "kraken" in cli("layouts").out
