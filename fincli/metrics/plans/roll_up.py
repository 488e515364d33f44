"""Orders or fills by group and bucket: exact sums, and weighted means."""

from collections.abc import Mapping, Sequence

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import Frames
from fincli.declarations.units import DAY
from fincli.engine.buckets import bucket_totals
from fincli.engine.decimals import minus, ratio, tidy
from fincli.engine.half_rule import JUDGED, Cause, HalfRule, weights_by
from fincli.engine.measure import InMoney
from fincli.engine.plan import Totals, visible, with_time
from fincli.engine.terms import EACH_ROW, Term
from fincli.market.orders.log import OrderLog
from fincli.market.orders.money import CURRENCY, warn_if_mixed

_MIXED = "~mixed"


class RollUp:
    """Columns are added in the order in which the result shows them."""

    def __init__(self, count: str) -> None:
        self._terms: dict[str, Term] = {count: EACH_ROW, _MIXED: pl.col(_MIXED)}
        self._measures: dict[str, pl.Expr] = {count: pl.col(count)}
        self._half_rules: list[HalfRule] = []

    def _add(
        self, name: str, measure: pl.Expr, terms: Mapping[str, pl.Expr], in_money: bool
    ) -> None:
        self._terms |= {f"{name}.{part}": term for part, term in terms.items()}
        self._measures[name] = pl.when(pl.col(_MIXED) == 0).then(measure) if in_money else measure

    def total(self, name: str, value: pl.Expr, *, in_money: bool = True) -> None:
        self._add(name, tidy(pl.col(f"{name}.sum")), {"sum": value}, in_money)

    def net(self, name: str) -> None:
        """Money of either sign, summed by sign so that what cancels leaves no residue."""
        value = pl.col(name)
        terms = {"paid": value.clip(lower_bound=0), "gained": -value.clip(upper_bound=0)}
        net = minus(*(tidy(pl.col(f"{name}.{part}")) for part in terms))
        is_known = pl.col(f"{name}.rows") > 0
        self._add(name, pl.when(is_known).then(net), terms | {"rows": value.is_not_null()}, True)

    def mean(
        self, name: str, weight: pl.Expr, value: pl.Expr | None = None, *, in_money: bool = True
    ) -> None:
        """A weighted mean over the rows that have a value."""
        value = pl.col(name) if value is None else value
        weight = pl.when(value.is_not_null()).then(weight)
        self.quotient(name, value * weight, weight, in_money=in_money)

    def quotient(self, name: str, top: pl.Expr, bottom: pl.Expr, *, in_money: bool = True) -> None:
        measure = ratio(pl.col(f"{name}.top"), pl.col(f"{name}.bottom"))
        self._add(name, measure, {"top": top, "bottom": bottom}, in_money)

    def require_half(
        self, what: str, weight: pl.Expr, lost: Mapping[Cause, pl.Expr], means: Sequence[str]
    ) -> None:
        """Hold `means` to the half rule. `lost` marks the rows of each cause."""
        prefix = f"~half {len(self._half_rules)} "
        self._terms |= {prefix + name: term for name, term in weights_by(lost, weight).items()}
        sums = {cause: pl.col(prefix + cause.column) for cause in lost}
        self._half_rules.append(HalfRule(what, pl.col(prefix + JUDGED), sums, means))

    def plan(self, log: OrderLog, rows: Frames, options: InMoney, remarks: Remarks) -> Totals:
        """Rows that may mix currencies are not split among workers, who must see whole groups."""
        stream, length = log.stream, options.bucket_length
        may_mix = log.has("currency") and not options.currency
        shape, keys = stream.shape, with_time(stream.shape.keys, length)
        bucket = [shape.clock.bucket_start(pl.col("time"), length)] if length else []
        if options.across_days:
            bucket = [shape.clock.wall(start) % DAY for start in bucket]
        is_mixed = pl.col(CURRENCY).drop_nulls().n_unique().over(*shape.keys, *bucket) > 1

        def marked(frame: pl.DataFrame) -> pl.DataFrame:
            frame = frame.with_columns(is_mixed.alias(_MIXED))
            warn_if_mixed(frame[CURRENCY].filter(frame[_MIXED]), remarks)
            return frame

        return Totals(
            stream=stream,
            parts=bucket_totals(map(marked, rows), keys, self._terms, shape.clock, length),
            keys=keys,
            measures=self._measures,
            half_rules=self._half_rules,
            columns=[*visible(keys), *self._measures],
            split=None if may_mix and "sym" not in keys else "sym",
        )
