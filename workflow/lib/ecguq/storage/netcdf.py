"""The NetCDF files that stages hand to each other and to users."""

import json
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from mmap import ACCESS_READ, mmap
from pathlib import Path
from threading import RLock
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from ecguq.errors import InputError
from ecguq.storage.atomic import atomic
from ecguq.version import FORMAT_VERSION, __version__, refuse_newer

# The NetCDF library crashes if two threads are in it, even for different files. xarray's own lock
# covers only the arrays' values, so every call takes this one.
NETCDF_LOCK = RLock()
_COMPACT = {"zlib": True, "shuffle": True, "complevel": 1, "dtype": None}


def variable(dims: str, values: Any, units: str, long_name: str) -> xr.Variable:
    """Return a variable with its units and long name. `dims` are separated by spaces."""
    return xr.Variable(dims.split(), values, {"units": units, "long_name": long_name})


def labels(dim: str, names: Iterable[str], long_name: str) -> xr.Variable:
    """Return a coordinate of names along `dim`."""
    return variable(dim, np.array(list(map(str, names)), dtype=object), "1", long_name)


def pack(name: str, matrix: csr_array, units: str, long_name: str) -> dict[str, xr.Variable]:
    """Return a sparse matrix as three variables: its CSR values, columns and row starts."""
    values = variable(f"{name}_entry", matrix.data, units, long_name)
    values.attrs["columns"] = matrix.shape[1]
    return {
        name: values,
        f"{name}_column": variable(f"{name}_entry", matrix.indices, "1", "column of each entry"),
        f"{name}_start": variable(f"{name}_row", matrix.indptr, "1", "first entry of each row"),
    }


def unpack(dataset: xr.Dataset, name: str) -> csr_array:
    """Return the sparse matrix that `pack` stored under `name`."""
    arrays = tuple(dataset[name + part].values for part in ("", "_column", "_start"))
    return csr_array(arrays, shape=(len(arrays[2]) - 1, dataset[name].attrs["columns"]))


def compact(dataset: xr.Dataset, *single: str) -> xr.Dataset:
    """Mark large arrays to be written compressed, and those in `single` in single precision."""
    dataset = dataset.copy()
    for name, array in dataset.variables.items():
        if array.dtype.kind in "fi" and array.size > 1000:
            array.encoding = _COMPACT | {"dtype": "float32" if name in single else array.dtype}
    return dataset


def stamp(dataset: xr.Dataset, settings: Mapping[str, Any]) -> xr.Dataset:
    """The dataset with the versions and the settings that made it."""
    return dataset.assign_attrs(
        format_version=FORMAT_VERSION, ecguq_version=__version__, settings=json.dumps(settings)
    )


def write(
    blocks: xr.Dataset | Iterable[xr.Dataset],
    path: str | Path,
    settings: Mapping[str, Any],
    closing: Callable[[], Mapping[str, Any]] = dict,
    digest: Callable[[Any], None] | None = None,
) -> None:
    """Write a dataset, or a stream of them along `time`, of which one is in memory at once.

    A later block extends the variables that have `time`, and replaces the others that it holds.
    `closing` gives the attributes that are known only at the end. `digest` is fed the rest of the
    content, which unlike the file's bytes is the same each time.
    """
    streamed = not isinstance(blocks, xr.Dataset)
    stream = iter([blocks] if isinstance(blocks, xr.Dataset) else blocks)
    first = stamp(next(stream), settings)
    for array in first.variables.values():
        if array.dtype.kind in "UO":  # texts joined from files would be cut to the first's width
            array.encoding = {}
        if streamed and "time" in array.dims and array.size:
            kept = {key: value for key, value in array.encoding.items() if key in _COMPACT}
            array.encoding = kept | {"chunksizes": array.shape}
    with atomic(path) as partial, ThreadPoolExecutor(1) as beside:
        digesting = beside.submit(_feed, first.load(), digest)
        with NETCDF_LOCK:
            first.to_netcdf(partial, engine="netcdf4", unlimited_dims=["time"] if streamed else [])
        digesting.result()
        del first
        with NETCDF_LOCK:
            file = netCDF4.Dataset(partial, "a")
        try:
            for block in stream:  # making one may take long, so other threads have the lock then
                _feed(block, digest)
                with NETCDF_LOCK:
                    _append(file, block)
            with NETCDF_LOCK:
                file.setncatts(closing())
        finally:
            with NETCDF_LOCK:
                file.close()


def _feed(block: xr.Dataset, digest: Callable[[Any], None] | None) -> None:
    if digest:
        digest(repr(block.attrs).encode())
        for name, array in block.variables.items():
            values = array.values
            digest(repr((name, array.sizes, array.dtype, array.attrs)).encode())
            digest(
                repr(values.tolist()).encode() if values.dtype == object else values.ravel().data
            )


def _append(file: netCDF4.Dataset, block: xr.Dataset) -> None:
    start = len(file.dimensions["time"])
    times = slice(start, start + block.sizes["time"])
    for name, array in block.variables.items():
        # Whole chunks are written once, so a cache of them would only grow.
        file[str(name)].set_var_chunk_cache(size=0)
        where = tuple(times if dim == "time" else slice(None) for dim in array.dims)
        file[str(name)][where] = array.values


def read(path: str | Path) -> xr.Dataset:
    """Open a file that ecguq wrote. Its arrays are read when they are used."""
    return _open(path, path)


def read_whole(path: str | Path) -> xr.Dataset:
    """Read a file that ecguq wrote into memory, whoever else in this process has it open.

    HDF5 shares a file among those who open it, and once one closes it, the others' next read of
    a name fails or crashes. It shares nothing with a file that it is given as memory.
    """
    source: str | Path | memoryview = path
    with suppress(OSError, ValueError), Path(path).open("rb") as file:  # or `_open` says why
        source = memoryview(mmap(file.fileno(), 0, access=ACCESS_READ))
    with NETCDF_LOCK, _open(source, path) as dataset:
        return dataset.load()


def _open(source: str | Path | memoryview, path: str | Path) -> xr.Dataset:
    raw: dict[str, Any] = {
        "decode_times": False,
        "decode_timedelta": False,
        "mask_and_scale": False,
    }
    try:
        with NETCDF_LOCK:
            dataset = xr.open_dataset(source, engine="netcdf4", lock=NETCDF_LOCK, **raw)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Run the study that makes it.") from None
    except OSError as error:
        raise InputError(
            f"{path}: not a whole NetCDF file ({error.strerror}). If it is damaged, delete it, "
            "and `ecguq run` makes it again."
        ) from None
    if "format_version" not in dataset.attrs:
        raise InputError(f"{path}: not written by ecguq. Name a file from a results folder.")
    refuse_newer(path, dataset.attrs["format_version"])
    return dataset


def join(blocks: Iterable[xr.Dataset]) -> xr.Dataset:
    """Join a stream of blocks along `time` in memory, as `write` does on disk."""
    first, *rest = blocks
    if not rest:
        return first
    timed = [name for name, array in first.items() if "time" in array.dims]
    along = xr.concat([block[timed] for block in (first, *rest)], "time")
    return first.drop_dims("time").assign(along.variables)
