import random
from array import array

import pytest

TAGS = [55, 31, 58, 96]


def walked(kernel, text, room=1_000):
    kinds, places = bytearray(100), array("i", [0] * 100)
    kinds[96] = kernel.DATA_TAG
    for place, tag in enumerate(TAGS, kernel.FIRST_TAG_SPAN):
        places[tag] = place
    width, walk = kernel.FIRST_TAG_SPAN + len(TAGS), array("q", [0] * kernel.WALK_FIELDS)
    starts, ends = (memoryview(array("i", [7] * width * (room + 1))) for _ in range(2))
    at = kernel.find_values(text, kinds, places, array("i", [7] * 2 * width), starts, ends, walk)
    count, columns = walk[kernel.KEPT_MESSAGES], []
    for first in (places[tag] * (room + 1) for tag in TAGS):
        offsets = ends[first:]
        values, valid = bytearray(offsets[count]), bytearray(count // 8 + 1)
        kernel.copy_values(text, starts[first:][:count], offsets, values, valid)
        cells = (bytes(values[offsets[n] : offsets[n + 1]]) for n in range(count))
        columns.append(
            [cell if valid[n // 8] >> n % 8 & 1 else None for n, cell in enumerate(cells)]
        )
    return list(zip(*columns, strict=True)), walk, at


def drawn(rng, mark):
    """A message, and the values of TAGS in it."""
    data = bytes(rng.choices(b"\x00\xff\n=31" + mark[:1] * (len(mark) == 1), k=rng.randrange(1, 9)))
    values = [b"ACME", b"%d" % rng.randrange(999), rng.choice([b"a=b", b"one\ntwo"]), data]
    values = [value if rng.random() < 0.7 else None for value in values]
    fields = [[b"%d=%s" % pair] for pair in zip(TAGS, values, strict=True) if pair[1]]
    if values[-1]:
        fields[-1].insert(0, b"95=%d" % len(data))
    rng.shuffle(fields)
    parts = [
        b"8=FIX.4.4",
        b"9=1",
        b"35=8",
        *(part for field in fields for part in field),
        b"10=000",
        b"",
    ]
    return mark.join(parts), tuple(values)


@pytest.mark.parametrize("mark", [b"\x01", b"|", b"^A"])
@pytest.mark.parametrize("count", [0, 1, 40])
def test_each_message_gives_its_values(kernel, mark, count):
    rng = random.Random(count)
    messages = [drawn(rng, mark) for _ in range(count)]
    text = b"".join(
        rng.choice([b"", b"\n", b"\r\n9:30, in: "]) + message for message, _ in messages
    )
    rows, walk, at = walked(kernel, text)
    assert (rows, walk[kernel.CUT_MESSAGES], at) == ([row for _, row in messages], 0, len(text))


@pytest.mark.parametrize("between", [b"", b"\n"])
def test_a_message_cut_anywhere_spoils_no_other(kernel, between):
    whole = b"8=FIX.4.4|9=29|35=8|55=A|58=a b|95=2|96=xy|31=7|10=000|"
    for end in range(len(b"8=FIX.4.4|"), len(whole) - 1):
        rows, walk, _ = walked(kernel, whole[:end] + between + whole, room=2)
        if whole[:end].endswith(b"10=00") and not between:  # the next message's 8 is no third digit
            assert walk[kernel.CUT_MESSAGES] == 1
        else:
            assert (rows, walk[kernel.CUT_MESSAGES]) == ([(b"A", b"7", b"a b", b"xy")], 1), end


def test_the_walk_pauses_when_its_records_are_full(kernel):
    message = b"8=FIX.4.4|35=D|55=A|10=000|\n"
    rows, _, at = walked(kernel, message * 3, room=2)
    assert (len(rows), at) == (2, 2 * len(message))


def test_indexes_out_of_range_raise(compiled):
    with pytest.raises(IndexError):
        compiled.copy_values(
            b"abc", array("i", [2]), array("i", [0, 5]), bytearray(5), bytearray(1)
        )
