import polars as pl
import pytest

from fincli.engine import buffers


@pytest.mark.parametrize("length", range(1, 12))
def test_padding_is_seen_at_either_end_and_not_within(kernel, length):
    def seen(*texts):
        return kernel.may_be_padded(buffers.whole(pl.Series(texts, dtype=pl.String), "B"))

    word = "A" + " " * (length - 2) + "B" * (length > 1)
    assert not seen("", word)
    assert all(seen("A", text) for pad in " \0\t" for text in (pad + word, word + pad))
    assert seen("A" * 13)
    assert not seen()
