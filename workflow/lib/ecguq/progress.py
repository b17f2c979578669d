"""Long work in steps, with a line now and then on how far it is."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from threading import RLock
from time import monotonic
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
EVERY = 10  # seconds
MOST_FRAMES, MOST_VALUES = 512, 2**26  # in a block
_counting, _limits = RLock(), list[threadpool_limits]()


def progress(items: Sequence[Item], what: str) -> Iterator[Item]:
    """Yield the items, and log the fraction done and the time left about every `EVERY` seconds."""
    started = said = monotonic()
    for done, item in enumerate(items):
        if (now := monotonic()) - said > EVERY:
            said, left = now, (now - started) * (len(items) - done) / done
            logging.getLogger("ecguq").info(f"{what}: {done / len(items):.0%}, {left:.0f} s left")
        yield item


def blocks(frames: int, values_per_frame: int, what: str) -> Iterator[slice]:
    """Yield slices of frames that are small enough to hold in memory, and log the progress."""
    size = min(MOST_FRAMES, max(1, MOST_VALUES // values_per_frame))
    return (slice(start, start + size) for start in progress(range(0, frames, size), what))


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread, since its idle ones spin on the cores that ours need.

    The limit is the whole process's, so it is lifted by the last of any callers that overlap.
    """
    with _counting:
        _limits.append(_limits[0] if _limits else threadpool_limits(1))
    try:
        yield
    finally:
        with _counting:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()


def in_threads(work: Callable[[int], Item], count: int, what: str, threads: int) -> Iterator[Item]:
    """Yield `work` of each number in order, and log the progress."""
    with serial_blas(), ThreadPoolExecutor(threads) as pool:
        context = copy_context()  # it has the open ledger of warnings
        results = pool.map(lambda number: context.copy().run(work, number), range(count))
        yield from (next(results) for _ in progress(range(count), what))
