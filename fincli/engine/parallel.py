"""Overlapping work on batches, in order and with a bounded number in memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import polars as pl

T = TypeVar("T")
R = TypeVar("R")

# Polars spreads each batch over all cores; more batches than this at once only cost memory.
_MOST_AT_ONCE = 4


def threads() -> int:
    return min(pl.thread_pool_size(), _MOST_AT_ONCE)


def has_spare_cores() -> bool:
    """On two cores Polars' decoding takes one, and more threads only contend for the GIL."""
    return threads() > 2


def in_parallel(work: Callable[[T], R], items: Iterable[T], fewest: int = 2) -> Iterator[R]:
    """`map`, with `fewest` items under way or one a thread. Results and errors come in order."""
    pool = ThreadPoolExecutor(threads())
    running: deque[Future[R]] = deque()
    try:
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) >= max(fewest, threads()):
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def ahead(items: Iterator[T]) -> Iterator[T]:
    """Produce the next item on another thread while this one is being used."""
    pool = ThreadPoolExecutor(1)
    try:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item
    finally:
        pool.shutdown(wait=False)
