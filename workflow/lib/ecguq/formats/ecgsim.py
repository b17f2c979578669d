"""ECGSIM's triangulated surfaces and binary matrices."""

import struct
from pathlib import Path

import numpy as np

from ecguq.errors import InputError
from ecguq.formats.limits import check_count, check_limit
from ecguq.formats.mesh_file import Contents
from ecguq.formats.rows import Row, as_number, split_rows
from ecguq.formats.text import opened, read_text
from ecguq.types import Floats

MATRIX_OFFSET = 8
_LAYOUT = "A .tri file has a count and rows 'number x y z', then a count and rows 'number i j k'."


def read_tri(path: Path) -> Contents:
    rows = [row for row in split_rows(path, read_text(path)) if not row.comment]
    second = next((k for k, row in enumerate(rows) if k and len(row.cells) < 3), len(rows))
    points = _section(path, rows[:second], "nodes")
    corners = _section(path, rows[second:], "cells")
    if not ((abs(corners) < 2**31).all() and (corners % 1 == 0).all()):
        raise InputError(f"{path}: its triangles' corners are not all node numbers. {_LAYOUT}")
    return Contents(points, [("triangle", corners.astype(np.int64) - 1)])


def _section(path: Path, rows: list[Row], what: str) -> Floats:
    if not rows or not rows[0].cells[0].isdecimal() or len(rows[0].cells) > 2:
        raise InputError(f"{path}: the count of its {what} is missing. {_LAYOUT}")
    stated = int(rows[0].cells[0][:30])
    check_limit(path, what, stated)
    check_count(path, what, stated, len(rows) - 1)
    values = [[as_number(cell) for cell in row.cells] for row in rows[1:]]
    for row, numbers in zip(rows[1:], values):
        if len(numbers) != 4 or None in numbers:
            raise InputError(f"{path}, line {row.line}: it is not four numbers. {_LAYOUT}")
    return np.array(values, float).reshape(-1, 4)[:, 1:]


def matrix_shape(path: Path) -> tuple[int, int]:
    """The rows and columns of a binary matrix, checked against the length of the file."""
    with opened(path) as file:
        rows, columns = struct.unpack("<ii", file.read(MATRIX_OFFSET).ljust(MATRIX_OFFSET, b"\0"))
    if min(rows, columns) < 1 or max(rows, columns) >= 2**27:  # text gives sizes as large
        raise InputError(
            f"{path}: it is not an ECGSIM matrix, as it starts with a size of {rows:,} by "
            f"{columns:,}. That format is two int32, then float32 by rows; check the file."
        )
    check_count(path, "values", rows * columns, (path.stat().st_size - MATRIX_OFFSET) // 4)
    return rows, columns


def read_ecgsim_matrix(path: str | Path) -> Floats:
    """A binary matrix, such as a transfer matrix or a reference ECG, as (row, column)."""
    rows, columns = matrix_shape(Path(path))
    check_limit(path, "values", rows * columns)
    return np.fromfile(path, "<f4", rows * columns, offset=MATRIX_OFFSET).reshape(rows, columns)
