"""Tables of nothing but numbers, which may have millions of rows."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from ecguq.formats.limits import LIMITS, check_count, check_limit
from ecguq.formats.rows import are_row_numbers
from ecguq.formats.tables import read_table
from ecguq.formats.text import read_text
from ecguq.types import Floats


def read_numbers(path: Path, counted: str | None = None, one_column: bool = False) -> Floats:
    """The numbers, as (row, column). `counted` says what a count above them counts, if it does."""
    text = read_text(path)
    head = re.match(r"\s*([0-9]{1,30})([ \t]+[0-9]+)?[ \t]*\n(?=(.*))", text)
    if head and len(head[0].split()) == len(head[3].split()):
        head = None  # a row like the others
    if head and counted in LIMITS:
        check_limit(path, counted, int(head[1]))
    values = _plain(text[head.end() :] if head else text)
    if values is not None and not (one_column and values.shape[1] > 1):
        if head and counted:
            check_count(path, counted, int(head[1]), len(values))
        return values

    table = read_table(path, one_column=one_column)
    if table.counts and counted:
        check_count(path, counted, table.counts[0], len(table.rows))
    table.check_width()
    columns = [column for column in range(table.width) if any(table.column(column))]
    if one_column and len(columns) == 2 and are_row_numbers(table.column(columns[0])):
        columns = columns[1:]
    return np.array([[table.number(row, k, finite=False) for k in columns] for row in table.rows])


def parse_numbers(text: str | bytes, dtype: type = np.float64) -> np.ndarray | None:
    """Numbers between white space, whatever the lines; None if there is anything else."""
    if not text or text.isspace():
        return np.empty(0, dtype)
    try:
        with warnings.catch_warnings(action="error"):  # older NumPy only warns
            return np.fromstring(text, dtype, sep=" ")
    except (ValueError, DeprecationWarning):
        return None


def _plain(text: str) -> Floats | None:
    """The quick way, for files as programs write them."""
    try:
        with warnings.catch_warnings(action="error"):
            return np.loadtxt(io.BytesIO(text.encode("ascii")), ndmin=2, comments=None)
    except (ValueError, UserWarning):
        return None
