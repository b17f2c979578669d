"""Where a measured beat began, if it began at one site: a calibration of the QRS with one root."""

from typing import cast

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from ecguq.activation.conduction import CM_PER_MS
from ecguq.anatomy.body import Body
from ecguq.forward import ForwardModel
from ecguq.geometry.mesh import unit
from ecguq.inference.fitting.annealing import Sample, anneal
from ecguq.inference.fitting.atlas import make_atlas
from ecguq.inference.fitting.conditions import Conditions
from ecguq.inference.fitting.excitations import Excitations, Ranges
from ecguq.inference.fitting.members import FullBeats
from ecguq.inference.fitting.recording import FITS, MARGIN, Recording
from ecguq.inference.localise.patches import Patches
from ecguq.inference.localise.posterior import Blur, region
from ecguq.ledger import warn
from ecguq.progress import in_threads
from ecguq.source.sites import Places
from ecguq.storage.netcdf import labels, variable
from ecguq.study.sections import SourceSettings, StudySettings
from ecguq.study.shorthands import RECOVERY

DELAYS = -8, 60  # ms from the site's firing to the QRS onset
VELOCITY = 1.7  # the factor by which each velocity may be higher or lower
GAIN = 0.0, 1.0  # the mean and std of the gain's logarithm, which leave the ECG's size open
RUNS, PARTICLES = 4, 128
VECTOR = 3  # so many leads show no more than the heart's vector
BLUR = 4  # the std of the site, in distances that a front travels within the map's error


def find_origin(
    body: Body,
    model: ForwardModel,
    beat: xr.Dataset,
    study: StudySettings,
    threads: int = 1,
) -> xr.Dataset:
    """Return the posterior of the site from which the QRS of a measured beat began."""
    heart, source, settings = model.muscle, _paced(study["source"]), study["measured"]
    patches, start = Patches(heart, study["localise"]["spacing"]), source["sites"][0]["time"]
    onset = settings.get("shift", start + float(np.mean(DELAYS)))
    ranges = Ranges(np.inf, 0, VELOCITY, 0 if "shift" in settings else np.ptp(DELAYS) / 2)
    time = np.arange(min(start, onset) - MARGIN, onset + beat.qrs_duration + MARGIN + 1)
    atlas = make_atlas(model, Places(heart, body), source, time, ranges, threads, patches.sites)
    recording = Recording.of(beat, atlas, model.weights.layout, settings, onset)
    conditions = Conditions(model, recording.placement, atlas.input_size.values)
    beats, target = FullBeats(model, atlas, conditions), recording.target(recording.qrs_window)
    family, transfer = Excitations(atlas, ranges, beats.conduction), atlas.transfer.values

    def run(number: int) -> Sample:
        random = np.random.default_rng([study["localise"]["seed"], number])
        return anneal(family, target, transfer, conditions.linearised, GAIN, random, PARTICLES)

    runs = list(in_threads(run, RUNS, "the runs", threads))
    particles = np.concatenate([own.particles for own in runs])
    closest = min(runs, key=lambda own: own.likelihood.error)
    likeliest = closest.particles[closest.likelihood(closest.ecgs).argmax()]
    best = beats.member(family.source(likeliest), closest.likelihood)
    within = recording.within(recording.qrs)
    fitted, measured = beats.ecgs(best)[1], recording.laid.values
    misfit = recording.error(fitted, recording.qrs)
    fitted, measured = fitted[target.leads][:, within], measured[target.leads][:, within]
    match = unit(fitted[np.isfinite(measured)]) @ unit(measured[np.isfinite(measured)])

    # Part of the model's error looks just like a move of the site, and leaves no misfit.
    error = np.sqrt(np.mean([own.likelihood.error**2 for own in runs]))
    rounding = (patches.volume / atlas.sizes["candidate"]) ** (1 / patches.dimension) / 2
    blur = np.hypot(rounding, BLUR * error * CM_PER_MS * np.max(source["velocity"]))
    posterior, held = np.full(len(patches.voxels), np.nan), np.zeros(len(patches.voxels), bool)
    site, volume = np.full(patches.dimension, np.nan), np.nan
    if fits := misfit <= FITS:
        voxels = KDTree(patches.voxels).query(family.sites(particles)[:, 0])[1]
        posterior = Blur(patches, blur).spread(1.0 * np.bincount(voxels, minlength=len(posterior)))
        held, site = region(posterior), patches.voxels[posterior.argmax()]
        volume = held.sum() * patches.voxel_size
        if len(target.leads) <= VECTOR:
            warn(
                "few-leads",
                f"localise: has only {len(target.leads)} independent leads. With so few, a site "
                "may fit a beat that had no single origin, such as a normal one. Give more leads, "
                "unless you know that it had one.",
            )

    speed, delay = family.speed(particles), onset - family.root_times(particles).mean()
    dims, names = "origin_lead origin_time", recording.laid.lead.values[target.leads].tolist()
    return xr.Dataset(
        {
            "origin": variable("axis", site, "cm", "most likely site; NaN if none fits"),
            "origin_fits": variable("", fits, "1", "whether any site fits the measured beat"),
            "origin_volume": variable("", volume, patches.unit, "muscle in the 95 % region"),
            "origin_probability": variable("voxel", posterior, "1", "that the beat began there"),
            "origin_region": variable("voxel", held, "1", "whether it is in the 95 % region"),
            "voxel_position": variable("voxel axis", patches.voxels, "cm", "its centre"),
            "origin_correlation": variable("", match, "1", "of the best candidate's QRS"),
            "origin_error": variable("", misfit, "1", "relative RMS error of that QRS"),
            "origin_gain": variable("", best.size, "1", "factor on that QRS"),
            "origin_speed": variable("", speed, "1", "the front's speed over the model's"),
            "origin_delay": variable("", delay, "ms", "mean time until the QRS onset"),
            "origin_scale": variable("", blur / rounding, "1", "widening by the misfit"),
            "origin_measured": variable(dims, measured, "mV", "measured QRS"),
            "origin_fitted": variable(dims, fitted, "mV", "the best candidate's, as fitted"),
        },
        {
            "origin_lead": labels("origin_lead", names, "lead used"),
            "origin_time": variable("origin_time", time[within] - onset, "ms", "from QRS onset"),
        },
        {
            "origin_placement": recording.placement,
            "voxel_edge": patches.edge,
            **patches.attributes,
            "nodes": model.body_nodes,
        },
    )


def _paced(source: SourceSettings) -> SourceSettings:
    """Return the source with its first site alone, and with no T wave."""
    shape = {key: value for key, value in source["action_potential"].items() if key not in RECOVERY}
    return cast(SourceSettings, source | {"sites": source["sites"][:1], "action_potential": shape})
