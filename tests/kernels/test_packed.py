import random
import struct

import pytest

from fincli.engine.buffers import zeros

LEAST, MOST = memoryview(bytes([1] * 256)), memoryview(bytes([3] * 256))


@pytest.mark.parametrize("tail", [b"", b"\2", b"\2\7abc", b"\0\7ab", b"\4\7" + bytes(14)])
def test_records_are_found_up_to_one_that_is_cut_or_of_the_wrong_length(kernel, tail):
    starts, counts = zeros(9, "i"), zeros(256, "q")
    data = memoryview(b"\1\7ab\2\11abcdef\1\7ab" + tail)
    assert kernel.find_records(data, LEAST, MOST, starts, counts) == 16
    assert (list(starts[:3]), counts[7], counts[9], sum(counts)) == ([0, 4, 12], 2, 1, 3)


@pytest.mark.parametrize("code", "BHIiq")
def test_fields_are_those_of_struct(kernel, code):
    data = b"\xff" * 9 + bytes(7) + b"\x80" + random.Random(1).randbytes(99)
    starts, out = memoryview(struct.pack("99i", *range(99))).cast("i"), zeros(99, "q")
    field = (1, struct.calcsize(code), int(code.islower()))
    kernel.read_field(memoryview(data), starts, *field, out)
    assert list(out) == [struct.unpack_from(f"<{code}", data, at + 1)[0] for at in range(99)]
    with pytest.raises(IndexError):
        kernel.read_field(memoryview(data[:50]), starts, *field, out)
