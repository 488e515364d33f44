"""Fields that change what others mean, in logs and in tables. Values are worked out by hand."""

import random

import pytest

from tests.support import batches_of

pytestmark = pytest.mark.thorough

NAMES = {
    "35": "MsgType", "52": "SendingTime", "122": "OrigSendingTime", "37": "OrderID", "17": "ExecID",
    "150": "ExecType", "39": "OrdStatus", "55": "Symbol", "54": "Side", "38": "OrderQty",
    "31": "LastPx", "32": "LastQty", "15": "Currency", "12": "Commission", "13": "CommType",
    "423": "PriceType", "669": "LastParPx", "137": "MiscFeeAmt", "571": "TradeReportID",
}  # fmt: skip


def as_log(rows):
    return "".join(f"8=FIX.4.4|9=1|{row.replace(' ', '|')}|10=000|\n" for row in rows)


def as_table(rows, separator=","):
    cells = [dict(field.split("=") for field in row.split()) for row in rows]
    tags = list(dict.fromkeys(tag for row in cells for tag in row))
    lines = [[NAMES.get(tag, f"Tag{tag}") for tag in tags]]
    lines += [[row.get(tag, "") for tag in tags] for row in cells]
    return "".join(separator.join(line) + "\n" for line in lines)


def with_decimal_commas(rows):
    return as_table(rows, ";").replace(".", ",")


@pytest.fixture(params=[as_log, as_table, with_decimal_commas])
def written(request):
    return request.param


def order(terms, *fills, name="o"):
    rows = ["150=0 39=0", *(f"150=F 39=1 {fill}" for fill in fills)]
    start = f"35=8 37={name} {terms}"
    return [f"{start} 52=20240304-14:30:0{n} 17={name}{n} {row}" for n, row in enumerate(rows)]


def tca(cli, text, sym, mid, flags=""):
    quotes = f"time,sym,bid,ask\n2024-03-04T14:29:59Z,{sym},{mid},{mid}\n2024-03-04T15:00:00Z,{sym},{mid},{mid}\n"
    return cli(f"tca o.csv --quotes q.csv {flags}", o=text, q=quotes)


def test_fx_dealt_in_the_first_currency_has_money_of_the_second(cli, written):
    rows = order("55=USD/JPY 15=USD 54=1 38=1000", "32=1000 31=125.5")
    ran = tca(cli, written(rows), "USD/JPY", 125, "--currency USD --fx JPY=0.008")
    assert ran.numbers("shortfall") == [4]


def test_fx_dealt_in_the_second_currency_is_the_opposite_deal_in_the_first(cli, written):
    rows = order(
        "55=EURUSD 15=USD 54=1 38=2000", "32=1000 31=1.25 14=1000", "32=1000 31=1.2 14=2000"
    )
    euros = 800 + 1000 / 1.2
    ran = tca(cli, written(rows), "EURUSD", 1.25, "--breakdown")
    assert (ran.texts("side"), ran.numbers("fill_rate")) == (["sell"], [1])
    assert ran.numbers("shortfall") == pytest.approx([euros * 1.25 - 2000])
    ran = cli("vwap o.csv")
    assert ran.numbers("notional") + ran.numbers("volume") == pytest.approx([2000, euros])


def test_fx_orders_that_are_filled_in_the_second_currency_have_nothing_left(cli):
    rng, rows = random.Random(1), []
    for n in range(300):
        sizes = [rng.randrange(1, 10**7) for _ in range(rng.randrange(1, 9))]
        fills = (f"32={size} 31=1.{rng.randrange(2400, 2600)}" for size in sizes)
        rows += order(f"55=EUR/USD 15=USD 54=2 38={sum(sizes)}", *fills, name=f"o{n}-")
    ran = tca(cli, as_log(rows), "EUR/USD", 1.25)
    assert len(ran.numbers("filled")) == 300
    assert ran.numbers("filled") == ran.numbers("quantity")


@pytest.mark.parametrize("terms", ["55=BTC/USD", "55=XBTUSD", "55=EUR/USD 167=FUT"])
def test_the_currency_of_a_price_is_no_dealt_currency(cli, terms):
    rows = order(f"{terms} 15=USD 54=1", "32=3 31=2")
    assert cli("vwap o.csv", o=as_log(rows)).numbers("volume") == [3]


@pytest.mark.parametrize(
    "price", ["423=1 31=100.5", "423=9 31=4.4 669=100.5", "423=6 31=85 669=100.5"]
)
def test_bonds_are_priced_in_percent_of_par(cli, written, price):
    rows = order("55=B 54=1 38=2000", f"32=2000 {price}")
    assert tca(cli, written(rows), "B", 100).numbers("shortfall") == [10]
    rows += order("55=S 54=1 38=3", "32=3 31=7 423=2", name="p")
    assert cli("vwap o.csv", o=written(rows)).numbers("notional") == [2010, 21]


def test_a_bond_that_comes_late_in_a_log_is_priced_so_too(cli):
    rows = [
        row
        for n in range(4_000)
        for row in order("55=A 54=1 58=" + "x" * 99, "32=1 31=1", name=f"o{n}-")
    ]
    rows += order("55=B 54=1", "32=2000 423=9 31=4 669=99")
    assert cli("vwap o.csv", o=as_log(rows)).numbers("notional") == [4_000, 1_980]


def test_a_yield_without_its_price_is_refused(cli, written):
    rows = order("55=B 54=1", "32=2000 423=9 31=4")
    assert cli("vwap o.csv", o=written(rows)).fails(1, "PriceType", "LastParPx")


FEES = {
    "12=1.5": 1.5,
    "12=0.01 13=1": 2,
    "12=0.001 13=2": 10,
    "12=0.001 13=2 231=5": 50,
    "12=0.001 13=2 423=1": 0.1,
    "12=0.25 13=6 423=1": 0.5,
    "12=0.25 13=6 231=50": 2500,
    "12=1 13=3 137=0.5": 1.5,
    "137=0.005 891=2": 50,
    "12=0.01 13=1 137=0.02 891=1": 6,
}


@pytest.mark.parametrize(("fields", "fee"), FEES.items())
def test_fees_are_money(cli, written, fields, fee):
    rows = order("55=A 54=1 38=200", f"32=200 31=50 {fields}")
    assert tca(cli, written(rows), "A", 50, "--breakdown").numbers("fees") == [fee]


def test_each_of_the_other_fees_has_its_own_basis(cli):
    fees = "12=1 136=3 137=2 139=1 137=0.01 139=2 891=1 137=4 138=USD 891=0"
    rows = order("55=A 54=1 15=USD", f"32=200 31=50 {fees}")
    assert tca(cli, as_log(rows), "A", 50, "--breakdown").numbers("fees") == [9]


def test_a_waived_percentage_is_no_known_fee(cli, written):
    rows = order("55=A 54=1", "32=200 31=50 12=1 13=4")
    assert tca(cli, written(rows), "A", 50, "--breakdown").fails(1, "CommType")


def test_a_fee_is_converted_from_its_own_currency(cli, written):
    rows = order("55=A 54=1 15=JPY", "32=200 31=50 12=3 479=EUR")
    flags = "--breakdown --currency USD --fx JPY=0.008"
    assert tca(cli, written(rows), "A", 50, f"{flags},EUR=1.5").numbers("fees") == [4.5]
    assert tca(cli, written(rows), "A", 50, flags).fails(1, "CommCurrency", "[odd-fees]")
    rows = order("55=A 54=1 15=JPY", "32=200 31=50 12=3 479=EUR 137=100")
    assert tca(cli, written(rows), "A", 50, f"{flags},EUR=1.5").fails(1, "[odd-fees]")


def test_a_message_sent_again_has_its_first_time(cli, written):
    rows = order("55=A 54=1", "32=1 31=5 43=Y 122=20240304-13:10:00")
    assert cli("vwap o.csv --window 1h", o=written(rows)).texts("time") == ["2024-03-04T13:00:00Z"]


CAPTURES = {
    "cancelled": (["571=t3 487=1 572=t2 17=e3 32=100 31=20"], 10, 100),
    "reversed": (["571=t3 487=4 572=t2 17=e2 32=100 31=20"], 10, 100),
    "replaced": (["571=t3 487=2 572=t2 17=e3 32=300 31=30"], 25, 400),
    "replaced and cancelled": (
        ["571=t3 487=2 572=t2 32=300 31=30", "571=t4 487=1 572=t3"],
        10,
        100,
    ),
    "sent again": (["571=t2 487=0 17=e2 32=100 31=20"], 15, 200),
}


@pytest.mark.parametrize(("later", "vwap", "volume"), CAPTURES.values(), ids=CAPTURES)
def test_trade_capture_reports_settle_like_execution_reports(cli, written, later, vwap, volume):
    rows = ["571=t1 17=e1 32=100 31=10", "571=t2 487=0 17=e2 32=100 31=20", *later]
    rows = [f"35=AE 52=20240304-14:30:0{n} 55=A {row} 54=1 37=o" for n, row in enumerate(rows)]
    with batches_of(1):
        ran = cli("vwap o.csv --strict", o=written(rows))
    assert (ran.numbers("vwap"), ran.numbers("volume")) == ([vwap], [volume])
    ran = cli("vwap a.csv b.csv --strict", a=written(rows[:2]), b=written(rows[2:] + rows[:1]))
    assert ran.numbers("volume") == [volume]


@pytest.mark.parametrize("side", ["54=1 37=o", "54=1 37=NONE", "54=1"])
def test_a_capture_that_repeats_an_execution_counts_once(cli, written, side):
    rows = order("55=A 54=1 38=300", "32=100 31=10")
    rows += [f"35=AE 52=20240304-14:31:00 571=t1 17=o1 55=A 32=100 31=10 {side}"]
    assert cli("vwap o.csv", o=written(rows)).numbers("volume") == [100]
    assert tca(cli, written(rows), "A", 10).numbers("filled") == [100]


def test_captures_need_no_exec_id(cli, written):
    rows = ["571=t1 31=10", "571=t2 31=20", "571=t3 487=1 572=t2 31=20"]
    rows = [f"35=AE 52=20240304-14:30:00 55=A 32=1 {row}" for row in rows]
    assert cli("vwap o.csv", o=written(rows)).numbers("vwap") == [10]


def test_of_two_sides_ours_is_the_one_that_names_its_order(cli):
    sides = "552=2 54=1 37=NONE 12=9 54=2 37=o 11=c 12=1"
    log = as_log([f"35=AE 571=t 55=A 32=100 31=10 {sides} 60=20240304-14:30:00"])
    ran = cli("vwap o.csv --by Side,OrderID,Commission", o=log)
    assert [ran.texts(name) for name in ("OrderID", "Commission", "volume")] == [
        ["o"],
        ["1"],
        ["100"],
    ]


INSTRUMENTS = {
    ("55=[N/A] 48=X1", "55=[N/A] 48=X2"): ["X1", "X2"],
    ("55=ES 200=202403", "55=ES 200=202406"): ["ES 202403", "ES 202406"],
    ("55=ESH4 200=202403", "55=NQ 200=202406"): ["ESH4", "NQ"],
    ("55=X 200=202403 201=1 202=50", "55=X 200=202403 201=0 202=50.0"): ["X 202403 C 50", "X 202403 P 50"],
    ("55=X 541=20240308 202=7.5", "55=X 541=20240315 202=7.5"): ["X 20240308 7.5", "X 20240315 7.5"],
}  # fmt: skip


@pytest.mark.parametrize(("terms", "names"), INSTRUMENTS.items())
def test_instruments_are_told_apart_in_one_file_or_several(cli, written, terms, names):
    a, b = (order(f"{tags} 54=1", "32=1 31=5", name=f"o{n}") for n, tags in enumerate(terms))
    assert cli("vwap o.csv", o=written(a + b)).texts("sym") == names
    assert cli("vwap a.csv b.csv", a=written(a), b=written(b)).texts("sym") == names
