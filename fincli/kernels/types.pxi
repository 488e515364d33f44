# What the names of types.py mean when compiled.

cimport cython
from cpython.buffer cimport PyBUF_INDIRECT, PyBUF_WRITABLE
from cpython.bytearray cimport PyByteArray_FromStringAndSize
from cython cimport view
from libc.math cimport NAN, copysign
from libc.string cimport memcpy

ctypedef long long Int
ctypedef unsigned long long Word

ctypedef const unsigned char[::1] Bytes
ctypedef const int[::1] Rows
ctypedef const long long[::1] Ints
ctypedef const unsigned long long[::1] Words
ctypedef const double[::1] Floats
ctypedef const unsigned long long[::view.indirect, ::1] Columns

ctypedef unsigned char[::1] OutBytes
ctypedef int[::1] OutRows
ctypedef long long[::1] OutInts
ctypedef unsigned long long[::1] OutWords
ctypedef double[::1] OutFloats
ctypedef double[:, ::1] OutRecords

cdef extern from *:
    const Word ALL_BITS "0xFFFFFFFFFFFFFFFFULL"
    const Word GOLDEN "0x9E3779B97F4A7C15ULL"
    const Word SILVER "0x6A09E667F3BCC909ULL"

cdef extern from *:
    """
    #ifndef __GNUC__
    #define __builtin_prefetch(address) ((void)0)
    #endif
    """
    void __builtin_prefetch(const void* address) noexcept nogil


cdef inline void prefetch(OutFloats values, Word at) noexcept nogil:
    with cython.boundscheck(False):  # it reads nothing, so no address can fault
        __builtin_prefetch(&values[at])


cdef inline Word bits_of(double value) noexcept nogil:
    cdef Word bits
    memcpy(&bits, &value, 8)
    return bits


cdef inline double float_of(Word bits) noexcept nogil:
    cdef double value
    memcpy(&value, &bits, 8)
    return value


def unset_bytes(Py_ssize_t length):
    return PyByteArray_FromStringAndSize(NULL, length)


cdef class side_by_side:
    """A buffer of two dimensions, whose first holds pointers (the suboffsets of PEP 3118)."""

    cdef list columns
    cdef bytearray pointers
    cdef Py_ssize_t shape[2]
    cdef Py_ssize_t strides[2]
    cdef Py_ssize_t suboffsets[2]

    def __init__(self, columns):
        self.columns = [memoryview(column) for column in columns]
        self.pointers = bytearray(len(self.columns) * sizeof(void*))
        self.shape = [len(self.columns), min(map(len, self.columns), default=0)]
        self.strides, self.suboffsets = [sizeof(void*), sizeof(Word)], [0, -1]
        cdef const Word** pointers = <const Word**><char*>self.pointers
        cdef Words column
        for nth, column in enumerate(self.columns):
            pointers[nth] = &column[0] if len(column) else NULL

    def __getbuffer__(self, Py_buffer* buffer, int flags):
        if flags & PyBUF_INDIRECT != PyBUF_INDIRECT or flags & PyBUF_WRITABLE:
            raise BufferError("the columns lie apart, and may only be read")
        buffer.obj, buffer.buf, buffer.internal = self, <char*>self.pointers, NULL
        buffer.format, buffer.itemsize, buffer.ndim, buffer.readonly = "Q", sizeof(Word), 2, True
        buffer.len = self.shape[0] * self.shape[1] * sizeof(Word)
        buffer.shape, buffer.strides, buffer.suboffsets = self.shape, self.strides, self.suboffsets
