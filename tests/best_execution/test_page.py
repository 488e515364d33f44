import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import fincli
from tests.support import SAMPLES

MONTH = SAMPLES / "month"
ORDERS = MONTH / "orders.csv"
MARKET = {"quotes": MONTH / "quotes.parquet", "currency": "USD", "fx": str(MONTH / "fx.csv")}
QUOTES = "time,bid,ask\n2024-03-04 09:00,9,11\n2024-03-04 17:00,9,11\n"
HEAD = "time,order_id,side,price,size,broker\n"
pytestmark = [pytest.mark.xdist_group("report"), pytest.mark.thorough]


@pytest.fixture(scope="module")
def page():
    return fincli.report(ORDERS, **MARKET, trades=MONTH / "trades.parquet", strict=True)


def cells(page, label):
    """The numbers in the table's row that starts with a label."""
    row = re.search(rf"<td>(?:◆\s)?{label}</td>(.*?)</tr>", page, re.S)[1]
    texts = re.findall("<td.*?>(.*?)</td>", row.replace("\u2212", "-").replace(",", ""))
    return [
        float(text[:-1]) / 100 if "%" in text else float(text) for text in texts if " " not in text
    ]


def test_the_figures_are_those_of_tca_and_fills(page):
    scores = fincli.tca(
        ORDERS, **MARKET, trades=MONTH / "trades.parquet", by="broker", scorecard=True
    )
    costs = fincli.tca(ORDERS, **MARKET, by="broker", breakdown=True)
    for row in scores.join(costs, "broker").rows(named=True):
        row["paid"] = row["total_cost"] - row["delay_cost"]
        row["delay_bps"] = row["delay_cost"] / row["total_cost"] * row["total_cost_bps"]
        shown = {
            "orders": 0,
            "notional": 0,
            "paid": 0,
            "cost_bps": 1,
            "adjusted_bps": 1,
            "delay_bps": 1,
        }
        assert cells(page, row["broker"]) == [round(row[name], n) for name, n in shown.items()]
        assert f"{row['low']:.1f} to {row['high']:.1f}".replace("-", "\u2212") in page
    [whole] = fincli.tca(ORDERS, **MARKET, by="none", breakdown=True).rows(named=True)
    parts = {
        "The desk&#39;s delay": "delay_cost",
        "Execution": "shortfall",
        "Opportunity": "opportunity_cost",
        "Fees": "fees",
        "Total": "total_cost",
    }
    assert [cells(page, label)[0] for label in parts] == [
        round(whole[name]) for name in parts.values()
    ]
    assert f"{whole['fill_rate']:.1%}" in page
    shown = {
        "fills": 0,
        "notional": 0,
        **{f"{own}_share": 3 for own in ("improved", "at", "outside", "passive")},
    }
    shown |= {"seconds": 1, "improvement": 0, "effective_over_quoted": 2, "markout_bps_1m": 1}
    for row in fincli.fills(ORDERS, **MARKET, by="venue", horizon="1m").rows(named=True):
        assert cells(page, row["venue"]) == pytest.approx(
            [round(row[name], n) for name, n in shown.items()]
        )


def test_the_planted_broker_and_venue_are_blamed_and_the_unlucky_one_is_not(page):
    blamed = re.findall(r'class="finding worse">(.*?)<', page)
    assert [re.search(r"(\w+) \(", text)[1] for text in blamed] == ["Harbor", "ORION"]
    assert re.search("Quill has .*may be luck", page)


def test_it_is_small_whole_and_the_same_each_time(page, monkeypatch):
    monkeypatch.setattr("fincli.engine.sizes.ASKED_ROWS", 10_000)  # three passes over the quotes
    assert len(page.encode()) < 2_000_000
    assert not re.search(r"<script|https?:|src=", page)
    assert page == fincli.report(ORDERS, **MARKET, trades=MONTH / "trades.parquet", strict=True)


@pytest.mark.skipif(not shutil.which("chromium"), reason="there is no browser")
def test_a_browser_finds_no_error_request_or_overflow(page, tmp_path):
    # The page may run no script, so a frame around it does the measuring.
    frames = "".join(
        f'<iframe width="{width}" srcdoc="{html.escape(page)}"></iframe>' for width in (360, 1_280)
    )
    probe = """onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(f => {
        const root = f.contentDocument.documentElement;
        return [root.scrollWidth - root.clientWidth, f.contentWindow.performance.getEntriesByType("resource").length, root.querySelectorAll("svg").length]}))"""
    (tmp_path / "frame.html").write_text(
        f'<meta charset="utf-8"><script>{probe}</script><body>{frames}', "utf-8"
    )
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--enable-logging=stderr",
    ]
    line = [
        "chromium",
        *flags,
        f"--user-data-dir={tmp_path}/user",
        "--dump-dom",
        (tmp_path / "frame.html").as_uri(),
    ]
    done = subprocess.run(line, capture_output=True, text=True, timeout=100, check=True)
    assert (
        json.loads(re.search("<body>(.*)</body>", done.stdout)[1])
        == [[0, 0, page.count("<svg")]] * 2
    )
    assert "CONSOLE" not in done.stderr


def test_users_text_stays_text(cli):
    names = ["<script>", "$x^{$", "_a"]
    rows = "".join(f"2024-03-04 10:{n:02},{n},B,{9 + n % 4},1,{names[n % 3]}\n" for n in range(18))
    out = cli("report o.csv --quotes q.csv", o=HEAD + rows, q=QUOTES).out
    assert "<script" not in out
    for name in map(html.escape, names):
        assert (f"{name}</td>" in out, f">{name}</text>" in out) == (True, True)


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (HEAD + "2024-03-04 10:00,1,B,11,2,x\n", "1 order cost <b>2.00</b>"),
        (
            "time,order_id,side,quantity,state,fill_price,fill_size\n2024-03-04 10:00,1,B,5,N,,\n2024-03-04 10:01,1,B,5,C,,\n",
            "Fill rate<b>0.0%",
        ),
        (HEAD, "these 0 orders"),
        (HEAD + "2024-03-04 08:00,1,B,11,2,x\n2024-03-04 10:00,2,B,11,2,x\n", "[no-quote]"),
        (
            HEAD.replace("broker", "ccy")
            + "2024-03-04 10:00,1,B,11,2,EUR\n2024-03-04 10:00,2,B,11,2,USD\n",
            "--fx EUR=RATE",
        ),
        (HEAD + "".join(f"2024-03-04 10:00,{n},B,11,2,b{n}\n" for n in range(500)), "488 others"),
    ],
    ids=["one order", "none filled", "no order", "no quote", "two currencies", "500 brokers"],
)
def test_thin_and_wide_logs(cli, log, words):
    assert words in cli("report o.csv --quotes q.csv", o=log, q=QUOTES).out


def test_the_desks_delay_is_blamed_on_no_broker(cli):
    rows = "".join(
        f"2024-03-04 10:{n:02},{n},B,{10 + n % 2 * 0.1 + n % 3 * 0.01},1,{('good,9', 'bad,10')[n % 2]}\n"
        for n in range(40)
    )
    log = HEAD.replace("broker", "broker,decision_price") + rows
    out = cli("report o.csv --quotes q.csv", o=log, q=QUOTES).out
    assert re.findall(r"<td>◆\s(\w+)", out) == ["bad"]
    assert "The largest part was the desk&#39;s delay" in out


def test_hours_and_days_are_those_of_the_times_own_clock(cli):
    rows = "".join(f"2024-03-0{4 + n // 5}T08:0{n}+10:00,{n},B,11,1,x\n" for n in range(10))
    quotes = "time,bid,ask\n2024-03-03T22:00Z,9,11\n2024-03-04T22:00Z,9,11\n"
    out = cli("report o.csv --quotes q.csv", o=HEAD + rows, q=quotes).out
    assert "4 March 2024 to 5 March 2024 · times in UTC+10" in out
    assert ">08:00</text>" in out
    assert ">05 Mar</text>" in out


def test_a_group_that_mostly_lacks_quotes_has_no_means(cli):
    orders = [("08", 5, "early"), ("10", 1, "early"), ("10", 9, "late")]
    rows = "".join(
        f"2024-03-04 {h}:00,{n},B,11,{size},{b},{b}x\n" for n, (h, size, b) in enumerate(orders)
    )
    log = HEAD.replace("broker", "broker,venue") + rows
    out = cli("report o.csv --quotes q.csv", o=log, q=QUOTES).out
    assert "<td>early</td><td>2</td><td>66.00</td><td>1.00</td>" + "<td>\u2013</td>" * 3 in out
    assert "<td>earlyx</td><td>2</td><td>66.00</td>" + "<td>\u2013</td>" * 4 in out
    assert cells(out, "late")[3:] == [1_000, 1_000]


def test_it_has_a_title_and_shows_no_folder(tmp_path):
    (folder := tmp_path / "falcon").mkdir()
    rows = "2024-03-04 10:00,1,B,11,2,EUR\n2024-03-04 10:01,2,B,oops,2,EUR\n"
    texts = {"o": HEAD.replace("broker", "ccy") + rows, "q": QUOTES, "fx": "currency,rate\nEUR,2\n"}
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    options = {"quotes": folder / "q*.csv", "fx": str(folder / "fx.csv"), "currency": "USD"}
    with pytest.warns(fincli.FincliWarning):
        out = fincli.report(folder / "o.csv", **options, skip_bad_rows=True, title="Rates <Q1>")
    assert "<h1>Rates &lt;Q1&gt;</h1>" in out
    assert ("falcon" in out, "<td>o.csv</td>" in out, "--fx fx.csv" in out) == (False, True, True)


def test_only_html_is_written(cli):
    assert cli("report o.csv --quotes q.csv -o r.pdf", o=HEAD, q=QUOTES).fails(2, ".html")
    assert not Path("r.pdf").exists()


def test_a_failed_run_leaves_the_old_page(cli, monkeypatch):
    Path("r.html").write_text("old")
    line = "report o.csv --quotes q.csv -o r.html"
    assert cli(f"{line} --strict", o=HEAD + "2024-03-04 08:00,1,B,11,2,x\n", q=QUOTES).fails(
        1, "[no-quote]"
    )
    monkeypatch.setattr("fincli.best_execution.making.find_spec", lambda name: None)
    assert cli(line).fails(1, "pip install")
    assert Path("r.html").read_text() == "old"
