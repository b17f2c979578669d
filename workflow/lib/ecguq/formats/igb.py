"""IGB, as openCARP and meshalyzer write it: a header of key:value pairs, then raw frames."""

import re
from math import isfinite, prod
from pathlib import Path

import numpy as np

from ecguq.errors import InputError
from ecguq.formats.limits import check_count, check_limit
from ecguq.formats.recording import Recording, by_frames, check_shape
from ecguq.formats.rows import as_number
from ecguq.formats.text import opened
from ecguq.formats.unit_names import unit_size
from ecguq.types import Floats
from ecguq.units import MS_PER, MV_PER

_BLOCK = 1024
_ORDERS = {"little_endian": "<", "big_endian": ">"}
_TYPES = {
    "float": "f4",
    "double": "f8",
    "byte": "u1",
    "char": "i1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "long": "i4",
}


class _Header:
    def __init__(self, path: Path) -> None:
        self.path = path
        with opened(path) as file:
            start = file.read(16 * _BLOCK)
        # Long comments make it several blocks, the last of which ends in a form feed.
        text = re.match(rb"[^\0\f]*", start)
        end = text.end() + 1 if text and start[text.end() :].startswith(b"\f") else 0
        self.size = end if end and end % _BLOCK == 0 else _BLOCK
        lines = re.sub(r"#[^\r\n]*", "", start[: self.size].decode("utf-8", errors="replace"))
        self.fields = dict(re.findall(r"(\w+):([^\s\0]+)", lines))  # the last value counts
        if len(start) < _BLOCK or not {"x", "type"} <= self.fields.keys():
            raise InputError(
                f"{path}: it does not start with an IGB header of {_BLOCK:,} bytes that gives x "
                f"and type (it has {path.stat().st_size:,} bytes). Unpack it, or copy it again."
            )

    def refusal(self, key: str, wanted: str) -> InputError:
        return InputError(
            f"{self.path}: its header has {key}:{self.fields[key][:40]}, which is not {wanted}. "
            "Correct the header, or export the voltage again."
        )

    def number(self, key: str, default: float) -> float:
        value = as_number(self.fields[key]) if key in self.fields else default
        if value is None or not isfinite(value):
            raise self.refusal(key, "a number")
        return value

    def count(self, key: str, default: int) -> int:
        if (value := self.number(key, default)) < 0 or value % 1:
            raise self.refusal(key, "a count")
        return int(value)

    def choice(self, key: str, choices: dict[str, str]) -> str:
        if (value := self.fields.get(key, next(iter(choices))).lower()) not in choices:
            raise self.refusal(key, f"one of {', '.join(choices)}")
        return choices[value]


def open_igb(path: Path) -> Recording:
    header = _Header(path)
    dtype = np.dtype(header.choice("systeme", _ORDERS) + header.choice("type", _TYPES))
    nodes = prod(header.count(axis, 1) for axis in "xyz")
    check_limit(path, "nodes", nodes)
    frames, rest = divmod(path.stat().st_size - header.size, max(nodes, 1) * dtype.itemsize)
    if nodes and (stated := header.count("t", 0)):
        check_count(path, "frames", stated, frames)
    elif rest:
        check_count(path, "bytes in each frame", nodes * dtype.itemsize, rest)
    check_shape(path, frames, nodes)
    mv = unit_size(path, header.fields.get("unites", ""), MV_PER)
    return Recording(
        path,
        nodes,
        frames,
        _times(header, frames),
        by_frames(path, header.size, dtype, nodes),
        scale=mv * header.number("facteur", 1),
        zero=mv * header.number("zero", 0),
    )


def _times(header: _Header, frames: int) -> Floats | None:
    step = header.number("inc_t", 0) or header.number("dim_t", 0) / max(frames - 1, 1)
    if not step:
        return None
    ms = unit_size(header.path, header.fields.get("unites_t", ""), MS_PER)
    return ms * (header.number("org_t", 0) + step * np.arange(frames))
