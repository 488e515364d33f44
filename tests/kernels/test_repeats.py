import random

import pytest

from tests.kernels.arrays import EARLIEST, flags, ints, rows, words


@pytest.mark.parametrize("room", [1, 8, 256])
def test_a_print_repeats_while_the_ring_holds_it(kernel, room):
    rng, held = random.Random(room), []
    memory = ints([0, 0]), words([0] * room), ints([0] * room), ints([0] * room)
    for _ in range(5):
        prints, expected = [rng.randrange(40) for _ in range(30)], []
        for own in prints:
            expected.append(not own or own not in held[-room:])
            held += [own] if own and expected[-1] else []
        are_new = flags([0] * 30)
        assert kernel.find_repeats(words(prints), are_new, 0, *memory) == expected.count(False)
        assert list(are_new) == expected


def test_prints_differ_with_any_term_and_rising_ids_are_new(kernel):
    terms = [(0, 5, 1, 1, 1), (0, 5, 1, 1, 1), (1, 5, 1, 1, 1), (0, 6, 1, 1, 1)]
    terms += [(0, 5, 2, 1, 1), (0, 5, 1, 2, 1), (0, 5, 1, 1, 2), (0, 0, 1, 1, 1)]
    groups, ids, *others = zip(*terms, strict=True)
    prints, are_new = words([1] * 8), flags([0] * 8)
    found = ints([EARLIEST] * 2), prints, are_new
    kernel.fingerprint_rows(
        rows(groups), words([77, 2**40]), ints(ids), *map(words, others), *found
    )
    assert (prints[0] == prints[1], len(set(prints)), prints[7]) == (True, 7, 0)
    assert list(are_new) == [1, 0, 1, 1, 0, 0, 0, 0]
