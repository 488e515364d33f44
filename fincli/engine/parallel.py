"""Overlapping work on batches, in order and with a bounded number in memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from queue import LifoQueue
from typing import Protocol, TypeVar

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


def on_spare_core(items: Iterator[T]) -> Iterator[T]:
    """`ahead`, for a step that is worth a thread only where it gets a core as well."""
    return ahead(items) if has_spare_cores() else items


def on_spare_cores(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`in_parallel`, on the same terms."""
    return in_parallel(work, items) if has_spare_cores() else map(work, items)


class Adder(Protocol):
    def add(self, frame: pl.DataFrame) -> Iterable[pl.DataFrame]:
        """Takes a batch, and gives the partial totals that it need hold no longer."""

    def rest(self) -> Iterable[pl.DataFrame]: ...


def added_up(
    frames: Iterable[pl.DataFrame],
    new_adder: Callable[[], Adder],
    step: Callable[[pl.DataFrame], pl.DataFrame] | None = None,
) -> Iterator[pl.DataFrame]:
    """Partial totals of `step` of each batch. Sums are exact, so any idle adder may take one."""
    adders = [new_adder() for _ in range(threads() if has_spare_cores() else 1)]
    idle: LifoQueue[Adder] = LifoQueue()  # so that no more hold sums than are needed
    for adder in adders:
        idle.put(adder)

    def add(frame: pl.DataFrame) -> list[pl.DataFrame]:
        frame = step(frame) if step else frame
        adder = idle.get()
        try:
            return list(adder.add(frame))
        finally:
            idle.put(adder)

    yield from chain.from_iterable(on_spare_cores(add, frames))
    yield from chain.from_iterable(on_spare_cores(lambda adder: list(adder.rest()), adders))
