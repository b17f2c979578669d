"""A chapter at work: its inputs, and the figures and tables that it has made so far."""

import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

import xarray as xr
from matplotlib import rc_context
from matplotlib.figure import Figure

from ecguq.formats.atomic import atomic, write_text
from ecguq.formats.netcdf import read
from ecguq.formats.spreadsheets import write_rows
from ecguq.report.page import render
from ecguq.report.style import STYLE
from ecguq.study.sections import StudySettings
from ecguq.types import Values


class Chapter:
    def __init__(self, path: str, files: dict[str, str], study: StudySettings) -> None:
        self.name, self.files, self.study, self._path = Path(path).stem, files, study, Path(path)
        self._opened: dict[str, xr.Dataset] = {}
        self._figures: dict[str, bytes] = {}
        self._tables: dict[str, list[Values]] = {}

    def __getitem__(self, stage: str) -> xr.Dataset:
        if stage not in self._opened:
            self._opened[stage] = read(self.files[stage])
        return self._opened[stage]

    def draw(self) -> None:
        with rc_context(STYLE):
            values = import_module(f"ecguq.report.chapters.{self.name}").draw(self)
        made = {"figures": self._figures, "tables": self._tables, "study": self.study}
        write_text(self._path, render(f"chapters/{self.name}.html", **made, **values))

    def figure(self, name: str, figure: Figure) -> None:
        for axes in figure.axes:  # they are within the ticks, and slow to measure
            for spine in axes.spines.values():
                spine.set_in_layout(False)
        if layout := figure.get_layout_engine():  # or saving would draw it all twice
            layout.execute(figure)
            figure.set_layout_engine(None)
        with atomic(self._path.parents[1] / "figures" / f"{name}.png") as partial:
            figure.savefig(partial, pil_kwargs={"compress_level": 3})
            self._figures[name] = partial.read_bytes()

    def table(self, name: str, rows: list[Values]) -> None:
        """Each row maps the headings to its values."""
        self._tables[name] = rows
        lines = [list(rows[0]), *(list(row.values()) for row in rows)] if rows else []
        write_rows(self._path.parents[1] / "tables" / f"{name}.csv", lines)


def draw_chapters(chapters: list[Chapter], workers: int) -> None:
    """Forked workers share the imports, which cost more than a chapter. Only Linux forks safely."""
    if workers == 1 or sys.platform != "linux":
        for chapter in chapters:
            chapter.draw()
        return
    with ProcessPoolExecutor(workers, get_context("fork")) as pool:
        list(pool.map(Chapter.draw, reversed(chapters)))  # the later ones take longest
