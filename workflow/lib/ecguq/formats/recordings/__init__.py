"""Voltages from a simulator, whatever the format. The suffix tells it."""

from collections.abc import Sequence
from pathlib import Path

from ecguq.errors import InputError
from ecguq.formats.recordings.dat import open_dat
from ecguq.formats.recordings.ecgsim import open_ecgsim
from ecguq.formats.recordings.igb import open_igb
from ecguq.formats.recordings.netcdf import open_netcdf
from ecguq.formats.recordings.npy import open_npy
from ecguq.formats.recordings.recording import Recording, Wanted
from ecguq.formats.recordings.xdmf import open_xdmf
from ecguq.formats.text import existing

READERS = {
    ".igb": open_igb,
    **dict.fromkeys([".nc", ".nc4", ".cdf", ".netcdf"], open_netcdf),
    ".npy": open_npy,
    **dict.fromkeys([".xdmf", ".xmf"], open_xdmf),
    ".dat": open_dat,
    ".source": open_ecgsim,
}


def open_recording(
    path: str | Path,
    variable: str | None = None,
    nodes: Sequence[int] = (),
    frames: int | None = None,
) -> Recording:
    """The other arguments are those of `Wanted`."""
    path = existing(path)
    if path.suffix.lower() not in READERS:
        raise InputError(
            f"{path}: the suffix '{path.suffix}' is not that of a supported recording. Unpack it, "
            f"or convert it to one of {', '.join(READERS)}."
        )
    return READERS[path.suffix.lower()](path, Wanted(variable, nodes, frames)).without_repeats()
