"""Which column plays which role, going by its name."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

# For each role, ranks of names: a better rank wins, and two names of one rank are a tie.
_NAMES = {
    "time": [
        "time",
        "timestamp",
        "datetime ts dt tradetime transacttime transactiontime quotetime timem mdtime "
        "tradetimestamp exectime executiontime filltime datetimeutc timeutc utctime timestamputc "
        "gmttime timestampms timestampus timestampns timems timeus timens epoch unixtime "
        "filledtime 时间 成交时间 zeit uhrzeit heure",
        "eventtime tsevent exchangetime exchtime exchangetimestamp updatetime ordertime unix "
        "localtime createdat createdtime t",
        "localtimestamp tsrecv recvtime receivetime sendingtime",
    ],
    "date": [
        "date",
        "tradedate tradedt mddate day 日期 datum",
        "tradingday 交易日",
        "tradingdate businessdate sessiondate trddate trddt quotedate execdate transactiondate",
        "date1",
    ],
    "sym": [
        "sym",
        "symbol",
        "ticker ric instrument symbolname securityid htscsecurityid security pair contract stock "
        "tradingsymbol tscode scrip coin "
        "currencypair ccypair productid instid 合约代码 证券代码 股票代码 代码",
        "instrumentid instrumentname isin cusip code product asset secid permno",
    ],
    "price": [
        "price",
        "px prc tradeprice tradepx trdprice trdpx lastprice lastpx last execprice executionprice "
        "成交价 成交价格 最新价 价格 preis kurs prix",
        "fillprice fillpx executedprice tprice rate p",
        "unitprice priceperunit pricepershare priceshare shareprice now",
    ],
    "size": [
        "size",
        "qty quantity volume vol sz shares tradesize tradeqty tradequantity tradevolume trdsize "
        "trdqty lastqty lastquantity lasttradedquantity ltq "
        "lastsize lastshares execqty execsize 成交量 成交数量 数量 menge",
        "amount baseqty basevolume contracts lots fillsize fillqty q",
        "units noofshares anzahl aantal antal antall quantité quantità cantidad",
    ],
    "side": [
        "side",
        "aggressor aggressorside takerside tradeside orderside buysell bs bsflag tradebsflag "
        "orderbsflag buyflag isbuy isbuyermaker buyermaker",
        "direction",
    ],
    "venue": ["venue", "exchange ex exch mic", "exchangeid"],
    "bid": [],
    "ask": [],
    "bid_size": [],
    "ask_size": [],
    "bids": [],
    "asks": [],
    "order_id": [
        "orderid",
        "ordid iborderid orderno ordernumber orderref order oid",
        "clordid clientorderid",
        "id",
    ],
    "state": [
        "state",
        "status ordstatus orderstatus orderstate",
        "exectype eventtype event",
        "action",
    ],
    "quantity": [
        "quantity",
        "orderqty origqty ordersize orderquantity ordqty originalquantity",
        "qty size shares amount volume",
    ],
    "fill_price": [
        "fillprice",
        "fillpx pricefilled filledprice lastpx lastprice execprice execpx executedprice "
        "executionprice lastfillprice",
    ],
    "fill_size": [
        "fillsize",
        "fillqty fillsz fillquantity qtyfilled lastqty lastshares lastsize execqty execsize "
        "lastfillqty",
        "filledqty filledsize filledquantity filled executedqty executedquantity executednotional",
    ],
    "cum_size": [
        "cumsize",
        "cumqty cumexecqty accfillsz cumquantity cumulativeqty cumulativequantity cumfilled "
        "totalfilled",
    ],
    "trade_id": [
        "tradeid",
        "aggtradeid trdmatchid matchid execid executionid fillid dealid tid tradeno tradenumber",
        "transactionid txid txhash transactionhash",
        "id",
    ],
    "replaces": [],
    "account": [
        "account",
        "accountid accountno accountnumber acct acctid accountname",
        "trader traderid participant participantid mpid firm user userid",
    ],
    "orig_state": ["origstate"],
    "parent_id": ["parentid", "parentorderid parentordid parentorder rootorderid"],
    "multiplier": ["multiplier", "contractmultiplier pointvalue"],
    "currency": ["currency", "ccy currencyprimary tradecurrency pricecurrency pricefeetotalunit"],
    "fee": [
        "fee",
        "fees totalfees",
        "commission commissions ibcommission execfee comm commfee feescomm",
    ],
    "fee_currency": [
        "feecurrency feeccy feeasset commissioncurrency commissionasset ibcommissioncurrency"
    ],
    "order_time": [
        "ordertime",
        "arrivaltime ordertimestamp submittime submittedat timeplaced placedtime placedat",
    ],
    "filled_value": [
        "filledvalue",
        "executedvalue cumquote cummulativequoteqty cumulativequoteqty cumexecvalue",
    ],
    "decision_price": ["decisionprice", "decisionpx"],
    "avg_price": [
        "avgprice",
        "avgpx averageprice avgfillprice avgfilledprice filledavgprice averagefillprice",
    ],
}
ROLES = tuple(_NAMES)
BAR_ROLES = (
    "open",
    "high",
    "low",
    "close",
    "vwap",
    "turnover",
)  # only in bars: see columns/bars.py
_RANKS = {role: [set(rank.split()) for rank in ranks] for role, ranks in _NAMES.items()}
_ALL_NAMES = {name for ranks in _RANKS.values() for rank in ranks for name in rank}

_CUMULATIVE = r"(cum|cumulative|total|acc|accum|day|daily).*(vol|qty|quantity|size).*"
_OF_A_ROW = ("time", "price", "size", "side", "venue", "order_id")
_DESCRIBES_A_ROW = (
    "cond|broker|account|trader|client|algo|strategy|desk|buyer|seller|maker|taker|aggress|"
    "capacity|liquidity|(order|ord|trade)typ|flag"
)
_TYPE_PREFIX = r"^(msectime|nsectime|double|long|int|string(\[\d+\])?) (?=[A-Z_]+$)"

_MONEY = "usd[tc]?|eur|gbp|gbx|chf|jpy|cny|rmb|cad|aud|hkd|inr|krw|brl|sek|nok|dkk|元|万元"
_IS_MONEY = rf"(?i)(in )?({_MONEY}|[a-z]*[$€£¥].*|quote|notional)"
_NO_UNIT = r"(?i)cum|total|acc|day|daily|24|prev|avg|change|%|limit|stop"
_IN_BRACKETS = r"(.+?)\s*[(\[]([^\d()\[\]][^()\[\]]*)[)\]]\s*"
_AS_SUFFIX = rf"(?i)(.+?)(?: in |[ _/])({_MONEY}|btc|eth|shares|lots)\s*"

_SIDE = {"bid": "bid", "buy": "bid", "b": "bid"} | dict.fromkeys(
    ["ask", "offer", "ofr", "sell", "a"], "ask"
)
_SIDES = "|".join(_SIDE)
_PRICE = "prices?|px|prc|p|"
_SIZE = "sizes?|siz|sz|qty|quantity|quantities|orderqty|volumes?|vol|amounts?|q|v"
_LEVEL = r"(?:level|lvl|lv|l)?([0-9]{1,6})"
_BOOK_NAMES = [
    re.compile(rf"(?:best)?(?P<side>{_SIDES})s?(?:{_PRICE}|(?P<size>{_SIZE}))"),
    re.compile(rf"(?:{_PRICE}|(?P<size>{_SIZE}))(?P<side>bid|ask|offer)"),
]
_CHINESE = str.maketrans(
    {"申": "", "买": "bid", "卖": "ask", "价": "price", "量": "size", "十": "10"}
    | {numeral: str(number) for number, numeral in enumerate("一二三四五六七八九", 1)}
)


@lru_cache(maxsize=2**15)
def plain(name: str) -> str:
    """A name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", re.sub(_TYPE_PREFIX, "", name).casefold())


def candidates(role: str, columns: Iterable[str]) -> list[str]:
    """The columns whose names fit a role best."""
    columns = list(columns)
    for rank in _RANKS[role]:
        if matches := [column for column in columns if plain(column) in rank]:
            return matches
    measured = [(column, *split_unit(column)) for column in columns]
    for rank in _RANKS[role]:
        if matches := [
            c for c, name, unit in measured if plain(name) in rank and _fits(role, unit)
        ]:
            return matches
    return []


@lru_cache(maxsize=2**15)
def split_unit(column: str) -> tuple[str, str]:
    """`Price (USD)` as Price and USD."""
    if column.isalnum():  # which spares most runs the compiling of these patterns
        return column, ""
    match = re.fullmatch(_IN_BRACKETS, column) or re.fullmatch(_AS_SUFFIX, column)
    return (match[1], match[2].strip()) if match else (column, "")


def _fits(role: str, unit: str) -> bool:
    """A volume in money is no size, and nor is a total."""
    is_size = role.endswith(("size", "quantity"))
    return not (re.search(_NO_UNIT, unit) or (is_size and re.fullmatch(_IS_MONEY, unit)))


def named(name: str, columns: Mapping[str, object]) -> list[str]:
    """The column of this very name, or else those that differ only in case and punctuation."""
    return [name] if name in columns else [c for c in columns if plain(c) == plain(name)]


@lru_cache(maxsize=2**15)
def book_place(column: str) -> tuple[str, bool, int | None] | None:
    """The side of a book's column, whether it holds sizes, and the number in its name if any."""
    name, unit = split_unit(column)
    if (place := _book_place(column)) or not unit:
        return place
    place = _book_place(name)
    return place if place and _fits("size" if place[1] else "price", unit) else None


def _book_place(column: str) -> tuple[str, bool, int | None] | None:
    name = plain(column).translate(_CHINESE)
    numbers = re.findall(_LEVEL, name)
    # An "l" before the number may mean "level", or end a word as in "bidvol1".
    for stem in (re.sub(_LEVEL, "", name), re.sub("[0-9]+", "", name)):
        match = next(filter(None, (pattern.fullmatch(stem) for pattern in _BOOK_NAMES)), None)
        # With one letter for the side, `bsize` is plain enough, but `bp` or `av` is not.
        if match and len(numbers) <= 1 and (numbers or len(match["side"]) > 1 or len(stem) > 3):
            if (
                not numbers
                and match["side"] in ("buy", "sell")
                and stem[-5:] != "price"
                and stem[-4:] != "size"
            ):
                return None  # buy_volume and the like are totals of trades
            return _SIDE[match["side"]], bool(match["size"]), int(numbers[0]) if numbers else None
    return None


def is_cumulative(column: str) -> bool:
    return bool(re.fullmatch(_CUMULATIVE, plain(column)))


def is_known(column: str) -> bool:
    names = {plain(column), plain(split_unit(column)[0])}
    return not names.isdisjoint(_ALL_NAMES) or book_place(column) is not None


def is_of_a_row(column: str) -> bool:
    """Whether it is named like a row's own time, price, size, side, venue or order."""
    return any(candidates(role, [column]) for role in _OF_A_ROW)


def is_trait(column: str) -> bool:
    """Whether its name says that it describes a trade, and so names no instrument."""
    name = plain(column)
    return is_of_a_row(column) or (name != "cpflag" and bool(re.search(_DESCRIBES_A_ROW, name)))
