from tests.manual import on_a_terminal
from tests.support import SAMPLES


def test_a_table_that_continues_below_repeats_all_its_keys(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    shown = cli(f"l2price {SAMPLES}/book.parquet --size 100,5000 --window 30m --format table").out
    headings = [line.split() for line in shown.splitlines() if line.startswith("time  ")]
    assert len(headings) > 1
    assert {tuple(names[:3]) for names in headings} == {("time", "sym", "size")}


def test_a_message_wraps_at_spaces_on_a_terminal_and_is_one_line_in_a_pipe(cli):
    piped = cli(f"vwap {SAMPLES}/quotes.parquet").err
    shown = on_a_terminal(f"COLUMNS=90 fincli vwap {SAMPLES}/quotes.parquet", ".")
    assert (piped.count("\n"), shown.split()) == (1, piped.split())
    assert len(shown.splitlines()) > 1
    assert all(len(line) <= 90 or " " not in line.strip() for line in shown.splitlines())


def test_basis_points_show_the_digits_that_matter_and_prices_all_of_theirs(cli):
    shown = cli("spread q.csv --format table", q="bid,ask\n138.0412,138.0512\n").out.split()
    assert {"138.0412", "0.72"} <= set(shown)


def test_the_orders_of_alerts_fit_the_screen():
    line = f"COLUMNS=80 fincli surveil {SAMPLES}/account_orders.csv -q"
    assert max(map(len, on_a_terminal(line, ".").splitlines())) <= 80
