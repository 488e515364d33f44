"""Rows made up in vendors' shapes, in which a name alone would mislead. Values are by arithmetic."""

import re
from pathlib import Path

import pytest

MT5 = (
    "time,bid,ask,last,volume,time_msc,flags,volume_real\n"
    "1709542800,10,12,12,1,1709542800100,56,1.5\n1709542800,10,13,12,1,1709542800300,4,1.5\n"
    "1709542801,10,13,10,0,1709542801200,88,0.5"
)
EXPORT = (
    "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\t<FLAGS>\n"
    "2024.03.04\t09:00:00\t1\t3\t\t\t6\n2024.03.04\t09:00:01\t\t4\t\t\t4"
)
TRTH = "#RIC,Date-Time,Type,Bid Price,Ask Price\nA,2024-03-04T10:00:00Z,Quote,1,3\nA,2024-03-04T10:00:01Z,Quote,,4"
DEPTH = "#RIC,Date-Time,Type,L1-BidPrice,L1-AskPrice\nA,2024-03-04T10:00:00Z,Normalized LL2,1,3\nA,2024-03-04T10:00:01Z,Normalized LL2,,4"
MEX = "timestamp,symbol,side,size,price,tickDirection,trdMatchID,grossValue,homeNotional,foreignNotional\n"
XBT = (
    MEX
    + "2020-03-12D10:00:00.0,ADAH20,Buy,7,2,P,a,1,7,14\n2020-03-12D10:00:00.0,XBTUSD,Buy,100,50,P,a,1,2,100"
)
ALPACA = (
    '[{"T":"q","S":"A","bp":9,"bs":3,"ap":11,"as":4,"t":"2024-03-04T15:00:00Z"},'
    '{"T":"t","S":"A","i":1,"p":11,"s":5,"t":"2024-03-04T15:00:01Z"}]\n'
    '[{"T":"t","S":"B","i":2,"p":20,"s":1,"t":"2024-03-04T15:00:02Z"}]'
)
DUKAS = ",Ask,Bid,AskVolume,BidVolume\n"
KITE = "timestamp,instrument_token,last_price,last_traded_quantity,volume_traded\n2024-03-04 09:15:01,7,10,1,100\n2024-03-04 09:15:01,8,50,1,5\n2024-03-04 09:15:02,7,12,1,130"
SIERRA = "Date, Time, Open, High, Low, Last, Volume, NumberOfTrades, BidVolume, AskVolume\n"
SIDED, RUNNING = "vwap --by side", "vwap --running"
CASES = {
    "mt5 trades": ("t.csv", MT5, "vwap", {"vwap": ["11.5"], "volume": ["2"]}),
    "mt5 sides": ("t.csv", MT5, SIDED, {"side": ["buy", "sell"], "volume": ["1.5", "0.5"]}),
    "mt5 export": ("A_i_202403040900_202403041800.csv", EXPORT, "spread --where '\"<FLAGS>\" = 4'", {"sym": ["A_i"], "bid": ["1"]}),
    "refinitiv quotes": ("r.csv", TRTH, "spread", {"bid": ["1", "1"]}),
    "refinitiv depth": ("r.csv", DEPTH, "spread", {"bid": ["1", ""]}),
    "refinitiv old": ("r.csv", "#RIC,Date[G],Time[G],GMT Offset,Type,Price,Volume\nA,04-MAR-2024,23:00:02.000,+11,Trade,1,1", RUNNING, {"time": ["2024-03-04T23:00:02Z"]}),
    "coinbase": ("c.jsonl", '{"type":"open","product_id":"A","sequence":1,"order_id":"a","size":"5","price":"9","side":"buy"}\n{"type":"match","product_id":"A","maker_order_id":"a","taker_order_id":"t","size":"1","price":"10","side":"sell"}', SIDED, {"side": ["buy"], "vwap": ["10"]}),
    "bitmex": ("t.csv", XBT, "vwap", {"volume": ["7", "2"], "notional": ["14", "100"]}),
    "bitmex contracts": ("t.csv", XBT, "vwap --col size=size", {"volume": ["7", "100"]}),
    "bitmex quotes": ("q.csv", "timestamp,symbol,bidSize,bidPrice,askPrice,askSize\n2020-03-12D00:00:00.0,A,1,9,10,1", "spread --tz Europe/Berlin", {"time": ["2020-03-12T01:00:00+01:00"]}),
    "bybit inverse": ("t.csv", MEX + "1585180700.5,BTCUSD,Buy,100,50,P,a,1,100,2", "vwap", {"volume": ["2"]}),
    "bybit linear": ("t.csv", MEX + "1585180700.5,BTCUSDT,Buy,2,50,P,a,1,2,100", "vwap", {"volume": ["2"]}),
    "bybit spot": ("ETHUSDT-2024-03.csv", "id,timestamp,price,volume,side\n1,1709510400100,3,1,buy", "vwap", {"sym": ["ETHUSDT"]}),
    "coin-m": ("t.csv", "id,price,qty,base_qty,time,is_buyer_maker\n1,50,1,2,1709510400100,true", "vwap", {"volume": ["2"]}),
    "coin-m without header": ("BTCUSD_PERP-trades-2021-01.csv", "1,50,1,2,1709510400100,true", "vwap", {"volume": ["2"]}),
    "binance forced": ("t.csv", "1,50,1,50,1709510400100,true", "vwap --layout binance", {"volume": ["1"]}),
    "binance stream": ("t.jsonl", '{"e":"trade","E":1709510400900,"s":"A","t":1234567890,"p":"5","q":"2","T":1709510400100,"m":true,"M":true}', f"{RUNNING} --by sym,side", {"time": ["2024-03-04T00:00:00.100Z"], "sym": ["A"], "side": ["sell"]}),
    "polygon stream": ("t.json", '[{"ev":"T","sym":"A","p":5,"s":2,"t":1709510400100,"q":777}]', "vwap", {"volume": ["2"]}),
    "alpaca stream": ("t.json", ALPACA, "vwap", {"sym": ["A", "B"], "volume": ["5", "1"]}),
    "alpaca both": ("t.json", ALPACA, "effective-spread --sym A --quotes t.json", {"effective_spread": ["2"]}),
    "alpaca reply": ("q.json", '{"symbol":"A","quotes":[{"t":"2024-03-04T15:00:00Z","ap":11,"as":4,"bp":9,"bs":3}]}', "depth", {"sym": ["A"], "bid_volume": ["3"], "ask_volume": ["4"]}),
    "jforex": ("d.csv", f"Time (EET){DUKAS}2024.07.04 10:00:00.000,3,1,1,1", "spread --tz UTC", {"time": ["2024-07-04T07:00:00Z"]}),
    "dukascopy gmt": ("EURUSD_Ticks_04.03.2024.csv", f"Gmt time{DUKAS}04.03.2024 10:00:00.000,3,1,1,1", "spread", {"time": ["2024-03-04T10:00:00Z"], "sym": ["EURUSD"]}),
    "dukascopy local": ("d.csv", f"Local time{DUKAS}04.03.2024 10:00:00.000 GMT+0300,3,1,1,1", "spread", {"time": ["2024-03-04T07:00:00Z"]}),
    "zone in a heading": ("t.csv", "Time (UTC+8),price,size\n2024-03-04 10:00:00,1,1", f"{RUNNING} --tz UTC", {"time": ["2024-03-04T02:00:00Z"]}),
    "utc in a heading": ("t.csv", "time_utc,price,size\n2024-03-04 10:00:00,1,1", f"{RUNNING} --tz Asia/Tokyo", {"time": ["2024-03-04T19:00:00+09:00"]}),
    "taq nbbo": ("NBBO_20240304", "Time|Exchange|Symbol|Bid_Price|Offer_Price|Quote_Condition|Best_Bid_Price|Best_Offer_Price\n093000000000001|K|A|1|9|R|4|5\n093000000000002|P|A|2|8|R|4|6", "spread", {"ask": ["5", "6"]}),
    "wrds nbbo": ("n.csv", "DATE,TIME_M,EX,SYM_ROOT,BID,BIDSIZ,ASK,ASKSIZ,BEST_BID,BEST_BIDSIZ,BEST_ASK,BEST_ASKSIZ\n20240304,9:30:00,K,A,1,1,9,1,4,7,5,8", "depth --lot-size 1", {"bid_volume": ["7"]}),
    "china totals": ("s.csv", "SecurityID,DateTime,LastPx,TotalVolumeTrade,TotalBidQty,BidPrice0,BidOrderQty0\n1,2024.03.04T09:30:00,9,100,1,9,1\n1,2024.03.04T09:30:03,10,130,1,9,1", "vwap --cumulative-size", {"vwap": ["10"], "volume": ["30"]}),
    "algoseek": ("t.csv", "Date,Timestamp,EventType,Ticker,Price,Quantity,Exchange,Conditions\n20240304,09:30:00.1,QUOTE BID NB,A,9,500,NYSE,1\n20240304,09:30:01,TRADE NB,A,10,5,NYSE,1", RUNNING, {"time": ["2024-03-04T09:30:01-05:00"], "vwap": ["10"]}),
    "bitstamp": ("t.jsonl", '{"id":1,"timestamp":"1709510400","microtimestamp":"1709510400123456","amount":2,"price":5,"type":1}', f"{RUNNING} --by side", {"time": ["2024-03-04T00:00:00.123456Z"], "side": ["sell"]}),
    "finam": ("t.csv", "<TICKER>,<PER>,<DATE>,<TIME>,<LAST>,<VOL>\nA,0,20240304,013000,5,2", RUNNING, {"time": ["2024-03-04T01:30:00"]}),
    "gate": ("t.json", '[{"id":"1","create_time":"1709510400","create_time_ms":"1709510400123.456000","currency_pair":"A","side":"sell","amount":"2","price":"5"}]', RUNNING, {"time": ["2024-03-04T00:00:00.123456Z"]}),
    "hyperliquid": ("t.json", '[{"coin":"A","side":"A","px":"5","sz":"2","time":1709510400100}]', SIDED, {"side": ["sell"]}),
    "ninjatrader": ("ES 03-24.Last.txt", "20240304 143000 9000000;10;9.75;10;3", RUNNING, {"time": ["2024-03-04T14:30:00.900Z"], "sym": ["ES 03-24"], "size": ["3"]}),
    "sierra": ("t.txt", SIERRA + "2024/3/4, 14:30:00.018, 0, 10.25, 10, 10, 4, 1, 4, 0", SIDED, {"side": ["sell"], "vwap": ["10"]}),
    "thetadata": ("t.csv", "ms_of_day,sequence,size,price,date\n10000500,1,2,5,20240304", RUNNING, {"time": ["2024-03-04T02:46:40.500-05:00"]}),
    "tushare": ("t.csv", ",time,price,change,volume,amount,type\n0,09:30:00,5,0,2,1000,卖盘", f"{SIDED} --lot-size 1", {"side": ["sell"], "volume": ["2"]}),
    "zerodha": ("t.csv", KITE, "vwap --col size=last_traded_quantity", {"sym": ["7", "8"]}),
    "zerodha totals": ("t.csv", KITE, "vwap --cumulative-size", {"vwap": ["12"], "volume": ["30"]}),
}  # fmt: skip


@pytest.mark.parametrize(("name", "content", "command", "expected"), CASES.values(), ids=CASES)
def test_read_rightly_and_quietly(cli, name, content, command, expected):
    Path(name).write_text(content + "\n", encoding="utf-8")
    ran = cli(f"{command} '{name}'")
    assert {column: ran.texts(column) for column in expected} == expected
    assert "warning" not in ran.err


@pytest.mark.parametrize(
    ("name", "content", "coins"),
    [
        ("t.csv", "exchange,symbol,timestamp,local_timestamp,price,amount\nbitmex,XBTUSD,1709510400100000,1,50,100", 2),
        ("BTCUSD_PERP-aggTrades-2024-03.csv", "1,50,3,5,6,1709510400100,true", 6),
        ("t.csv", "instrument_name,trade_id,side,price,size,created_time\nETH-USD-SWAP,1,buy,50,20,1709510400100", 4),
        ("t.json", '[{"trade_seq":1,"instrument_name":"BTC-PERPETUAL","price":50,"amount":100,"contracts":10}]', 2),
    ],
    ids=["tardis", "binance", "okx", "deribit"],
)  # fmt: skip
def test_inverse_sizes_become_coins_unless_they_are_named(cli, name, content, coins):
    Path(name).write_text(content + "\n")
    ran = cli(f"vwap {name} --strict")
    assert ran.numbers("volume") == [coins]
    [as_stated] = re.findall(r"--col size=\w+", ran.err)
    assert cli(f"vwap {name} {as_stated} --strict").numbers("vwap") == [50]


CTP = "TradingDay,ActionDay,InstrumentID,UpdateTime,UpdateMillisec,LastPrice,Volume,BidPrice1,AskPrice1\n"


@pytest.mark.parametrize(
    ("row", "time"),
    [
        ("20240305,20240304,au2406,21:00:00", "2024-03-04T21:00"),
        ("20240305,20240305,au2406,01:00:00", "2024-03-05T01:00"),
        ("20240305,20240305,m2405,21:00:00", "2024-03-04T21:00"),
        ("20240304,20240304,m2405,21:00:00", "2024-03-01T21:00"),
        ("20240304,20240304,SR405,21:00:00", "2024-03-04T21:00"),
        ("2024-03-04,,au2406,02:00:00", "2024-03-02T02:00"),
        ("20240304,,au2406,9:00:00", "2024-03-04T09:00"),
    ],
)
def test_ctp_nights_are_on_their_calendar_day(cli, row, time):
    ran = cli("spread c.csv", c=f"{CTP}{row},0,1,1,1,2\n")
    assert ran.texts("time") == [f"{time}:00+08:00"]


def test_ctp_volume_is_refused_until_it_is_called_cumulative(cli):
    rows = CTP + "20240305,,au2406,23:59:00,0,9,10,1,2\n20240305,,au2406,00:01:00,0,8,14,1,2\n"
    assert cli("vwap c.csv --day-start 18:00", c=rows).fails(1, "--cumulative-size")
    ran = cli("vwap c.csv --cumulative-size --day-start 18:00")
    assert (ran.numbers("vwap"), ran.numbers("volume")) == ([8], [4])


def test_sierra_bars_are_no_trades(cli):
    ran = cli("vwap s.csv", s=SIERRA + "2024/3/4, 14:30:00, 9, 14, 9, 10, 9, 4, 4, 5\n")
    assert ran.numbers("vwap") == [11]


def test_kite_last_quantity_is_doubted(cli):
    assert "--cumulative-size" in cli("vwap k.csv", k=KITE).err
    assert cli("vwap k.csv --strict").code == 1


@pytest.mark.parametrize("header", [CTP, MEX, SIERRA, MT5.partition("\n")[0] + "\n"])
def test_a_header_alone_gives_no_rows(cli, header):
    assert cli("vwap t.csv --cumulative-size --running", t=header).rows == []


def test_klines_of_inverse_contracts_are_weighted_by_coins(cli):
    def klines(*bars):
        return "".join(
            f"{1709546400000 + n * 60000},{f'{price},' * 4}{volume},{1709546459999 + n * 60000},{other},1,0,0,0\n"
            for n, (price, volume, other) in enumerate(bars)
        )

    # $100,000 buys 2.5 coins and then 2.
    inverse = klines((40000, 1000, 2.5), (50000, 1000, 2))
    assert cli("vwap k.csv --strict", k=inverse).numbers("vwap") == pytest.approx([200_000 / 4.5])
    assert cli("vwap k.csv --col size=volume").numbers("vwap") == [45000]
    assert cli("vwap k.csv", k=klines((40000, 1, 40000), (50000, 1, 50000))).numbers("volume") == [
        2
    ]
