import polars as pl
import pyarrow.parquet
import pytest

from fincli.engine.names import Spellings
from fincli.read.values.keys import Names, is_dictionary

LONG = "AAPL  240315C00170000"


def from_parquet(texts, path, **options):
    pyarrow.parquet.write_table(texts.to_arrow(), path, **options)
    return next(iter(pl.scan_parquet(path).collect_batches(engine="streaming")))


@pytest.mark.parametrize("late", [" B ", LONG, None])
@pytest.mark.parametrize("stored", [(), (0, 1, 2, 3), (0, 3), (2,)], ids=str)
def test_a_name_keeps_its_key_from_batch_to_batch(late, stored, tmp_path):
    names, texts = Names(), [*(f"S{n}" for n in range(5_000)), late, "S1 "] * 3
    batches = [texts, [LONG[:-1] + "1"], texts[::-1], [None, None]]
    frames = [pl.DataFrame({"sym": batch}, {"sym": pl.String}) for batch in batches]
    for nth in stored:
        frames[nth] = from_parquet(frames[nth], tmp_path / f"{nth}.parquet")
    keys = pl.concat(names.keys_in(frame, "sym") for frame in frames)
    expected = [text and text.strip() for batch in batches for text in batch]
    assert Spellings().of(keys).to_list() == expected
    assert not keys.has_nulls()
    assert keys.to_physical().n_unique() == len(set(expected))


@pytest.mark.parametrize("is_coded", [True, False])
def test_a_parquet_dictionary_is_known_for_one(is_coded, tmp_path):
    """Should a later Polars hide it, results stay right but the main job slows down."""
    texts = pl.DataFrame({"sym": ["A", "BB", LONG] * 1_000})
    batch = from_parquet(texts, tmp_path / "own.parquet", use_dictionary=is_coded)
    assert is_dictionary(batch.head(1)) == is_coded
