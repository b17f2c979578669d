"""A line now and then while long work goes on."""

import logging
from collections.abc import Iterator, Sequence
from time import monotonic
from typing import TypeVar

Item = TypeVar("Item")
EVERY = 10  # seconds


def progress(items: Sequence[Item], what: str) -> Iterator[Item]:
    started = said = monotonic()
    for done, item in enumerate(items):
        if (now := monotonic()) - said > EVERY:
            said, left = now, (now - started) * (len(items) - done) / done
            logging.getLogger("ecguq").info(f"{what}: {done / len(items):.0%}, {left:.0f} s left")
        yield item
