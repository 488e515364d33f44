import random
from datetime import UTC, datetime, timedelta

import pytest

from tests.kernels.arrays import flags, ints, words

GOOD = "2024-03-04T09:30:00"


def parse(kernel, texts, zoned=False):
    """The times of the rows done."""
    data, views = b"", []
    for text in map(str.encode, texts):
        views += [len(text) | int.from_bytes(text[:4], "little") << 32, len(data) << 32]
        data += text
    times, whole = ints([0] * len(texts)), words(data[: len(data) // 8 * 8])
    return list(times[: kernel.parse_iso(words(views), 0, flags(data), whole, zoned, times)])


def ns_of(text, fraction=""):
    time = datetime.fromisoformat(text)
    since = time.replace(tzinfo=time.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    return since // timedelta(seconds=1) * 10**9 + int(fraction.ljust(9, "0"))


@pytest.mark.parametrize("zones", [[""], ["Z", "+01", "-0330", "+05:45", "-18:00", "+18:00"]])
def test_times_agree_with_datetime(kernel, zones):
    rng, texts, expected = random.Random(1), [], []
    for _ in range(200):
        minute = datetime(1800, 1, 1) + timedelta(minutes=rng.randrange(361 * 525_600))
        mark = rng.choice("T ")
        for second in rng.sample(range(60), 3):  # rows of one minute take a short cut
            stamp, zone = minute.replace(second=second).isoformat(mark), rng.choice(zones)
            fraction = "".join(rng.choices("0123456789", k=rng.randrange(10)))
            texts.append(stamp + "." * bool(fraction) + fraction + zone)
            expected.append(ns_of(stamp + zone, fraction))
    assert parse(kernel, texts, zones != [""]) == expected


@pytest.mark.parametrize("year", [1799, 1800, 1900, 1970, 2000, 2023, 2024, 2100, 2161, 2162, 2262])
def test_the_ends_of_months_and_of_the_range_of_years(kernel, year):
    for month in range(14):
        for day in (0, 1, 28, 29, 30, 31, 32):
            text = f"{year}-{month:02}-{day:02}T23:59:59"
            try:
                expected = [ns_of(text, "9" * 9)] if 1800 <= year <= 2161 else []
            except ValueError:
                expected = []
            assert parse(kernel, [text + ".999999999"]) == expected, text


def test_reading_stops_before_malformed_text(kernel):
    naive = [GOOD[:n] + wrong + GOOD[n + 1 :] for n in range(19) for wrong in "/;x\0é"]
    naive += [GOOD[:n] for n in range(1, 19)] + ["\0" * 16 + ":00"]
    naive += [GOOD[:11] + clock for clock in ("24:00:00", "09:60:00", "09:30:60")]
    naive += [GOOD + end for end in (".", ".x", ".1x", ",5", " ", "0", ".1234567891", "Z", "+01")]
    ends = [
        "",
        "z",
        "ZZ",
        ".Z",
        "+",
        "+1",
        "+1:00",
        "+01:0",
        "+01-00",
        "+01:60",
        "+18:01",
        " 01:00",
    ]
    for zone, texts in [("", naive), ("Z", [GOOD + end for end in ends])]:
        for text in texts:
            for after in ([], [GOOD + zone]):  # the end of a buffer is read another way
                assert parse(kernel, [GOOD + zone, text, *after], bool(zone)) == [ns_of(GOOD)], text


def test_empty_input_and_empty_texts(kernel):
    assert parse(kernel, []) == []
    assert parse(kernel, ["", GOOD, ""]) == [0, ns_of(GOOD), 0]


def test_reading_stops_before_a_text_in_another_buffer(kernel):
    views, times = words([19, 1, 19, 2]), ints([0, 0])
    assert kernel.parse_iso(views, 1, flags(GOOD.encode()), words(), 0, times) == 1
    assert list(times) == [ns_of(GOOD), 0]


@pytest.mark.parametrize("views", [[19, 19 << 32], [19, 2**31 << 32], [25, 0], [19]])
def test_indexes_out_of_range_raise(compiled, views):
    with pytest.raises(IndexError):
        compiled.parse_iso(words(views), 0, flags(GOOD.encode()), words(), 0, ints([0]))
