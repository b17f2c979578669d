"""Recordings in the formats that name their variables: NetCDF and XDMF."""

import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import netCDF4
import numpy as np

from ecguq.errors import InputError
from ecguq.formats.companions import read_xml
from ecguq.formats.foreign import refusing
from ecguq.formats.limits import check_count
from ecguq.formats.recording import Recording, check_shape
from ecguq.formats.text import opened
from ecguq.formats.unit_names import known_unit, unit_size
from ecguq.formats.xdmf import Items, reading
from ecguq.types import Floats
from ecguq.units import MS_PER, MV_PER

_VOLTAGE = re.compile(r"v|v_?m|voltage|(trans)?membrane[_ ]?(voltage|potential)", re.I)
_TIME = re.compile(r"t|(n_?|num_)?(time|frame|step|sample)\w*", re.I)
_NODE = re.compile(r"(n_?|num_)?(nod|point|vert)\w*", re.I)


def open_netcdf(path: Path, variable: str | None) -> Recording:
    with refusing(path, "NetCDF"), _dataset(path) as file:
        if file.data_model.startswith("NETCDF3"):  # that library reads zeros beyond the end
            needed = _classic_length(file)
            check_count(path, "bytes", needed, min(needed, path.stat().st_size))
        tables = {
            name: v
            for name, v in file.variables.items()
            if v.ndim == 2 and np.dtype(v.dtype).kind in "fiu"
        }
        name = _chosen(path, variable, tables, "variable of time and node")
        voltage = tables[name]
        axis = _time_axis(path, file, voltage)
        frames, nodes = voltage.shape[axis], voltage.shape[1 - axis]
        check_shape(path, frames, nodes)
        times = _netcdf_times(path, file, voltage.dimensions[axis])
        stated = voltage.__dict__
        mv = unit_size(path, str(stated.get("units", "")), MV_PER)
        scale, zero = float(stated.get("scale_factor", 1)), float(stated.get("add_offset", 0))
        marks = [stated[key] for key in ("_FillValue", "missing_value") if key in stated]
        gaps = [mark for mark in np.hstack([[], *marks]) if not np.isnan(mark)]

    def fetch(start: int, stop: int) -> np.ndarray:
        with refusing(path, "NetCDF"), _dataset(path) as file:
            file.set_auto_maskandscale(False)  # masked arrays cost several passes
            stored = file.variables[name]
            block = stored[:, start:stop].T if axis else stored[start:stop]
        return np.where(np.isin(block, gaps), np.float32("nan"), block) if gaps else block

    return Recording(path, nodes, frames, times, fetch, mv * scale, mv * zero)


def _dataset(path: Path) -> Any:
    try:
        return netCDF4.Dataset(path.resolve())
    except OSError:
        with opened(path) as file:
            start = file.read(64)
        if start.startswith(b"\x89HDF") and len(start) == 64:  # it states its own length
            at = 28 if start[8] > 1 else 40 + 4 * start[8]
            length = int.from_bytes(start[at : at + 8], "little")
            check_count(path, "bytes", length, min(length, path.stat().st_size))
        raise


def _classic_length(file: Any) -> int:
    """The least length of a NetCDF-3 file: its header, in words of 4 bytes, and its data."""

    def words(value: Any) -> int:
        return -(-(len(value) if isinstance(value, str | bytes) else value.nbytes) // 4)

    def attributes(owner: Any) -> int:
        return 2 + sum(3 + words(name) + words(value) for name, value in owner.__dict__.items())

    header = 6 + attributes(file) + sum(2 + words(name) for name in file.dimensions)
    header += sum(5 + words(name) + v.ndim + attributes(v) for name, v in file.variables.items())
    return 4 * header + sum(int(v.size) * v.dtype.itemsize for v in file.variables.values())


def _time_axis(path: Path, file: Any, voltage: Any) -> int:
    """Which of the two dimensions is time, by its name, its units, or the other's name."""
    dimensions = voltage.dimensions
    units = [str(getattr(file.variables.get(name), "units", "")) for name in dimensions]
    for clue in (
        [bool(_TIME.fullmatch(name)) for name in dimensions],
        [bool(known_unit(unit, MS_PER)) for unit in units],
        [bool(_NODE.fullmatch(name)) for name in dimensions[::-1]],
    ):
        if sum(clue) == 1:
            return clue.index(True)
    raise InputError(
        f"{path}: '{voltage.name}' has the dimensions {' and '.join(dimensions)}, and nothing "
        "tells which is time. Name them time and node."
    )


def _netcdf_times(path: Path, file: Any, dimension: str) -> Floats | None:
    for name in (dimension, "time", "times", "t"):
        if name in file.variables and (times := file.variables[name]).dimensions == (dimension,):
            ms = unit_size(path, str(getattr(times, "units", "")), MS_PER)
            return ms * np.ma.filled(times[:].astype(float), np.nan)
    return None


def open_xdmf(path: Path, variable: str | None) -> Recording:
    root = read_xml(path)
    with reading(path) as items:
        series: dict[str, list[tuple[float | None, Element]]] = defaultdict(list)
        for collection in root.iterfind(".//Grid[@CollectionType='Temporal']"):
            for time, grid in _steps(items, collection):
                for array in grid.findall("Attribute"):
                    scalar = array.get("AttributeType", array.get("Type", "Scalar")) == "Scalar"
                    if scalar and array.get("Center", "Node") == "Node":
                        series[array.attrib["Name"]].append((time, array))
        stamps, arrays = zip(*series[_chosen(path, variable, series, "time series on nodes")])
        nodes = int(np.prod(items.shape(arrays[0]), dtype=float))
        check_shape(path, len(arrays), nodes)
        for array in arrays:
            check_count(path, "nodes", nodes, int(np.prod(items.shape(array), dtype=float)))
        dtype = items.stored(arrays[-1]).dtype  # the last, which a file cut short would lack

    def fetch(start: int, stop: int) -> np.ndarray:
        block = np.empty((stop - start, nodes), dtype)
        with reading(path) as items:
            for frame, array in zip(block, arrays[start:stop]):
                frame[:] = items.read(array).ravel()
        return block

    return Recording(path, nodes, len(arrays), None if None in stamps else np.array(stamps), fetch)


def _steps(items: Items, collection: Element) -> list[tuple[float | None, Element]]:
    """Each grid with its time, which it states itself or the collection lists."""
    grids = collection.findall("Grid")
    times: list[float | None] = [
        None if (time := grid.find("Time[@Value]")) is None else float(time.attrib["Value"])
        for grid in grids
    ]
    if (listed := collection.find("Time[DataItem]")) is not None:
        values = items.read(listed).ravel()
        if listed.get("TimeType") == "HyperSlab":  # start, step, count
            values = values[0] + values[1] * np.arange(len(grids))
        check_count(items.path, "frames", len(values), len(grids))
        times = values.tolist()
    return list(zip(times, grids))


def _chosen(path: Path, variable: str | None, names: Collection[str], what: str) -> str:
    """The variable asked for, or else the only one that can be meant."""
    if not names:
        raise InputError(f"{path}: it holds no {what}. Save the voltage as one.")
    if variable is None:
        likely = [name for name in names if _VOLTAGE.fullmatch(name)] or list(names)
        if len(likely) == 1:
            return likely[0]
    elif variable in names:
        return variable
    cause = f"it has no {what} named '{variable}'" if variable else "several could be the voltage"
    raise InputError(f"{path}: {cause}. As source.variable, name one of: {', '.join(names)}.")
