import polars as pl

import fincli


def test_a_repeat_is_found_in_a_batch_that_is_shorter_than_an_earlier_one(tmp_path):
    trades = pl.DataFrame({"trade_id": range(1, 5_001)}).with_columns(price=10.0, size=1)
    trades.write_parquet(tmp_path / "a.parquet")
    trades.head(900).write_csv(tmp_path / "b.csv")
    result = fincli.vwap([tmp_path / "a.parquet", tmp_path / "b.csv"], dedupe=True)
    assert result["volume"].to_list() == [5_000]
