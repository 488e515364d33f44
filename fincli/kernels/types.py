"""The types and constants of kernels, as Python sees them. types.pxi has their meaning in C.

In arrays of floats NaN stands for null, and in arrays of row numbers -1 stands for none.
"""

import math
from typing import TypeAlias

Int: TypeAlias = int  # 64 bits, signed
Word: TypeAlias = int  # 64 bits, unsigned: `& ALL_BITS` wraps it in Python as C does unasked

Bytes: TypeAlias = "memoryview[int]"
Ints: TypeAlias = "memoryview[int]"
Words: TypeAlias = "memoryview[int]"
Floats: TypeAlias = "memoryview[float]"

# Arrays that a kernel may write to.
OutBytes: TypeAlias = "memoryview[int]"
OutInts: TypeAlias = "memoryview[int]"
OutWords: TypeAlias = "memoryview[int]"
OutFloats: TypeAlias = "memoryview[float]"

ALL_BITS = 2**64 - 1
GOLDEN = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio, which scatters keys well
NAN = math.nan
copysign = math.copysign
