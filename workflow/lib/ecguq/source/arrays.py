"""Sources and sites that the library is given as arrays, checked as a study's files are."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ecguq.activation.beat import Beat
from ecguq.activation.conduction import Excitation
from ecguq.activation.parameters import BeatParameters
from ecguq.activation.template import ActionPotential
from ecguq.errors import InputError, require_type
from ecguq.geometry.neighbours import edges_in_matrix
from ecguq.heart.myocardium import Myocardium
from ecguq.ledger import warn
from ecguq.plausibility.beat import check_sites, check_template, checked_times, warn_if_seconds
from ecguq.plausibility.order import OWN, check_turned, may_be_turned, stencils
from ecguq.plausibility.regions import check_depth
from ecguq.plausibility.samples import check_samples
from ecguq.plausibility.voltages import Watch
from ecguq.source.beat_maps import stored_beat
from ecguq.source.named import settings_of
from ecguq.source.nodes import Nodes, pick
from ecguq.source.recorded import Recorded
from ecguq.transfer.transfer import Source
from ecguq.types import Floats

MOST_LEVELS = 256  # each value of rest or plateau costs as much as a whole beat


class ArraySources:
    """Makes sources for one heart, whose neighbouring nodes are joined in the matrix `graph`."""

    def __init__(self, nodes: Nodes, graph: csr_array) -> None:
        self._nodes, self._edges = nodes, edges_in_matrix(graph)

    def __call__(
        self,
        time: ArrayLike | None,
        voltage: ArrayLike | None,
        activation: ArrayLike | None,
        repolarisation: ArrayLike | None,
        template: ActionPotential | None,
        front: str,
    ) -> Source:
        """Return the source for the arguments of `LeadFields.moments`."""
        if front not in ("integrated", "nodal"):
            raise InputError(f"front: is {front!r}. Give 'integrated' or 'nodal'.")
        require_type("action_potential", template, ActionPotential | None, "an `ActionPotential`")
        times = _floats([] if time is None else time, "time")
        is_list = times.ndim == 1 and len(times) and np.isfinite(times).all()
        if not (is_list and (np.diff(times) > 0).all()):
            raise InputError("time: must be a list of rising times in ms.")
        warn_if_seconds(times, "time")
        if activation is not None and voltage is None:
            return self._beat(
                times, activation, repolarisation, template or ActionPotential(), front
            )
        if voltage is not None and all(x is None for x in (activation, repolarisation, template)):
            return self._recorded(times, _numbers(voltage, "voltage"))
        raise InputError(
            "source: give `voltage` alone, `activation` with its template, or a `beat`."
        )

    def of_maps(self, maps: xr.Dataset, time: ArrayLike | None, front: str) -> Beat:
        """Return the beat of `LeadFields.beat`, whose maps its user may have changed."""
        own = stored_beat(maps, settings_of(maps), maps.time.values)
        times, front = own.time if time is None else time, front if own.integrated else "nodal"
        beat = self(times, None, own.activation, own.repolarisation, own.template, front)
        assert isinstance(beat, Beat)
        if own.levels is not None and np.isnan(own.levels).any() and not beat.integrated:
            raise InputError("front: a scar needs 'integrated'. Leave the argument out.")
        if own.levels is not None and len(np.unique(own.levels)) > MOST_LEVELS:
            raise InputError(
                f"beat: has over {MOST_LEVELS} values of rest and plateau. Round them, or give "
                "the `voltage` instead."
            )
        kept = "levels", "gain", "nominal_weight", "input_weights", "members", "central"
        return replace(beat, **{name: getattr(own, name) for name in kept})

    def converged(self, source: Source, error: ArrayLike | None) -> Beat | None:
        """Return the beat without the given error of its activation map, if there is one."""
        if error is None:
            return None
        values = _floats(error, "activation_error")
        if not isinstance(source, Beat):
            raise InputError("activation_error: has no use with `voltage`. Leave it out.")
        if values.ndim != 1 or not np.isfinite(values).all():
            raise InputError("activation_error: give one finite time in ms for each node.")
        return source.earlier(values[self._nodes.by_order(len(values), "activation_error")])

    def _beat(
        self,
        time: Floats,
        activation: ArrayLike,
        repolarisation: ArrayLike | None,
        template: ActionPotential,
        front: str,
    ) -> Beat:
        fires, recovers = self._map(activation, "activation", time[-1]), None
        if fires.min() > time[-1]:
            warn("no-beat", "activation: no tissue fires within `time`. Check both, in ms.")
        if repolarisation is not None:
            recovers = self._map(repolarisation, "repolarisation", time[-1])
        beat = BeatParameters(fires, recovers, action_potential=template, front=front).beat(time)
        check_template(template.rest, template.plateau, beat.activation, beat.repolarisation)
        check_samples(time, beat.activation)
        return beat

    def _map(self, given: ArrayLike, name: str, stop: float) -> Floats:
        values = _floats(given, name)
        if values.ndim != 1:
            raise InputError(f"{name}: has the shape {values.shape}. Give one time for each node.")
        values = values[self._nodes.by_order(len(values), name)]
        return checked_times(name, values, stop, self._edges, self._stencils)

    def _recorded(self, time: Floats, values: Floats) -> Recorded:
        if values.ndim != 2 or len(values) != len(time):
            raise InputError(
                f"voltage: has the shape {values.shape}, and there are {len(time)} times. "
                "Give it as (time, node)."
            )
        columns = self._nodes.by_order(values.shape[1], "voltage")
        if may_be_turned(*values.shape):
            check_turned("voltage", values, columns, self._stencils[OWN])
        return Recorded(
            time,
            lambda start, stop: _filled(pick(values[start:stop], columns)),
            np.arange(len(time), dtype=float),
            Watch("voltage", self._stencils),
        )

    @cached_property
    def _stencils(self) -> dict[str, csr_array]:
        return stencils(self._edges, len(self._nodes.numbers))


def excitation_from_arrays(
    heart: Myocardium,
    sites: ArrayLike,
    velocity: ArrayLike,
    endocardial_velocity: float | None,
    eikonal: str,
    accuracy: float | None,
) -> Excitation:
    """Return the excitation for the arguments of `LeadFields.activation`."""
    if eikonal not in ("marching", "first-order"):
        raise InputError(f"eikonal: is {eikonal!r}. Give 'marching' or 'first-order'.")
    positions, times = _sites(sites, heart.points.shape[1])
    speed, sheet = _velocity(velocity, "velocity", 2), endocardial_velocity
    sheet = None if sheet is None else _velocity(sheet, "endocardial_velocity", 1)
    excitation = Excitation(positions, times, speed, sheet, eikonal, accuracy)
    excitation.require_of(heart, "")
    if sheet is not None:
        check_depth(heart)
    check_sites("sites[{}]", heart.locator(positions).distance, heart.points, "cm")
    return excitation


def _floats(given: ArrayLike, name: str) -> Floats:
    return _filled(_numbers(given, name)).astype(float)


def _numbers(given: ArrayLike, name: str) -> Floats:
    """Return the numbers in their own type and with their mask, so that no copy is made."""
    with suppress(ValueError):
        values = np.ma.asarray(given) if isinstance(given, list | tuple) else np.asanyarray(given)
        if values.dtype.kind in "fiu":
            return values if np.ma.is_masked(values) else np.asarray(values)
    raise InputError(f"{name}: is not an array of numbers. Give one; name files in a study.")


def _filled(values: Floats) -> Floats:
    """Return the values with NaN for those that are masked."""
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values


def _sites(given: ArrayLike, dimension: int) -> tuple[Floats, Floats]:
    """Split rows of sites into their positions and their times."""
    sites = np.atleast_2d(_floats(given, "sites"))
    if sites.ndim != 2 or not len(sites) or sites.shape[1] not in (dimension + 1, 4):
        raise InputError(
            f"sites: has the shape {np.shape(given)}. Give a row for each site: "
            f"{', '.join('xyz'[:dimension])} in cm, and a time in ms."
        )
    if (unknown := ~np.isfinite(sites).all(axis=1)).any():
        raise InputError(f"sites[{unknown.argmax()}]: holds NaN or infinity. Give numbers.")
    if sites[:, dimension:-1].any():
        raise InputError("sites: the mesh is 2-D. Give a z of 0, or rows of x, y and a time.")
    return sites[:, :dimension], sites[:, -1]


def _velocity(given: ArrayLike, name: str, most: int) -> Any:
    """Return a velocity as a study has it: a number, or a list of `most` numbers."""
    values = _filled(_numbers(given, name))
    if values.shape not in ((), (most,)) or not (np.isfinite(values) & (values > 0)).all():
        either = ", or a pair [along, across] the fibres" * (most == 2)
        raise InputError(f"{name}: must be a positive number in cm/s{either}.")
    return values.squeeze().tolist()
