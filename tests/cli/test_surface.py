"""What scripts depend on. An entry here may be added, but never changed or taken away."""

import os
import pty
import subprocess
import sys

import pytest
import typer

import fincli
from fincli.cli.app import build_app
from tests.support import FINCLI, SAMPLES

READING = (
    "--sym --from --to --hours --where --tz --input-tz --day-start --date --col --names --layout "
    "--price-scale --time-format --time-unit --separator --decimal-comma --no-decimal-comma "
    "--sheet --encoding --format --quiet -q"
)
READING += " --calendar --strict --allow --lot-size --all-rows"
OF_BOOKS = "--book-arrays --sort-levels --no-sort-levels"
OF_TRADES = "--signed-sizes --no-signed-sizes --cumulative-size --no-cumulative-size"
OF_TRADES += " --dedupe --no-dedupe --bar-time"
ANALYTIC = f"{READING} --skip-bad-rows --output -o --plot --cluster --keep --having --fail-on-match"
GROUPED = f"{ANALYTIC} --by --window --fill-gaps --across-days {OF_BOOKS}"
BOOKS = f"{GROUPED} --every --nbbo --clean --state"
QUOTED = f"--quotes --max-quote-age --quote-lag --quotes-where --nbbo --clean {OF_TRADES}"
IN_MONEY = (
    f"{GROUPED} {QUOTED} --fills --fills-where --orders --horizon --multiplier --currency --fx"
)
FLAGS = {
    "vwap": f"{ANALYTIC} --by --window --per-trade --running --ticks --rolling --last --twap --ohlc --state {OF_TRADES} "
    "--fill-gaps --bands --flow --bar --across-days --profile",
    "book": f"{ANALYTIC} {OF_BOOKS} --by --levels --every --nbbo --clean --state",
    "spread": f"{BOOKS} --percentiles",
    "l2price": f"{BOOKS} --size --notional --side",
    "depth": f"{BOOKS} --within --per-level",
    "imbalance": f"{BOOKS} --levels --pressure --per-level --ofi",
    "fading-detect": f"{BOOKS} --rule --side --top --deep --dropoff-ratio --drop-ratio "
    f"{OF_TRADES} --trades-where --same-price --trades --min-size --within --episodes",
    "num-spreads": f"{ANALYTIC} {QUOTED} {OF_BOOKS} --fills --fills-where --orders",
    "tca": f"{IN_MONEY} --trades --trades-where --breakdown --scorecard --benchmark",
    "fills": f"{IN_MONEY} --quote-at",
    "effective-spread": f"{GROUPED} {QUOTED} --horizon --sign --weight",
    "surveil": f"{ANALYTIC} {OF_TRADES} --by --state --rule --limit --span --trades --trades-where".replace(
        " --keep", ""
    ),
    "activity": f"{ANALYTIC} {OF_TRADES} --by --window --across-days --state --fast".replace(
        " --keep", ""
    ),
    "liquidity": f"{ANALYTIC} {QUOTED} {OF_BOOKS} --by --window --across-days --horizon --sample --sign".replace(
        " --keep", ""
    ),
    "inspect": f"{READING} {OF_TRADES} {OF_BOOKS} --save-layout",
    "report": f"{READING} {QUOTED} {OF_BOOKS} --skip-bad-rows --title --output -o --by --window --across-days --fills --fills-where --orders "
    "--horizon --multiplier --currency --fx --trades --trades-where --breakdown --benchmark".replace(
        " --format", ""
    ),
    "layouts": "",
}
COLUMNS = {
    "vwap T": "sym vwap volume notional trades",
    "vwap T --window 1h --twap --ohlc": "time sym vwap twap volume notional trades open high low close",
    "vwap T --per-trade": "time sym price size vwap",
    "vwap T --rolling 1m,5m --twap": "time sym price size vwap_1m twap_1m vwap_5m twap_5m",
    "vwap T --ticks 2,10": "time sym price size vwap_2 vwap_10",
    "vwap T --bands 2 --flow": "sym vwap stdev lower_2 upper_2 buy_volume sell_volume delta volume notional trades",
    "vwap T --bar trades=100": "time end_time sym vwap volume notional trades",
    "vwap T --profile 1": "sym price volume share poc value_area",
    "vwap T --window 1h --across-days": "time sym days vwap volume notional trades share",
    "spread B --window all --percentiles 50": "sym snapshots bid ask mid spread spread_bps wmid spread_bps_p50",
    "imbalance B --ofi": "time sym bid_volume ask_volume ratio imbalance ofi",
    "fading-detect B --episodes": "time sym end_time snapshots rule side price reference observed ratio",
    "book B --levels 2": "time sym bid1 bid_size1 ask1 ask_size1 bid2 bid_size2 ask2 ask_size2",
    "spread B": "time sym bid ask mid spread spread_bps wmid",
    "spread B --window all": "sym snapshots bid ask mid spread spread_bps wmid",
    "l2price B --size 1": "time sym size buy sell spread spread_bps buy_level buy_worst sell_level sell_worst",
    "l2price B --notional 1 --side sell": "time sym notional sell sell_level sell_worst",
    "depth B": "time sym bid_volume ask_volume bid_notional ask_notional",
    "depth B --per-level": "time sym side level price size cum_volume",
    "imbalance B": "time sym bid_volume ask_volume ratio imbalance",
    "imbalance B --pressure --per-level": "time sym level bid_volume ask_volume ratio imbalance "
    "mid bid_pressure ask_pressure",
    "fading-detect B": "time sym rule side price reference observed ratio",
    "fading-detect B --window 1h": "time sym rule side events snapshots rate",
    "surveil A": "time end_time account sym rule value limit order_ids",
    "num-spreads O --quotes B": "order_id sym side time filled vwap near_touch far_touch "
    "num_spreads signed_spreads status",
    "tca O --quotes B --trades T --horizon 1m": "order_id sym side time end_time quantity filled "
    "vwap arrival_mid slippage_bps shortfall improvement_bps num_spreads status market_vwap "
    "vwap_slippage_bps participation markout_bps_1m",
    "tca O --quotes B --by broker --scorecard": "broker orders notional cost_bps adjusted_bps low high verdict",
    "tca O --quotes B --by broker": "broker orders filled notional slippage_bps shortfall "
    "improvement_bps num_spreads",
    "tca O --quotes B --trades T --by broker --breakdown --benchmark open,rank": "broker orders filled "
    "notional slippage_bps shortfall improvement_bps num_spreads vwap_slippage_bps participation delay_cost "
    "opportunity_cost fees total_cost total_cost_bps fill_rate open_slippage_bps relative_performance",
    "fills O --quotes B --horizon 1m": "order_id sym side time price size bid ask outcome improvement "
    "quoted_spread effective_spread seconds markout_bps_1m",
    "fills O --quotes B --by broker": "broker fills filled notional improved_share at_share outside_share "
    "passive_share seconds improvement effective_over_quoted",
    "effective-spread T --quotes B --horizon 5m": "time sym price size bid ask mid direction "
    "effective_spread effective_bps realized_spread_5m price_impact_5m",
    "liquidity T --quotes B": "time sym trades volume notional vwap close return_bps quoted_bps depth "
    "imbalance ofi delta effective_bps realized_bps impact_bps horizon_share volatility_bps amihud kyle_lambda",
    "effective-spread T --quotes B --window 1h": "time sym trades quoted_spread effective_spread "
    "effective_bps",
}
INPUTS = {"T": "trades.parquet", "B": "book.parquet", "O": "orders.csv", "A": "account_orders.csv"}


def test_commands_and_flags():
    found = {
        name: {
            flag
            for p in command.params
            for flag in p.opts + p.secondary_opts
            if flag[0] == "-" and not p.hidden
        }
        for name, command in typer.main.get_command(build_app()).commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


@pytest.mark.parametrize("line", COLUMNS)
def test_columns(cli, line):
    words = (str(SAMPLES / INPUTS[word]) if word in INPUTS else word for word in line.split())
    assert list(cli(" ".join(words)).rows[0]) == COLUMNS[line].split()


def test_python_names():
    functions = {name.replace("-", "_") for name in FLAGS} - {"layouts"}
    others = {"DataError", "FincliError", "FincliWarning", "UsageError", "__version__"}
    assert set(fincli.__all__) == functions | others


@pytest.mark.parametrize("words", [["--version"], ["--help"], ["vwap", "--help"]])
def test_help_and_version_load_no_reader(words):
    command = [sys.executable, "-X", "importtime", "-m", "fincli", *words]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "fincli" in ran.stdout
    assert "typer" in ran.stderr
    assert not {"fincli.read", "pyarrow"} & set(ran.stderr.split())


def test_a_library_loads_only_when_its_format_is_met():
    command = [sys.executable, "-X", "importtime", "-m", "fincli", "vwap", SAMPLES / "trades.csv"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())
    assert "polars" in loaded
    assert not loaded & {
        "databento_dbn",
        "fastexcel",
        "xlsxwriter",
        "zstandard",
        "pyarrow",
        "matplotlib",
    }


def test_a_command_is_built_with_the_flags_that_were_typed_unless_one_is_unknown():
    def flags(*words):
        command = typer.main.get_command(build_app(words)).commands["vwap"]
        return {p.opts[0] for p in command.params if p.opts[0][0] == "-"}

    assert flags("vwap", "a.csv", "--window=1m", "-o", "b.csv") == {"--window", "--output"}
    assert flags("vwap", "--windw") == flags("vwap", "--help") == flags() > {"--window", "--by"}


def test_a_terminal_on_stdin_gets_usage_instead_of_a_wait():
    ours, theirs = pty.openpty()
    ran = subprocess.run(
        [*FINCLI, "vwap"], stdin=theirs, capture_output=True, text=True, timeout=30
    )
    os.close(ours)
    os.close(theirs)
    assert (ran.returncode, "Usage" in ran.stderr) == (2, True)


@pytest.mark.parametrize(("no_color", "styled"), [(False, True), (True, False)])
def test_a_terminal_gets_a_table_and_no_color_is_honoured(no_color, styled):
    ours, theirs = pty.openpty()
    environment = {"TERM": "xterm", "LANG": "C.UTF-8"} | ({"NO_COLOR": "1"} if no_color else {})
    subprocess.run(
        [*FINCLI, "vwap", SAMPLES / "trades.csv"], stdout=theirs, env=environment, check=True
    )
    shown = os.read(ours, 9_999).decode()
    os.close(ours)
    os.close(theirs)
    assert ("───" in shown, "\x1b[" in shown) == (True, styled)


def test_shell_completion():
    asked = {
        "_FINCLI_COMPLETE": "complete_bash",
        "COMP_WORDS": "fincli vwap --ro",
        "COMP_CWORD": "2",
    }
    ran = subprocess.run(FINCLI, env=os.environ | asked, capture_output=True, text=True)
    assert ran.stdout.split() == ["--rolling"]
