"""The zones of times in Parquet and Arrow, where Polars would lose them."""

import os
from contextlib import suppress
from functools import cache

import polars as pl

from fincli.contract.clock import minutes_of_offset, zone_at_offset
from fincli.read.sources import remote

# Polars would panic at a zone such as +05:30, and at an INTERVAL column, even if neither is used.
os.environ.setdefault("POLARS_IGNORE_TIMEZONE_PARSE_ERROR", "1")
os.environ.setdefault("POLARS_IMPORT_INTERVAL_AS_STRUCT", "1")
pl.Config.reload_env_vars()


@cache
def _is_known(zone: str | None) -> bool:
    try:
        pl.Series([0]).cast(pl.Datetime("ns")).dt.replace_time_zone(zone).dt.to_string("%z")
    except pl.exceptions.PolarsError:
        return False
    return True


def odd_zones(schema: pl.Schema) -> dict[str, str]:
    """The columns whose zone Polars does not know, such as a fixed offset."""
    zones = {name: getattr(dtype, "time_zone", None) for name, dtype in schema.items()}
    return {name: z for name, z in zones.items() if z not in (None, "UTC") and not _is_known(z)}


def named_zone(offset: str) -> str | None:
    minutes = minutes_of_offset(offset)
    return None if minutes is None else zone_at_offset(minutes)


def with_named_zones(frame: pl.LazyFrame) -> pl.LazyFrame:
    schema = frame.collect_schema()
    changes = [
        pl.nth(schema.names().index(name)).dt.convert_time_zone(named_zone(zone) or "UTC")
        for name, zone in odd_zones(schema).items()
    ]
    return frame.with_columns(changes) if changes else frame


def with_zones(frame: pl.LazyFrame, zones: dict[str, str | None]) -> pl.LazyFrame:
    """Times as a table's schema declares them: instants in UTC, or times with no zone."""
    changes = [
        pl.nth(place).dt.replace_time_zone(zones[name])
        for place, (name, dtype) in enumerate(frame.collect_schema().items())
        if isinstance(dtype, pl.Datetime)
        and name in zones
        and (dtype.time_zone, zones[name]) in ((None, "UTC"), ("UTC", None))
    ]
    return frame.with_columns(changes) if changes else frame


def int96_columns(path: str, schema: pl.Schema) -> tuple[list[str], bool]:
    """Those of a Parquet file that state no zone, and whether Spark wrote them, and so in UTC."""
    naive = [name for name, dtype in schema.items() if dtype == pl.Datetime("ns")]
    with suppress(pl.exceptions.PolarsError):  # an object that is Arrow
        metadata = pl.read_parquet_metadata(path) if naive else {}
        is_of_spark = any(key.startswith("org.apache.spark.") for key in metadata)
        if naive and (is_of_spark or "ARROW:schema" not in metadata):  # which would tell the zone
            from pyarrow.parquet import read_metadata

            with remote.open_object(path) if remote.is_url(path) else open(path, "rb") as file:
                stored = {c.path for c in read_metadata(file).schema if c.physical_type == "INT96"}
            return [name for name in naive if name in stored], is_of_spark
    return [], False
