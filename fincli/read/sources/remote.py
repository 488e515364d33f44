"""Files in object stores: listed by obstore, and scanned by Polars or copied by Arrow."""

import configparser
import glob
import importlib.util
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cache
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


def _store(bucket_url: str) -> Any:
    from obstore.store import from_url

    options: dict[str, Any] = {"retry_config": {"max_retries": 2}}
    if bucket_url.startswith("s3"):
        options |= {"region": _region(bucket_url.partition("://")[2]), **_s3_credentials()}
        if endpoint := _endpoint():
            options |= {"endpoint": endpoint, "client_options": {"allow_http": True}}
    return from_url(re.sub("^gcs:", "gs:", bucket_url), **options)


def _s3_credentials() -> dict[str, Any]:
    """Those of a profile, which Polars will read the objects with. obstore finds the others."""
    if _variable("ACCESS_KEY_ID", "SKIP_SIGNATURE"):
        return {}
    if importlib.util.find_spec("boto3"):
        from obstore.auth.boto3 import Boto3CredentialProvider

        with suppress(ValueError):  # it has none
            return {"credential_provider": Boto3CredentialProvider()}
    profiles, name = configparser.RawConfigParser(strict=False), _variable("PROFILE") or "default"
    profiles.read(os.path.expanduser(_variable("SHARED_CREDENTIALS_FILE") or "~/.aws/credentials"))
    keys = ("aws_access_key_id", "aws_secret_access_key", "aws_session_token")
    return {key: profiles[name][key] for key in keys if profiles.has_option(name, key)}


def _objects(root: str, *, is_deep: bool = True) -> list[str]:
    """The objects that aren't empty under a prefix that ends in a slash."""
    from obstore.exceptions import BaseError

    scheme, _, path = root.partition("://")
    bucket, _, prefix = path.partition("/")
    try:
        store = _store(f"{scheme}://{bucket}")
        listed = (
            store.list(prefix).collect()
            if is_deep
            else store.list_with_delimiter(prefix)["objects"]
        )
        return [f"{scheme}://{bucket}/{entry['path']}" for entry in listed if entry["size"]]
    except (BaseError, ValueError) as error:
        if not (scheme.startswith("s3") and "empty path segment" in str(error)):
            raise OSError(str(error)) from None
    pages = _s3_client(root).get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix)
    keys = (entry["Key"] for page in pages for entry in page.get("Contents", ()) if entry["Size"])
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

    @cache
    def marks() -> list[str]:
        return [key for key in _objects_if_listed(root) if not key.endswith(".parquet")]

    def holds(folder: str, pattern: str) -> bool:
        is_below = f"{folder}/".startswith(root)
        keys = marks() if is_below else _objects_if_listed(f"{folder}/{pattern.split('/')[0]}/")
        return any(fnmatchcase(key, f"{glob.escape(folder)}/{pattern}") for key in keys)

    return holds


def storage_options(url: str) -> dict[str, str] | None:
    """For deltalake, which takes the rest from the environment."""
    is_plain = (_endpoint() or "").startswith("http:")
    return {"allow_http": "true"} if is_plain and is_url(url) else None


def _objects_if_listed(root: str, *, is_deep: bool = True) -> list[str]:
    """One may be allowed to read an object, and not to list its neighbours."""
    try:
        return _objects(root, is_deep=is_deep)
    except OSError:
        return []


def exists(url: str) -> bool:
    return url in _objects_if_listed(url.rpartition("/")[0] + "/", is_deep=False)


def expand(url: str) -> list[str]:
    """An object, or those under a prefix or a glob that would be read in a local folder."""
    root, pattern = names.split_glob(url)
    if _has_empty_part(url) and not glob.has_magic(url) and not url.endswith("/"):
        return [url]
    if pattern and not glob.has_magic(pattern):
        root, pattern = f"{url}/", ""
        if not (objects := _objects_if_listed(root)):
            return [url]
    else:
        try:
            objects = _objects(root)
        except OSError as error:
            raise _unreachable(url, error) from None
    if url in objects:  # as for a local file, a name with [1] in it is first of all itself
        return [url]
    if glob.has_magic(pattern) and any(each.startswith(f"{url.rstrip('/')}/") for each in objects):
        pattern = glob.escape(pattern)
    pattern_parts = names.parts_of(pattern)
    return [
        each
        for each in objects
        if names.is_within((key := each.removeprefix(root)).split("/"), pattern_parts)
        and names.is_data(key, pattern)
    ]


def parquet(url: str) -> pl.LazyFrame | None:
    """The object as Parquet, read in place; None if Polars can't take it as that."""
    if _has_empty_part(url):
        return None
    try:
        frame = pl.scan_parquet(url, glob=False, hive_partitioning=False)
        frame.collect_schema()
    except OSError as error:
        raise _unreachable(url, error) from None
    except pl.exceptions.PolarsError:
        return None
    return frame


def is_arrow(url: str) -> bool:
    """Whether it is named as an Arrow file and is one. Any other is known once it is downloaded."""
    if not url.endswith((".arrow", ".ipc", ".feather")) or _has_empty_part(url):
        return False
    with open_object(url) as stream:
        return stream.read(6) == b"ARROW1"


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


@cache
def _region_of_bucket(bucket: str) -> str:
    from pyarrow import fs

    return str(fs.resolve_s3_region(bucket))


def _region(bucket: str) -> str:
    stated = _variable("REGION", "DEFAULT_REGION")
    return stated or ("us-east-1" if _endpoint() else _region_of_bucket(bucket))


def _s3_options(bucket: str) -> dict[str, object]:
    """What Polars takes from the environment. Arrow finds profiles and roles by itself."""
    options: dict[str, object] = {"endpoint_override": _endpoint(), "region": _region(bucket)}
    if (_variable("SKIP_SIGNATURE") or "").lower() in ("true", "1"):
        return options | {"anonymous": True}
    if (key := _variable("ACCESS_KEY_ID")) and (secret := _variable("SECRET_ACCESS_KEY")):
        # Or Amazon's library may wait for a metadata service that has nothing to add.
        os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
        token = _variable("SESSION_TOKEN")
        options |= {"access_key": key, "secret_key": secret, "session_token": token}
    return options
