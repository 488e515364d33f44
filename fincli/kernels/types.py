"""The types and primitives of kernels, as Python sees them. types.pxi has their meaning in C.

In arrays of floats NaN stands for null, and in arrays of row numbers -1 stands for none.
"""

import math
import struct
from collections.abc import Iterable, Sequence
from typing import TypeAlias

Int: TypeAlias = int  # 64 bits, signed
Word: TypeAlias = int  # 64 bits, unsigned: `& ALL_BITS` wraps it in Python as C does unasked

Bytes: TypeAlias = "memoryview[int]"
Rows: TypeAlias = "memoryview[int]"  # 32 bits, for the numbers of rows and groups
Ints: TypeAlias = "memoryview[int]"
Words: TypeAlias = "memoryview[int]"
Floats: TypeAlias = "memoryview[float]"
Columns: TypeAlias = Sequence[Words]  # of one length, and put `side_by_side`

# Arrays that a kernel may write to.
OutBytes: TypeAlias = "memoryview[int]"
OutRows: TypeAlias = "memoryview[int]"
OutInts: TypeAlias = "memoryview[int]"
OutWords: TypeAlias = "memoryview[int]"
OutFloats: TypeAlias = "memoryview[float]"
OutRecords: TypeAlias = "memoryview[float]"  # of two dimensions: fewer checks than offsets need

ALL_BITS = 2**64 - 1
GOLDEN, SILVER = 0x9E3779B97F4A7C15, 0x6A09E667F3BCC909  # 2**64 over these ratios: keys scatter
NAN = math.nan
copysign = math.copysign
_FLOAT, _WORD = struct.Struct("d"), struct.Struct("Q")


def bits_of(value: float) -> Word:
    bits: Word = _WORD.unpack(_FLOAT.pack(value))[0]
    return bits


def float_of(bits: Word) -> float:
    value: float = _FLOAT.unpack(_WORD.pack(bits))[0]
    return value


def prefetch(values: OutFloats, at: Word) -> None:
    """When compiled, asks the processor to bring a value into its cache, and does not wait."""


def unset_bytes(length: int) -> bytearray:
    """When compiled they hold anything, which spares a pass to clear them."""
    return bytearray(length)


def side_by_side(columns: Iterable[Words]) -> Columns:
    """Any number of arrays as one argument, without copying them."""
    return list(columns)
