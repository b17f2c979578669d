"""How well the trials' sites are found, with and without the placement covariance."""

from itertools import product

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from ecguq.anatomy.body import Body
from ecguq.forward import ForwardModel
from ecguq.inference.localise.pacing import Pacing
from ecguq.inference.localise.posterior import region
from ecguq.inference.localise.search import Search
from ecguq.measured.relations import independent
from ecguq.progress import progress
from ecguq.source.sites import Places
from ecguq.storage.netcdf import labels, variable
from ecguq.study.sections import StudySettings

LIKELIHOODS = ["noise only", "noise and placement"]


def score_trials(
    body: Body,
    model: ForwardModel,
    measurements: xr.Dataset,
    study: StudySettings,
    threads: int = 1,
) -> xr.Dataset:
    """Seek each trial's site under both likelihoods. Each allows for the spacing and the mesh."""
    leads = independent(model.weights.layout.lead_weight.values)
    pacing = Pacing.of(Places(model.muscle, body), study["source"], measurements.time.values)
    search = Search(pacing, body, model, study, leads, threads)
    patches, noise = search.patches, np.full(len(leads), study["localise"]["noise"])
    sites, measured = measurements.site.values, measurements.measured.values[:, :, leads]
    true_voxel = KDTree(patches.voxels).query(sites)[1]

    shape = len(LIKELIHOODS), measured.shape[1], len(sites)
    best, voxels, candidates = np.zeros((3, *shape), int)
    held, blurs = np.zeros(shape, bool), np.zeros(shape[:2])
    for allowing, p in product(range(shape[0]), range(shape[1])):
        likelihood, blur = search.likelihood(measured[:, p], noise, p if allowing else None)
        blurs[allowing, p] = blur.std
        for trial in progress(range(len(sites)), "the regions"):
            posterior = blur.posterior(likelihood[trial])
            within, at = region(posterior), (allowing, p, trial)
            best[at], held[at] = posterior.argmax(), within[true_voxel[trial]]
            voxels[at], candidates[at] = within.sum(), len(np.unique(patches.members[0][within]))

    found, dims = patches.voxels[best], "likelihood placement trial"
    rounding = np.linalg.norm(patches.nearest(sites)[1], axis=-1)
    return xr.Dataset(
        {
            "site": measurements.site,
            "found": variable(f"{dims} axis", found, "cm", "most likely site"),
            "error": variable(dims, np.linalg.norm(found - sites, axis=-1), "cm", "its error"),
            "held": variable(dims, held, "1", "whether the 95 % region holds the truth"),
            "region_size": variable(dims, candidates, "1", "patches that the region reaches into"),
            "region_volume": variable(
                dims, voxels * patches.voxel_size, patches.unit, "muscle in the 95 % region"
            ),
            "blur": variable("likelihood placement", blurs, "cm", "std of the probes' misses"),
            "grid_error": variable("trial", rounding, "cm", "distance to the nearest candidate"),
        },
        {
            "likelihood": labels("likelihood", LIKELIHOODS, "error model"),
            "placement": measurements.placement,
        },
        {"truth_nodes": measurements.nodes, "nodes": model.body_nodes, **patches.attributes},
    )
