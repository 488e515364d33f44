"""Command lines and the content of their file `f`, a little or badly wrong."""

import json

from tests.fuzz import mutations
from tests.market import test_fix as fix
from tests.read.formats import test_dbn as dbn
from tests.read.vendors import test_feeds as feeds

# fmt: off
TIMES = [
    "2024-03-04 09:30:0{}", "2024-03-04T09:30:0{}.123456789-05:00", "3/14/2024 9:30:0{} PM",
    "14.03.2024 09:30:0{},5", "20240304-09:30:0{}.250", "170956260{}", "170956260{}123.5",
    "09:30:0{}", "04-Mar-2024 09:30:0{} EST", "2024030409300{}", "45355.{}", "0D09:30:0{}.1",
    "2024.03.04D09:30:0{}", "Mon, 04 Mar 2024 09:30:0{} GMT", "2024-03-0{}", "9300{}000",
    "04OCT21:09:30:0{}", "4-Mar-21:09:3{}",
]
NUMBERS = ["1{}.5", "1{},5", "1,23{}.50", "1.23{},5", "${}", "1 23{}", "{}e2", "99-1{}+", "({})"]
ON_TRADES = [
    "vwap", "vwap --window 1s --ohlc --twap", "vwap --running --bands 1", "vwap --rolling 2s",
    "vwap --bar trades=2", "inspect", "vwap --skip-bad-rows", "vwap --window 1d --tz Asia/Tokyo",
]
ON_BOOKS = [
    "spread", "book --levels 2", "depth --within 1%", "l2price --size 2", "inspect",
    "imbalance --window 1s", "spread --skip-bad-rows", "fading-detect",
]
SIDES = [
    ("bids,asks", '"[[9,1],[8,2],[7,3]]","[[11,1],[12,2]]"'),
    ("bids,asks", '"[{""price"":9,""size"":1}]","[{""price"":11,""size"":1}]"'),
    ("bids,asks", "\"[('9', '1'), ('8', '2')]\",\"[('11', '1')]\""),
    ("bid_prices,bid_sizes,ask_prices,ask_sizes", '"[9,8]","{1,2}",[11. 12.],"[1,2]"'),
    ("bid1,bid_size1,ask1,ask_size1,bid2,bid_size2,ask2,ask_size2", "9,1,11,1,8,2,12,2"),
]
OPTIONS = [
    "vwap --window 1m30s", "vwap --window 1mo", "vwap --rolling 1.5s,2h", "vwap --ticks 2,3",
    "vwap --bar volume=2.5", "vwap --bar trades=2", "vwap --bar notional=1e2", "vwap --bands 1,2.5",
    "vwap --col price=bid", "vwap --col time=1", "vwap --col time=time+sym", "vwap --by sym,cond",
    "vwap --hours 09:30-16:00", "vwap --from 2024-03-04T09:30", "vwap --to 09:30:02.5",
    "vwap --window=1d --tz UTC+05:00", "vwap --window=1d --day-start 17:00", "vwap --sym A,B",
    "vwap --running --time-format %Y-%m-%d_%H:%M:%S%.f", "vwap --price-scale 1e-4",
    "vwap --separator ,", "vwap --encoding utf-8", "vwap --names a,b,price,size",
    "vwap --running --date 2024-03-04", "vwap --running --keep cond", "depth --within 10bps",
    "depth --within 0.5%", "depth --levels 2", "l2price --size 1,2.5", "l2price --notional 100",
    "fading-detect --drop-ratio 1.5", "effective-spread --quotes=f --horizon 1s,1m",
    "effective-spread --quotes=f --quote-lag 1ns", "book --levels 2",
]
OPERANDS = [
    "price", "size", "time", "sym", "cond", '"bid"', "1", "0", "-2.5", "'A'", "''", "null", "true",
    "'2024-03-04'", "'09:30'", "'3/14/2024'", "0xFF", "1 << 70", "size >> 99", "9" * 20, "9" * 45,
    "1e400", "date '2024-03-04'", "interval '1 day'", "[1, 2]", "*", "(1, 2)", "'%['",
]
OPERATORS = [*"=<>+-*/%&|^~", "<>", ">=", "and", "or", "like", "||", "in", "is", "//", "<=>"]
FORMS = [
    "{} between {} and {}", "{} in ({}, {})", "not {}", "-{}", "abs({})", "round({}, {})",
    "substr({}, {}, {})", "left({}, {})", "coalesce({}, {})", "cast({} as int)", "{}::date",
    "case when {} then {} else {} end", "extract(hour from {})", "pow({}, {})", "{} is null",
    "length({})", "{}[{}]", "strftime({}, {})", "bit_and({}, {})", "lag({})", "unnest({})",
]
EVENTS = """time,sym,action,order_id,side,price,size
2024-03-04 09:30:00,A,add,1,buy,9,5
2024-03-04 09:30:01,A,add,2,sell,11,5
2024-03-04 09:30:02,A,modify,1,buy,10,4
2024-03-04 09:30:03,A,execute,2,sell,11,2
2024-03-04 09:30:04,A,cancel,1,buy,10,4
"""
ORDERS = """time,sym,order_id,side,quantity,state,fill_price,fill_size
2024-03-04 09:30:00,A,1,sell,250,N,,
2024-03-04 09:30:01,A,1,sell,250,PF,10,50
2024-03-04 09:30:02,A,2,buy,100,N,,
2024-03-04 09:30:03,A,2,buy,100,F,10.01,100
"""
# fmt: on


def market(seconds=range(4)):
    rows = (f"2024-03-04 09:30:0{n},{'AB'[n % 2]},1{n}.5,{n + 1},Z,9,20,3,4\n" for n in seconds)
    return "time,sym,price,size,cond,bid,ask,bid_size,ask_size\n" + "".join(rows)


def _trades(times, prices, separator=","):
    cells = zip(times, prices, strict=True)
    rows = [("time", "sym", "price", "size"), *((time, "A", price, "2") for time, price in cells)]
    quoted = ([f'"{cell}"' if separator in cell else cell for cell in row] for row in rows)
    return [separator.join(row) + "\n" for row in quoted]


def _column(rng, spellings, spoilt=0.0):
    spelling = rng.choice(spellings)
    cells = [spelling.format(n) for n in range(1, 5)]
    return [mutations.of_text(rng, cell, 2) if rng.random() < spoilt else cell for cell in cells]


def dialects(rng):
    separator = rng.choice(",,;\t| ")
    lines = _trades(_column(rng, TIMES[:2]), _column(rng, NUMBERS[:2]), separator)
    units, total = (separator.join(row) + "\n" for row in (["", "", "USD", "lots"], ["Total", "8"]))
    for extra, at in [("# a note\n", 2), (units, 1), ("Report\n\n", 0), ("sep=;\n", 0), (total, 9)]:
        if rng.random() < 0.25:
            lines.insert(at, extra)
    data = mutations.of_text(rng, "".join(lines)).encode(rng.choice(["utf-8"] * 5 + ["utf-16"]))
    spoil = data and rng.random() < 0.1
    return rng.choice(ON_TRADES).split(), mutations.of_bytes(rng, data) if spoil else data


def times(rng):
    lines = _trades(_column(rng, TIMES, 0.3), "1234")
    flags = rng.choice(["", "", "--time-unit ms", "--time-unit excel", "--input-tz Europe/Paris"])
    return f"{rng.choice(ON_TRADES[1:4])} {flags}".split(), "".join(lines)


def numbers(rng):
    lines = _trades(_column(rng, TIMES[:1]), _column(rng, NUMBERS, 0.3), rng.choice(",;"))
    return rng.choice(ON_TRADES).split(), "".join(lines)


def arrays(rng):
    names, cells = rng.choice(SIDES)
    rows = "".join(f"2024-03-04 09:30:0{n},{cells}\n" for n in range(3))
    return rng.choice(ON_BOOKS).split(), f"time,{names}\n{mutations.of_text(rng, rows, 2)}"


def _expression(rng, depth):
    if not depth or rng.random() < 0.3:
        return rng.choice(OPERANDS[: rng.choice([8, None])])
    form = rng.choice([rng.choice(FORMS), f"({{}} {rng.choice(OPERATORS)} {{}})"])
    return form.format(*(_expression(rng, depth - 1) for _ in range(3)))


def where(rng):
    text = f"{_expression(rng, 2)} {rng.choice(['=', '>', '<>'])} {_expression(rng, 1)}"
    text = mutations.of_text(rng, text, 1) if rng.random() < 0.2 else text
    return ["vwap", "--where", text], market()


def options(rng):
    *words, value = rng.choice(OPTIONS).split()
    return [*words, mutations.of_text(rng, value, 2)], market()


def dbn_files(rng):
    schema = rng.choice(["trades", "mbo", "mbp-1", "mbp-10", "tbbo", "bbo-1s", "cmbp-1"])
    is_live = rng.random() < 0.3
    records = [dbn.announce(7, "ES")] * is_live + [dbn.tick(schema, n) for n in range(4)]
    named, version = None if is_live else schema, 3 if is_live else rng.randint(1, 3)
    data, cut = (dbn.encode(named, some, version=version) for some in (records, []))
    cut = len(cut) * rng.randrange(2)  # half of the time the header is spared
    words = rng.choice(ON_TRADES if schema == "trades" else [*ON_BOOKS, "vwap"]).split()
    return words, data[:cut] + mutations.of_bytes(rng, data[cut:])


def _json_lines(rng, documents):
    if rng.random() < 0.2:
        return mutations.of_text(rng, feeds.lines(*map(json.dumps, documents)))
    return feeds.lines(*map(json.dumps, mutations.of_json(rng, documents)))


def messages(rng):
    if rng.random() < 0.7:
        sound = rng.choice(list(feeds.CASES.values()))[0]
        return rng.choice(ON_BOOKS).split(), _json_lines(rng, list(map(json.loads, sound)))
    bybit = {"T": feeds.START, "s": "AB", "S": "Buy", "v": "1", "p": "10"}
    okx = {"instId": "AB", "px": "10", "sz": "1", "side": "buy", "ts": str(feeds.START)}
    trades = [
        json.loads(feeds.binance_trade("trade", "10", "1", True)),
        {"topic": "publicTrade.AB", "type": "snapshot", "ts": feeds.START, "data": [bybit]},
        {"arg": {"channel": "trades", "instId": "AB"}, "data": [okx]},
    ]
    text = json.dumps(rng.choice(trades))
    return rng.choice(ON_TRADES).split(), _json_lines(rng, [json.loads(text) for _ in range(3)])


def documents(rng):
    is_book = rng.random() < 0.4
    book = {"bids": [[9, 1], [8, 2]], "asks": [{"price": 11, "size": 1}]}
    row = book if is_book else {"price": 10.5, "size": 2}
    rows = json.loads(json.dumps([{"time": feeds.START + n, "sym": "A"} | row for n in range(3)]))
    words = rng.choice(ON_BOOKS if is_book else ON_TRADES).split()
    if rng.random() < 0.4:
        return words, _json_lines(rng, rows)
    document = rng.choice([rows, {"symbol": "A", "result": {"list": rows}}, {"data": {"A": rows}}])
    text = json.dumps(mutations.of_json(rng, document), indent=rng.choice([None, 1]))
    return words, mutations.of_text(rng, text, 1) if rng.random() < 0.2 else text


def events(rng):
    words = f"{rng.choice(ON_BOOKS)} --layout order-events".split()
    return words, mutations.of_text(rng, EVENTS)


def orders(rng):
    log = fix.log(f"{fix.OPENING}; {rng.choice(list(fix.MATRICES.values()))[0]}")
    tags = log.replace(fix.FIELDS, fix.TAGS)
    words = rng.choice(["tca", "tca --horizon 1s", "num-spreads", "tca --by sym"]).split()
    return [*words, "--quotes", "q.csv"], mutations.of_text(rng, rng.choice([log, tags, ORDERS]))


KINDS = [
    *(dialects, times, numbers, arrays, where, options),
    *(dbn_files, messages, documents, events, orders),
]
