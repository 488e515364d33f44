import random

import pytest

from tests.kernels.arrays import ints, rows, words


@pytest.mark.parametrize(("length", "stride"), [(0, 1), (1, 1), (500, 1), (500, 2)])
def test_pairs_are_numbered_as_they_first_appear(kernel, length, stride):
    rng = random.Random(1)
    values = [0, 1, 2**32, 2**63, 2**64 - 1, *(rng.getrandbits(64) for _ in range(5))]
    left, right = (rng.choices(values, k=length * stride) for _ in range(2))
    pairs = list(zip(left, right, strict=True))[::stride]
    distinct = list(dict.fromkeys(pairs))
    numbers, keys = rows([-1] * length), words([0] * 300)
    slots = rows([0] * 128)  # so crowded that probes collide and wrap around
    result = kernel.number_pairs(words(left), words(right), stride, 7, numbers, slots, keys, 0)
    assert result == (length, len(distinct))
    assert list(numbers) == [distinct.index(pair) for pair in pairs]
    expected = [word for pair in distinct for word in (*pair, 7 + pairs.index(pair))]
    assert list(keys[: len(expected)]) == expected


def test_numbering_stops_when_keys_are_full_and_goes_on_with_more_room(kernel):
    given, numbers = words([5, 6, 5, 7, 6]), rows([-1] * 5)
    slots, keys = rows([0] * 8), words([0] * 9)
    assert kernel.number_pairs(given, given, 1, 0, numbers, slots, keys[:6], 0) == (3, 2)
    assert kernel.number_pairs(given[3:], given[3:], 1, 3, numbers[3:], slots, keys, 2) == (2, 3)
    assert list(numbers) == [0, 1, 0, 2, 1]
    assert list(keys) == [5, 5, 0, 6, 6, 1, 7, 7, 3]


@pytest.mark.parametrize("length", [0, 200])
def test_codes_keep_their_numbers(kernel, length):
    codes = random.Random(2).choices(range(9), k=length)
    distinct = list(dict.fromkeys([4, *codes]))
    known, numbers, firsts = rows([-1] * 4 + [0] + [-1] * 4), rows([0] * length), rows([0] * 9)
    assert kernel.number_codes(rows(codes), 7, numbers, known, firsts, 1) == len(distinct)
    assert list(numbers) == [distinct.index(code) for code in codes]
    assert list(firsts[1 : len(distinct)]) == [7 + codes.index(code) for code in distinct[1:]]


def test_spans_widen(kernel):
    firsts, lasts = ints([5, 5, 5]), ints([6, 6, 6])
    kernel.widen_spans(rows([0, 1, 0, 0]), ints([9, 5, -2, 3]), firsts, lasts)
    assert (list(firsts), list(lasts)) == ([-2, 5, 5], [9, 6, 6])


def test_indexes_out_of_range_raise(compiled):
    one = words([1])
    with pytest.raises(IndexError):
        compiled.number_pairs(one, one, 1, 0, rows([0, 0]), rows([0] * 4), words([0] * 6), 0)
    for bad in (1, -1):
        with pytest.raises(IndexError):
            compiled.number_codes(rows([bad]), 0, rows([0]), rows([-1]), rows([0]), 0)
        with pytest.raises(IndexError):
            compiled.widen_spans(rows([bad]), ints([0]), ints([0]), ints([0]))


def test_rows_are_put_in_order_of_rank_and_ties_keep_theirs(kernel):
    ranks, order = [2, 0, 3, 2, 0], rows([-1] * 5)
    kernel.order_by_rank(rows(ranks), ints([0] * 5), order)
    assert list(order) == sorted(range(5), key=ranks.__getitem__)
