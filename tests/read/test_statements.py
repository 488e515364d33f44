"""Brokers' statements: values outrank headings, and only executions are trades."""

import json
import re
import shlex

import pytest

QUOTES = "time,bid,ask|2024-05-06 09:59,19,21"
TCA = "tca t.csv --quotes q.csv"
CASES = {
    # The command, its file, and columns of the right result.
    "blank size": ("vwap t.csv", "price,amount,units|10,,1|20,,3", {"vwap": [17.5]}),
    "side in words": (
        TCA, "time,order_id,what,price,size|2024-05-06 10:00,1,Limit buy,21,1|2024-05-06 10:01,2,MARKET_SELL,18,1",
        {"shortfall": [1, 2]},
    ),
    "side under a wrong name": (
        TCA, "time,order_id,direction,x,price,size|2024-05-06 10:00,1,out,sell,18,1", {"shortfall": [2]},
    ),
    "clock beside a date": (
        TCA, "date,order_id,side,price,size,done|2024-05-06,1,B,21,1,2024-05-06T10:00:01|2024-05-06,2,B,22,1,2024-05-06T10:07:00",
        {"shortfall": [1, 2]},
    ),
    "price is the total": ("vwap t.csv", "qty,price,each|2,20,10|3,60,20|5,150,30", {"vwap": [23]}),
    "size from the money": ("vwap t.csv", "price,x,y|10,2,20|20,3,60|30,5,150", {"vwap": [23]}),
    "both from the money": ("vwap t.csv", "Stück,Preis je,Betrag|2,10,20|3,20,60|5,30,150", {"vwap": [23]}),
    "the size that adds up": ("vwap t.csv", "price,qty,size,value|10,2,9,20|20,3,9,60|30,5,9,150", {"volume": [10]}),
    "percent of par": ("vwap t.csv", "price,qty,amount|99,1000,990|101,3000,3030", {"vwap": [100.5], "volume": [4000], "notional": [4020]}),
    "options beside shares": (
        "vwap t.csv", "sym,price,qty,proceeds|A,10,2,20|A,11,1,11|A C10,1.5,2,300|A C10,2,1,200", {"notional": [31, 500]},
    ),
    "a future's multiplier": ("vwap t.csv", "price,qty,value|5000,1,250000|5001,2,500100", {"notional": [750100]}),
    "money in thousands": ("vwap t.csv", "price,qty,value|10,2000,20|20,3000,60|30,5000,150", {"notional": [230000]}),
    "money in another currency": ("vwap t.csv", "price,qty,fx,total|10,2,150,3000|20,3,150,9000", {"notional": [80]}),
    "a fee of 1%": ("vwap t.csv", "price,qty,total_fee|10,20,2|20,30,6", {"notional": [800]}),
    "price signed as cash": (
        "vwap t.csv", "side,price,qty,value|buy,-10,2,-20|sell,20,3,60|buy,-30,5,-150", {"vwap": [23]},
    ),
    "sale by its cash": ("vwap t.csv --flow", "price,qty,proceeds|10,2,-20|20,-3,60", {"delta": [-1]}),
    "bars' turnover in thousands": ("vwap t.csv", "high,low,close,vol,amount|11,9,10,1000,10.5|12,10,11,3000,34.5", {"vwap": [11.25]}),
    "dividend": ("vwap t.csv", "code2,sym,price,qty|Buy,A,10,1|Cash Dividend,A,0.2,1|Deposit,,--,|Sell,A,12,1", {"vwap": [11]}),
    "a rate near ten": ("vwap t.csv", "price,qty,fx rate,total|10,2,10.1,202|20,3,10.05,603", {"notional": [80]}),
    "kinds that lack a price or a size": (
        "vwap t.csv", "action,sym,price,qty|Buy,A,10,3|CON,,0,0|Sweep in,M,1,0|Expired,A,0,-2|CDIV,A,,|Sell,A,14,-1", {"vwap": [11]},
    ),
    "reinvested": (
        "vwap t.csv --flow", "action,price,qty|Reinvest Dividend,,|Reinvest Shares,10,1|Savings plan,10,2|Sell,14,-1", {"vwap": [11], "delta": [2]},
    ),
    "a market price that adds up": ("vwap t.csv", "fiat,coins,market price|20,2,10|60,3,20|150,5,30", {"vwap": [23]}),
    "in Swedish": ("vwap t.csv", "Typ;Antal;Kurs|Köp;3;10,00|Utdelning;3;0,50|Sälj;-1;14,00", {"vwap": [11]}),
    "an action that is the side": (TCA, "time,order_id,action,price,qty|2024-05-06 10:00,1,Sell,18,1", {"shortfall": [2]}),
    "a column stated twice": ("vwap t.csv", "price,qty,Quantity|10,1,1.0|20,3,3.00", {"vwap": [17.5]}),
    "ex dividend": ("vwap t.csv", "type,price,qty|Trade,10,1|Ex dividend,12,1", {"vwap": [11]}),
    "orders": ("vwap t.csv", "type,price,qty|LIMIT_ORDER,9,1|ORDER_FILL,10,1", {"vwap": [10]}),
    "unfilled": ("vwap t.csv", "status,price,qty|Rejected,9,1|Filled,10,1|Open,8,1", {"vwap": [10]}),
    "unsettled": ("vwap t.csv", "status,price,qty|Pending,9,1|Settled,11,1", {"vwap": [10]}),
    "subtotal": ("vwap t.csv", "row,sym,price,qty|Data,A,10,1|SubTotal,A,,1", {"volume": [1]}),
    "no symbol and no price": ("vwap t.csv", "sym,price,qty|A,10,1|,,5", {"vwap": [10]}),
    "list of orders": (
        "vwap t.csv", "order_id,side,status,filled,price,avg price|1,buy,cancelled,1,@12,10|2,buy,cancelled,0,@9,|3,buy,filled,3,@15,14",
        {"vwap": [13]},
    ),
}  # fmt: skip


def run(cli, command, rows):
    return cli(command, t=rows.replace("|", "\n") + "\n", q=QUOTES.replace("|", "\n") + "\n")


@pytest.mark.parametrize(("command", "rows", "right"), CASES.values(), ids=CASES)
def test_the_right_number_with_no_flag(cli, command, rows, right):
    ran = run(cli, f"{command} --strict", rows)
    for column, values in right.items():
        assert ran.numbers(column) == pytest.approx(values)


@pytest.mark.parametrize(
    ("rows", "vwap"),
    [
        ("Cours moyen,Nb parts (qty)|10,1|20,3", 17.5),
        ("a,b,c|10.5,2,21|20.5,3,61.5|30.5,5,152.5", 23.5),
    ],
    ids=["by headings", "by the money"],
)
def test_one_stop_names_all_that_is_missing(cli, rows, vwap):
    stopped = run(cli, "vwap t.csv", rows)
    assert stopped.fails(1, "price and size")
    flags = shlex.split(stopped.err.partition("choice is:")[2])
    assert cli(f"vwap t.csv {shlex.join(flags)}").numbers("vwap") == [vwap]


def test_a_kind_of_row_that_nothing_explains_stops(cli):
    assert run(cli, "vwap t.csv", "action,price,qty|Buy,10,1|Assigned,50,1").fails(1, "'Assigned'")


def test_purchases_alone_with_negative_prices_stop(cli):
    rows = "side,price,qty,value|buy,-10,1,-10|buy,-20,3,-60"
    assert run(cli, "vwap t.csv", rows).fails(1, "--col price=-price")
    assert cli("vwap t.csv --col price=-price").numbers("vwap") == [17.5]
    assert cli("vwap t.csv --allow money-mismatch").numbers("vwap") == [-17.5]


def test_options_under_the_symbol_of_their_shares_stop(cli):
    rows = "sym,description,price,qty,amount|A,Acme,10,3,30|A,Call 10,1.5,2,301|A,Acme,14,1,14"
    assert run(cli, "vwap t.csv", rows).fails(1, "--col sym=sym+description")
    assert cli("vwap t.csv --col sym=sym+description").numbers("notional") == [44, 300]


def test_shares_beside_rows_with_a_strike_stop(cli):
    rows = "sym,exp,strike,price,qty|A,,,10,3|A,19 APR 24,10,1.5,2|A,,,14,1"
    assert run(cli, "vwap t.csv", rows).fails(1, "--col sym=sym+exp+strike")
    assert sorted(cli("vwap t.csv --col sym=sym+exp+strike").numbers("vwap")) == [1.5, 11]


def test_two_columns_that_differ_in_a_late_row_are_a_tie(cli):
    rows = "price,qty,quantity" + "|10,1,1" * 2000 + "|10,1,10"
    assert run(cli, "vwap t.csv", rows).fails(1, "--col size=qty or --col size=quantity")


def test_all_rows_keeps_a_dividend(cli):
    rows = "action,price,qty|Buy,10,1|Dividend,2,1"
    assert run(cli, "vwap t.csv --all-rows", rows).numbers("vwap") == [6]


def test_inspect_shows_any_table(cli):
    shown = json.loads(run(cli, "inspect t.csv --format json", "a,b|x,1|y,2").out)
    assert (shown["kind"], shown["rows"], shown["commands"]) == ("table", 2, [])
    assert "a, b" in shown["missing"]


def test_a_statement_with_no_ids_has_an_order_on_each_row(cli):
    rows = "time,action,price,qty|2024-05-06 10:00,Buy,21,1|2024-05-06 10:00,Sell,18,1"
    assert run(cli, TCA, rows).fails(1, "--col order_id= ")
    ran = cli(f"{TCA} --col order_id=")
    assert (ran.texts("order_id"), ran.numbers("shortfall")) == (["1", "2"], [1, 2])


def test_the_advice_for_a_statement_with_no_ids_or_sides_can_be_pasted(cli):
    rows = "time,price,quantity|2024-05-06 10:00,21,1|2024-05-06 10:01,18,-1"
    advice = run(cli, TCA, rows).err.rpartition("choice is: ")[2]
    assert run(cli, f"{TCA} {advice}", rows).numbers("shortfall") == [1, 2]


def test_one_rebate_does_not_settle_the_sign_of_fees(cli):
    rows = (
        "time,order_id,side,price,size,fee|2024-05-06 10:00,1,B,21,1,-3|2024-05-06 10:01,2,B,21,1,1"
    )
    assert run(cli, f"{TCA} --breakdown", rows).fails(1, "--col fee=-fee", "[odd-fees]")
    assert run(cli, f"{TCA} --breakdown --col fee=-fee", rows).numbers("fees") == [3, -1]


def test_a_limit_beside_an_average_price_is_not_taken_for_a_fill(cli):
    heading = "time,order_id,side,Filled,Price,Avg Price"
    limits = f"{heading}|2024-05-06 10:00,1,B,2,25,21"
    assert run(cli, TCA, limits).fails(1, "--col fill_price='Avg Price'", "[order-terms]")
    assert run(cli, f"{TCA} --col fill_price='Avg Price'", limits).numbers("shortfall") == [2]
    fills = f"{heading}|2024-05-06 10:00,1,B,1,21,21|2024-05-06 10:01,1,B,1,23,22"
    assert run(cli, TCA, fills).numbers("shortfall") == [4]


@pytest.mark.parametrize(
    ("stamp", "utc"),
    [
        ("2024-03-04 09:45:00 EST", "2024-03-04T14:45"),
        ("2024-11-03 01:30:00 EDT", "2024-11-03T05:30"),
        ("2024-11-03 01:30:00 EST", "2024-11-03T06:30"),
        ("2024-07-01 09:00:00 CEST", "2024-07-01T07:00"),
        ("2024-07-01 09:45:00 EST", None),
        ("2024-01-02 09:45:00 CST", None),
    ],
)
def test_the_abbreviation_of_a_zone(cli, stamp, utc):
    ran = run(cli, "vwap t.csv --window 1m --tz UTC", f"time,price,size|{stamp},1,1")
    assert ran.texts("time") == [f"{utc}:00Z"] if utc else ran.fails(1, "is not a time")


def test_the_time_of_an_order_is_read_in_the_format_of_its_fills(cli):
    rows = "Filled Time,Placed Time,order_id,side,price,size|06_05_24 10h01,06_05_24 10h00,1,B,21,1"
    ran = run(cli, f"{TCA} --time-format '%d_%m_%y %Hh%M'", rows)
    assert ran.texts("time") == ["2024-05-06T10:00:00"]


@pytest.mark.parametrize(
    ("headings", "cells", "fees"),
    [
        ("Commission,Fees", "5,0.1", 5.1),
        ("Commissions,Fees", "-5,-0.1", 5.1),
        ("Fee Rate,Fees Paid", "0.001,3", 3),
        ("Transactiekosten en/of,Total incl. fees", "-2,23", 2),
    ],
)
def test_no_column_of_fees_is_passed_over(cli, headings, cells, fees):
    rows = f"time,order_id,side,price,size,{headings}|2024-05-06 10:00,1,B,21,1,{cells}"
    advice = re.search(r"(--col fee=.*?) takes them all", run(cli, f"{TCA} --breakdown", rows).err)
    assert run(cli, f"{TCA} --breakdown {advice[1]}", rows).numbers("fees") == [fees]


def test_fees_beside_their_total_count_once(cli):
    rows = "time,order_id,side,price,size,commission,exchange_fee,total_fees|2024-05-06 10:00,1,B,21,1,2,1,3"
    assert run(cli, f"{TCA} --breakdown", rows).numbers("fees") == [3]


def test_a_cancelled_order_of_a_list_ends_when_it_was_cancelled(cli):
    orders = (
        "id,created_at,canceled_at,side,qty,filled_qty,filled_avg_price,status,submitted_at\n"
        "1,2024-05-06 10:00,,buy,5,5,21,filled,2024-05-06 10:00\n"
        "2,2024-05-06 10:01,2024-05-06 10:30,buy,5,1,21,canceled,2024-05-06 10:01\n"
    )
    quotes = (
        "time,bid,ask\n2024-05-06 09:59,19,21\n2024-05-06 10:20,22,24\n2024-05-06 10:40,22,24\n"
    )
    line = f"{TCA} --breakdown"
    advice = re.search("(--col .*) ends them", cli(line, t=orders, q=quotes).err)[1]
    assert cli(f"{line} {advice}").numbers("opportunity_cost") == [0, 4 * 3]


def test_average_prices_with_the_sign_of_the_cash(cli):
    rows = (
        "time,order_id,side,Quantity,Average Price,Value,Multiplier|2024-05-06 10:00,1,Buy,2,-21,-42,1"
        "|2024-05-06 10:01,2,Sell,3,20.5,61.5,1"
    )
    assert run(cli, TCA, rows).numbers("shortfall") == [2, -1.5]
    assert run(cli, TCA, rows.replace(",1|", ",100|")).fails(1, "a whole contract")


@pytest.mark.parametrize(
    "rows",
    [
        "time,order_id,side,size,price,,x|2024-05-06 10:00,1,B,1,21,USD,a|2024-05-06 10:01,2,B,1,21,EUR,b",
        "time,order_id,side,size,price,sym|2024-05-06 10:00,1,B,1,21,ETH-USD|2024-05-06 10:01,2,B,1,21,ETH-EUR",
    ],
)
def test_currencies_under_no_heading_are_not_added_up(cli, rows):
    quotes = "time,sym,bid,ask\n2024-05-06 09:59,ETH-USD,19,21\n2024-05-06 09:59,ETH-EUR,19,21\n"
    quotes = quotes if "sym" in rows else QUOTES.replace("|", "\n")
    assert cli(f"{TCA} --by side", t=rows.replace("|", "\n"), q=quotes).numbers("notional") == [
        None
    ]
    assert cli(f"{TCA} --by side --currency USD --fx EUR=2").numbers("notional") == [63]


def test_an_exec_type_of_maker_and_taker_is_no_state(cli):
    rows = "ts,ordId,side,fillPx,fillSz,execType|2024-05-06 10:00,1,buy,21,1,T|2024-05-06 10:01,2,buy,19,1,M"
    assert run(cli, TCA, rows).numbers("shortfall") == [1, -1]
