import json

import pytest
import xlsxwriter

POSITIONS = "Positions\nTime,Symbol,Volume,Price\n2024-03-04 09:00,A,7,99\n"
ORDERS = "Orders\nTime,Order,Symbol,Volume,Price,State\n2024-03-04 09:30,1,A,9,98,placed\n"
ROWS = "2024-03-04 10:00,A,1,10\n2024-03-04 10:01,A,3,20\n"
HEADER = "Time,Symbol,Volume,Price\n"
DEALS = f"Deals\n{HEADER}{ROWS}"
TRADES = [{"time": 1709546400, "px": 10, "sz": 1}, {"time": 1709546401, "px": 20, "sz": 3}]
MARKED = """Account,Header,Field,Value
Account,Data,Name,X
Trades,Header,Symbol,Quantity,Price,Basis
Trades,Data,A,1,10,5
Trades,SubTotal,A,1,,5
Trades,Header,Price,,Symbol,Quantity,Code
Trades,Data,20,,A,3,O
Open Positions,Header,Symbol,Quantity,Price
Open Positions,Data,A,4,99
"""


def lines(*messages):
    return "".join(json.dumps(message) + "\n" for message in messages)


@pytest.mark.parametrize(
    "text",
    [
        POSITIONS + ORDERS + DEALS,
        f"{DEALS}\n{POSITIONS}\n{ORDERS}",
        POSITIONS + "2024-03-04 09:00,A,7,99\n" * 5_000 + DEALS + "Results\nNet profit:,5\n",
        f"Symbol,Qty,Price\nA,7,99\n\n{HEADER}{ROWS}\nWho,What,Worth\nX,Y,3\n",
        POSITIONS + DEALS + "\nAccount Summary\nNet value,5\nBuying power,6\n",
        MARKED,
        json.dumps({"positions": TRADES[:1], "result": {"fills": TRADES}}),
        lines(
            {"channel": "orders", "data": TRADES[:1]},
            {"channel": "heartbeat"},
            *({"channel": "trades", "data": [trade]} for trade in TRADES),
        ),
    ],
    ids=range(8),
)
def test_the_table_that_fits_is_taken_with_a_note(cli, text):
    ran = cli("vwap t.csv --strict", t=text)
    assert (ran.numbers("vwap"), ran.numbers("volume")) == ([17.5], [4])
    assert "--sheet" in ran.err


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}{ROWS}\n{ROWS}",
        f"{HEADER}{ROWS}\n{HEADER}{ROWS}",
        DEALS + DEALS,
        f"Account,Currency,Date\n7,USD,2024-03-04\n\n{HEADER}{ROWS}{ROWS}",
        f'\n{HEADER}{ROWS}{ROWS}\n\n"This is no advice, nor an offer."\nEver.\nDate downloaded 03/04/2024\n',
        lines(*({"at": 1, "raw": {"data": trade}} for trade in TRADES * 2)),
        json.dumps({"t": {"columns": ["price", "size"], "data": [[10, 2], [20, 6]]}}),
    ],
    ids=range(7),
)
def test_one_table_stays_whole(cli, text):
    ran = cli("vwap t.csv --allow repeated-rows", t=text)
    assert (ran.numbers("vwap"), ran.numbers("volume")) == ([17.5], [8])
    assert "--sheet" not in ran.err


def test_positions_and_orders_are_read_only_when_named(cli):
    assert cli("vwap t.csv", t=POSITIONS + ORDERS).fails(1, "Positions, Orders", "--sheet")
    ran = cli("vwap t.csv --sheet positions")
    assert (ran.numbers("vwap"), ran.err) == ([99], "")
    assert cli("vwap p.csv", p=POSITIONS).fails(1, "Positions", "--sheet")
    assert cli("vwap t.csv --sheet Deals").fails(2, "Positions, Orders")
    assert cli("vwap t.csv", t=json.dumps({"positions": TRADES})).fails(1, ".positions")


def test_two_tables_that_fit_are_a_stop(cli):
    text = DEALS + DEALS.replace("Deals", "Option trades")
    assert cli("vwap t.csv", t=text).fails(1, "Deals, Option trades", "--sheet")


def test_a_bad_row_has_its_line_in_the_whole_file(cli):
    assert cli("vwap t.csv", t=POSITIONS + DEALS + "2024-03-04 10:02,A,1,x\n").fails(1, "line 8")
    assert cli("vwap t.csv", t=MARKED + "Trades,Data,30,,A\n").fails(1, "line 10", "cut short")


def test_a_state_takes_each_row_of_a_growing_statement_once(cli):
    assert cli("vwap t.csv --state s", t=POSITIONS + DEALS).numbers("volume") == [4]
    grown = POSITIONS + DEALS + "2024-03-04 10:02,A,5,10\n"
    assert cli("vwap t.csv --state s", t=grown).numbers("volume") == [9]


def test_sheets_and_their_sections_follow_the_same_rule(cli):
    with xlsxwriter.Workbook("t.xlsx") as book:
        for name, text in {"Cover": "Client,X", "Report": POSITIONS + DEALS}.items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(","))
    assert cli("vwap t.xlsx").numbers("vwap") == [17.5]
    assert cli("vwap t.xlsx --sheet Report").numbers("vwap") == [17.5]
    assert cli("vwap t.xlsx --sheet Positions").numbers("vwap") == [99]


def test_a_book_in_an_envelope_is_read_unless_it_is_a_change(cli):
    levels = [[{"px": "9", "sz": "1"}], [{"px": "11", "sz": "1"}]]
    message = {"type": "snapshot", "data": {"time": 1709546400, "levels": levels}}
    assert cli("spread t.csv", t=lines(message)).numbers("spread") == [2]
    assert cli("spread t.csv", t=lines(message, message | {"type": "delta"})).fails(1, "changes")


def test_inspect_names_the_tables_and_describes_the_trades(cli):
    found = json.loads(cli("inspect t.csv --format json", t=POSITIONS + ORDERS + DEALS).out)
    assert (found["tables"], found["rows"]) == (["Deals", "Orders", "Positions"], 2)


def test_records_are_found_inside_arrays_of_envelopes(cli):
    text = json.dumps({"data": [{"symbol": sym, "trades": TRADES} for sym in "AB"]})
    ran = cli("vwap t.csv", t=text)
    assert (ran.texts("sym"), ran.numbers("vwap")) == (["A", "B"], [17.5, 17.5])


def test_records_may_be_keyed_by_their_ids(cli):
    keyed = {f"T{n}": trade | {"pair": "A"} for n, trade in enumerate(TRADES)}
    assert cli("vwap t.csv", t=json.dumps({"result": {"trades": keyed}})).numbers("vwap") == [17.5]
