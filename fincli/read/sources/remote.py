"""Files in object stores, through Polars' own support and its usual credentials."""

import re
from typing import IO

import polars as pl

from fincli.errors import DataError, first_line


def is_url(location: str) -> bool:
    return bool(re.match(r"(s3a?|gs|gcs|az|abfss?)://", location))


def _unreachable(url: str, error: Exception) -> DataError:
    return DataError(
        f"{url} can't be read ({first_line(error)}). Check the URL, and the credentials and "
        "endpoint in the environment (AWS_ACCESS_KEY_ID, AWS_ENDPOINT_URL, ...)."
    )


def expand(url: str) -> list[str]:
    # Polars has no public way to list objects without reading them.
    from polars.io._expand_paths import _expand_paths

    try:
        return _expand_paths(url, hidden_file_prefix=[".", "_"]).collect()["path"].to_list()
    except (OSError, pl.exceptions.PolarsError) as error:
        raise _unreachable(url, error) from None


def columnar(url: str) -> pl.LazyFrame | None:
    """The object as Parquet or Arrow, read in place; None if it is neither."""
    for scan in (pl.scan_parquet, pl.scan_ipc):
        try:
            frame = scan(url, glob=False, hive_partitioning=False)
            frame.collect_schema()
        except OSError as error:
            raise _unreachable(url, error) from None
        except pl.exceptions.PolarsError:
            continue
        return frame
    return None


def download_text(url: str, target: IO[bytes]) -> None:
    try:
        pl.scan_lines(url, glob=False).sink_csv(
            target, include_header=False, quote_style="never", engine="streaming"
        )
    except (OSError, pl.exceptions.PolarsError) as error:
        raise DataError(
            f"{url} is not Parquet, Arrow or UTF-8 text (plain, gz or zst): {first_line(error)}. "
            "Download it and give the copy."
        ) from None
