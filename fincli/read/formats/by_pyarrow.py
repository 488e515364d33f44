"""Arrow and Parquet that are sound, but beyond Polars. They are copied to scratch as plain Arrow.

Polars panics aloud at some of them, so they have to be known before it sees them.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from typing import IO, Any

import pyarrow as pa

from fincli.errors import DataError, first_line
from fincli.read.sources.files import Scratch

_RARE_ENCODINGS = {"DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"}  # for values of fixed length
_ROWS = 2**16


@contextmanager
def _named_errors(name: str) -> Iterator[None]:
    try:
        yield
    except pa.ArrowNotImplementedError as error:
        raise DataError(
            f"{name} uses a feature that fincli can't read ({first_line(error)}). "
            "Write it again with plain types and encodings."
        ) from None
    except (pa.ArrowException, UnicodeDecodeError) as error:
        raise OSError(str(error)) from None


def is_stream_of_polars(path: str) -> bool:
    """Whether it has a type that only Polars knows, as its integers of 128 bits are."""
    try:
        pa.ipc.open_stream(pa.memory_map(path))
    except (pa.ArrowException, OSError) as error:
        return isinstance(error, pa.ArrowNotImplementedError)
    return False


def arrow_suits_polars(name: str, source: str | IO[bytes]) -> bool:
    with _named_errors(name), suppress(pa.ArrowNotImplementedError):
        reader = pa.ipc.open_file(pa.memory_map(source) if isinstance(source, str) else source)
        if reader.num_record_batches and _has(reader.schema.types, pa.types.is_dictionary):
            reader.get_batch(0)  # which reads all dictionaries
        return not (reader.stats.num_dictionary_deltas or _has(reader.schema.types, _is_rare))
    return True  # a type that only Polars knows


def parquet_suits_polars(name: str, source: str | IO[bytes]) -> bool:
    from pyarrow.parquet import read_metadata

    with _named_errors(name), suppress(pa.ArrowNotImplementedError):
        footer = read_metadata(source)
        columns = enumerate(footer.schema)
        fixed = [n for n, column in columns if column.physical_type == "FIXED_LEN_BYTE_ARRAY"]
        groups = map(footer.row_group, range(footer.num_row_groups))
        encodings = {code for group in groups for n in fixed for code in group.column(n).encodings}
        types = footer.schema.to_arrow_schema().types
        return not (encodings & _RARE_ENCODINGS or _has(types, _is_rare))
    return True


def plain_copy(name: str, path: str, scratch: Scratch) -> str:
    """The path of an Arrow file with the same rows."""
    with _named_errors(name), pa.memory_map(path) as source, scratch.new_file() as copy:
        batches = (
            pa.record_batch([_plain(column) for column in batch.columns], batch.schema.names)
            for batch in _batches(source)
        )
        first = next(batches)
        with pa.ipc.new_file(copy, first.schema) as writer:
            for batch in chain([first], batches):
                if batch.schema != first.schema:
                    raise DataError(
                        f"{name} holds several Arrow streams whose columns differ. "
                        "Give each stream as a file of its own."
                    )
                writer.write_batch(batch)
    return copy.name


def _batches(source: Any) -> Iterator[Any]:
    """An empty batch comes first, so that a file with no rows still has its columns."""
    head = source.read_at(6, 0)
    if head.startswith(b"PAR1"):
        from pyarrow.parquet import ParquetFile

        file = ParquetFile(source)
        yield _empty(file.schema_arrow)
        yield from file.iter_batches(_ROWS)
    elif head == b"ARROW1":
        reader = pa.ipc.open_file(source)
        yield _empty(reader.schema)
        yield from map(reader.get_batch, range(reader.num_record_batches))
    else:
        source.seek(0)
        while source.tell() < source.size():  # one stream may follow another
            stream = pa.ipc.open_stream(source)
            yield _empty(stream.schema)
            yield from stream


def _empty(schema: Any) -> Any:
    return pa.record_batch([pa.nulls(0, kind) for kind in schema.types], schema.names)


def _is_rare(kind: Any) -> bool:
    types = pa.types
    return bool(
        types.is_run_end_encoded(kind)
        or types.is_union(kind)
        or types.is_list_view(kind)
        or types.is_large_list_view(kind)
        or types.is_decimal256(kind)
        or (types.is_decimal(kind) and not 0 <= kind.scale <= kind.precision)
    )


def _has(kinds: list[Any], test: Any) -> bool:
    """Whether any of the types, or any type within them, passes the test."""
    return any(test(kind) or _has(_inner(kind), test) for kind in kinds)


def _inner(kind: Any) -> list[Any]:
    if isinstance(kind, pa.BaseExtensionType):
        return [kind.storage_type]
    if pa.types.is_dictionary(kind):
        return [kind.value_type]
    return [kind.field(n).type for n in range(kind.num_fields)]


def _plain(column: Any) -> Any:
    """The same values with no dictionary and no rare type."""
    kind, types = column.type, pa.types
    if isinstance(kind, pa.BaseExtensionType):
        return _plain(column.storage)
    if not _has([kind], lambda inner: _is_rare(inner) or types.is_dictionary(inner)):
        return column
    import pyarrow.compute as pc

    if types.is_dictionary(kind):
        values = column.dictionary
        is_view = types.is_string_view(values.type)  # of which nothing can be taken
        return _plain(values.cast(pa.large_string()) if is_view else values).take(column.indices)
    if types.is_run_end_encoded(kind):
        runs = pa.RunEndEncodedArray.from_arrays(
            column.run_ends, pa.array(range(len(column.values)), pa.int64())
        )
        return _plain(column.values).take(pc.run_end_decode(runs.slice(column.offset, len(column))))
    if types.is_decimal(kind):
        if 0 <= kind.scale <= kind.precision <= 38:
            return column.cast(pa.decimal128(kind.precision, kind.scale))
        # As text, which keeps every digit, but for the zeros that end a fraction.
        return pc.replace_substring_regex(column.cast(pa.string()), r"(\.\d*[1-9])0+$|\.0+$", r"\1")
    if types.is_struct(kind):
        fields = [_plain(field) for field in column.flatten()]
        return pa.StructArray.from_arrays(fields, [f.name for f in kind], mask=column.is_null())
    if types.is_union(kind) or types.is_map(kind):
        texts = [None if value is None else str(value) for value in column.to_pylist()]
        return pa.array(texts, pa.large_string())
    lengths = pc.list_value_length(column).fill_null(0).cast(pa.int64())
    offsets = pa.concat_arrays([pa.array([0], pa.int64()), pc.cumulative_sum(lengths)])
    return pa.LargeListArray.from_arrays(offsets, _plain(column.flatten()), mask=column.is_null())
