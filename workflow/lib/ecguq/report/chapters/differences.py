"""A sweep with no particular question."""

from ecguq.report.chapter import Chapter
from ecguq.report.variations import differences, overlay
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    sweep = chapter["sweep"].load()
    chapter.figure("variations", overlay(sweep, banded=[0]))
    chapter.table("variations", differences(sweep))
    return {}
