"""The words and codes for a purchase and a sale, as `roles.plain` spells them."""

import re
from functools import lru_cache

BUYS = (
    "buy b 1 +1 bot bought buyer long cover buytocover bc btc bto buytoopen buytoclose 3 "
    "buyminus 买 买入 kauf"
)
SELLS = (
    "sell s -1 2 sld sold seller short ss sshort sellshort shortsell shortsale 5 6 ssx sse "
    "sellshortexempt selllong sl sto stc selltoopen selltoclose 4 sellplus 卖 卖出 verkauf"
)

_SAYINGS = {
    1: "buy bought purchase reinvest reinvestment kauf achat compra acquisto koop köp köpt kjøp "
    "kjøpt køb købt osto kupno sparplan 买入",
    -1: "sell sold sale sld verkauf vente venta venda vendita verkoop sälj sålt salg solgt myynti "
    "sprzedaż 卖出",
}
_SAYS = {side: set(words.split()) for side, words in _SAYINGS.items()}


def words_in(code: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", code).lower()))


@lru_cache(maxsize=2**12)
def side_said_by(phrase: str) -> int | None:
    """As by Market buy, LIMIT_SELL or YOU BOUGHT."""
    words = words_in(phrase)
    if {"savings", "plan"} <= words and not words & _SAYS[-1]:
        return 1
    sides = [side for side, saying in _SAYS.items() if words & saying]
    return sides[0] if len(sides) == 1 else None
