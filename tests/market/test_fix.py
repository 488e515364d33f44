"""The kinds of case in FIX's order state matrices. Expected values are sums of the rows' fills."""

import re

import pytest

QUOTES = "time,sym,bid,ask\n2024-03-04 09:00:00,A,9.99,10.01\n"
FIELDS = "MsgType,ClOrdID,OrigClOrdID,ExecType,OrdStatus,OrderQty,LastQty,LastPx,ExecID,ExecRefID"
TAGS = "35,11,41,150,39,38,32,31,17,19"
OPENING = "D X - - - 900; 8 X - A A 900 0 0; 8 X - 0 0 900 0 0; 8 X - F 1 900 200 10 e1"


def log(rows, fields=FIELDS, leading="TransactTime,Symbol,Side,Price"):
    """Rows a second apart, with a limit of 99. A dash is an empty field, as are those left off."""
    lines, width = [f"{leading},{fields}"], fields.count(",") + 1
    for second, row in enumerate(rows.split(";")):
        cells = [*row.split(), *"-" * width][:width]
        terms = ",," if cells[0] in "90" else "A,1,99"
        lines.append(f"2024-03-04 09:30:{second:02},{terms},{','.join(cells).replace('-', '')}")
    return "\n".join(lines) + "\n"


# What follows OPENING, and then the quantity, what was filled, and its VWAP.
MATRICES = {
    "A filled": ("8 X - F 2 900 700 19 e2", 900, 900, 17),
    "A done for day": ("8 X - 3 3 900 0 0; 0", 900, 200, 10),
    "B fill while pending cancel": (
        "F Y X - - 900; 8 Y X 6 6 900 0 0; 8 X - F 6 900 200 12 e2; 8 Y X 4 4 900 0 0", 900, 400, 11),
    "B cancel rejected": ("F Y X; 9 Y X - 1; 8 X - F 1 900 200 12 e2", 900, 400, 11),
    "B cancel of an unknown order": ("F Y W; 9 Y W - 8", 900, 200, 10),
    "C fill while pending replace": (
        "G Y X - - 500; 8 Y X E E 900; 8 X - F E 900 200 12 e2; 8 Y X 5 1 500; "
        "8 Y - F 2 500 100 16 e3", 500, 500, 12),
    "C replace rejected": ("G Y X - - 500; 8 Y X E E 900; 9 Y X - 1", 900, 200, 10),
    "D two replaces, one rejected": (
        "G Y X - - 800; G Z Y - - 700; 8 Y X 5 1 800; 9 Z Y - 1; 8 Y - F 1 800 200 12 e2", 800, 400, 11),
    "E restated": ("8 X - D 1 600 200 10", 600, 200, 10),
    "F duplicate id": ("D X - - - 50; 8 X - 8 1 900 0 0; 8 X - F 1 900 200 12 e2", 900, 400, 11),
    "F fill sent again": ("8 X - F 2 900 700 19 e2; 8 X - F 2 900 200 10 e1", 900, 900, 17),
    "G status": ("H X; 8 X - I 1 900 200 10 0", 900, 200, 10),
    "H renewed": ("8 X - 3 3 900; 8 X - D 1 900; 8 X - F 1 900 200 12 e2", 900, 400, 11),
    "I rest cancelled": ("8 X - 4 4 900 200 10", 900, 200, 10),
    "J bust": ("8 X - F 1 900 100 13 e2; 8 X - H 1 900 0 0 e3 e1", 900, 100, 13),
    "J bust by terms": ("8 X - F 1 900 100 13 e2; 8 X - H 1 900 200 10 e3", 900, 100, 13),
    "J corrected twice": ("8 X - G 1 900 300 11 e2 e1; 8 X - G 1 900 250 12 e3 e2", 900, 250, 12),
    "J correction busted": (
        "8 X - G 1 900 300 11 e2 e1; 8 X - F 1 900 50 14 e3; 8 X - H 1 900 0 0 e4 e2", 900, 50, 14),
    "stopped": ("8 X - 7 7 900 700 11 e2", 900, 200, 10),
    "clearing": ("8 X - J 1 900 200 10 e2 e1; 8 X - K 1 900 200 10 e3 e1", 900, 200, 10),
    "spelt out": ("ExecutionReport X - Trade PendingCancel 900 200 12 e2", 900, 400, 11),
}  # fmt: skip


@pytest.mark.parametrize(("rows", "quantity", "filled", "vwap"), MATRICES.values(), ids=MATRICES)
def test_orders_and_trades_agree_with_the_matrices(cli, rows, quantity, filled, vwap):
    ran = cli("tca o.csv --quotes q.csv", o=log(f"{OPENING}; {rows}"), q=QUOTES)
    assert (ran.texts("order_id"), ran.texts("time")) == (["X"], ["2024-03-04T09:30:00"])
    found = [ran.numbers(name) for name in ("quantity", "filled", "vwap")]
    assert found == [[quantity], [filled], [vwap]]
    ran = cli("vwap o.csv --strict")
    assert (ran.numbers("volume"), ran.numbers("vwap")) == ([filled], [vwap])


@pytest.mark.parametrize("prefix", ["", "Tag"])
def test_columns_named_by_tag(cli, prefix):
    fields, leading = (prefix + t.replace(",", f",{prefix}") for t in (TAGS, "60,55,54,44"))
    rows = log(f"{OPENING}; {MATRICES['C fill while pending replace'][0]}", fields, leading)
    assert cli("tca o.csv --quotes q.csv", o=rows, q=QUOTES).numbers("vwap") == [12]
    assert cli("vwap o.csv").numbers("vwap") == [12]


def test_fix_42_revises_by_exec_trans_type(cli):
    fields = "MsgType,ClOrdID,ExecTransType,ExecType,OrdStatus,LastShares,LastPx,ExecID,ExecRefID"
    rows = "8 X 0 0 0 0 0 a; 8 X 0 1 1 10 5 b; 8 X 0 1 6 30 6 c; 8 X 1 1 1 10 5 d b; "
    rows += "8 X 2 1 1 20 7 e c; 8 X 3 1 1 20 7 0"
    ran = cli("tca o.csv --quotes q.csv", o=log(rows, fields), q=QUOTES)
    assert [ran.numbers("filled"), ran.numbers("vwap")] == [[20], [7]]
    assert ran.texts("end_time") == ["2024-03-04T09:30:02"]
    ran = cli("vwap o.csv --running")
    assert (ran.texts("time"), ran.numbers("vwap")) == (["2024-03-04T09:30:02"], [7])


def test_an_order_id_comes_late_changes_or_never_comes(cli):
    fields = "MsgType,OrderID,ClOrdID,OrigClOrdID,ExecType,OrdStatus,LastQty,LastPx"
    rows = "D - 1001; 8 o1 1001 - 0 0; 8 o1 1001 - F 1 1 10; G - 1002 1001.0; "
    rows += "8 o2 1002 1001.0 5 1; 8 o2 1002 - F 2 1 12; D - 1003; 8 NONE 1003 - 8 8; "
    rows += "9 NONE 1005 1004.0 - 8"
    ran = cli("tca o.csv --quotes q.csv --strict", o=log(rows, fields), q=QUOTES)
    assert (ran.texts("order_id"), ran.numbers("vwap")) == (["o1", "1003"], [11, None])
    assert ran.texts("time") == ["2024-03-04T09:30:00", "2024-03-04T09:30:06"]


@pytest.mark.parametrize("names", ["a.csv b.csv", "b.csv a.csv"])
@pytest.mark.parametrize(
    ("later", "volume", "vwap"),
    [
        ("8 X - H 1 900 0 0 e3 e1", 100, 13),
        ("8 X - G 1 900 300 11 e3 e1", 400, 11.5),
        ("8 X - G 1 900 300 11 e3 e1; 8 X - G 1 900 100 12 e4 e3", 200, 12.5),
    ],
)
def test_a_fill_is_revised_by_another_file(cli, names, later, volume, vwap):
    files = {
        "a": log(f"{OPENING}; 8 X - F 1 900 100 13 e2"),
        "b": log(later).replace("09:30", "11:00"),
    }
    ran = cli(f"vwap {names} --strict", **files)
    assert (ran.numbers("volume"), ran.numbers("vwap")) == ([volume], [vwap])
    assert "--all-rows" in ran.err
    assert cli(f"vwap {names} --strict --all-rows").numbers("vwap") == [11]


def test_a_bust_of_a_fill_in_no_file_is_told(cli):
    ran = cli("vwap a.csv", a=log(f"{OPENING}; 8 X - H 1 900 0 0 e3 e0"))
    assert ran.numbers("volume") == [200]
    assert "(ExecRefID: e0) that trace to no fill" in ran.err


def test_an_applied_bust_passes_strict_and_can_be_undone(cli):
    rows = log(f"{OPENING}; 8 X - F 1 900 100 13 e2; 8 X - H 1 900 200 10 e3 e1")
    line = "tca o.csv --quotes q.csv --max-quote-age 1h --strict"
    assert cli(line, o=rows, q=QUOTES).numbers("filled") == [100]
    assert cli(f"{line} --allow revised-fills").numbers("filled") == [100]
    assert cli(f"{line} --all-rows").numbers("filled") == [300]


def test_a_limit_is_never_a_trades_price(cli):
    rows = log("8 X F 1 900 200 10", "MsgType,ClOrdID,ExecType,OrdStatus,Qty,CumQty,AvgPx")
    assert cli("vwap o.csv", o=rows).fails(1, "LastPx")


def test_an_exec_type_of_another_kind_is_no_fix(cli):
    trades = "exec_type,price,size\nmaker,10,1\ntaker,12,1\n"
    assert cli("vwap t.csv --strict", t=trades).numbers("vwap") == [11]


def test_trades_are_corrected_in_a_file_that_runs_newest_first(cli):
    header, *rows = log(f"{OPENING}; {MATRICES['J corrected twice'][0]}").splitlines()
    ran = cli("vwap o.csv --strict", o="\n".join([header, *reversed(rows), ""]))
    assert (ran.numbers("volume"), ran.numbers("vwap")) == ([250], [12])


def test_a_fill_sent_again_in_another_file_counts_once(cli):
    later = log("8 X - F 1 900 200 10 e1; 8 X - F 2 900 700 19 e2")
    ran = cli("vwap a.csv b.csv --strict", a=log(OPENING), b=later)
    assert (ran.numbers("volume"), ran.numbers("vwap")) == ([900], [17])
    ran = cli("vwap a.csv b.csv", b=later.replace("03-04", "03-05"))  # ids may start afresh
    assert ran.fails(1, "of another day", "--dedupe", "--no-dedupe")


def test_exec_ids_that_come_back_with_other_terms_restart_each_day(cli):
    files = {
        "a": log(f"{OPENING}; 8 X - F 1 900 100 11 e2"),
        "b": log("8 X - F 1 900 200 10 e1; 8 X - F 1 900 300 12 e2").replace("03-04", "03-05"),
    }
    assert cli("vwap a.csv b.csv", **files).numbers("volume") == [800]


@pytest.mark.parametrize(
    ("condition", "volume", "is_told"),
    [
        ("LastPx > 0", 1100, True),
        ("time > '2024-03-01'", 1100, True),
        ("time >= '2024-03-05'", 900, False),
        ("not (ExecID = 'e1' and time >= '2024-03-05')", 900, False),
    ],
)
def test_a_condition_settles_a_repeat_of_another_day_only_by_leaving_it_out(
    cli, condition, volume, is_told
):
    later = log("8 X - F 1 900 200 10 e1; 8 X - F 2 900 700 19 e2").replace("03-04", "03-05")
    line = f'vwap a.csv b.csv --where "{condition}" --allow price-step'
    assert cli(line, a=log(OPENING), b=later).fails(1, "of another day") == is_told
    assert cli(f"{line} --allow repeated-rows").numbers("volume") == [volume]


@pytest.mark.parametrize(
    ("condition", "volume", "told"),
    [("LastPx > 0", 900, ["2"]), ("LastPx < 20", 500, ["1"]), ("ExecType = 'F'", 200, [])],
)
def test_unknown_exec_types_are_counted_among_the_rows_that_are_kept(cli, condition, volume, told):
    rows = log(f"{OPENING}; 8 X - ? 1 900 300 19 e2; 8 X - ? 2 900 400 21 e3")
    ran = cli(f'vwap a.csv --where "{condition}"', a=rows)
    assert (ran.code, re.findall(r"may be fills: (\d+)", ran.err)) == (len(told), told)
    assert cli(f'vwap a.csv --where "{condition}" --allow odd-orders').numbers("volume") == [volume]


def test_a_result_in_order_cannot_take_back_a_fill_of_an_earlier_run(cli):
    assert cli("vwap a.csv --ohlc --state s", a=log(OPENING)).numbers("volume") == [200]
    busted = log(f"{OPENING}; 8 X - H 1 900 0 0 e3 e1")
    assert cli("vwap a.csv --ohlc --state s", a=busted).fails(1, "[revised-fills]")


def test_an_orders_fees_in_two_currencies_are_not_added_up(cli):
    rows = "time,order_id,side,price,size,fee,fee_currency\n"
    rows += "2024-03-04 09:01,1,buy,10,1,1,USD\n2024-03-04 09:02,1,buy,10,1,1,BNB\n"
    assert cli("tca o.csv --quotes q.csv --breakdown", o=rows, q=QUOTES).fails(1, "[odd-fees]")
