from math import nan

import pytest

from fincli.engine.decimals import SCALES
from fincli.kernels import events as ev
from tests.kernels.arrays import flags, floats, ints, rows, words


def replay(kernel, events, table, eras, book=0):
    """Events are (action, id, side, price, size). Gives what leaves and joins, and the counts."""
    actions, ids, sides, prices, sizes = zip(*events, strict=True)
    zeros, counts = [0] * len(events), ints([0] * 3)
    given = rows([book] * len(events)), flags(zeros), flags(zeros), words(ids)
    joins = flags(actions), flags(sides), floats(prices), floats(sizes)
    left = flags(zeros), floats(zeros), floats(zeros)
    state = eras, table, table.cast("B").cast("d"), 5, SCALES, counts
    kernel.replay_orders(*given, *joins, *left, *state)
    leaving = [row if row[2] else None for row in zip(*left, strict=True)]
    joining = [row[1:] if row[0] == ev.JOIN_LEVEL else None for row in zip(*joins, strict=True)]
    return list(zip(leaving, joining, strict=True)), list(counts)


def test_each_event_becomes_what_leaves_and_what_joins(kernel):
    events = [
        (ev.ADD_ORDER, 2**64 - 1, 1, 10, 0.3),
        (ev.REDUCE_ORDER, 2**64 - 1, 2, nan, 0.1),
        (ev.MODIFY_ORDER, 2**64 - 1, 2, 11, nan),
        (ev.REDUCE_ORDER, 8, 2, nan, nan),
    ]
    changes, counts = replay(kernel, events, words([0] * 16), ints([0]))
    first, second, third = (1, 10, 0.3), (1, 10, 0.2), (1, 11, 0.2)
    assert changes == [(None, first), (first, second), (second, third), (None, None)]
    assert counts == [1, 1, 0]


def test_only_resting_orders_move_to_a_new_table(kernel):
    old, new, eras = words([0] * 32), words([0] * 16), ints([0])
    adds = [(ev.ADD_ORDER, order, 0, 10, order) for order in (1, 2, 3)]
    cancels = [(ev.REDUCE_ORDER, order, 2, nan, nan) for order in (1, 2, 3)]
    replay(kernel, [adds[0], (ev.CLEAR_BOOK, 0, 2, 0, 0), *adds[1:], cancels[1]], old, eras)
    assert kernel.move_orders(old, eras, 5, new) == 1
    assert [left for left, _ in replay(kernel, cancels, new, eras)[0]] == [None, None, (0, 10, 3)]


def test_only_equal_texts_have_equal_fingerprints(kernel):
    texts, prints = [b"ab", b"ba", b"", b"\0", b"ab"], words([0] * 5)
    kernel.fingerprint(flags(b"".join(texts)), ints(map(len, texts)), prints)
    assert (len(set(prints)), prints[0]) == (4, prints[4])


@pytest.mark.parametrize(("book", "slots"), [(1, 4), (-1, 4), (0, 0)])
def test_indexes_out_of_range_raise(compiled, book, slots):
    with pytest.raises(IndexError):
        replay(compiled, [(ev.ADD_ORDER, 1, 0, 10, 1)], words([0] * 4 * slots), ints([0]), book)
