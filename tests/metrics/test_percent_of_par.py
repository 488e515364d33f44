"""40,000 of a bond's face value, bought at 98.65 from a mid of 98.40, cost 100."""

import pytest

import fincli

FIRST, SECOND = "2024-03-25 10:00:01", "2024-03-25 10:00:02"


@pytest.mark.parametrize(
    "text",
    [
        "TransactTime,OrderID,Symbol,Side,ExecID,LastQty,LastPx,GrossTradeAmt\n"
        f"{FIRST},b,G,1,e1,10000,98.5,9850\n{SECOND},b,G,1,e2,30000,98.7,29610\n",
        "time,order_id,sym,side,price,size,filled_size,executed_value\n"
        f"{FIRST},a,G,B,99,10000,10000,9850\n{SECOND},b,G,B,99,50000,30000,29610\n",
    ],
)
def test_the_files_own_money_shows_a_price_in_percent(tmp_path, text):
    (tmp_path / "o.csv").write_text(text)
    (tmp_path / "q.csv").write_text("time,sym,bid,ask\n2024-03-25 10:00:00,G,98.3,98.5\n")
    costs = fincli.tca(tmp_path / "o.csv", quotes=tmp_path / "q.csv", by="sym")
    assert costs.select("notional", "shortfall").row(0) == pytest.approx((39_460, 100))
