"""The files of --fx and --multiplier, as people and spreadsheets save them."""

from pathlib import Path

import pytest

FILES = {
    "q": "time,sym,bid,ask\n2024-03-04 09:59:59,A,99,101\n",
    "o": "order_id,time,sym,side,fill_price,fill_size,currency\n"
    "1,2024-03-04 10:00:00,A,buy,100,10,EUR\n",
}
TCA = "tca o.csv --quotes q.csv --by sym"
IN_DOLLARS = f"{TCA} --currency USD --fx r.csv"
EITHER_WAY = "date,currency,rate\n03/01/2024,EUR,1.5\n03/04/2024,EUR,1.125\n03/05/2024,EUR,2\n"


@pytest.mark.parametrize(
    ("rates", "flags"),
    [
        ("currency,rate\nEUR,1.125\n\n", ""),
        ("Rates of 4 March\n\nCcy,FX Rate\r\nEur, 1.125\r\nRUB,N/A\r\n,\r\n", ""),
        ("currency;rate\nEUR;1,125\nJPY;0,0064\n", ""),
        ("currency,rate\nEUR,1.125\n", "--decimal-comma"),
        ("currency\trate\nEUR\t1,125\n", "--decimal-comma"),
        ("currency,rate,updated\nEUR,1.125,2024-06-01\n", ""),
        ("As of,currency,rate\n2024-03-04,EUR,1.125\n2024-03-05,EUR,2\n", ""),
        ("date,currency,rate\n20240304,EUR,1.125\n20240305,EUR,2\n", ""),
        ("date,currency,rate\n2024-03-04T23:00-05:00,EUR,1.125\n2024-03-03,EUR,2\n", ""),
        (f"{EITHER_WAY}03/13/2024,EUR,3\n", ""),
        (EITHER_WAY, "--time-format fx=mdy"),
        (EITHER_WAY, "--time-format mdy"),
        ("EUR,1.125\nJPY,0.0064\n", "--names fx=currency,rate"),
    ],
)
def test_rates_are_read_like_any_input(cli, rates, flags):
    assert cli(f"{IN_DOLLARS} --strict {flags}", **FILES, r=rates).numbers("notional") == [1125]


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        (EITHER_WAY, "--time-format fx=mdy"),
        ("currency,rate\nJPY,1\nEUR,soon\n", "line 3"),
        ("currency,rate\nEUR,0\n", "above 0"),
        ("currency,rate\nEUR,N/A\nJPY,1\n", "Add it to r.csv"),
        ("currency,rate\nEUR,1\nEUR,2\n", "two values for EUR"),
        ("currency,per dollar\nEUR,0.9\n", "needs currency and rate"),
        ("date,currency,rate\n2024-03-01,EUR,1\n,EUR,2\n", "is not a date"),
        ("", "has no rows"),
    ],
)
def test_rates_that_leave_a_doubt_stop_the_run(cli, rates, words):
    assert cli(IN_DOLLARS, **FILES, r=rates).fails(1, words)


def test_a_line_that_is_cut_short_can_be_skipped(cli):
    rates = "currency,rate,source\nJPY,0.0064,ECB\nGBP,1.2\nEUR,1.125,ECB\n"
    assert cli(IN_DOLLARS, **FILES, r=rates).fails(1, "--skip-bad-rows")
    assert cli(f"{IN_DOLLARS} --skip-bad-rows").numbers("notional") == [1125]


def test_a_multiplier_may_have_a_thousands_separator(cli):
    ran = cli(f"{TCA} --multiplier m.csv", **FILES, m='Symbol,Multiplier\nA,"1,000.00"\n')
    assert ran.numbers("notional") == [1_000_000]


def test_no_output_replaces_a_file_that_the_run_reads(cli):
    rates = "currency,rate\nEUR,1.125\n"
    assert cli(f"{IN_DOLLARS} -o r.csv", **FILES, r=rates).fails(2, "given to --fx")
    assert Path("r.csv").read_text() == rates
    cli("inspect o.csv --save-layout desk.toml")
    for line in (f"{TCA} --format csv -o", "inspect o.csv --save-layout"):
        assert cli(f"{line} desk.toml --layout desk.toml").fails(2, "given to --layout")
