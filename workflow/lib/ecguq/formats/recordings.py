"""Opening voltages from a simulator, whatever the format."""

import codecs
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecguq.errors import InputError
from ecguq.formats.companions import XDMF_SUFFIXES
from ecguq.formats.ecgsim import MATRIX_OFFSET, matrix_shape, read_ecgsim_matrix
from ecguq.formats.igb import open_igb
from ecguq.formats.npy import read_npy_header
from ecguq.formats.numbers import parse_numbers
from ecguq.formats.recording import Recording, by_frames, by_nodes, check_shape
from ecguq.formats.series import open_netcdf, open_xdmf
from ecguq.formats.text import existing, opened

__all__ = ["Recording", "open_recording", "read_ecgsim_matrix"]

_CHUNK = 2**22


def open_recording(
    path: str | Path,
    variable: str | None = None,
    nodes: Sequence[int] = (),
    frames: int | None = None,
) -> Recording:
    """`variable` picks one in NetCDF or XDMF.

    A .dat file does not state its shape. Of the `nodes` that a frame may have, the count is taken
    that gives the expected `frames`, or else a whole number of them.
    """
    path = existing(path)
    match path.suffix.lower():
        case ".igb":
            return open_igb(path)
        case ".nc" | ".nc4" | ".cdf" | ".netcdf":
            return open_netcdf(path, variable)
        case ".npy":
            return _open_npy(path)
        case ".dat":
            return _open_dat(path, nodes, frames)
        case ".source":
            return _open_ecgsim(path)
        case suffix if suffix in XDMF_SUFFIXES:
            return open_xdmf(path, variable)
    raise InputError(
        f"{path}: the suffix '{path.suffix}' is not that of a supported recording. Unpack it, or "
        "convert it to .igb, .nc, .npy, .xdmf, .dat or ECGSIM's .source."
    )


def _open_npy(path: Path) -> Recording:
    shape, fortran_order, dtype, offset = read_npy_header(path)
    if len(shape) != 2:
        raise InputError(f"{path}: its array has the shape {shape}. Save it as (time, node).")
    frames, nodes = shape
    if fortran_order:
        return Recording(path, nodes, frames, None, by_nodes(path, offset, dtype, nodes, frames))
    return Recording(path, nodes, frames, None, by_frames(path, offset, dtype, nodes))


def _open_ecgsim(path: Path) -> Recording:
    nodes, frames = matrix_shape(path)
    check_shape(path, frames, nodes)
    fetch = by_nodes(path, MATRIX_OFFSET, np.dtype("<f4"), nodes, frames)
    return Recording(path, nodes, frames, np.arange(frames, dtype=float), fetch)


def _open_dat(path: Path, lengths: Sequence[int], frames: int | None) -> Recording:
    if not lengths:
        raise InputError(
            f"{path}: a .dat file does not state how many nodes make a frame. "
            "Give the mesh that it belongs to, or save it as IGB."
        )
    offsets, count = _frame_offsets(path, lengths[0])
    nodes = min(lengths, key=lambda length: (count / length != frames, count % length > 0))
    if count % nodes:
        raise InputError(
            f"{path}: its {count:,} values are not a whole number of frames of "
            f"{' or '.join(map('{:,}'.format, lengths))} nodes. It is cut short, or belongs to "
            "another mesh."
        )
    if nodes != lengths[0]:
        offsets, _ = _frame_offsets(path, nodes)

    def fetch(start: int, stop: int) -> np.ndarray:
        block = np.empty((stop - start, nodes), np.float32)
        with opened(path) as file:
            file.seek(offsets[start])
            for k in range(start, stop):
                values = parse_numbers(file.read(offsets[k + 1] - offsets[k]), np.float32)
                if values is None or len(values) != nodes:
                    raise InputError(
                        f"{path}: frame {k} (counted from 0) is not {nodes:,} plain numbers. Save "
                        "it as ASCII text with one value a line, decimal points and no header."
                    )
                block[k - start] = values
        return block

    return Recording(path, nodes, count // nodes, None, fetch)


def _frame_offsets(path: Path, nodes: int) -> tuple[list[int], int]:
    """Where each frame of a text file starts and the last ends, and the number of values."""
    offsets: list[int] = []
    count, after_space = 0, True
    with opened(path) as file:
        file.seek(3 if file.read(3) == codecs.BOM_UTF8 else 0)
        while chunk := file.read(_CHUNK):
            space = np.r_[after_space, np.frombuffer(chunk, np.uint8) <= ord(" ")]
            starts = np.flatnonzero(space[:-1] & ~space[1:]) + file.tell() - len(chunk)
            offsets += starts[-count % nodes :: nodes].tolist()
            count, after_space = count + len(starts), space[-1]
        return [*offsets, file.tell()], count
