import pytest
import zstandard

from tests.read.sources.test_archives import COMPRESSORS, trade

MORE = b"2024-03-04 09:30:01,3,1\n"


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_every_stream_is_read_or_the_file_is_refused(cli, compress):
    first, second = compress(trade(1)), compress(MORE)
    for padding in (b"", bytes(4), bytes(40_000)):
        assert cli("vwap t.csv", t=first + padding + second + padding).numbers("vwap") == [2]
    for rest in (second[:-3], second[:2], b"?" + second[1:], b"not compressed at all"):
        assert cli("vwap t.csv", t=first + rest).fails(1, "damaged")


def test_zstd_with_a_long_window_and_skippable_frames(cli):
    frame = bytearray(zstandard.ZstdCompressor(write_content_size=False).compress(trade(1)))
    frame[5] = (31 - 10) << 3  # the window descriptor of RFC 8878, as --long=31 writes it
    skippable = b"\x50\x2a\x4d\x18\x02\0\0\0hi"
    data = skippable + frame + skippable + zstandard.compress(MORE) + skippable
    assert cli("vwap t.csv", t=data).numbers("vwap") == [2]
