"""Alerts on patterns of abuse in orders."""

from dataclasses import dataclass
from typing import Annotated

from msgspec.structs import replace

from fincli.contract.stream import Frames, Needs
from fincli.declarations import units
from fincli.declarations.charts import Alerts, Chart
from fincli.declarations.flags import Values
from fincli.declarations.options import Source
from fincli.engine.attempt import Attempt
from fincli.engine.measure import OfOrderEvents
from fincli.engine.pairing import Pairing, labels_to_match
from fincli.engine.plan import Plan, Rows, visible
from fincli.engine.sorter import Sorter
from fincli.errors import UsageError
from fincli.market.orders.events import OrderEvents
from fincli.market.surveillance.alerts import RULES, Surveillance
from fincli.market.surveillance.rule import Rule, Scene


@dataclass(kw_only=True, eq=False, repr=False)
class Surveil(OfOrderEvents):
    """Stuffing, spoofing, layering, wash trades and marking the close. Signals, not proof.

    The input is an order log, a FIX log or an order feed. There is a row for each alert.
    """

    examples = (
        "fix.log --plot alerts.png",
        "orders.csv --trades trades.parquet --rule close --limit close=0.4",
    )
    other_inputs = ("trades",)

    rule: Annotated[
        units.Names | None,
        Values("RULE", "stuffing, spoofing, layering, wash or close. Default: all that can run."),
    ] = None
    limit: Annotated[
        units.Pairs | None,
        Values("RULE=X", "Default: stuffing=60,spoofing=5,layering=5,close=0.25."),
    ] = None
    span: Annotated[
        units.Pairs | None, Values("RULE=SPAN", "Default: close=5m, and 5s for the others.")
    ] = None
    trades: Annotated["Source | None", Values("FILES", "close: the market's trades.")] = None
    trades_where: Annotated[str | None, Values("SQL", "Only trades that meet a condition.")] = None

    def __post_init__(self) -> None:
        self._with_figures()
        if "close" in self.asked and self.trades is None:
            raise UsageError("--rule close needs the market's trades. Give them with --trades.")
        if self.trades is not None and self.asked and "close" not in self.asked:
            raise UsageError("--trades belongs to --rule close.")

    @property
    def asked(self) -> list[str]:
        return [units.choice(name, "--rule", list(RULES)) for name in units.items(self.rule)]

    def _with_figures(self) -> dict[str, Rule]:
        rules = dict(RULES)
        for name, text in _by_rule(self.limit, "--limit", "stuffing=100"):
            rules[name] = replace(rules[name], limit=units.amount(text, f"--limit {name}"))
        for name, text in _by_rule(self.span, "--span", "stuffing=1s"):
            rules[name] = replace(rules[name], span=units.duration(text, f"--span {name}"))
        return rules

    def chart(self) -> Chart:
        return Alerts("Orders and fills around each alert")

    def plan(self, run: Attempt) -> Plan:
        events = OrderEvents(run, self)
        orders, market = events.stream, None
        if self.trades is not None:
            labels = tuple(
                label for label in labels_to_match(orders) if label not in orders.shape.traits
            )
            trades = run.open(
                "trades",
                Needs("trades", "required", ("price", "size"), match=labels, in_hours=True),
            )
            market = Pairing(run, orders, trades)
        scene = Scene(run, orders.shape, self._with_figures(), market)
        surveillance = Surveillance(scene, events, self.asked)
        keys = visible(surveillance.keys)
        order = ["time", *keys, "rule", "end_time", "order_ids"]

        def by_time() -> Frames:
            yield from Sorter(order).take(surveillance.alerts())

        columns = ["time", "end_time", *keys, "rule", "value", "limit", "order_ids"]
        return Rows(stream=orders, parts=by_time(), columns=columns, split=None, order=order)


def _by_rule(pairs: units.Pairs | None, flag: str, example: str) -> list[tuple[str, str]]:
    names = [name for name, rule in RULES.items() if rule.limit is not None]
    parts = [item.partition("=") for item in units.items(pairs)]
    if not all(name in names and equals for name, equals, _ in parts):
        raise UsageError(
            f"{flag} takes a rule and its figure, as in {flag} {example}. "
            f"The rules that have one are {', '.join(names)}."
        )
    return [(name, text) for name, _, text in parts]
