"""What a rule of surveillance is, and the form of its alerts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import polars as pl
from msgspec import Struct

from fincli.contract.stream import EXTRA, Shape
from fincli.engine.attempt import Attempt
from fincli.engine.pairing import Pairing

MOST_IDS = 20
TIME, ACTION = pl.col("time"), pl.col("action")
ALERT = ["time", "end_time", "rule", "value", "order_ids"]  # beside its keys


class Rule(Struct, frozen=True):
    name: str
    watch: Callable[["Scene"], "Watch"]  # rules that are judged together share one
    limit: float | None = None
    span: int | None = None
    needs_cancels: bool = False
    needs_accounts: bool = False
    needs_limits: bool = False
    needs_trades: bool = False


class Scene(Struct, frozen=True):
    run: Attempt
    shape: Shape
    rules: Mapping[str, Rule]  # all of them, with this run's figures
    market: Pairing | None = None

    @property
    def owners(self) -> list[str]:
        """The groups that say whose an order is."""
        venue = f"{EXTRA}{self.shape.sources.get('venue', 'venue')}"
        return [key for key in self.shape.groups if key not in ("sym", "venue", venue)]

    @property
    def term_among_groups(self) -> str | None:
        """A group such as the side, which parts the orders that a rule compares."""
        roles = ("side", "price", "size", "order_id", "action")
        terms = {*roles, *map(self.shape.sources.get, roles)}
        names = (key.removeprefix(EXTRA) for key in self.shape.groups)
        return next((name for name in names if name in terms), None)

    @property
    def has_limits(self) -> bool:
        """A list of fills passes, so that what is told of it is its lack of cancels."""
        has = self.shape.has
        return has("limit") or has("price") or (has("fill_size") and not has("state"))

    @property
    def has_owner(self) -> pl.Expr:
        return pl.any_horizontal(pl.col(key) != "" for key in self.owners)

    def figures(self, name: str) -> tuple[float, int]:
        rule = self.rules[name]
        assert rule.limit is not None
        assert rule.span is not None
        return rule.limit, rule.span


class Watch(ABC):
    """It is shown all events in order of time, and holds what is undecided in the carry."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.carry = scene, scene.run.carry

    @abstractmethod
    def see(self, events: pl.DataFrame, now: int | None) -> pl.DataFrame:
        """The alerts that no event from `now` on can change. With None, no more will come."""


def as_alerts_of_one(events: pl.DataFrame, keys: Sequence[str], **columns: pl.Expr) -> pl.DataFrame:
    ids = pl.concat_list(pl.col("order_id").cast(pl.String))
    return events.select(*keys, **{"time": TIME, "end_time": TIME, "order_ids": ids} | columns)


def merged(alerts: pl.DataFrame, by: Sequence[str], **columns: pl.Expr) -> pl.DataFrame:
    """One alert for each value of `by`, with its first orders."""
    ids = pl.col("order_ids").explode().drop_nulls().unique(maintain_order=True).head(MOST_IDS)
    return alerts.group_by(by, maintain_order=True).agg(
        TIME.min(), pl.max("end_time"), ids, **columns
    )
