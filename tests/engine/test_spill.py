import gc

import polars as pl

from fincli.contract.stream import KEY
from fincli.engine.spill import SpillFile


def test_keys_come_back_as_the_same_names_when_no_other_column_holds_them():
    fetch = SpillFile().put(pl.DataFrame({"key": pl.Series(["a", None, "b"]).cast(KEY)}))
    gc.collect()
    later = pl.Series(["z", "y"]).cast(KEY)
    assert fetch()["key"].append(later).to_list() == ["a", None, "b", "z", "y"]
