"""The best price of several venues, after each venue's quote."""

import cython

from fincli.kernels.types import Floats, Int, Ints, OutFloats, OutRows, Rows, Word


def best_of_venues(
    symbols: Rows,
    venues: Rows,
    days: Ints,
    prices: Floats,
    sizes: Floats,
    sign: float,
    first_venue: OutRows,
    next_venue: OutRows,
    latest: OutRows,
    best_prices: OutFloats,
    best_sizes: OutFloats,
) -> None:
    """The highest `sign` x price among the symbol's venues' last rows of that day, and its size.

    Each symbol's venues have numbers of their own. The arrays by symbol and by venue come as -1.
    """
    with cython.nogil:
        for row in range(len(symbols)):
            quoting: Word = venues[row]
            if latest[quoting] < 0:
                next_venue[quoting], first_venue[symbols[row]] = first_venue[symbols[row]], quoting
            latest[quoting] = row
            best: float = prices[row]
            size: float = 0.0
            venue: Int = first_venue[symbols[row]]
            while venue >= 0:
                quote: Word = latest[venue]
                if days[quote] == days[row] and prices[quote] == prices[quote]:
                    if best != best or sign * prices[quote] > sign * best:
                        best, size = prices[quote], 0.0
                    if prices[quote] == best:
                        size += sizes[quote]
                venue = next_venue[venue]
            best_prices[row], best_sizes[row] = best, size if best == best else best
