"""The types and constants of kernels, as Python sees them. types.pxi has their meaning in C.

In arrays of floats NaN stands for null, and in arrays of row numbers -1 stands for none.
"""

import math
from typing import TypeAlias

Int: TypeAlias = int  # 64 bits, signed
Word: TypeAlias = int  # 64 bits, unsigned: `& ALL_BITS` wraps it in Python as C does unasked

Bytes: TypeAlias = "memoryview[int]"
Rows: TypeAlias = "memoryview[int]"  # 32 bits, for the numbers of rows and groups
Ints: TypeAlias = "memoryview[int]"
Words: TypeAlias = "memoryview[int]"
Floats: TypeAlias = "memoryview[float]"

# Arrays that a kernel may write to.
OutBytes: TypeAlias = "memoryview[int]"
OutRows: TypeAlias = "memoryview[int]"
OutInts: TypeAlias = "memoryview[int]"
OutWords: TypeAlias = "memoryview[int]"
OutFloats: TypeAlias = "memoryview[float]"

ALL_BITS = 2**64 - 1
GOLDEN, SILVER = 0x9E3779B97F4A7C15, 0x6A09E667F3BCC909  # 2**64 over these ratios: keys scatter
NAN = math.nan
copysign = math.copysign
