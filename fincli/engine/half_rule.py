"""The half rule: a mean of which under half could be judged speaks for the wrong rows."""

from collections import Counter
from collections.abc import Mapping, Sequence

import polars as pl
from msgspec import Struct

from fincli.contract.answers import CONDITION, SPAN, TIME, answer
from fincli.contract.findings import Allowed
from fincli.contract.remarks import Remarks
from fincli.contract.verdicts import Verdict
from fincli.engine.decimals import minus


class Cause(Struct, frozen=True):
    """Why rows could not be judged. Its cases are for the whole result, and for one group."""

    stop: str
    warning: str
    phrase: str

    @property
    def name(self) -> str:
        return self.stop.partition("/")[0]

    @property
    def column(self) -> str:
        return f"~lost to {self.name}"


NO_QUOTE = Cause("no-quote/most", "no-quote", "for want of a quote")
NO_DIRECTION = Cause("no-direction/most", "no-direction", "for want of a direction")
NO_MATCH = Cause("no-match/most", "no-match", "for want of the market's trades")
NO_ARRIVAL = Cause("odd-orders", "odd-orders/no-arrival", "for want of an arrival")
CROSSED_QUOTE = Cause("crossed-quotes/most", "crossed-quotes", "because of crossed quotes")
FEED_GAP = Cause("feed-gap/most", "feed-gap", "because of gaps in the feed")

JUDGED = "~judged"
_SELECTIONS = (
    answer("takes only the rows that meet a condition", where=CONDITION),
    answer("those from a time on", start=TIME),
    answer("those within some hours of the day", hours=SPAN),
)


def weights_by(lost: Mapping[Cause, pl.Expr], weight: pl.Expr) -> dict[str, pl.Expr]:
    """Each row's weight, under the first cause that marks it in `lost`, or else under JUDGED."""
    column = pl.coalesce(
        *(pl.when(marks).then(pl.lit(c.column)) for c, marks in lost.items()), pl.lit(JUDGED)
    )
    names = [JUDGED, *(cause.column for cause in lost)]
    return {name: pl.when(column == name).then(weight) for name in names}


class HalfRule(Struct, frozen=True):
    """For totals with a row for each group: the weight that was `judged`, and that `lost`."""

    weight: str  # such as "the orders' money"
    judged: pl.Expr
    lost: Mapping[Cause, pl.Expr]
    means: Sequence[str] = ()

    def weights(self, totals: pl.DataFrame, allowed: Allowed) -> pl.DataFrame:
        """What --allow covers counts as judged. A sum that no row has added to may be absent."""
        read = {n for w in (self.judged, *self.lost.values()) for n in w.meta.root_names()}
        totals = totals.with_columns(**dict.fromkeys(read - {*totals.columns}, pl.lit(0)))
        symbol = pl.col("sym").cast(pl.String) if "sym" in totals.columns else pl.lit("")
        judged, lost = self.judged.cast(pl.Float64).fill_null(0), {}
        for cause, given in self.lost.items():
            weight = given.cast(pl.Float64).fill_null(0)
            is_allowed = symbol.is_in(allowed.symbols(cause.name)) | allowed.covers(cause.name)
            judged += weight * is_allowed
            lost[cause.column] = weight * ~is_allowed
        return totals.with_columns(judged.alias(JUDGED), sym=symbol, **lost)[[JUDGED, "sym", *lost]]

    @property
    def is_short(self) -> pl.Expr:
        return minus(pl.sum_horizontal(cause.column for cause in self.lost), pl.col(JUDGED)) > 0


class Weighing:
    """A rule's weights over the groups of one result, and its findings."""

    def __init__(self, rule: HalfRule, remarks: Remarks) -> None:
        self._rule, self._remarks = rule, remarks
        self._weights = Counter[str]()
        self._symbols: set[str] = set()  # those that lost weight

    def add(self, totals: pl.DataFrame) -> None:
        weights = self._rule.weights(totals, self._remarks.allowed)
        self._weights.update(weights.drop("sym").sum().row(0, named=True))
        losing = weights.filter(pl.sum_horizontal(c.column for c in self._rule.lost) > 0)
        self._symbols.update(losing["sym"].unique().head(2))

    def blanked(self, shown: pl.DataFrame) -> pl.DataFrame:
        """With null means in the groups of which under half could be judged."""
        rule = self._rule
        weights = rule.weights(shown, self._remarks.allowed)
        is_short = weights.select(rule.is_short).to_series()
        if not is_short.any():
            return shown
        short = weights.filter(is_short)
        for cause in rule.lost:
            is_chief = pl.col(cause.column) == pl.max_horizontal(c.column for c in rule.lost)
            text = f"groups with null means, since under half could be judged {cause.phrase}"
            self._remarks.count(cause.warning, text, short.filter(is_chief).height)
            short = short.filter(~is_chief)
        return shown.with_columns(pl.when(~is_short).then(pl.col(rule.means)))

    def stop_if_short(self) -> None:
        rule, weights = self._rule, self._weights
        if not weights or not pl.DataFrame(dict(weights)).select(rule.is_short).item():
            return
        cause = max(rule.lost, key=lambda cause: weights[cause.column])
        mends = (m for m in self._remarks.with_verdict(Verdict.MEND) if m.name == cause.name)
        self._remarks.report(
            cause.stop,
            f"only {int(100 * weights[JUDGED] / weights.total())}% of {rule.weight} could be "
            f"judged, chiefly {cause.phrase}, and a mean of that part would mislead",
            *dict.fromkeys(undo for mend in mends for undo in mend.answers),
            *_SELECTIONS,
            symbol=min(self._symbols) if len(self._symbols) == 1 else "",
        )
