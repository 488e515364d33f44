# What the names of types.py mean when compiled.

cimport cython
from libc.math cimport NAN, copysign

ctypedef long long Int
ctypedef unsigned long long Word

ctypedef const unsigned char[::1] Bytes
ctypedef const int[::1] Rows
ctypedef const long long[::1] Ints
ctypedef const unsigned long long[::1] Words
ctypedef const double[::1] Floats

ctypedef unsigned char[::1] OutBytes
ctypedef int[::1] OutRows
ctypedef long long[::1] OutInts
ctypedef unsigned long long[::1] OutWords
ctypedef double[::1] OutFloats

cdef extern from *:
    const Word ALL_BITS "0xFFFFFFFFFFFFFFFFULL"
    const Word GOLDEN "0x9E3779B97F4A7C15ULL"
    const Word SILVER "0x6A09E667F3BCC909ULL"
