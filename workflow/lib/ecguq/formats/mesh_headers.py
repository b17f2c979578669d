"""What the headers of meshio's formats state, checked before meshio believes them.

meshio allocates whatever a header asks for, drops rows beyond a count without a word, and waits
for ever at the end of some files that are cut short.
"""

import re
import struct
from math import prod
from pathlib import Path

from ecguq.errors import InputError
from ecguq.formats.limits import check_count, check_limit

Counts = dict[str, int]
_COUNT = rb"(-?\d{1,30})"


def check_header(path: Path, kind: str, data: bytes) -> Counts:
    """The numbers of nodes and cells that the file states, where it does."""
    checks = {"gmsh": _gmsh, "vtk": _vtk, "vtu": _vtu, "ply": _ply, "stl": _stl}
    return checks[kind](path, data) if kind in checks else {}


def _stated(path: Path, data: bytes, **patterns: bytes) -> Counts:
    counts = {}
    for what, pattern in patterns.items():
        if found := re.findall(pattern + _COUNT, data):
            counts[what] = sum(map(int, found))
            check_limit(path, what, counts[what])
    return counts


def _cut_short(path: Path, counts: Counts, size: int, missing: str) -> InputError:
    stated = " and ".join(f"{count:,} {what}" for what, count in counts.items())
    return InputError(
        f"{path}: {f'the header states {stated}, but ' if stated else ''}the file ends after "
        f"{size:,} bytes, without {missing}. It is cut short: copy or export it again."
    )


def _gmsh(path: Path, data: bytes) -> Counts:
    form = re.search(rb"\$MeshFormat\s+(2|4\.1|4\b(?!\.))\S* +([01]) +([48])", data)
    if not form:
        raise InputError(
            f"{path}: it is not a Gmsh mesh of version 2.2 or 4.1. Save it from Gmsh as one."
        )
    old, binary, size = form[1] == b"2", form[2] == b"1", int(form[3])
    counts: Counts = {}
    for what, section in (("nodes", b"Nodes"), ("cells", b"Elements")):
        # Gmsh 4 states the number of blocks first.
        line = rb"(.{%d})(.{%d})" % (size, size) if binary else rb"\s*(\d{1,9}) +" + _COUNT
        line = rb"\s*()" + _COUNT if old else line
        head = re.search(rb"\$" + section + rb"\r?\n" + line, data, re.S)
        if not head:
            raise _cut_short(path, counts, len(data), f"a ${section.decode()} section")
        raw = binary and not old
        blocks, count = (int.from_bytes(n, "little") if raw else int(n or 0) for n in head.groups())
        check_limit(path, what, count)
        counts[what] = count
        end = data.find(b"$End" + section, head.end())
        body = data[head.end() : end if end >= 0 else None]
        if not binary:
            # In Gmsh 4 a block has a line of its own, and a node has two.
            lines = re.sub(rb"\n\s*\n", b"\n", body).rstrip().count(b"\n") - blocks
            rows = lines // 2 if what == "nodes" and not old else lines
            check_count(path, what, count, max(rows, 0))
        elif what == "nodes":
            payload = len(body) if old else len(body) - 2 * size - blocks * (12 + size)
            check_count(path, what, count, max(payload, 0) // (28 if old else 24 + size))
        if end < 0 or count > len(body):
            raise _cut_short(path, counts, len(data), f"all of its {what}")
    return counts


def _vtk(path: Path, data: bytes) -> Counts:
    counts = _stated(path, data, nodes=rb"\nPOINTS +", cells=rb"\n(?:CELLS|POLYGONS) +")
    if "cells" in counts and b"\nOFFSETS" in data:
        counts["cells"] -= 1  # version 5 counts the offsets
    for what, section in (("cells", rb"CELL_TYPES"), ("values", rb"(?:POINT|CELL)_DATA")):
        _stated(path, data, **{what: rb"\n" + section + rb" +"})
    if grid := re.search(rb"\nDIMENSIONS" + (rb" +" + _COUNT) * 3, data):
        check_limit(path, "nodes", prod(map(int, grid.groups())))
    elif not re.search(rb"\n(CELL_TYPES|POLYGONS|TRIANGLE_STRIPS) ", data):
        raise _cut_short(path, counts, len(data), "all of its cells")
    if max(counts.values(), default=0) > len(data):
        raise _cut_short(path, counts, len(data), "room for them")
    text = re.search(rb"\nASCII\s", data[:1024])
    if text and (points := re.search(rb"\nPOINTS +\d+ +\w+([-+.\deE\s]*)\n[A-Z]", data)):
        check_count(path, "nodes", counts["nodes"], len(points[1].split()) // 3)
    return counts


def _vtu(path: Path, data: bytes) -> Counts:
    counts = _stated(path, data, nodes=rb"NumberOfPoints=.\s*", cells=rb"NumberOfCells=.\s*")
    if b"</VTKFile>" not in data[-4096:]:
        raise _cut_short(path, counts, len(data), "</VTKFile>")
    if data.count(b"<Piece ") > 1:  # meshio keeps the cells of the last alone
        raise InputError(
            f"{path}: it is saved in several pieces. Join them, as ParaView's Merge Blocks and "
            "Clean to Grid filters do, and save it again."
        )
    return counts


def _ply(path: Path, data: bytes) -> Counts:
    header, end, body = data.partition(b"\nend_header")
    counts = _stated(path, header, nodes=rb"element vertex ", cells=rb"element face ")
    if not end or sum(counts.values()) > len(body):
        raise _cut_short(path, counts, len(data), "room for them" if end else "end_header")
    if b"format ascii" in header:
        rows = sum(bool(line.strip()) for line in body.splitlines())
        check_count(path, "nodes and cells", sum(counts.values()), rows)
    return counts


def _stl(path: Path, data: bytes) -> Counts:
    if data.lstrip().startswith(b"solid") and b"\0" not in data[:1024]:
        if b"endsolid" not in data[-1024:]:
            raise _cut_short(path, {}, len(data), "endsolid")
        return {}
    if len(data) < 84:
        raise _cut_short(path, {}, len(data), "a whole header")
    (count,) = struct.unpack_from("<I", data, 80)
    check_count(path, "triangles", count, (len(data) - 84) // 50)
    return {"cells": count}
