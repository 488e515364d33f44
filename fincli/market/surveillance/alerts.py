"""The rules, which of them an input allows, and their alerts on its events."""

from collections.abc import Sequence
from typing import cast

import polars as pl

from fincli.contract.stream import Frames
from fincli.engine.decimals import tidy
from fincli.engine.parallel import ahead
from fincli.engine.sorter import stack
from fincli.errors import DataError
from fincli.market.orders.across_runs import complete_until
from fincli.market.orders.events import CANCEL, FILL, OrderEvents
from fincli.market.surveillance import close, layering, spoofing, stuffing, wash
from fincli.market.surveillance.rule import ALERT, Rule, Scene

RULES = {module.RULE.name: module.RULE for module in (stuffing, spoofing, layering, wash, close)}


def _lack_of(rule: Rule, scene: Scene) -> str | None:
    if rule.needs_trades and scene.market is None:
        return "the market's trades, which --trades gives"
    if rule.needs_accounts and not scene.owners:
        if scene.shape.has("account"):
            return "the account among the groups, as in --by account,sym"
        return "accounts, whose column --col account=NAME names"
    if rule.needs_accounts and not scene.shape.has("side"):
        return "sides, whose column --col side=NAME names"
    if rule.needs_limits and not scene.has_limits:
        return "the orders' prices, whose column --col price=NAME names"
    if rule.needs_accounts and (term := scene.term_among_groups):
        return f"an account's orders all in one group, so leave {term} out of --by"
    return None


def _spelt(lacks: dict[str, str]) -> list[str]:
    return [
        f"{', '.join(name for name in lacks if lacks[name] == lack)} can't be judged without {lack}"
        for lack in dict.fromkeys(lacks.values())
    ]


class Surveillance:
    def __init__(self, scene: Scene, events: OrderEvents, asked: Sequence[str]) -> None:
        """With no rule `asked`, all run that can."""
        self._scene, self._events, self._asked = scene, events, asked
        chosen = [rule for rule in scene.rules.values() if rule.name in asked or not asked]
        self._lacks = {rule.name: lack for rule in chosen if (lack := _lack_of(rule, scene))}
        self._rules = [rule for rule in chosen if rule.name not in self._lacks]
        if asked and self._lacks and not scene.shape.empty:
            raise self._refusal()

    def _refusal(self) -> DataError:
        return DataError("; ".join(_spelt(self._lacks)) + ".")

    @property
    def keys(self) -> list[str]:
        """An account's sides are compared within a symbol, whatever the groups."""
        shape = self._scene.shape
        within = shape.series if any(rule.needs_accounts for rule in self._rules) else []
        return list(dict.fromkeys([*shape.keys, *within]))

    def alerts(self) -> Frames:
        """In the order in which they are known. With a state, those that are open wait."""
        scene, run = self._scene, self._scene.run
        kinds = dict.fromkeys(rule.watch for rule in self._rules or [RULES["stuffing"]])
        watches = [kind(scene) for kind in kinds]
        for events in ahead(self._events.batches(waits=run.keeps_state)):
            if events.height:
                now = cast(int, events["time"][-1])
                yield self._shown([watch.see(events, now) for watch in watches])
        until = complete_until(run)
        yield self._shown([watch.see(events.clear(), until) for watch in watches])
        self._tell_what_was_not_judged()

    def _shown(self, parts: list[pl.DataFrame]) -> pl.DataFrame:
        limits = {rule.name: rule.limit for rule in self._rules}
        alerts = stack(
            part.select(pl.selectors.by_name(*self.keys, *ALERT, require_all=False))
            for part in parts
        )
        return alerts.filter(pl.col("rule").is_in(list(limits))).with_columns(
            pl.col("order_ids").list.join(" "),
            tidy(pl.col("value")),
            limit=pl.col("rule").replace_strict(limits, return_dtype=pl.Float64),
        )

    def _tell_what_was_not_judged(self) -> None:
        run, seen = self._scene.run, self._events.seen
        if seen and CANCEL not in seen:
            idle = [rule.name for rule in self._rules if rule.needs_cancels]
            self._lacks |= dict.fromkeys(idle, "cancels, of which the orders have none")
            is_in_vain = idle and (self._asked or len(idle) == len(self._rules))
            if is_in_vain and seen == {FILL} and not run.keeps_state:
                raise self._refusal()
        for text in _spelt(self._lacks):
            run.remarks.note(text)
