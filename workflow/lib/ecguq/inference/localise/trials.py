"""Noisy ECGs of random pacing sites, with the electrodes displaced at random."""

import json

import numpy as np
import xarray as xr

from ecguq.anatomy.body import Body
from ecguq.conductor.matrices import Conductor
from ecguq.forward import ForwardModel
from ecguq.inference.localise.moves import change_weights
from ecguq.inference.localise.pacing import Pacing
from ecguq.lead_fields.build import solve_lead_fields
from ecguq.measured.relations import in_terms_of, independent
from ecguq.placement.densities import Densities
from ecguq.progress import in_threads
from ecguq.source.sites import Places
from ecguq.storage.netcdf import variable
from ecguq.study.sections import LocaliseSettings, StudySettings
from ecguq.types import Floats


def simulate_measurements(
    anatomy: Body,
    body: Body,
    conductor: xr.Dataset,
    marginals: Densities,
    lead_fields: xr.Dataset,
    ecg: xr.Dataset,
    study: StudySettings,
    threads: int = 1,
) -> xr.Dataset:
    """Return a study's trials. The inputs are those of its variation `localise.truth`."""
    truth = json.loads(ecg.settings)
    if truth["method"] != "modes":  # only modes give the ECG at a displacement
        matrices, by_modes = Conductor.from_dataset(conductor), truth | {"method": "modes"}
        given = anatomy, body, matrices, marginals, by_modes
        lead_fields = solve_lead_fields(*given, threads=threads)
    model = ForwardModel.from_dataset(lead_fields)
    pacing = Pacing.of(Places(model.muscle, body), truth["source"], ecg.time.values)
    return run_trials(model, pacing, study["localise"], threads)


def run_trials(
    model: ForwardModel, pacing: Pacing, settings: LocaliseSettings, threads: int = 1
) -> xr.Dataset:
    """Return each trial's site, displacements and noisy ECG. No trial needs a solve."""
    trials, random = settings["trials"], np.random.default_rng(settings["seed"])
    layout, sites = model.weights.layout, pacing.random_sites(random, trials)
    draws = random.integers(layout.sizes["draw"], size=trials)
    moved = layout.displacement_sample.values[:, :, draws]
    changes, weights = change_weights(model.weights, draws), layout.lead_weight.values

    def measure(trial: int) -> Floats:
        return (model.weights.nominal + changes[trial]) @ model.signals(pacing.beat(sites[trial]))

    clean = np.array(list(in_threads(measure, trials, "the measurements", threads)))
    sums = in_terms_of(weights, independent(weights))
    noise = sums @ random.standard_normal((*clean.shape[:2], sums.shape[1], len(pacing.time)))
    noisy, moved = clean + settings["noise"] * noise, moved.transpose(2, 0, 1, 3)
    return xr.Dataset(
        {
            "site": variable("trial axis", sites, "cm", "true pacing site"),
            "displacement": variable(
                "trial placement electrode direction", moved, "cm", "true displacement"
            ),
            "measured": variable("trial placement lead time", noisy, "mV", "simulated measurement"),
        },
        {**layout.coords, "time": variable("time", pacing.time, "ms", "time")},
        {"nodes": model.body_nodes},
    )
