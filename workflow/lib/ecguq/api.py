"""The library's entry points: saved lead fields, and a study without Snakemake."""

import json
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ecguq.anatomy.body import Body
from ecguq.anatomy.build import build_body
from ecguq.conductor.matrices import Conductor
from ecguq.ecg.moments import Moments, study_moments
from ecguq.errors import InputError
from ecguq.formats.netcdf import join, read, stamp, unpack, write
from ecguq.lead_fields.build import gather, solve_share
from ecguq.lead_fields.solving import Share
from ecguq.placement.cholesky import cholesky_factors
from ecguq.placement.correlation import load_correlations
from ecguq.placement.densities import Densities
from ecguq.placement.quadrature import marginal_densities
from ecguq.source.beat import ActionPotential, Beat, never_as_infinity
from ecguq.source.coupling import Coupling
from ecguq.source.prepare import prepare_source
from ecguq.source.recorded import Recorded, heart_columns, warn_if_seconds
from ecguq.source.stream import Source
from ecguq.study.load import load_study, naming
from ecguq.study.stages import seen_by
from ecguq.types import Floats, Ints, Settings


class LeadFields:
    """The solves of one anatomy and its placements. They serve any number of sources."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset, self._moments = dataset, Moments(dataset)

    @property
    def heart_nodes(self) -> Ints:
        """The heart's nodes, counted from 0 in the mesh file's order."""
        return self._dataset.heart_node.values

    @property
    def mesh_nodes(self) -> int:
        """The number of nodes in the mesh file."""
        return int(self._dataset.mesh_nodes)

    def moments(
        self,
        *,
        time: ArrayLike,
        voltage: ArrayLike | None = None,
        activation: ArrayLike | None = None,
        repolarisation: ArrayLike | None = None,
        action_potential: ActionPotential | None = None,
    ) -> xr.Dataset:
        """The variables of `ecg.nc` at `time` (ms), for `voltage` or for `activation`.

        `voltage` is (time, node) in mV; a memory-mapped array is read in blocks. `activation` and
        `repolarisation` are times in ms, with −1 or NaN for never. Values are for all nodes of the
        mesh or for `heart_nodes`.
        """
        times = _numbers(time, "time").astype(float)
        if (
            times.ndim != 1
            or not len(times)
            or not (np.isfinite(times).all() and (np.diff(times) > 0).all())
        ):
            raise InputError("time: must be a list of rising times in ms.")
        source: Source
        if activation is not None and voltage is None:
            warn_if_seconds(times, "time")
            fired = self._times(activation, "activation")
            recovery = (
                None if repolarisation is None else self._times(repolarisation, "repolarisation")
            )
            source = Beat.of(times, fired, recovery, action_potential or ActionPotential())
        elif voltage is not None and all(
            x is None for x in (activation, repolarisation, action_potential)
        ):
            source = self._recorded(_numbers(voltage, "voltage"), times)
        else:
            raise InputError("source: give `voltage` alone, or `activation` with its template.")
        ecg = join(self._moments.stream(source, self._transfer))
        return stamp(ecg, json.loads(self._dataset.settings))

    def save(self, path: str | Path) -> None:
        """Write a file that `open_lead_fields` reads."""
        write(self._dataset, path, json.loads(self._dataset.settings))

    @cached_property
    def _transfer(self) -> Floats:
        coupling = Coupling(unpack(self._dataset, "intracellular"))
        return coupling.transfer(self._dataset.lead_field.values.T)

    def _columns(self, count: int, name: str) -> Ints:
        return heart_columns(count, self.heart_nodes, self.mesh_nodes, name)

    def _times(self, given: ArrayLike, name: str) -> Floats:
        values = _numbers(given, name).astype(float)
        if values.ndim != 1:
            raise InputError(f"{name}: has the shape {values.shape}. Give one time for each node.")
        times = never_as_infinity(values[self._columns(len(values), name)])
        warn_if_seconds(times[np.isfinite(times)], name, samples=False)
        return times

    def _recorded(self, values: Floats, time: Floats) -> Recorded:
        if values.ndim != 2 or len(values) != len(time):
            raise InputError(
                f"voltage: has the shape {values.shape}, and there are {len(time)} times. "
                "Give it as (time, node)."
            )
        columns, frame = (
            self._columns(values.shape[1], "voltage"),
            np.arange(len(time), dtype=float),
        )
        recorded = Recorded("voltage", time, lambda start, stop: values[start:stop], frame, columns)
        recorded.warn_if_implausible()
        return recorded


def _numbers(given: ArrayLike, name: str) -> Floats:
    """In their own type, so that a mapped array is not copied."""
    with suppress(ValueError):
        if (values := np.asarray(given)).dtype.kind in "fiu":
            return values
    raise InputError(f"{name}: is not an array of numbers. Give one; name files in a study.")


def open_lead_fields(path: str | Path) -> LeadFields:
    """Open a `lead_fields.nc`."""
    with read(path) as dataset:
        if "mode_weight" not in dataset:
            raise InputError(f"{path}: holds no lead fields. Name a study's lead_fields.nc.")
        return LeadFields(dataset.load())


def solve_lead_fields(study: str | Path, *, threads: int = 1) -> LeadFields:
    """The lead fields of a study file, or of a shipped study by name."""
    loaded = load_study(study)
    with naming(loaded.path):
        return LeadFields(
            lead_fields_of(build_body(loaded.settings["anatomy"]), loaded.settings, threads)
        )


def compute_ecg(study: str | Path, *, threads: int = 1) -> xr.Dataset:
    """What `ecguq run` writes to `ecg.nc`, computed in this process, without checks or a sweep."""
    loaded = load_study(study)
    with naming(loaded.path):
        return ecg_of(build_body(loaded.settings["anatomy"]), loaded.settings, threads)


def lead_fields_of(body: Body, study: Settings, threads: int = 1) -> xr.Dataset:
    conductor = Conductor.assemble(body, study["tissues"], threads)
    densities, factors = Densities.from_dataset(marginal_densities(body, study)), None
    if study["method"] == "cholesky":
        correlations = load_correlations(densities, study["leads"])
        factors = cholesky_factors(correlations, study["cholesky"]["tolerance"])
    fields = solve_share(conductor, densities, factors, study, Share(), threads)
    return stamp(
        gather([fields], conductor, densities, factors, study), seen_by("lead_fields", study)
    )


def ecg_of(body: Body, study: Settings, threads: int = 1) -> xr.Dataset:
    with TemporaryDirectory() as folder:
        # A simulation's frames go to disk, as in the workflow, so that they need not fit in memory.
        write(prepare_source(body, study), path := Path(folder) / "source.nc", study)
        with read(path) as source:
            ecg = join(study_moments(lead_fields_of(body, study, threads), source))
    return stamp(ecg, seen_by("ecg", study))
