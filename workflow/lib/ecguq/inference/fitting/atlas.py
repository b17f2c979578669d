"""The atlas of a heart: all that its quick beats need, for any recording.

A front's travel times from each candidate root to each station are tabulated at seven sets of
slownesses. Probes, which are full beats from the prior, then correct the table's bias.
"""

import json
from contextlib import suppress

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from ecguq.activation.conduction import Conduction
from ecguq.forward import ForwardModel
from ecguq.heart.surfaces import NotVentricles
from ecguq.inference.fitting.conditions import fields_and_inputs, input_sizes
from ecguq.inference.fitting.excitations import Excitations, Ranges, root_prior
from ecguq.inference.fitting.paths import Paths
from ecguq.inference.fitting.sources import in_cm
from ecguq.inference.fitting.stations import choose_stations, from_stations
from ecguq.progress import in_threads
from ecguq.source.sites import Places, excitation_of, parameters_of
from ecguq.storage.netcdf import variable
from ecguq.study.sections import SourceSettings
from ecguq.types import Floats

PROBES = 16
TICKS = 2**16 - 1  # in the longest travel time, since the table has 16 bits


def make_atlas(
    model: ForwardModel,
    places: Places,
    source: SourceSettings,
    time: Floats,
    ranges: Ranges,
    threads: int,
    candidates: Floats | None = None,
) -> xr.Dataset:
    """Return the variables of `atlas.nc`, for the beats within `ranges` of a study's `source`.

    With `candidates`, a root may be at any of those points, however far from its site.
    """
    heart, source = places.heart, in_cm(source, places)
    places, conduction = Places.in_cm(heart), Conduction(heart)
    excitation = excitation_of(source, places, np.inf)
    parameters = parameters_of(source, places, conduction, excitation)
    centre = parameters.beat(time, conduction)

    first = KDTree(heart.points).query(excitation.sites)[1]
    stations = choose_stations(heart, first)
    points, paths = heart.points[stations], Paths(heart, stations, excitation)
    nearest = KDTree(points).query(heart.points[first] if candidates is None else candidates)[1]
    if candidates is None:
        chance = np.array([root_prior(paths.distances(k), ranges.position) for k in nearest])
    else:
        chance = 1.0 * np.isin(np.arange(len(points)), nearest)[None]
    starts, slownesses = np.flatnonzero(chance.any(axis=0)), _slownesses(ranges.velocity)

    def travel(k: int) -> Floats:
        by_medium = slownesses[k][np.resize([0, 1, 2, 2], excitation.velocities.shape)]
        return paths.times(excitation.velocities / by_medium, starts)

    table = np.array(list(in_threads(travel, len(slownesses), "the travel times", threads)))
    tick = table.max(where=np.isfinite(table), initial=0) / TICKS
    table = np.minimum(table / tick + 0.5, TICKS, out=table).astype(np.uint16)
    template = centre.template
    rest, plateau = (template.rest, template.plateau) if centre.levels is None else centre.levels
    height = (plateau - rest) * np.isfinite(centre.activation)
    transfer = model.coupling.transfer_matrix(fields_and_inputs(model), None) * height[:, None]
    lumped = from_stations(heart.points, stations).T @ transfer
    ecg = model.predict(centre)
    sizes = input_sizes(model, centre, ecg)
    atlas = xr.Dataset(
        {
            "station_node": variable(
                "station", stations, "1", "its number among the heart's nodes"
            ),
            "station_position": variable("station axis", points, "cm", "its position"),
            "candidate_station": variable("candidate", starts, "1", "the station that it is"),
            "root_prior": variable("root candidate", chance[:, starts], "1", "relative chance"),
            "slowness": variable("set medium", slownesses, "1", "factors on the source's"),
            "travel": variable("set candidate station", table, "1", "travel time in ticks"),
            "correction": variable(
                "medium station", np.zeros((3, len(points))), "ms", "per factor"
            ),
            "transfer": variable("station field", lumped, "mV", "signal once it has fired"),
            "ecg_centre": variable("lead time", ecg, "mV", "ECG of the source"),
            "input_size": variable("input", sizes, "1", "its growth by a std"),
        },
        {"lead": model.weights.layout.lead, "time": variable("time", time, "ms", "time")},
        {"source": json.dumps(source), "tick": float(tick)},
    )
    with suppress(NotVentricles):
        for name in ("depth", "apicobasal") * (parameters.duration is not None):
            atlas[name] = variable("node", heart.ventricles.fields[name], "1", "coordinate")

    family = Excitations(atlas, ranges, conduction)
    probes = family.draw(np.random.default_rng(0), PROBES)
    errors = list(in_threads(lambda k: family.gap(probes[k]), PROBES, "the probes", threads))
    atlas.correction[:] = np.linalg.lstsq(1 / family.factors(probes), errors)[0]
    return atlas


def _slownesses(widest: float) -> Floats:
    """Return the source's own slownesses and a hexagon around them, as factors (set, medium)."""
    angles = np.pi / 3 * np.arange(6)[:, None] + 2 * np.pi / 3 * np.arange(3)
    return np.r_[np.ones((1, 3)), max(widest, 1.1) ** (0.9 * np.cos(angles))]
