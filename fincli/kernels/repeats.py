"""Finding the rows that came before, among the last so many."""

import cython

from fincli.kernels.ladder import scramble
from fincli.kernels.types import (
    ALL_BITS,
    GOLDEN,
    SILVER,
    Int,
    Ints,
    OutBytes,
    OutInts,
    OutWords,
    Rows,
    Word,
    Words,
)

PRINTS_WRITTEN, PRINTS_INDEXED = range(2)


def fingerprint_rows(
    groups: Rows,
    seeds: Words,
    ids: Ints,
    times: Words,
    prices: Words,
    sizes: Words,
    highest: OutInts,
    prints: OutWords,
    are_new: OutBytes,
) -> None:
    """64 bits for each row; 0 where its id is. An id above its group's `highest` is surely new."""
    with cython.nogil:
        for row in range(len(groups)):
            group: Word = groups[row]
            row_id: Int = ids[row]
            mixed: Word = (seeds[group] + row_id) * GOLDEN & ALL_BITS
            mixed = ((mixed ^ mixed >> 32) + times[row]) * SILVER & ALL_BITS
            mixed = ((mixed ^ mixed >> 32) + prices[row]) * GOLDEN & ALL_BITS
            prints[row] = scramble((mixed ^ mixed >> 32) + sizes[row] & ALL_BITS) if row_id else 0
            are_new[row] = row_id > highest[group]
            highest[group] = max(row_id, highest[group])


def find_repeats(
    prints: Words,
    are_new: OutBytes,
    rarity: Word,
    counts: OutInts,
    ring: OutWords,
    heads: OutInts,
    links: OutInts,
) -> Int:
    """Leave 0 in `are_new` only for the prints that the `ring` holds, and give their count.

    Prints with any top bit of `rarity` are passed over. The ring's length is a power of 2. Its
    hash chains, of places counted from 1, are brought up to date only for a print that may repeat.
    """
    mask: Word = len(ring) - 1
    written: Int = counts[PRINTS_WRITTEN]
    indexed: Int = counts[PRINTS_INDEXED]
    repeats: Int = 0
    with cython.nogil:
        for row in range(len(prints)):
            row_print: Word = prints[row]
            if row_print >> 56 & rarity or not row_print:
                are_new[row] = 1
                continue
            if not are_new[row]:
                oldest: Int = max(0, written - len(ring))
                for place in range(max(indexed, oldest), written):
                    chain: Word = ring[place & mask] & mask
                    links[place & mask], heads[chain] = heads[chain], place + 1
                indexed = written
                nth: Int = heads[row_print & mask]
                while nth > oldest and ring[nth - 1 & mask] != row_print:
                    nth = links[nth - 1 & mask]
                if nth > oldest:
                    repeats += 1
                    continue
            are_new[row], ring[written & mask] = 1, row_print
            written += 1
    counts[PRINTS_WRITTEN], counts[PRINTS_INDEXED] = written, indexed
    return repeats
