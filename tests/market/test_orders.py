"""Order logs as desks keep them. Each expected value is worked by hand from QUOTES."""

import pytest

QUOTES = (
    "time,sym,bid,ask\n2024-03-04 09:30:00,A,100.00,100.10\n2024-03-05 09:30:00,A,101.00,101.10\n"
)


def dated(text):
    """Lines that begin with `1 ` or `2 ` are of the first or second day."""
    return text.replace("\n1 ", "\n2024-03-04 09:30:").replace("\n2 ", "\n2024-03-05 09:30:") + "\n"


@pytest.fixture
def spreads(cli):
    def run(orders, flags="", **more):
        files = {name: dated(text) for name, text in more.items()}
        return cli(f"num-spreads o.csv --quotes q.csv {flags}", o=dated(orders), q=QUOTES, **files)

    return run


LOG = "time,sym,order_id,state,side,fill_price,fill_size"


@pytest.mark.parametrize(
    "orders",
    [
        "Time,Symbol,ID,STATE,SIDE,PRICE,QTY,PRICE_FILLED,QTY_FILLED\n1 01,A,7,N,BUY,101,300,nan,0\n"
        "1 02,A,7,PF,BUY,101,300,100.20,100\n1 03,A,7,F,BUY,101,300,100.35,200",
        "TransactTime,Symbol,OrderID,OrdStatus,Side,LastPx,LastQty,CumQty,AvgPx\n1 01,A,7,0,1,0,0,0,0\n"
        "1 02,A,7,1,1,100.20,100,100,100.2\n1 02,A,7,5,1,0,0,100,100.2\n1 03,A,7,2,1,100.35,200,300,100.3",
        "time,sym,order_id,status,side,CumQty,AvgPx\n1 01,A,7,New,B,0,0\n1 02,A,7,Partially Filled,,100,100.2\n"
        "1 03,A,7,partially_filled,,300,100.3\n1 04,A,7,Cancelled,,300,100.3",
        "time,sym,order_id,state,side,CumQty,LastPx\n1 01,A,7,N,B,0,\n1 02,A,7,PF,B,100,100.2\n1 03,A,7,F,B,300,100.35",
        "time,sym,order_id,side,price,qty\n1 02,A,7,1,100.20,100\n1 03,A,7,1,100.35,200",
        "time,sym,order_id,BUY_FLAG,filled_qty,avg_price\n1 02,A,7,1,300,100.3",
    ],
    ids=["onetick", "fix", "cumulative", "cumulative size", "fills alone", "a row for each order"],
)
def test_one_order_in_every_kind_of_log(spreads, orders):
    row = spreads(orders).rows
    assert [(r["side"], r["filled"], r["vwap"], r["num_spreads"]) for r in row] == [
        ("buy", "300", "100.3", "2")
    ]


@pytest.mark.parametrize(
    "fills",
    [
        "time,order_id,price,qty\n1 02,7,100.20,100\n1 03,7,100.35,200",
        "order_id,px,qty\n7,100.20,100\n7,100.35,200",
    ],
)
def test_orders_with_their_fills_apart(spreads, fills):
    orders = "time,sym,order_id,side,price,qty,status\n1 01,A,7,buy,101,300,filled\n1 02,A,8,sell,99,5,cancelled"
    ran = spreads(orders, "--fills f.csv", f=fills)
    assert (ran.numbers("num_spreads"), ran.texts("status")) == ([2, None], ["ok", "unfilled"])


@pytest.mark.parametrize("side", ["SELL", "s", "-1", "2", "5", "SShort", "Sell Short", "SS"])
def test_spellings_of_a_sale(spreads, side):
    ran = spreads(f"{LOG}\n1 01,A,1,N,{side},,\n1 02,A,1,F,,99.95,10")
    assert (ran.texts("side"), ran.numbers("signed_spreads")) == (["sell"], [0.5])


def test_an_id_is_used_again_after_its_order_ends_or_on_the_next_day(spreads):
    events = "1 01,A,1,N,B,,\n1 02,A,1,F,B,100.1,1\n1 03,A,1,A,S,,\n1 03,A,1,N,S,,\n1 04,A,1,PF,S,99.9,1\n"
    ran = spreads(f"{LOG}\n{events}2 01,A,1,N,B,,\n2 02,A,1,F,B,101.3,1")
    assert ran.numbers("signed_spreads") == [0, 1, 2]


def test_a_sale_at_the_far_touch_is_not_minus_zero(spreads):
    assert spreads(f"{LOG}\n1 01,A,1,N,S,,\n1 02,A,1,F,S,100,1").texts("signed_spreads") == ["0"]


@pytest.mark.parametrize(
    ("last", "filled", "warning"),
    [
        ("C,B,100.2,60", 100, "repeat earlier"),
        ("replaced,B,100.16,100", 100, "repeat earlier"),
        ("F,B,,", 100, "fills left out"),
    ],
)
def test_fill_values_on_rows_of_other_states(spreads, last, filled, warning):
    ran = spreads(
        f"{LOG}\n1 01,A,1,N,B,,\n1 02,A,1,PF,B,100.1,40\n1 03,A,1,PF,B,100.2,60\n1 04,A,1,{last}"
    )
    assert (ran.numbers("filled"), warning in ran.err) == ([filled], True)


FIX = "time,sym,ClOrdID,OrigClOrdID,ExecType,OrdStatus,side,OrderQty,LastPx,LastQty"
TWO_FILLS = (
    f"{FIX}\n1 01,A,a,,0,0,1,300,0,0\n1 02,A,a,,F,1,1,300,100.1,100\n1 03,A,a,,F,1,1,300,100.5,100"
)


@pytest.mark.parametrize(
    ("more", "quantity", "filled", "vwap"),
    [
        ("1 04,A,a,,I,1,1,300,100.5,100", 300, 200, 100.3),
        ("1 04,A,a,,H,1,1,300,100.5,100", 300, 100, 100.1),
        ("1 04,A,a,,5,1,1,200,0,0", 200, 200, 100.3),
        ("1 04,A,b,a,4,4,1,0,0,0", 300, 200, 100.3),
        ("1 04,A,b,a,E,E,1,500,0,0\n1 05,A,b,a,8,8,1,500,0,0", 300, 200, 100.3),
        ("1 04,A,b,a,5,1,1,500,0,0\n1 05,A,c,b,5,1,1,400,0,0\n1 06,A,c,,F,2,1,400,100.7,200", 400, 400, 100.5),
    ],
    ids=["status report", "bust", "replace", "cancel under a new id", "rejected replace", "chain of replaces"],
)  # fmt: skip
def test_what_follows_two_fix_fills(cli, more, quantity, filled, vwap):
    ran = cli("tca o.csv --quotes q.csv", o=dated(f"{TWO_FILLS}\n{more}"), q=QUOTES)
    assert ran.texts("order_id") == ["a"]
    found = [ran.numbers(name) for name in ("quantity", "filled", "vwap")]
    assert found == [[quantity], [filled], [vwap]]


def test_a_correction_takes_the_place_of_the_fill_it_names(spreads):
    order = "time,sym,order_id,side\n1 01,A,a,B"
    fills = "time,order_id,ExecType,ExecID,ExecRefID,LastPx,LastQty\n1 02,a,F,x,,100.1,10\n"
    fills += "1 03,a,F,y,,100.9,10\n1 04,a,G,z,y,100.3,10"
    assert spreads(order, "--fills f.csv", f=fills).numbers("vwap") == [100.2]
    assert spreads(f"{TWO_FILLS}\n1 04,A,a,,G,1,1,300,100.4,100").fails(1, "'a'", "ExecRefID")


@pytest.mark.parametrize(
    "log",
    [
        "ExecType,CumQty,AvgPx\n1 01,1,B,0,0,0\n1 02,1,B,F,40,100.9\n1 03,1,B,G,40,100.2\n1 04,1,B,F,50,100.3",
        "ExecType,CumQty,AvgPx\n1 01,1,B,0,0,0\n1 02,1,B,F,90,100.9\n1 03,1,B,H,0,0\n1 04,1,B,F,50,100.3",
        "ExecType,ExecTransType,LastQty,LastPx\n1 01,1,B,0,0,0,0\n1 02,1,B,1,0,40,100.9\n1 03,1,B,1,1,40,100.9\n1 04,1,B,1,0,50,100.3",
        "ExecType,ExecID,LastQty,LastPx\n1 01,1,B,0,a,0,0\n1 02,1,B,F,b,25,100.3\n1 02,1,B,F,b,25,100.3\n1 03,1,B,F,c,25,100.3",
        "ExecType,ExecID,ExecRefID,LastQty,LastPx\n1 01,1,B,0,a,,0,0\n1 02,1,B,F,b,,9,9\n1 03,1,B,G,c,b,8,8\n1 04,1,B,G,d,b,50,100.3",
        "MsgType,OrdStatus,LastQty,LastPx\n1 01,1,B,D,,,\n1 02,1,B,8,0,0,0\n1 03,1,B,8,2,50,100.3",
    ],
    ids=["cumulative, corrected", "cumulative, busted", "4.2 bust", "resent", "corrected twice", "sent"],
)  # fmt: skip
def test_fix_logs_that_come_to_one_same_order(spreads, log):
    [order] = spreads(f"time,OrderID,Side,{log}").rows
    assert (order["time"], order["filled"], order["vwap"]) == ("2024-03-04T09:30:01", "50", "100.3")


def test_a_replacement_carries_the_cumulative_quantity_on(spreads):
    log = "time,sym,ClOrdID,OrigClOrdID,OrdStatus,side,CumQty,AvgPx\n1 01,A,a,,0,1,0,0\n"
    log += "1 02,A,a,,1,1,100,100.2\n1 03,A,b,a,0,1,100,100.2\n1 04,A,b,a,2,1,400,100.5\n"
    log += "2 01,A,b,,0,1,0,0\n2 02,A,b,,2,1,50,101"
    ran = spreads(log)
    assert (ran.numbers("filled"), ran.numbers("vwap")) == ([400, 50], [100.5, 101])
    assert "twice" in spreads(log.replace("OrigClOrdID", "note")).err


@pytest.mark.parametrize("flags", ["--to 2024-03-05", "--where \"side = 'B'\""])
def test_fills_go_with_the_orders_that_a_selection_leaves_out(spreads, flags):
    orders = "time,sym,order_id,side\n1 01,A,1,B\n2 01,A,1,S\n2 01,A,2,S"
    fills = "time,order_id,price,size\n1 02,1,100.1,10\n2 02,1,101,20\n2 02,2,101,30"
    assert spreads(orders, f"--fills f.csv {flags}", f=fills).numbers("filled") == [10]


def test_a_fill_on_a_cancel_stops_unless_the_order_bears_it_out(spreads):
    rows = "1 01,A,1,N,B,,{}\n1 02,A,1,PF,B,100.1,40{}\n1 04,A,1,C,B,100.3,5{}"
    assert spreads(f"{LOG}\n{rows.format('', '', '')}").fails(1, "yet carry one", "[odd-orders]")
    totalled = f"{LOG},CumQty\n{rows.format(',0', ',40', ',45')}"
    assert spreads(totalled, "--strict").numbers("filled") == [45]
    at_once = f"{LOG},OrderQty\n1 01,A,1,N,B,,,100\n1 01,A,1,C,B,100.3,5,100"
    assert spreads(at_once, "--strict").numbers("filled") == [5]


def test_fills_that_a_condition_leaves_out_are_not_missed(spreads):
    log = f"{LOG},CumQty,desk\n1 01,A,1,N,B,,,0,a\n1 02,A,1,PF,B,100,40,40,b\n1 03,A,1,F,B,100,60,100,a"
    assert spreads(log, "--where \"desk = 'a'\"").numbers("filled") == [60]
    lacking = log.replace(",100,a", ",130,a")
    assert spreads(lacking, "--where \"desk <> 'c'\"").fails(1, "don't add up")


@pytest.mark.parametrize(
    ("prices", "code"), [((100, 101, 0), 1), ((0.05, 0.1, 0), 0), ((-0.2, 0.3, 0), 0)]
)
def test_a_fill_at_zero_stops_unless_ordinary_steps_reach_it(spreads, prices, code):
    rows = (f"1 0{n + 1},A,{n},B,{price},1" for n, price in enumerate(prices))
    ran = spreads("\n".join(["time,sym,order_id,side,price,size", *rows]))
    assert (ran.code, "order_id NOT IN ('2')" in ran.err) == (code, bool(code))


def test_one_order_that_lasts_among_ids_that_never_restart_is_no_stop(spreads):
    rows = ["1 01,A,7,B,100,1", "2 01,A,7,B,100,2", "2 02,A,8,B,100,1", "2 03,A,9,B,100,1"]
    log = "\n".join(["time,sym,order_id,side,price,size", *rows])
    assert spreads(log).numbers("filled") == [3, 1, 1]
    assert spreads(f"{log}\n2 04,B,7,B,100,1").fails(1, "[order-identity]")


@pytest.mark.parametrize(("second", "code"), [("50.0", 0), ("", 0), ("12.5", 1)])
def test_two_multipliers_are_a_tie_only_if_they_differ(cli, second, code):
    log = f"time,sym,order_id,side,price,size,point_value,contract_multiplier\n1 01,A,1,B,100,2,{second},50"
    ran = cli("tca o.csv --quotes q.csv --by sym", o=dated(log), q=QUOTES)
    assert ran.fails(1, "point_value") if code else ran.numbers("notional") == [10_000]


def test_an_order_acknowledged_after_midnight_is_one_order(spreads):
    log = f"{LOG}\n2024-03-04 23:59:59.9,A,1,pending_new,B,,\n2024-03-05 00:00:00.1,A,1,new,B,,"
    assert spreads(log).texts("time") == ["2024-03-04T23:59:59.900"]


def test_an_order_filled_on_two_venues_is_called_out_when_rolled_up(cli):
    log = dated(f"{LOG},venue\n1 01,A,1,N,B,,,\n1 02,A,1,PF,B,100,1,N\n1 03,A,1,F,B,100,2,Q")
    assert "differ in venue" in cli("tca o.csv --quotes q.csv --by venue", o=log, q=QUOTES).err


def test_contradictions_are_warned_of(spreads):
    busted = f"{LOG},CumQty\n1 01,A,1,N,B,,,0\n1 02,A,1,PF,B,100.1,40,40\n1 03,A,1,PF,B,100.1,40,0"
    assert "don't add up" in spreads(busted).err
    early = "time,order_id,price,qty\n1 01,1,100.1,1"
    assert (
        "before their arrival"
        in spreads("time,sym,order_id,side\n1 02,A,1,B", "--fills f.csv", f=early).err
    )
    assert "last quote is stale" in spreads(f"{LOG}\n2024-03-09 10:00:00,A,1,N,B,,").err


def test_trades_and_quotes_may_share_a_file(cli):
    ticks = dated("time,price,size,bid,ask\n1 01,,,10,11\n1 02,11,5,,")
    assert cli("effective-spread f.csv --quotes f.csv", f=ticks).numbers("effective_spread") == [
        None,
        1,
    ]


def test_long_ids_stay_apart(spreads):
    ids = ["900000000000000001", "900000000000000002"]
    ran = spreads(
        "time,sym,order_id,side,price,size" + "".join(f"\n1 02,A,{n},B,100.1,1" for n in ids)
    )
    assert ran.texts("order_id") == ids


def test_a_fill_with_no_arrival_is_kept_and_marked(spreads):
    ran = spreads(f"{LOG}\n1 02,A,1,F,B,100.1,1")
    assert (ran.texts("status"), ran.texts("num_spreads")) == (["no_arrival"], [""])
    assert spreads(f"{LOG}\n1 02,A,1,F,B,100.1,1", "--col state=").texts("status") == ["ok"]


@pytest.mark.parametrize(
    ("orders", "words"),
    [
        (f"{LOG}\n1 01,A,1,N,HOLD,,", ["line 2", "side", "HOLD"]),
        (f"{LOG}\n1 01,A,1,N,0,,", ["line 2", "side"]),
        (f"{LOG}\n1 01,A,1,PARKED,B,,", ["line 2", "state", "PARKED"]),
        (f"{LOG}\n1 01,A,1,N,,,", ["no side"]),
        (f"{LOG}\n1 01,A,9.0E+17,N,B,,", ["lost digits"]),
        ("time,sym,order_id,state,side,price,qty\n1 01,A,1,N,B,1,1", ["--col fill_size"]),
        (
            f"{LOG},qty\n1 01,A,1,N,B,,,300\n1 02,A,1,PF,B,1,100,300\n1 03,A,1,F,B,1,300,300",
            ["cumulative"],
        ),
        (
            "time,sym,id,side,LastQty,AvgPx\n1 02,A,1,B,1,1\n1 03,A,1,B,1,2",
            ["cumulative", "fill_price"],
        ),
    ],
    ids=range(8),
)
def test_what_is_not_understood_is_named(spreads, orders, words):
    assert spreads(orders).fails(1, *words)


def test_mismatches_are_explained(spreads):
    ran = spreads(f"{LOG}\n1 01,A.N,1,N,B,,\n1 02,A.N,1,F,B,1,1")
    assert ran.texts("status") == ["no_quote"]
    for words in ("orders with no quote: 1", "spelt differently", "orders: A.N", "quotes: A"):
        assert words in ran.err
    early = spreads(f"{LOG}\n2023-01-02 10:00:00,A,1,N,B,,").err
    for words in ("don't overlap", "2023-01-02T10:00:00", "2024-03-04T09:30:00"):
        assert words in early


def test_symbols_in_one_input_alone_join_only_if_there_is_one(cli):
    trades = dated("time,price,size\n1 01,100.1,1")
    assert cli("effective-spread t.csv --quotes q.csv", t=trades, q=QUOTES).numbers("mid") == [
        100.05
    ]
    two = QUOTES + "2024-03-05 09:30:00,B,1,2\n"
    assert cli("effective-spread t.csv --quotes q.csv", q=two).fails(1, "2 symbols", "--sym")
    assert cli("effective-spread t.csv --quotes q.csv --sym A").numbers("mid") == [100.05]


def test_naive_times_do_not_join_zoned_ones(cli):
    files = {
        "t": dated("time,price,size\n1 01,1.1,1"),
        "q": "time,bid,ask\n2024-03-04T14:30:00Z,1,1.1\n",
    }
    assert cli("effective-spread t.csv --quotes q.csv", **files).fails(1, "--input-tz")
    ran = cli("effective-spread t.csv --quotes q.csv --input-tz America/New_York")
    assert ran.numbers("effective_spread") == [0.1]


def test_the_files_side_wins_and_lee_ready_fills_its_gaps(cli):
    trades = dated("time,sym,price,size,side\n1 01,A,100.1,1,sell\n1 02,A,100.1,1,unknown")
    ran = cli("effective-spread t.csv --quotes q.csv", t=trades, q=QUOTES)
    assert ran.numbers("effective_spread") == [-0.1, 0.1]
    assert cli("effective-spread t.csv --quotes q.csv --sign side").numbers("direction") == [
        -1,
        None,
    ]


def test_the_side_of_a_coinbase_match_is_the_makers(cli):
    match = dated("time,product_id,maker_order_id,taker_order_id,side,price\n1 01,A,x,y,sell,100.1")
    ran = cli("effective-spread t.csv --quotes q.csv", t=match, q=QUOTES)
    assert ran.numbers("effective_spread") == [0.1]


def test_costs_keep_every_digit_when_the_vwap_is_no_decimal(cli):
    orders = "time,sym,order_id,side,price,qty\n1 01,A,1,B,100.11,1\n1 02,A,1,B,100.10,2"
    row = cli("tca o.csv --quotes q.csv", o=dated(orders), q=QUOTES).rows[0]
    assert (row["shortfall"], row["num_spreads"]) == ("0.16", "0.0333333333333333")


def test_rolling_up_weighs_by_notional(cli):
    orders = (
        "time,sym,order_id,side,price,qty,broker\n1 01,A,1,B,100.05,300,x\n1 02,A,2,B,100.15,100,x"
    )
    row = cli("tca o.csv --quotes q.csv --by broker", o=dated(orders), q=QUOTES).rows[0]
    assert (row["broker"], row["orders"], row["notional"], row["shortfall"]) == (
        "x",
        "2",
        "40030",
        "10",
    )
    assert float(row["slippage_bps"]) == pytest.approx(0.1 / 100.05 * 1e4 * 10_015 / 40_030)
