import polars as pl
import pytest

from fincli.engine.tee import tee
from tests.support import batches_of


@pytest.mark.parametrize("budget", [1, 1_000])
def test_each_reader_gets_every_row_however_far_it_lags(budget):
    frames = (pl.DataFrame({"n": [n, -n]}) for n in range(20))
    with batches_of(budget):
        leading, lagging = tee(frames, 2)
        seen = [pl.concat(reader)["n"].to_list() for reader in (leading, lagging)]
    assert seen == [[sign * n for n in range(20) for sign in (1, -1)]] * 2
