"""The arrays that kernels take, made without the engine."""

from array import array
from fractions import Fraction
from functools import partial

EARLIEST, LATEST = -(2**63), 2**63 - 1


def _array(form, values=()):
    return memoryview(array(form, values))


flags, rows, ints, words, floats = (partial(_array, form) for form in "BiqQd")


def bits(values):
    return words(floats(values).tobytes())


def records(count, width):
    return floats([0] * count * width).cast("B").cast("d", (count, width))


def unit_of(band):
    return Fraction(2) ** (40 * band - 810 - 52)


def signed(sums):
    """Pairs of words as the 128-bit integers that they are."""
    pairs = zip(sums[::2], sums[1::2], strict=True)
    return [low + (high << 64) - (high >> 63 << 128) for low, high in pairs]
