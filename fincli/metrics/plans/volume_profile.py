"""Volume by step of price, with its point of control and its value area."""

from collections.abc import Sequence
from decimal import Decimal
from typing import cast

import polars as pl

from fincli.contract.stream import Stream
from fincli.engine.attempt import Attempt
from fincli.engine.buckets import bucket_totals
from fincli.engine.decimals import ratio, tidy
from fincli.engine.plan import Totals, visible, with_time
from fincli.errors import UsageError
from fincli.market.trades.usable import IS_USABLE, PRICE, VOLUME, mark_usable

_STEP = "~step"  # how many of them lie between 0 and the price
_MOST_STEPS = 1e13  # beyond which a float can't tell a step's edge from its inside
_VALUE_AREA = Decimal("0.7")


def share_of_volume(keys: Sequence[str]) -> pl.Expr:
    return ratio(pl.col("volume"), pl.col("volume").sum().over(keys))


def value_area(volumes: Sequence[Decimal]) -> tuple[int, range]:
    """Among steps in order of price: the point of control, and the value area about it."""
    low = high = control = volumes.index(max(volumes))
    lacking = _VALUE_AREA * sum(volumes) - volumes[control]
    while lacking > 0:
        if high + 1 == len(volumes) or (low > 0 and volumes[low - 1] >= volumes[high + 1]):
            low -= 1
            lacking -= volumes[low]
        else:
            high += 1
            lacking -= volumes[high]
    return control, range(low, high + 1)


def volume_profile(run: Attempt, trades: Stream, step: float, length: int | None) -> Totals:
    groups = with_time(trades.shape.keys, length)
    keys = [*groups, _STEP]

    def stepped(frame: pl.DataFrame) -> pl.DataFrame:
        frame = mark_usable(frame, run.remarks).filter(IS_USABLE)
        if cast(float, frame["price"].abs().max() or 0) > _MOST_STEPS * step:
            raise UsageError(f"--profile {step:g} is too fine for these prices. Give a wider step.")
        return frame.with_columns(tidy(PRICE * (1 / step)).floor().cast(pl.Int64).alias(_STEP))

    def with_areas(steps: pl.DataFrame) -> pl.DataFrame:
        is_control, is_within = list[bool](), list[bool]()
        for volumes in steps.group_by(groups, maintain_order=True).agg("volume")["volume"]:
            control, area = value_area([Decimal(str(volume)) for volume in volumes])
            is_control += (nth == control for nth in range(len(volumes)))
            is_within += (nth in area for nth in range(len(volumes)))
        return steps.with_columns(
            share=share_of_volume(groups),
            poc=pl.Series(is_control, dtype=pl.Boolean),
            value_area=pl.Series(is_within, dtype=pl.Boolean),
        )

    terms = {"volume": VOLUME}
    return Totals(
        stream=trades,
        parts=bucket_totals(trades.read(stepped), keys, terms, trades.shape.clock, length),
        keys=keys,
        measures={"price": tidy(pl.col(_STEP) * step), "volume": tidy(pl.col("volume"))},
        within_groups=with_areas,
        columns=[*visible(groups), "price", "volume", "share", "poc", "value_area"],
        split="file",
    )
