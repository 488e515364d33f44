from decimal import Decimal

import polars as pl

from fincli.engine.sorter import stack


def test_stacked_decimals_of_two_scales_keep_their_values():
    values = [Decimal("1.25"), Decimal("1.2345")]
    assert stack(pl.DataFrame({"x": [value]}) for value in values)["x"].to_list() == values
