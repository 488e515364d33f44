"""Each doubt is said aloud, and the flag that it names settles it."""

import random
import re
from pathlib import Path

import polars as pl
import pytest

import fincli
from tests.support import batches_of

pytestmark = pytest.mark.thorough


def rows(header, lines):
    return "\n".join([header, *lines, ""])


TOTALS = rows("price,whatever_qty,size", (f"10,1,{n * n}" for n in range(1, 21)))
LEGS = rows(
    "sym,leg,price,size",
    (f"X,{'far' if n % 2 else 'near'},{80 - 9 * (n % 2)}.0{n % 3},1" for n in range(12)),
)
OPTIONS = rows(
    "sym,k,cp,price,size",
    (
        f"X,{500 + 5 * (n % 2)},{'CP'[n // 2 % 2]},{[12, 9, 4, 6][n % 4]}.0{n % 3},1"
        for n in range(24)
    ),
)
TICK_TYPES = "t,tickType,price,size\n10:00,1,9,5\n10:00,2,11,5\n10:01,4,11,1\n10:01,8,11,900\n"
OWN_CODES = rows(
    "time,x,price,size",
    (
        f"10:0{n},{code},{price},1"
        for n in range(5)
        for code, price in (("u", 9), ("v", 11), ("w", 11))
    ),
)
WORST_FIRST = "bid1,bid_size1,bid2,bid_size2,ask1,ask_size1,ask2,ask_size2\n8,1,9,2,12,3,11,4\n"
LEVELS = "time,n,bid,ask\n10:00,1,9,11\n10:00,2,8,12\n10:00,3,7,13\n"
DOUBTS = [
    # The command, its file, the flag in the message, the flag as typed, and a right result.
    ("vwap", TOTALS, "--cumulative-size", None, "volume", [399]),
    ("vwap", TOTALS, "--no-cumulative-size", None, "volume", [2870]),
    ("vwap --col size=size", TOTALS, "--cumulative-size", None, "volume", [399]),
    ("vwap", "price,size\n100,1\n90,-3\n", "--signed-sizes", None, "vwap", [92.5]),
    ("vwap", LEGS, "--col sym=sym+leg", None, "vwap", [71.01, 80.01]),
    ("vwap --by sym", LEGS, "leg", "--by leg", "vwap", [71.01, 80.01]),
    ("vwap", LEGS, "leg", "--by none", "vwap", [75.51]),
    ("vwap", LEGS, "leg", "--where \"leg = 'far'\"", "vwap", [71.01]),
    ("vwap", OPTIONS, "--col sym=sym+k+cp", None, "vwap", [12.01, 4.01, 9.01, 6.01]),
    ("vwap", "sym,strike,price,size\nX,1,5,1\nX,2,4,1\n", "--col sym=sym+strike", None, "vwap", [5, 4]),
    ("vwap", "sym,price,size\nAB,10,1\nab,10.01,1\n", "--by sym", None, "vwap", [10, 10.01]),
    ("vwap", TICK_TYPES, "--where", "--where 'tickType = 4'", "volume", [1]),
    ("vwap --where 'size > 0'", TICK_TYPES, "--where", "--where 'tickType = 4'", "volume", [1]),
    ("vwap", OWN_CODES, "--where", "--where \"x = 'w'\"", "vwap", [11]),
    ("vwap", "z,price,size\nB,9,1\nA,11,1\nT,11,1\n", "--where", "--where \"z = 'T'\"", "vwap", [11]),
    ("spread", LEVELS, "--layout none", None, "spread", [2, 4, 6]),
    ("spread", LEVELS.replace(",n,", ",level,"), '--where "level = 1"', None, "spread", [2]),
    ("spread", "time,depth,bid,ask\n10:00,0,9,11\n10:01,1,8,12\n", '--where "depth = 0"', None, "spread", [2]),
    ("spread", "k,bid,ask\n1,9,11\n2,8,12\n1,9,10\n2,7,12\n", '--where "k = 1"', None, "spread", [2, 1]),
    ("spread", "bid,ask\n9,11\n-1,11\n", "--where", "--where 'bid > 0'", "spread", [2]),
    *(
        ("vwap", f"{name},price,size\n{other},9,5\n{trade},11,1\n", "--where", f"--where \"{name} = '{trade}'\"", "vwap", [11])
        for name, other, trade in [
            ("x", "BID_PRICE", "LAST_PRICE"), ("EventType", "QUOTE ASK", "TRADE"), ("MDEntryType", 0, 2),
            ("rec", "Q", "T"), ("x", "OpenInterest", "Trade"),
            ("msg", "AddOrder", "OrderExecuted"), ("type", "open", "match"),
        ]
    ),
    *(
        ("vwap", f"sym,{name},price,size\nX,{one},5,1\nX,{other},4,1\n", f"--col sym=sym+{name}", None, "vwap", [5, 4])
        for name, one, other in [("x", "call", "put"), ("type", "C", "P"), ("ccy", "EUR", "GBP"), ("STRIKE_PR", 1, 2)]
    ),
    ("vwap", rows("x,price,size", (f"{n // 6},{80 - n // 6 * 60}.0{n % 3},1" for n in range(12))), "--col sym=x", None, "vwap", [80.01, 20.01]),
    ("vwap", rows("price,size", (f"{80 - n % 2 * 60}.0{n % 3},1" for n in range(12))), "--by none", None, "vwap", [50.01]),
    ("vwap", rows("time,price,size", (f"10:{n:02},10,{n * n}" for n in range(20, 0, -1))), "--cumulative-size", None, "volume", [399]),
    ("vwap", "bid,ask,last,volume\n9,11,11,5\n9,12,11,5\n8,12,11,5\n", "--layout none", None, "volume", [15]),
    ("vwap", rows("price,size", (f"{[9, 42, 180][n % 3]}.0{n % 2 * 2},1" for n in range(12))), "--by none", None, "vwap", [77.01]),
    (
        "spread --window all", "date,time,bid,ask\n" + "".join(f"2024-03-05,{t},1,{a}\n" for t, a in [("23:58", 2), ("23:59", 2), ("00:01", 6), ("00:02", 2)]),
        "--col date= --day-start 17:00", None, "spread", [2],
    ),
    ("vwap", "sym,price,size\nBTC-PERPETUAL,50,100\n", "--col size=size", None, "volume", [100]),
]  # fmt: skip
MENDS = [
    # The command, its file, a column, its right values, the flag that undoes it, and what that gives.
    ("vwap --col price=v", "z,v,size\nquote,9,1\ntrade,11,1\n", "vwap", [11], "--layout none", [10]),
    ("spread", WORST_FIRST, "spread", [2], "--no-sort-levels", [4]),
    ("l2price --size 5 --side buy", WORST_FIRST, "buy", [11.2], "--no-sort-levels", [11.6]),
    ("spread", "bid,ask\n9,11\n9,999999.99\n", "ask", [11, None], "--all-rows", [11, 999999.99]),
    *(
        ("vwap", f"{name},price,size\n{other},9,1\n{trade},11,1\n", "vwap", [11], "--all-rows", [10])
        for name, other, trade in [("busted", "Y", "N"), ("status", "cancelled", "ok"), ("corr", 8, 0)]
    ),
    ("vwap", "price,own_qty,vol\n1,10,10\n1,10,20\n1,20,40\n", "volume", [40], "--no-cumulative-size", [70]),
    ("vwap", "side,qty,price,fill_qty,fill_price\nB,9,99,2,10\n", "notional", [20], "--col price=price", [891]),
    ("vwap", "sym,price,size,homeNotional\nXBTUSD,50,100,2\n", "volume", [2], "--col size=size", [100]),
    ("vwap", "price,size\n10,1\n9,4294967295\n", "volume", [1], "--all-rows", [4294967296]),
    ("vwap", "trade_id,price,size\n1,9,1\n2,9,1\n2,9,1\n", "volume", [2], "--no-dedupe", [3]),
]  # fmt: skip


@pytest.mark.parametrize(
    ("command", "content"),
    [
        ("vwap", "where,price,size\nTrade at bid,9,1\nTrade at ask,11,1\nTrade,10,1\n"),
        ("vwap", "sym,mkt,price,size\nX,C,9,1\nX,P,9,2\nX,Q,9,1\nX,T,9,1\n"),
        ("vwap", rows("time,price,size", (f"10:{n:02},10,{40 - n}" for n in range(20)))),
        ("vwap", rows("date,price,size", (f"2024-03-0{1 + n // 6},{80 - n // 6 * 60}.0{n % 3},1" for n in range(12)))),
        ("vwap", "price,size\n-1,1\n-0.5,1\n1,1\n2,1\n3,1\n"),
        ("spread", "n,bid,ask\n0,9,11\n1,8,12\n2,7,13\n"),
    ],
    ids=["aggressor", "venues", "falling sizes", "split", "negative prices", "row numbers"],
)  # fmt: skip
def test_a_sound_file_that_is_like_a_doubtful_one(cli, command, content):
    assert cli(f"{command} f.csv --strict", f=content).rows


@pytest.mark.parametrize(
    ("command", "content", "named", "typed", "column", "right"), DOUBTS, ids=range(len(DOUBTS))
)
def test_a_doubt_is_said_and_its_remedy_works(cli, command, content, named, typed, column, right):
    doubted = cli(f"{command} f.csv", f=content)
    assert doubted.fails(1, named)
    assert cli(f"{command} f.csv -q").fails(1, "error")
    settled = cli(f"{command} f.csv {typed or named} --strict")
    assert settled.numbers(column) == pytest.approx(right)


@pytest.mark.parametrize(
    ("command", "content", "column", "right", "undo", "as_read"), MENDS, ids=range(len(MENDS))
)
def test_a_mend_is_noted_and_can_be_undone(cli, command, content, column, right, undo, as_read):
    mended = cli(f"{command} f.csv --strict", f=content)
    assert mended.numbers(column) == pytest.approx(right)
    assert re.search(rf"note: .*{re.escape(undo)}", mended.err)
    assert cli(f"{command} f.csv {undo}").numbers(column) == pytest.approx(as_read)


@pytest.mark.parametrize("content", [TOTALS, LEGS, TICK_TYPES, WORST_FIRST, LEVELS], ids=range(5))
def test_inspect_has_the_same_doubts(cli, content):
    assert re.search(r"--.*\[[a-z-]+\]", cli("inspect f.csv", f=content).err)


def test_a_book_with_a_side_on_each_row_is_not_trades(cli):
    book = "time,side,price,size\n10:00,B,9,1\n10:00,B,8,1\n10:00,S,11,1\n10:00,S,12,1\n"
    assert cli("vwap f.csv", f=book).fails(1, "--layout levels")
    assert (
        cli("vwap f.csv", f=book.replace("S", "B").replace("11", "7").replace("12", "6")).err == ""
    )


@pytest.mark.parametrize("seed", range(12))
def test_sound_trades_get_no_warning(cli, seed):
    """A wide spread, and columns that go with the side or with nothing."""
    chance, mid, lines = random.Random(seed), [50, 2_000, 600_000][seed % 3], []
    for n in range(150):
        mid, side = max(20, mid + chance.choice([-1, 0, 0, 1])), chance.choice([-1, 1])
        price, cond = (mid + side * [1, 2][seed % 2]) / 100, chance.choice("@FI124")
        lines.append(f"10:{n // 3:02},X,{price},{chance.randint(1, 9)}00,{side > 0},{cond},{n}")
    assert cli("vwap f.csv", f=rows("time,sym,price,size,lifted,code2,seq", lines)).err == ""


@pytest.mark.parametrize("batch", [1, 100])
def test_cumulative_sizes_restart_each_day_and_ignore_the_selection(cli, batch):
    totals = (
        "time,price,TotalVolume\n2024-03-04 10:00,9,100\n2024-03-04 10:01,10,110\n2024-03-04 10:02,10,110\n"
        "2024-03-04 10:03,20,140\n2024-03-05 10:00,99,500\n2024-03-05 10:01,30,505\n"
    )
    with batches_of(batch):
        assert cli("vwap f.csv --cumulative-size --running", f=totals).numbers("size") == [
            10,
            30,
            5,
        ]
        assert cli("vwap f.csv --cumulative-size --where 'price = 20'").numbers("volume") == [30]
        assert cli("vwap f.csv --cumulative-size --from 2024-03-04T10:03").numbers("volume") == [35]


def test_cumulative_sizes_go_on_in_a_later_run(cli):
    cli("vwap f.csv --cumulative-size --state s", f="price,size\n9,100\n10,110\n")
    ran = cli("vwap f.csv --cumulative-size --state s", f="price,size\n9,100\n10,110\n20,140\n")
    assert ran.numbers("vwap") == [17.5]


def test_a_sign_is_the_side(cli):
    agreeing = cli("vwap f.csv", f="side,price,size\nbuy,100,1\nsell,90,-3\n")
    assert agreeing.numbers("vwap") == [92.5]
    assert "--signed-sizes" in cli("vwap f.csv", f="side,price,size\nsell,100,1\nsell,90,-3\n").err
    files = {"t": "time,price,size\n10:01,11,-1\n", "q": "time,bid,ask\n10:00,9,11\n"}
    assert cli("effective-spread t.csv --quotes q.csv --signed-sizes", **files).numbers(
        "direction"
    ) == [-1]
    files["t"] = "time,order_id,price,quantity\n10:01,a,8,-5\n"
    assert cli("num-spreads t.csv --quotes q.csv --signed-sizes", **files).texts("side") == ["sell"]


def test_strict_writes_nothing_and_leaves_the_state(cli):
    assert cli("vwap f.csv --strict -o out.csv --state s", f="price,size\n10,1\n,5\n").fails(
        1, "missing"
    )
    assert [path.name for path in Path().iterdir()] == ["f.csv"]
    with pytest.raises(fincli.DataError, match="--strict"):
        fincli.vwap("f.csv", strict=True)


def test_a_symbol_of_several_columns_serves_both_inputs(cli):
    trades = "time,root,k,cp,price,size\n10:01,X,500,C,12,1\n"
    quotes = "time,root,k,cp,bid,ask\n09:59,X,500.0,C,11,12\n10:00,X,500.0,P,3,4\n"
    ran = cli("effective-spread t.csv --quotes q.csv --col sym=root+k+cp", t=trades, q=quotes)
    assert (ran.texts("sym"), ran.numbers("effective_spread")) == (["X 500 C"], [1])
    assert cli("vwap t.csv --col sym=root+strik").fails(1, "no column 'strik'")


def test_a_condition_on_the_quotes(cli):
    line = "effective-spread t.csv --quotes q.csv --quotes-where 'n = 1'"
    assert cli(line, t="time,price\n10:01,11\n", q=LEVELS).numbers("effective_spread") == [2]


def test_no_size_at_no_price_is_no_quote(cli):
    quotes = "bid,bid_size,ask,ask_size\n-1,0,5,1\n-1,2,5,1\n"
    assert cli("spread q.csv --allow stand-in-values", q=quotes).numbers("bid") == [None, -1]


@pytest.mark.parametrize(
    "condition",
    ["(f & 8) = 8", "f & 0x08 <> 0", "(f >> 3) & 1 = 1", "f & (1 << 3) > 0", "f | 8 = f"],
)
@pytest.mark.parametrize("write", [pl.DataFrame.write_csv, pl.DataFrame.write_parquet])
def test_where_on_bits(cli, write, condition):
    write(pl.DataFrame({"f": [56, 4, 88], "price": [1, 50, 3], "size": 1}), "t")
    assert cli(f"vwap t --where '{condition}'").numbers("vwap") == [2]


@pytest.mark.parametrize("sides", ["01", "xy"])
def test_doing_without_sides_that_are_not_understood(cli, sides):
    trades = rows("price,size,side", (f"{10 + n},1,{side}" for n, side in enumerate(sides)))
    assert cli("vwap t.csv --flow", t=trades).fails(1, "--col trades.side=")
    assert cli("vwap t.csv --flow --col trades.side=").numbers("delta") == [1]


@pytest.mark.parametrize("command", ["depth", "l2price --notional 5 --side sell"])
def test_the_notional_of_an_inverse_book_is_no_money(cli, command):
    book = "exchange,symbol,timestamp,local_timestamp,is_snapshot,side,price,amount\nbitmex,XBTUSD,1709562600000002,1,true,bid,10,1\n"
    ran = cli(f"{command} b.csv", b=book)
    assert (ran.code, "[inverse-contract]" in ran.err) == (command != "depth", True)
    assert "inverse" not in cli(f"{command} b.csv", b=book.replace("XBTUSD", "ETHUSDT")).err


def test_files_of_different_instruments_with_no_symbol(cli):
    dear, cheap = (f"time,price,size\n2024-03-04 10:00,{price},1\n" for price in (600, 30))
    assert "sym=NAME" in cli("vwap btc.csv eth.csv", btc=dear, eth=cheap).err
    assert cli("vwap btc.csv eth.csv --by none --strict").numbers("vwap") == [315]
    assert cli("vwap btc.csv old.csv --strict", old=cheap.replace("2024", "2019")).code == 0
