"""Finding a pacing site from ECGs whose electrodes were displaced."""

import numpy as np
import xarray as xr
from scipy.sparse import vstack
from scipy.spatial import KDTree
from scipy.special import softmax

from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import Heart, Tissues
from ecguq.conductor.matrices import Conductor
from ecguq.ecg.likelihood import gaussian
from ecguq.formats.netcdf import labels, variable
from ecguq.geometry.mesh import sizes
from ecguq.placement.electrodes import Electrodes
from ecguq.placement.joint import Joint
from ecguq.progress import progress
from ecguq.source.beat import Beat
from ecguq.source.conduction import Conduction
from ecguq.source.coupling import Coupling
from ecguq.source.prepare import recovery_times
from ecguq.source.sites import muscle_of
from ecguq.source.stream import beat_of
from ecguq.source.transfer import Transfer
from ecguq.study.sections import LocaliseSettings, StudySettings
from ecguq.types import Floats

LIKELIHOODS = ["noise only", "noise and placement"]
LEVEL = 0.95


class Pacing:
    """The study's beat, started from any one site at the time of its first."""

    def __init__(self, body: Body, study: StudySettings, time: Floats) -> None:
        self.heart: Heart = Tissues(body.mesh, study["tissues"]).heart
        self._body, self._source, self._time = body, study["source"], time
        self.conduction = Conduction(muscle_of(body, self.heart, self._source))

    def beat(self, cell: int, position: Floats) -> Beat:
        start = np.array([self._source["sites"][0]["time"]], float)
        velocities = self._source["velocity"], self._source.get("endocardial_velocity")
        activation = self.conduction(np.array([cell]), position[None], start, *velocities)
        recovery = recovery_times(self._body, self.heart, self._source, activation)
        return beat_of(self._source, self._time, activation, recovery)


def simulate_measurements(
    given: Body,
    body: Body,
    conductor: Conductor,
    ecg: xr.Dataset,
    study: StudySettings,
    settings: LocaliseSettings,
    threads: int = 1,
) -> xr.Dataset:
    """For the `study` of `ecg`, but with no lead field or mode. `body` may be refined."""
    trials = settings["trials"]
    pacing, electrodes = Pacing(given, study, ecg.time.values), Electrodes(body, study)
    joints = [Joint(electrodes, name, given) for name, given in study["placements"].items()]
    solver = conductor.solver(study["solver"], threads)

    random, heart = np.random.default_rng(settings["seed"]), pacing.heart
    volumes = sizes(heart.points, heart.cells)
    cells = random.choice(np.arange(len(volumes)), (trials,), p=volumes / volumes.sum())
    shares = random.dirichlet(np.ones(heart.cells.shape[1]), trials)
    sites = np.einsum("tk,tki->ti", shares, heart.points[heart.cells[cells]])

    nodes, weights = len(body.mesh.points), ecg.lead_weight.values
    loads, measured = np.zeros((nodes, ecg.sizes["time"])), []
    coupling, frames = Coupling.of(conductor.heart_dataset()), np.arange(ecg.sizes["time"])
    for trial in progress(range(trials), "the measurements"):
        loads[conductor.heart_nodes] = pacing.beat(cells[trial], sites[trial]).load(
            coupling, frames
        )
        potential = solver.solve(loads)
        measured.append(
            [weights @ (vstack(j.bases(j.draw(random, 1))) @ potential) for j in joints]
        )
    noisy = measured + settings["noise"] * random.standard_normal(np.shape(measured))
    return xr.Dataset(
        {
            "site": variable("trial axis", sites, "cm", "true pacing site"),
            "measured": variable("trial placement lead time", noisy, "mV", "simulated measurement"),
        },
        ecg.ecg_mean.coords,
        {"nodes": nodes},
    )


def localise_sites(
    body: Body, lead_fields: xr.Dataset, measurements: xr.Dataset, study: StudySettings
) -> xr.Dataset:
    """The posterior over a grid of candidates, under a uniform prior."""
    noise, spacing = study["localise"]["noise"], study["localise"]["spacing"]
    pacing = Pacing(body, study, measurements.time.values)
    grid = spacing * np.unique(np.rint(pacing.heart.points / spacing), axis=0)
    located = pacing.conduction.locator(grid)
    near = located.distance < spacing / 2
    cells, candidates = located.simplex[near], (located.basis @ pacing.heart.points)[near]

    transfer = Transfer(Coupling.of(lead_fields), lead_fields.lead_field.values.T)
    trials, placements = measurements.measured.shape[:2]
    measured = measurements.measured.values.reshape(trials, placements, -1) / noise
    nominal, mean, mode = (
        lead_fields[f"{name}_weight"].values for name in ("nominal", "mean", "mode")
    )
    scores = np.zeros((len(LIKELIHOODS), placements, trials, len(cells)))
    for c in progress(range(len(cells)), "the candidates"):
        signals = pacing.beat(cells[c], candidates[c]).signals(transfer, slice(None)).T / noise
        for p in range(placements):
            factor = (mode[p] @ signals).reshape(len(mode[p]), -1)
            scores[0, p, :, c] = gaussian(
                factor[:0], (measured[:, p] - (nominal @ signals).ravel()).T
            )
            scores[1, p, :, c] = gaussian(factor, (measured[:, p] - (mean[p] @ signals).ravel()).T)

    sites, posterior = measurements.site.values, softmax(scores, axis=-1)
    rounding, nearest = KDTree(candidates).query(sites)
    # The region is the fewest candidates that hold 95 %. It holds the truth if it has its nearest.
    at_truth = scores[..., np.arange(trials), nearest][..., None]
    held = np.sum(posterior * (scores > at_truth), axis=-1) < LEVEL
    size = 1 + np.sum(np.sort(posterior)[..., ::-1].cumsum(axis=-1) < LEVEL, axis=-1)
    found, dims = candidates[scores.argmax(axis=-1)], "likelihood placement trial"
    return xr.Dataset(
        {
            "site": measurements.site,
            "found": variable(f"{dims} axis", found, "cm", "most likely site"),
            "error": variable(dims, np.linalg.norm(found - sites, axis=-1), "cm", "its error"),
            "held": variable(dims, held, "1", "whether the 95 % region holds the truth"),
            "region_size": variable(dims, size, "1", "candidates in the 95 % region"),
            "grid_error": variable("trial", rounding, "cm", "distance to the nearest candidate"),
        },
        {
            "likelihood": labels("likelihood", LIKELIHOODS, "error model"),
            "placement": measurements.placement,
        },
        {
            "candidates": len(cells),
            "nodes": len(body.mesh.points),
            "truth_nodes": measurements.nodes,
        },
    )
