"""The table that the laws draw from. A new command or mode is covered by adding a row."""

import os
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

from tests.laws import inputs
from tests.laws.inputs import CLOCKS, Input

CASES_OF_A_LAW = int(os.environ.get("FINCLI_EXAMPLES", "8"))

TRADES = (inputs.trades, inputs.trades, inputs.trades, inputs.order_events)
BOOKS = (
    *(inputs.books, inputs.books, inputs.books_by_level),
    *(inputs.updates, inputs.order_events, inputs.messages_with_gaps),
)
FILLS = (inputs.quoted_fills, inputs.fills_in_a_market)

# Of each tuple one item is drawn.
WINDOW = ("--window 1s", "--window 5s", "--window 1d", "--window all")
POOLED = ("", "", "--by none")
SELECTION = ("", "", "", "", "--sym A", "--sym A,B", "--hours 23:59:55-00:00:08")
SUMS = (("", "--twap"), ("", "--flow"), ("", "", "--bands 2"))
EVERY = ("", "", "--every 2s")


@dataclass(frozen=True)
class Command:
    words: str
    reads: tuple
    flags: tuple = ()
    sums: tuple = ()  # the columns in which the parts of --by add up to the whole
    of_rows: tuple = ()  # the columns that --by does not change
    takes_state: bool = True
    is_of_the_top: bool = False  # it needs only the best level, which is all that --nbbo gives


VOLUMES = ("volume", "notional", "trades", "buy_volume", "sell_volume", "delta")
COMMANDS = [
    Command("vwap", TRADES, (("", *WINDOW), POOLED, *SUMS, ("", "--ohlc")), VOLUMES),
    Command("vwap --window 2s --fill-gaps", TRADES, (POOLED, *SUMS), VOLUMES),
    Command("vwap --running", TRADES, (("", *WINDOW), POOLED, *SUMS)),
    Command("vwap", TRADES, (("--rolling 3s", "--rolling 1s,9s", "--ticks 2"), POOLED, *SUMS)),
    Command("vwap --last", TRADES, (("--rolling 3s", "--window 5s", "--running"), POOLED)),
    Command("vwap --bar", TRADES, (("trades=3", "volume=40"), POOLED, *SUMS, ("", "--ohlc"))),
    Command("vwap --per-trade", TRADES, (("", *WINDOW), POOLED, *SUMS), takes_state=False),
    Command("book --levels 1", BOOKS, (EVERY,), is_of_the_top=True),
    Command("book --levels 2", BOOKS, (EVERY,)),
    Command("spread", BOOKS, (EVERY,), is_of_the_top=True),
    Command("spread", BOOKS, (WINDOW, POOLED, EVERY), ("snapshots",), is_of_the_top=True),
    Command("spread --window 2s --fill-gaps", BOOKS, (POOLED,), is_of_the_top=True),
    Command("l2price", BOOKS, (("--size 3,50", "--notional 100"), ("", *WINDOW), EVERY)),
    Command("depth", BOOKS, (("", "--within 0.01"), ("", "--per-level", *WINDOW), EVERY)),
    Command("imbalance --levels all", BOOKS, (("", "--pressure"), ("", *WINDOW), POOLED)),
    Command("imbalance --ofi", BOOKS, (("", *WINDOW), EVERY), is_of_the_top=True),
    Command("fading-detect --rule drop", BOOKS, (("", *WINDOW), EVERY), is_of_the_top=True),
    Command("fading-detect --top 1 --deep 1", BOOKS, (("", "--episodes"), ("", *WINDOW))),
    Command("fading-detect --rule fade --within 2s", (inputs.order_events,), (("", *WINDOW),)),
    Command(
        "surveil --limit stuffing=2,spoofing=0.1,layering=0.1",
        (inputs.orders_of_accounts,),
        (("", "", "--by account", "--by sym"), ("", "--span stuffing=9s,layering=9s")),
    ),
    Command(
        "effective-spread",
        (inputs.quoted_trades,),
        (("", "--sign tick", "--sign lee-ready"), ("", "--horizon 1s,4s")),
        of_rows=("direction", "effective_spread"),
        takes_state=False,
        is_of_the_top=True,
    ),
    Command(
        "effective-spread",
        (inputs.quoted_trades,),
        (WINDOW, ("", "--sign tick"), ("", "--horizon 2s"), POOLED),
        ("trades",),
        takes_state=False,
        is_of_the_top=True,
    ),
    Command(
        "activity",
        (inputs.order_events,),
        (WINDOW, POOLED, ("", "--fast 2s")),
        ("orders", "cancels", "fills", "filled", "messages"),
    ),
    Command(
        "liquidity --sample 2s --horizon 2s",
        (inputs.quoted_trades, inputs.quoted_trades, inputs.trades),
        (("", *WINDOW), ("", "--sign tick"), POOLED),
        ("trades", "volume", "notional"),
        takes_state=False,
    ),
    Command("num-spreads", FILLS[:1], takes_state=False, is_of_the_top=True),
    Command("tca", FILLS, (("", "--horizon 1s,4s"),), takes_state=False, is_of_the_top=True),
    Command(
        "tca --breakdown --benchmark open,close,twap,pwp:50,rank", FILLS[1:], takes_state=False
    ),
    Command(
        "fills",
        FILLS[:1],
        (("", "--horizon -2s,1s"), ("", "--quote-at arrival")),
        takes_state=False,
        is_of_the_top=True,
    ),
    Command(
        "fills --by sym",
        FILLS[:1],
        (("", *WINDOW),),
        ("fills", "filled", "notional"),
        takes_state=False,
    ),
    Command(
        "tca --by sym",
        FILLS,
        (("", *WINDOW), ("", "--horizon 2s")),
        ("orders", "filled", "notional", "shortfall"),
        takes_state=False,
    ),
]


@dataclass(frozen=True)
class Case:
    command: Command
    flags: str
    input: Input

    def plus(self, flags):
        return replace(self, flags=f"{self.flags} {flags}")

    def on(self, rows):
        return replace(self, input=self.input.of(rows))

    def has(self, *flags):
        return not set(flags).isdisjoint(shlex.split(self.line))

    @property
    def line(self):
        """All but the inputs."""
        return f"{self.command.words} {self.flags} {self.input.flags} {CLOCKS[self.input.clock][1]}"

    def saved(self, stem="input"):
        """Write the inputs, and give the words that name them."""
        main = Path(f"{stem}.{self.input.ending}")
        main.parent.mkdir(exist_ok=True)
        main.write_text(self.input.text)
        return f"{main} {self.saved_others()}"

    def saved_others(self):
        for name, other in self.input.others.items():
            Path(f"{name}.csv").write_text(other.text)
        return " ".join(f"--{name} {name}.csv" for name in self.input.others)


def draw(rng, fits):
    """A command, its flags and its input, of those that `fits` accepts."""
    while True:
        command = rng.choice(COMMANDS)
        flags = " ".join(rng.choice(options) for options in (*command.flags, SELECTION))
        case = Case(command, flags, rng.choice(command.reads)(rng, rng.choice(list(CLOCKS))))
        if fits(case):
            return case
