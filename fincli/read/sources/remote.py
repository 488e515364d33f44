"""Files in object stores, listed and scanned by Polars, or copied byte for byte by Arrow."""

import glob
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import IO, Any, cast

import polars as pl

from fincli.errors import DataError, first_line
from fincli.read.sources import names

_REQUEST_BYTES = 2**24


def is_url(location: str) -> bool:
    return bool(re.match(r"(s3a?|gs|gcs|az|abfss?)://", location))


def _unreachable(url: str, error: Exception) -> DataError:
    return DataError(
        f"{url} can't be read ({first_line(error)}). Check the URL, and the credentials and "
        "endpoint in the environment (AWS_ACCESS_KEY_ID, AWS_ENDPOINT_URL, ...)."
    )


def _objects(pattern: str) -> list[str]:
    # Polars has no public way to list objects, and only its own way finds the credentials
    # with which it will read them, in every store. The S3 test pins what we rely on.
    from polars.io._expand_paths import _expand_paths

    try:
        return _expand_paths(pattern).collect()["path"].to_list()
    except (OSError, pl.exceptions.PolarsError) as error:
        if not (pattern.startswith("s3") and "empty path segment" in str(error)):
            raise
    root = names.split_glob(pattern)[0]
    bucket, _, prefix = root.partition("://")[2].partition("/")
    pages = _s3_client(root).get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix)
    keys = (own["Key"] for page in pages for own in page.get("Contents", ()) if own["Size"])
    return [root + key.removeprefix(prefix) for key in keys]


def _has_empty_part(url: str) -> bool:
    return url.startswith("s3") and "//" in url.partition("://")[2]


def _s3_client(url: str) -> Any:
    """Neither Polars nor Arrow takes a key with // in it."""
    try:
        from botocore.session import Session
    except ImportError:
        raise DataError(
            f"{url} has a key with // in it. To read it, run: pip install 'fincli-analytics[s3]'"
        ) from None
    endpoint = _endpoint()
    return Session().create_client("s3", _variable("REGION"), endpoint_url=endpoint)


def holder(location: str) -> Callable[[str, str], bool]:
    """Tells whether a prefix at, above or below a location has an object that fits a pattern."""
    root = names.split_glob(location if glob.has_magic(location) else f"{location.rstrip('/')}/")[0]
    marks = [key for key in _objects_if_listed(f"{root}**/*") if not key.endswith(".parquet")]

    def holds(folder: str, pattern: str) -> bool:
        if not f"{folder}/".startswith(root):
            return bool(_objects_if_listed(f"{folder}/{pattern}"))
        return any(fnmatchcase(key, f"{glob.escape(folder)}/{pattern}") for key in marks)

    return holds


def storage_options(url: str) -> dict[str, str] | None:
    """For deltalake, which takes the rest from the environment."""
    is_plain = (_endpoint() or "").startswith("http:")
    return {"allow_http": "true"} if is_plain and is_url(url) else None


def _objects_if_listed(pattern: str) -> list[str]:
    """One may be allowed to read an object, and not to list its neighbours."""
    try:
        return _objects(pattern)
    except (OSError, pl.exceptions.PolarsError):
        return []


def exists(url: str) -> bool:
    return url in _objects_if_listed(f"{url}*")


def expand(url: str) -> list[str]:
    """An object, or those under a prefix or a glob that would be read in a local folder."""
    root, pattern = names.split_glob(url)
    if _has_empty_part(url) and not glob.has_magic(url) and not url.endswith("/"):
        return [url]
    if pattern and not glob.has_magic(pattern):
        root, pattern = f"{url}/", ""
        if not (found := _objects_if_listed(f"{root}**/*")):
            return [url]
    else:
        try:
            found = _objects(f"{root}**/*")
        except (OSError, pl.exceptions.PolarsError) as error:
            raise _unreachable(url, error) from None
    if url in found:  # as for a local file, a name with [1] in it is first of all itself
        return [url]
    if glob.has_magic(pattern) and any(each.startswith(f"{url.rstrip('/')}/") for each in found):
        pattern = glob.escape(pattern)
    wanted = names.parts_of(pattern)
    return [
        each
        for each in found
        if names.is_within((key := each.removeprefix(root)).split("/"), wanted)
        and names.is_data(key, pattern)
    ]


def columnar(url: str) -> pl.LazyFrame | None:
    """The object as Parquet or Arrow, read in place; None if it is neither."""
    for scan in () if _has_empty_part(url) else (pl.scan_parquet, pl.scan_ipc):
        try:
            frame = scan(url, glob=False, hive_partitioning=False)
            frame.collect_schema()
        except OSError as error:
            raise _unreachable(url, error) from None
        except pl.exceptions.PolarsError:
            continue
        return frame
    return None


def download(url: str, target: IO[bytes]) -> None:
    if not url.startswith("s3") and _download_lines(url, target):
        return
    with open_object(url) as stream:
        while chunk := _read(url, stream):
            target.write(chunk)


def _read(url: str, stream: IO[bytes]) -> bytes:
    try:
        return stream.read(_REQUEST_BYTES)
    except OSError as error:
        raise _unreachable(url, error) from None


def _download_lines(url: str, target: IO[bytes]) -> bool:
    """Text, by way of Polars, which knows more of Google's and Azure's credentials than Arrow."""
    try:
        pl.scan_lines(url, glob=False).sink_csv(
            target, include_header=False, quote_style="never", engine="streaming"
        )
    except (OSError, pl.exceptions.PolarsError):
        target.seek(0)
        target.truncate()
        return False
    return True


def open_object(url: str) -> IO[bytes]:
    """The object's bytes as they are, with seeking."""
    from pyarrow import fs

    scheme, _, path = url.partition("://")
    if _has_empty_part(url):
        client, copy = _s3_client(url), tempfile.TemporaryFile()  # noqa: SIM115 (the caller closes it)
        bucket, _, key = path.partition("/")
        try:
            shutil.copyfileobj(client.get_object(Bucket=bucket, Key=key)["Body"], copy)
        except client.exceptions.ClientError as error:
            raise _unreachable(url, error) from None
        copy.seek(0)
        return copy
    try:
        if scheme.startswith("s3"):
            store = fs.S3FileSystem(**_s3_options(path.partition("/")[0]))
        elif scheme == "az":
            store = fs.AzureFileSystem(os.environ.get("AZURE_STORAGE_ACCOUNT_NAME", ""))
        else:
            store, path = fs.FileSystem.from_uri(url)
        return cast(IO[bytes], store.open_input_file(path))
    except (OSError, ValueError) as error:
        raise _unreachable(url, error) from None


def _variable(*endings: str) -> str | None:
    return next(filter(None, (os.environ.get(f"AWS_{ending}") for ending in endings)), None)


def _endpoint() -> str | None:
    return _variable("ENDPOINT_URL_S3", "ENDPOINT_URL", "ENDPOINT")


def _s3_options(bucket: str) -> dict[str, object]:
    """What Polars takes from the environment. Arrow finds profiles and roles by itself."""
    from pyarrow import fs

    endpoint = _endpoint()
    region = _variable("REGION", "DEFAULT_REGION")
    options: dict[str, object] = {
        "endpoint_override": endpoint,
        "region": region or ("us-east-1" if endpoint else fs.resolve_s3_region(bucket)),
    }
    if (_variable("SKIP_SIGNATURE") or "").lower() in ("true", "1"):
        return options | {"anonymous": True}
    if (key := _variable("ACCESS_KEY_ID")) and (secret := _variable("SECRET_ACCESS_KEY")):
        # Or Amazon's library may wait for a metadata service that has nothing to add.
        os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
        token = _variable("SESSION_TOKEN")
        options |= {"access_key": key, "secret_key": secret, "session_token": token}
    return options
