"""The arrays that kernels take, made without the engine."""

from array import array
from functools import partial

EARLIEST, LATEST = -(2**63), 2**63 - 1


def _array(form, values=()):
    return memoryview(array(form, values))


flags, rows, ints, words, floats = (partial(_array, form) for form in "BiqQd")


def bits(values):
    return words(floats(values).tobytes())
