from tests.read.checks.advice.case import EFFECTIVE, VWAP, case, lines

CASES = [
    case(
        "keep jumping between about",
        VWAP,
        {'--where {"price < 50"}': "vwap=10.05", "--by none": "vwap=55.05"},
        t=lines("price,size", (f"{price},1" for price in [10, 100, 10.1, 100.1] * 3)),
    ),
    case(
        "have no symbol, and some of one day",
        "vwap t.csv u.csv",
        {"--by none": "vwap=55"},
        t="time,price,size|2024-03-04 10:00,10,1",
        u="time,price,size|2024-03-04 10:00,100,1",
    ),
    case(
        "has a row for each level of a book",
        "spread t.csv",
        {'--where "level = 1"': "spread=2", "--layout none": "spread=2,4"},
        t="time,level,bid,ask|10:00,1,9,11|10:00,2,8,12",
    ),
    case(
        "has a row for each level of a book",
        "depth t.csv",
        {"--layout levels": "bid_volume=3"},
        t="time,level,bid,ask,bid_size,ask_size|10:00,1,9,11,1,1|10:00,2,8,12,2,2",
    ),
    case(
        "never falls within an instrument",
        VWAP,
        {"--cumulative-size": "volume=14", "--no-cumulative-size": "volume=120"},
        t=lines("price,size", (f"10,{n}" for n in range(1, 16))),
    ),
    case(
        "has only a cumulative volume",
        VWAP,
        {"--cumulative-size": "volume=3"},
        t="TradingDay,InstrumentID,UpdateTime,UpdateMillisec,LastPrice,Volume,BidPrice1,AskPrice1"
        "|20240304,A,09:30:00,0,10,2,9,11|20240304,A,09:30:01,0,11,5,9,11",
    ),
    case(
        "has a row for each level of a book",
        EFFECTIVE,
        {"--layout levels": "mid=10", '--quotes-where "level = 1"': "mid=10"},
        t="time,price|10:01,11",
        q="time,level,bid,ask,bid_size,ask_size|10:00,1,9,11,1,1|10:00,2,8,14,2,2",
    ),
    case(
        "leaves out events before the replay",
        "spread t.csv --layout updates --where \"time >= '10:01'\"",
        {"--from {10:01}": "spread=1"},
        """--where "time >= '10:01'\"""",
        t="time,side,price,size|10:00,bid,9,1|10:00,ask,11,1|10:01,bid,10,1",
    ),
    case(
        "are money or contracts already",
        "l2price t.csv --side buy --notional 5",
        {"--size {5}": "buy=11"},
        "--notional 5",
        t="exchange,symbol,timestamp,local_timestamp,ask_amount,ask_price,bid_price,bid_amount"
        "|deribit,BTC-PERPETUAL,1709546400000000,1709546400000000,50,11,9,50",
    ),
]
