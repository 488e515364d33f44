import polars as pl
import pytest

from fincli.engine.names import Spellings
from fincli.read.values.keys import Names

LONG = "AAPL  240315C00170000"


@pytest.mark.parametrize("late", [" B ", LONG, None])
def test_a_name_keeps_its_key_from_batch_to_batch(late):
    names, texts = Names(), [*(f"S{n}" for n in range(5_000)), late, "S1 "]
    batches = [texts, [LONG[:-1] + "1"], texts[::-1]]
    keys = pl.concat(names.keys_of(pl.Series(batch, dtype=pl.String)) for batch in batches)
    expected = [text and text.strip() for batch in batches for text in batch]
    assert Spellings().of(keys).to_list() == expected
    assert keys.to_physical().n_unique() == len(set(expected))
