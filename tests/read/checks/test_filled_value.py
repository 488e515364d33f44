"""Lists of orders whose price is their filled money over their filled size."""

import pytest

import fincli


@pytest.mark.parametrize(
    "text",
    [
        "id,sym,price,size,filled_size,executed_value\na,A,21,5,5,100\nb,A,12,40,15,150\nc,A,9,7,0,0",
        "id,sym,price,size,filled_size,executed_value\na,A,,,5,100\nb,A,12,15,15,150",
        "orderId,symbol,price,origQty,executedQty,cummulativeQuoteQty\n1,A,0,5,5,100\n2,A,12,40,15,150",
        "orderId,symbol,price,qty,cumExecQty,cumExecValue\n1,A,21,5,5,100\n2,A,12,40,15,150\n3,A,9,7,0,0",
        "order_id,sym,filled_size,filled_value\n1,A,5,100\n2,A,15,150",
    ],
)
def test_the_limit_is_no_price(tmp_path, text):
    (tmp_path / "o.csv").write_text(text + "\n")
    assert fincli.vwap(tmp_path / "o.csv", strict=True).select("vwap", "volume").row(0) == (
        12.5,
        20,
    )


def test_totals_that_an_orders_later_rows_repeat_stop_the_run(tmp_path):
    rows = "id,sym,price,size,filled_size,executed_value\na,A,21,20,5,100\na,A,21,20,20,250\n"
    (tmp_path / "o.csv").write_text(rows)
    with pytest.raises(fincli.DataError, match="tca reads such a log"):
        fincli.vwap(tmp_path / "o.csv")
