from typing import Annotated

from fincli.charts import Chart, Events, Lines
from fincli.cli.command import Analytic
from fincli.cli.shared import Grouping, OfBooks, Text, Texts, option
from fincli.report import Report


class FadingDetect(Grouping, OfBooks, Analytic):
    """Books that are thin behind the top, and best sizes that fall. Signals, not proof.

    \b
      fincli fading-detect book.parquet --min-size 2000
      fincli fading-detect book.parquet --rule drop --trades trades.parquet
    """

    name = "fading-detect"
    measure = "fincli.metrics.fading:FadingDetect"

    rule: Annotated[
        Texts, option("--rule", "RULE", "dropoff or drop. Default: all that the file allows.")
    ]
    side: Annotated[Text, option("--side", "SIDE", "bid or ask. Default: both.")]
    top: Annotated[
        int | None, option("--top", "N", "dropoff: levels in the reference. Default: 2.")
    ]
    deep: Annotated[
        int | None, option("--deep", "N", "dropoff: levels observed behind them. Default: 3.")
    ]
    dropoff_ratio: Annotated[
        float | None, option("--dropoff-ratio", "X", "dropoff: the ratio to exceed. Default: 3.")
    ]
    drop_ratio: Annotated[
        float | None, option("--drop-ratio", "X", "drop: the ratio to exceed. Default: 1.5.")
    ]
    same_price: Annotated[
        bool, option("--same-price", None, "drop: only where the best price is unchanged.")
    ]
    trades: Annotated[Texts, option("--trades", "FILES", "drop: don't count size that traded.")]
    min_size: Annotated[
        float | None, option("--min-size", "Q", "Ignore references smaller than this.")
    ]
    fail_on_match: Annotated[
        bool, option("--fail-on-match", None, "Exit with 3 if there is any event.")
    ]

    def chart(self) -> Chart:
        if self.window:
            return Lines("Fading events", ("rate",), "events per snapshot", apart=("rule", "side"))
        return Events("Fading events, marked at their reference size")

    def exit_code(self, report: Report) -> int:
        from fincli.metrics.fading_detect import EVENTS

        return 3 if self.fail_on_match and report.tallies[EVENTS] else 0
