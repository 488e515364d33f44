"""For each warning and error that names a flag: files that get it, and what its advice must give.

In a file, | ends a line. In advice, {...} is what the user fills in, and the rest is as printed.
"""

import io
from dataclasses import dataclass

import polars as pl
import xlsxwriter


@dataclass
class Case:
    says: str  # words of the message
    command: str
    files: dict[str, str | bytes]
    right: dict[str, str]  # for each piece of advice, a column of the result and its values
    instead_of: str  # the part of the command that the advice replaces


def case(says, command, right, instead_of="", **files):
    return Case(says, command, files, right, instead_of)


def parquet(**columns):
    pl.DataFrame(columns).write_parquet(data := io.BytesIO())
    return data.getvalue()


def workbook(**sheets):
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        for name, columns in sheets.items():
            pl.DataFrame(columns).write_excel(book, name)
    return data.getvalue()


def lines(header, rows):
    return "|".join([header, *rows])


Q = "time,bid,ask|09:59,9,11"
DATED_Q = "time,bid,ask|2024-03-04 09:59,9,11"
VWAP, MINUTES = "vwap t.csv", "vwap t.csv --window 1m"
EFFECTIVE = "effective-spread t.csv --quotes q.csv"
SPREADS, TCA = "num-spreads t.csv --quotes q.csv", "tca t.csv --quotes q.csv"
ORDER = "time,order_id,side,price,size"
FIX = "TransactTime,OrderID,Symbol,Side,ExecID,ExecRefID,ExecType,OrdStatus,LastPx,LastQty"
TWO_CURRENCIES = f"{ORDER},currency|10:00,1,buy,11,1,EUR|10:01,2,buy,11,1,USD"

COLUMNS = [
    case("has no column for the role", VWAP, {"--col size={k}": "volume=2"}, t="price,k|10,2"),
    case(
        "columns that could be the",
        VWAP,
        {"--col size=qty": "volume=2", "--col size=quantity": "volume=3"},
        t="price,qty,quantity|10,2,3",
    ),
    case(
        "is cumulative, so it is not the size",
        VWAP,
        {"--cumulative-size": "volume=3"},
        t="price,cum_volume|10,2|11,5",
    ),
    case(
        "unlike the files before it. Run them apart, or name",
        "vwap t.csv u.csv",
        {"--col sym={}": "volume=5"},
        t="sym,price,size|A,10,2",
        u="price,size|10,3",
    ),
    case("has no header", VWAP, {"--names time,price,size": "vwap=10"}, t="10:00:00,10,2"),
    case(
        "have no symbol column",
        EFFECTIVE,
        {"--col quotes.sym={k}": "mid=10,20", "--sym {B}": "mid=20"},
        t="time,sym,price|10:00,A,10|10:00,B,20",
        q="time,k,bid,ask|09:58,A,9,11|09:59,B,19,21",
    ),
    case(
        "could be [[prices], [sizes]] or",
        "depth t.csv",
        {"--book-arrays rows": "ask_volume=25", "--book-arrays pairs": "ask_volume=24"},
        t='bids,asks|"[[4,3],[2,1]]","[[10,11],[12,13]]"',
    ),
    case(
        "name the lists of prices and of sizes",
        "depth t.csv",
        {"--col bid={bids} --col bid_size={k}": "bid_volume=5"},
        t=parquet(bids=[[10, 9]], k=[[2, 3]], ask=[11], ask_size=[1]),
    ),
    case(
        "holds 0 and 1, which doesn't say",
        EFFECTIVE,
        {"--col trades.side=": "direction=1,-1", "--sign lee-ready": "direction=1,-1"},
        t="time,side,price|10:00,0,11|10:01,1,9",
        q=Q,
    ),
    case(
        "is not a side such as",
        EFFECTIVE,
        {"--col trades.side=": "direction=1"},
        t="time,side,price|10:00,north,11",
        q=Q,
    ),
    case(
        "reads it by its column names",
        VWAP,
        {"--layout none {--col size=amount}": "volume=2"},
        t="exchange,symbol,timestamp,local_timestamp,is_snapshot,side,price,amount"
        "|x,A,1709546400000000,1709546400000000,false,buy,10,2",
    ),
]

FILES = [
    case(
        "has data on 2 sheets",
        VWAP,
        {"--sheet {b}": "volume=3"},
        t=workbook(a={"price": [10], "size": [2]}, b={"price": [10], "size": [3]}),
    ),
    case(
        "Name them apart",
        VWAP,
        {"--names {price,size,other}": "volume=2"},
        t="price,size,size|10,2,3",
    ),
    case(
        "has bytes that are not UTF-8",
        VWAP,
        {"--encoding {cp1251}": "sym=Юля"},
        t="sym,price,size\nЮля,10,2\n".encode("cp1251"),
    ),
    case(
        "neither text nor numbers",
        VWAP,
        {"--col {size=k}": "volume=2"},
        t=parquet(price=[10], size=[b"\xff"], k=[2]),
    ),
    case(
        "It looks like",
        "spread t.csv",
        {"--layout updates": "spread=,2,"},
        t="time,side,price,size|10:00,bid,9,1|10:01,ask,11,1|10:02,bid,9,0",
    ),
]

VENDORS = [
    case(
        "is repeated until the next trade",
        VWAP,
        {"--cumulative-size": "volume=7", "--col size=last_quantity": "volume=5"},
        t="instrument_token,last_price,last_quantity,volume|1,10,2,100|1,11,3,107",
    ),
    case(
        "of an inverse contract is money",
        VWAP,
        {"--col size=coin_size": "volume=5", "--col size=amount": "volume=50"},
        t="exchange,symbol,timestamp,local_timestamp,id,side,price,amount"
        "|deribit,BTC-PERPETUAL,1709546400000000,1709546400000000,1,buy,10,50",
    ),
    case(
        "reported to keep New York's summer time",
        "spread t.csv --tz UTC",
        {"--input-tz America/New_York": "time=2024-07-01T14:00"},
        t="20240701 100000000,1.08,1.09,0",
    ),
    case(
        "[lot-size]",
        VWAP,
        {"--lot-size 100": "volume=200"},
        t="time,price,change,volume,amount,type|09:30:00,10,0,2,2000,买盘",
    ),
]

VALUES = [
    case(
        "If the mark is for thousands",
        VWAP,
        {"--no-decimal-comma": "vwap=110165"},
        t="price,size|110'165,2",
    ),
    case(
        "equal rows are no repeats",
        f"{VWAP} --dedupe",
        {"--col trade_id={k}": "volume=2"},
        t="k,price,size|1,10,2|1,10,2",
    ),
    case(
        "skip such rows with",
        VWAP,
        {"--skip-bad-rows {--allow bad-rows}": "volume=2"},
        t="price,size|10,2|x,3",
    ),
    case(
        "was taken to mark",
        VWAP,
        {"--no-decimal-comma": "vwap=1234"},
        t="price;size|1,234;2",
    ),
    case("was taken to mark", VWAP, {"--decimal-comma": "vwap=1.234"}, t='price,size|"1,234",2'),
    case(
        "could have a decimal mark or a thousands",
        VWAP,
        {"--decimal-comma": "vwap=1.234", "--no-decimal-comma": "vwap=1234"},
        t="price\tsize|1,234\t2",
    ),
    case(
        "Name its encoding with",
        f"{VWAP} --encoding shift_jis",
        {"--encoding {cp1252}": "volume=2"},
        "--encoding shift_jis",
        t=b"sym,price,size\n\xff\xff,10,2\n",
    ),
    case(
        "may stand for none, yet were taken as real (",
        VWAP,
        {'--where "price > 0"': "vwap=11"},
        t="price,size|10,1|-999,1|12,1",
    ),
    case(
        "4294967295 may stand for none",
        VWAP,
        {'--where {"size < 1e9"}': "volume=1"},
        t="price,size|10,1|10,4294967295",
    ),
    case(
        "may stand for no offer",
        "spread t.csv",
        {'--where {"ask < 9999"}': "spread=2"},
        t="bid,ask|9,11|9,999999.99",
    ),
]

TIMES = [
    case(
        "is not a time that fincli knows",
        MINUTES,
        {"--time-format {'%Y-%m-%d at %Hh%M'}": "time=2024-03-04T10:05"},
        t="time,price,size|2024-03-04 at 10h05,10,1",
    ),
    case(
        "matched to an earlier day's quote",
        EFFECTIVE,
        {"--max-quote-age {1h} {--allow no-quote,no-match}": "mid="},
        t="time,price|2024-03-05 10:00,11",
        q=DATED_Q,
    ),
    case(
        "rows at which the total size fell",
        f"{VWAP} --cumulative-size",
        {"--day-start {18:00}": "volume=5"},
        t=lines(
            "time,price,size",
            (
                f"2024-03-04 {row}"
                for row in ("14:00,10,100", "14:01,10,102", "21:00,10,1", "21:01,10,4")
            ),
        ),
    ),
    case(
        "could be day-first or",
        MINUTES,
        {"--time-format dmy": "time=2024-04-03", "--time-format mdy": "time=2024-03-04"},
        t="time,price,size|03/04/2024 10:00,10,1",
    ),
    case(
        "could be day-first or",
        EFFECTIVE,
        {"--time-format quotes=mdy": "mid=10"},
        t="time,price|2024-03-04 10:00,11",
        q="time,bid,ask|03/04/2024 09:59,9,11",
    ),
    case(
        "is no epoch of the years",
        MINUTES,
        {"--time-unit {ms} --date {2024-03-04}": "time=2024-03-04T10:00"},
        t="time,price,size|36000000,10,1",
    ),
    case(
        "is no epoch of the years",
        EFFECTIVE,
        {"--time-unit quotes={ms} --date {2024-03-04} {--input-tz UTC}": "mid=10"},
        t="time,price|1709546400,11",
        q="time,bid,ask|35940000,9,11",
    ),
    case(
        "so beside a date it is no time of day",
        f"{MINUTES} --time-unit s",
        {"--time-format %H%M%S": "time=2024-03-04T14:30"},
        "--time-unit s",
        t="date,time,price,size|2024-03-04,143000,10,1",
    ),
    case(
        "was read as seconds since 1970, which is after",
        MINUTES,
        {"--time-format %y%m%d%H%M": "time=2024-03-04T10:00", "--time-unit s": "time=2046-02-23"},
        t="time,price,size|2403041000,10,1",
    ),
    case(
        "so all rows are of one day",
        "vwap t.csv --window 1h",
        {"--col date=k": "volume=1,2"},
        t="k,time,price,size|2024-03-04,10:00,10,1|2024-03-05,10:01,10,2",
    ),
    case(
        "have no date and seem to pass midnight",
        "vwap t.csv --ohlc",
        {"--day-start 17:00": "close=13"},
        t="time,price,size|23:58,10,1|23:59,11,1|00:00,12,1|00:01,13,1",
    ),
    case(
        "pass midnight while their date stays",
        "vwap t.csv --ohlc",
        {"--col date= --day-start 17:00": "close=13"},
        t=lines(
            "date,time,price,size",
            (
                f"2024-03-05,{time},{10 + n},1"
                for n, time in enumerate(["23:58", "23:59", "00:00", "00:01"])
            ),
        ),
    ),
    case(
        "but the quotes have times",
        EFFECTIVE,
        {"--input-tz America/New_York": "mid=10"},
        t="time,price|2024-03-04T15:00Z,11",
        q=f"{DATED_Q}|2024-03-04 10:01,19,21",
    ),
    case(
        "but the quotes have times",
        EFFECTIVE,
        {"--date {2024-03-04}": "mid=10"},
        t="time,price|10:00,11",
        q=DATED_Q,
    ),
    case(
        "no trade is within the times of its book",
        "fading-detect q.csv --rule fade --trades t.csv --tz UTC",
        {"--input-tz {trades=America/New_York}": "reference=90"},
        t="time,side,price,size|2024-03-04 10:00:01,buy,11,10",
        q="time,bid,ask,bid_size,ask_size|2024-03-04T15:00:00Z,9,11,100,100"
        "|2024-03-04T15:00:01.05Z,9,11,100,5|2024-03-04T15:00:02Z,9,11,100,5",
    ),
]

ROWS = [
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
        "not trades alone",
        VWAP,
        {"--where \"type = 'TRADE'\"": "vwap=11", "--layout none": "vwap=10"},
        t="type,price,size|BID,9,1|TRADE,11,1",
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
        "so price x size is no money",
        "l2price t.csv --side buy --notional 5",
        {"--size {5}": "buy=11"},
        "--notional 5",
        t="exchange,symbol,timestamp,local_timestamp,ask_amount,ask_price,bid_price,bid_amount"
        "|deribit,BTC-PERPETUAL,1709546400000000,1709546400000000,50,11,9,50",
    ),
]

ORDERS = [
    case(
        "or give a file of fills with",
        SPREADS,
        {"--fills {f.csv}": "filled=2"},
        t="time,order_id,side|10:00,1,buy",
        f="time,order_id,price,size|10:01,1,11,2",
        q=Q,
    ),
    case(
        "orders with no arrival row",
        SPREADS,
        {"--col state=": "far_touch=11"},
        t="time,order_id,side,state,fill_price,fill_size|10:00,1,buy,filled,11,2",
        q=Q,
    ),
    case(
        "look cumulative, and can't be added up",
        SPREADS,
        {"--col cum_size={size} --col avg_price={price}": "filled=5"},
        t=f"{ORDER},order_qty|10:00,1,buy,10,2,5|10:01,1,buy,11,5,5",
        q=Q,
    ),
    case(
        "has no side on any of its rows",
        SPREADS,
        {'--where {"order_id = 1"}': "filled=2"},
        t=f"{ORDER}|10:00,1,buy,10,2|10:01,2,,11,5",
        q=Q,
    ),
    case(
        "order ids repeat, and the fills have no time",
        f"{SPREADS} --fills f.csv",
        {"--col fills.time={k}": "filled=2,5"},
        t="time,order_id,side,state|2024-03-04 10:00,1,buy,new|2024-03-04 10:01,1,buy,filled"
        "|2024-03-04 11:00,1,buy,new",
        f="k,order_id,price,size|2024-03-04 10:01,1,10,2|2024-03-04 11:01,1,10,5",
        q=DATED_Q,
    ),
    case(
        "needs each fill's time",
        "fills t.csv --fills f.csv --quotes q.csv",
        {"--col fills.time={k}": "effective_spread=2"},
        t="time,order_id,side|10:00,1,buy",
        f="k,order_id,price,size|10:01,1,11,2",
        q=Q,
    ),
    case(
        "ids with fills on several days",
        SPREADS,
        {"{o.csv} --fills {t.csv}": "filled=2,5"},
        "t.csv",
        t=f"{ORDER}|2024-03-04 10:00,1,buy,10,2|2024-03-05 10:00,1,buy,11,5",
        o="time,order_id,side|2024-03-04 10:00,1,buy|2024-03-05 10:00,1,buy",
        q=f"{DATED_Q}|2024-03-05 09:59,9,11",
    ),
    case(
        "holds the ids of earlier orders",
        SPREADS,
        {"--col replaces=k": "filled=7", "--col replaces=": "filled=2,5"},
        t=f"{ORDER},k|10:00,a1,buy,10,2,|10:01,a2,buy,11,5,a1",
        q=Q,
    ),
    case(
        "but which fill it takes back",
        SPREADS,
        {"--where {\"state <> 'busted'\"}": "filled=7"},
        t="time,order_id,side,state,fill_price,fill_size|10:00,1,buy,new,,|10:00,1,buy,partially filled,10,2"
        "|10:01,1,buy,filled,11,5|10:02,1,buy,busted,12,1",
        q=Q,
    ),
    case(
        "rows whose ExecType or state is not known",
        VWAP,
        {"--where {\"ExecType = 'F'\"}": "volume=2"},
        t=f"{FIX}|20240304-10:00:00,1,A,1,e1,,F,2,10,2|20240304-10:00:01,2,A,1,e2,,?,2,10,5",
    ),
    case(
        "rows that are not fills by their state",
        VWAP,
        {"--layout none --col {price=LastPx} --col {size=LastQty}": "volume=7"},
        t=f"{FIX}|20240304-10:00:00,1,A,1,e1,,F,2,10,2|20240304-10:00:01,2,A,1,e2,,4,4,10,5",
    ),
    case(
        "busts and corrections that trace to no fill",
        VWAP,
        {"--where {\"ExecID <> 'e0'\"}": "volume=2"},
        t=f"{FIX}|20240304-10:00:00,1,A,1,e1,,F,2,10,2|20240304-10:00:01,2,A,1,e2,e0,H,0,10,5",
    ),
    case(
        "fills with the ExecID and terms of one in another",
        "vwap t.csv u.csv",
        {"--where {\"TransactTime < '2024-03-05'\"}": "volume=2"},
        t=f"{FIX}|20240304-10:00:00,1,A,1,e1,,F,2,10,2",
        u=f"{FIX}|20240305-10:00:00,1,A,1,e1,,F,2,10,2",
    ),
]

MONEY = [
    case(
        "can't be added up, so their money",
        f"{TCA} --by none",
        {"--currency USD --fx EUR={2}": "notional=33"},
        t=TWO_CURRENCIES,
        q=Q,
    ),
    case(
        "which has no rate",
        f"{TCA} --by none --currency USD",
        {"--fx EUR={2}": "notional=33"},
        t=TWO_CURRENCIES,
        q=Q,
    ),
    case(
        "has no currency. Name its column",
        f"{TCA} --by none --currency USD --fx EUR=2",
        {"--col currency={k}": "notional=33"},
        t=TWO_CURRENCIES.replace("currency", "k"),
        q=Q,
    ),
    case(
        "has dates, and the orders have none",
        f"{TCA} --by none --currency USD --fx f.csv",
        {"--date {2024-03-04}": "notional=33"},
        t=TWO_CURRENCIES,
        f="date,currency,rate|2024-03-01,EUR,2|2024-03-05,EUR,3",
        q=Q,
    ),
    case(
        "has a multiplier of 0 or less",
        f"{TCA} --by none",
        {"--multiplier {50}": "notional=550"},
        t=f"{ORDER},multiplier|10:00,1,buy,11,1,0",
        q=Q,
    ),
    case(
        "--multiplier lacks",
        f"{TCA} --by none --multiplier B=10",
        {"--multiplier {A=50}": "notional=550"},
        t=f"{ORDER},sym|10:00,1,buy,11,1,A",
        q=Q,
    ),
    case(
        "all fees are negative",
        f"{TCA} --breakdown",
        {"--col fee=-{fee}": "fees=2"},
        t=f"{ORDER},fee|10:00,1,buy,11,1,-2",
        q=Q,
    ),
    case(
        "orders with fees in another currency",
        f"{TCA} --breakdown",
        {"--col fee=": "fees="},
        t=f"{ORDER},fee,currency,fee_currency|10:00,1,buy,11,1,2,USD,BNB",
        q=Q,
    ),
    case(
        "some commissions are rates",
        f"{TCA} --breakdown",
        {"--col fee={k}": "fees=3"},
        t=f"{ORDER},Commission,CommType,k|10:00,1,buy,11,100,0.03,1,3",
        q=Q,
    ),
]

CASES = [*COLUMNS, *FILES, *VENDORS, *VALUES, *TIMES, *ROWS, *ORDERS, *MONEY]
