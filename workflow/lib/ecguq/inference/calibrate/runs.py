"""One independent run: it samples the QRS, then the T wave, and makes a few full beats."""

from math import ceil
from typing import cast

import numpy as np
import xarray as xr
from numpy.random import Generator

from ecguq.forward import ForwardModel
from ecguq.inference.calibrate.problem import check_lead, fits_t_wave, ranges_of, recording_of
from ecguq.inference.calibrate.recoveries import Recoveries
from ecguq.inference.fitting.annealing import Sample, anneal
from ecguq.inference.fitting.conditions import Conditions
from ecguq.inference.fitting.excitations import Excitations
from ecguq.inference.fitting.family import Parameters
from ecguq.inference.fitting.likelihood import QuickECGs
from ecguq.inference.fitting.members import FullBeats, Member
from ecguq.inference.fitting.target import Target
from ecguq.progress import progress
from ecguq.storage.netcdf import labels, variable
from ecguq.study.sections import CalibrateSettings, StudySettings
from ecguq.types import Floats, Ints, Values

GAIN = 0.0, 0.3  # the mean and std of the gain's logarithm; an assumption
T_GAIN = 0.05  # the std of that logarithm between the QRS and the T wave
CHOICES = 500  # of members among the particles
TRIED = 16  # draws from the prior for each particle of the T wave, of which the best begin
SPARE = 0.25  # of the members


def fit_beats(
    lead_fields: ForwardModel,
    atlas: xr.Dataset,
    measured: xr.Dataset,
    study: StudySettings,
    number: int,
) -> xr.Dataset:
    """Return one run's members and particles. The run after the last leaves a lead out."""
    settings, recording = study["calibrate"], recording_of(lead_fields, atlas, measured, study)
    checked = check_lead(recording, study)
    recording = recording.without(checked) if number == settings["runs"] else recording
    random, count = np.random.default_rng([settings["seed"], number]), settings["particles"]
    conditions = Conditions(lead_fields, recording.placement, atlas.input_size.values)

    beats = FullBeats(lead_fields, atlas, conditions)
    family, target = (
        Excitations(atlas, ranges_of(study), beats.conduction),
        recording.target(recording.qrs_window),
    )
    qrs = anneal(family, target, atlas.transfer.values, conditions.linearised, GAIN, random, count)
    draws = np.array([family.draw(random, count), qrs.particles])  # the prior's, and its own
    parameters = family.parameters(draws)
    members = _members(family, qrs, beats, settings["members"], random)
    if fits_t_wave(recording, study):
        target = recording.target(recording.t_window)
        parameters |= _fit_t_wave(members, beats, atlas, conditions, target, settings, random)

    units, values = zip(*parameters.values())
    return xr.Dataset(
        {
            **beats.stored(members),
            "map_error": variable("", qrs.likelihood.error, "ms", "std of the model's error"),
            "root": variable("law particle root axis", family.sites(draws), "cm", "its position"),
            "parameter": labels("parameter", list(parameters), "what is fitted"),
            "parameter_unit": labels("parameter", units, "its unit"),
            "value": variable("parameter law particle", np.array(values), "1", "in that unit"),
        }
    )


def _members(
    family: Excitations, qrs: Sample, beats: FullBeats, count: int, random: Generator
) -> list[Member]:
    """Solve for spare beats too, since a quick beat may fit far better than its full one."""
    chosen = balanced(family.times(qrs.particles), ceil((1 + SPARE) * count), random)
    sources = [family.source(own) for own in qrs.particles[chosen]]
    solved = [beats.member(own, qrs.likelihood) for own in progress(sources, "the members")]
    return sorted(solved, key=lambda own: own.misfit)[:count]


def balanced(maps: Floats, count: int, random: Generator) -> Ints:
    """Return `count` of the maps' numbers: of many random choices, the one with the truest mean."""
    numbers = np.tile(np.arange(max(count, len(maps))) % len(maps), (CHOICES, 1))
    choices, centred = random.permuted(numbers, axis=1)[:, :count], maps - maps.mean(axis=0)
    products = centred @ centred.T
    return min(choices, key=lambda own: products[np.ix_(own, own)].sum())


def _fit_t_wave(
    members: list[Member],
    beats: FullBeats,
    atlas: xr.Dataset,
    conditions: Conditions,
    target: Target,
    settings: CalibrateSettings,
    random: Generator,
) -> Parameters:
    """Give the members their action potentials, and return draws of those before and after.

    The posterior is that of the members' mean map. Each member then takes the particle that fits
    best with its own map and conditions.
    """
    transfer, stations, count = (
        atlas.transfer.values,
        atlas.station_node.values,
        settings["particles"],
    )

    def recoveries(activation: Floats) -> Recoveries:
        centre = beats.parameters(members[0].source, activation)
        return Recoveries(centre, beats.heart, stations, settings["ranges"])

    def ranked(own: Recoveries, weights: Floats, particles: Floats) -> Floats:
        """Return the particles, with the one that fits best first."""
        ecgs = QuickECGs(own, target, transfer @ weights[target.leads].T)(particles)
        return particles[np.sum((ecgs - target.values) ** 2, axis=(1, 2)).argsort()]

    family, *families = map(
        recoveries, [np.mean(maps := [m.activation for m in members], 0), *maps]
    )
    held = conditions.held(np.mean([own.z for own in members], axis=0))
    gain = float(np.log([own.gain for own in members]).mean()), T_GAIN
    # The durations' prior is far wider than the hottest error, so plain draws may all be lost.
    start = ranked(family, np.exp(gain[0]) * held.at_mean, family.draw(random, TRIED * count))
    sample = anneal(family, target, transfer, lambda *_: held, gain, random, count, start[:count])
    particles = sample.particles
    for member, own in zip(members, families):
        best = ranked(own, member.gain * conditions.weights(member.z), particles)[0]
        cast(Values, member.source["action_potential"]).update(own.action_potential(best))
    return family.parameters(np.array([family.draw(random, count), particles]))
