"""Layering: orders at several prices draw a fill on the other side, and are then pulled."""

from fincli.declarations.units import SECOND
from fincli.market.surveillance.baits import Baits
from fincli.market.surveillance.rule import Rule

RULE = Rule(
    "layering",
    Baits,
    limit=5.0,
    span=5 * SECOND,
    needs_cancels=True,
    needs_accounts=True,
    needs_limits=True,
)
