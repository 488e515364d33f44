"""The words and codes for a purchase and a sale, as `roles.plain` spells them."""

BUYS = (
    "buy b 1 +1 bot bought buyer long cover buytocover bc btc bto buytoopen buytoclose 3 "
    "buyminus 买 买入 kauf"
)
SELLS = (
    "sell s -1 2 sld sold seller short ss sshort sellshort shortsell shortsale 5 6 ssx sse "
    "sellshortexempt selllong sl sto stc selltoopen selltoclose 4 sellplus 卖 卖出 verkauf"
)
