import math

import pytest

from fincli.kernels.types import unset_bytes
from tests.kernels.arrays import words


def test_unset_bytes_may_be_written_to():
    data = unset_bytes(3)
    data[:] = b"abc"
    assert data == b"abc"


def test_floats_and_their_bits(interpreted):
    assert interpreted.bits_of(-2.0) == 0xC000_0000_0000_0000
    assert interpreted.float_of(0x7FF0_0000_0000_0000) == math.inf


def test_columns_side_by_side_are_not_copied_and_end_with_the_shortest(compiled):
    first, second = words([1, 2, 3]), words([4, 5])
    table = memoryview(compiled.side_by_side([first, second]))
    first[1] = 7
    assert table.tolist() == [[1, 7], [4, 5]]


def test_only_words_go_side_by_side(compiled):
    with pytest.raises(ValueError, match="mismatch"):
        compiled.side_by_side([memoryview(b"12345678")])
