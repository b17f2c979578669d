"""Sequential Monte Carlo, in which the model's error is the temperature.

At first the maps are taken to err so much that the prior fits. Each round lowers that error,
weights and resamples the particles, and moves them by Metropolis and Hastings's steps. The mean
weight is the ratio of two evidences, so the error stops falling where the recording is likeliest.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp, softmax

from ecguq.inference.fitting.conditions import Belief, Linearised
from ecguq.inference.fitting.family import Family
from ecguq.inference.fitting.likelihood import Around, Likelihood, map_errors
from ecguq.inference.fitting.target import Target
from ecguq.progress import progress
from ecguq.types import Floats

HOTTEST, COLDEST = 40.0, 0.6  # ms; a quick beat errs by about the latter itself
COOLING = 0.9  # a round lowers the error by this factor, as often as enough particles survive
SURVIVORS = 0.5  # the effective fraction
STEPS, MOST_TRIES = 4, 16  # for each parameter of a particle in a round
# The power of the weights in resampling. At 1, the particles soon descend from a few, and each run
# ends in another of the posterior's many modes. Within a mode the steps alone keep up.
SELECTION = 0.3
FIRST_PROBE, NEXT_PROBE = 4.0, 0.75  # at this error in ms, and whenever it has fallen so far
PATIENCE = 2  # rounds in which the error does not fall
MOST_ROUNDS = int(np.log(COLDEST / HOTTEST) / np.log(COOLING)) + 2 + PATIENCE


@dataclass(frozen=True)
class Sample:
    """Equally likely particles, and the likelihood that they were drawn under."""

    particles: Floats
    likelihood: Likelihood
    ecgs: Floats  # the particles', as the likelihood takes them


def anneal(
    family: Family,
    target: Target,
    transfer: Floats,
    linearised: Callable[[Belief | None, Generator], Linearised],
    gain: tuple[float, float],
    random: Generator,
    count: int,
    start: Floats | None = None,
) -> Sample:
    """Return `count` particles from the posterior.

    `transfer` is the atlas's. `linearised` gives the signals' weights over a belief, or over the
    prior for None. `gain` is the mean and std of the gain's logarithm. The particles begin at
    `start`, or else as draws from the prior.
    """
    errors = map_errors(family.points, random)
    particles = family.draw(random, count) if start is None else start
    belief, error, waited, probe_below = None, HOTTEST, 0, FIRST_PROBE
    for _ in progress(range(MOST_ROUNDS), "the search"):
        if error < probe_below or waited:
            family, probe_below = family.probed(particles[0]), NEXT_PROBE * error
        own = errors[random.integers(len(errors), size=count)]
        around = Around(family, target, transfer, linearised(belief, random), particles, own)
        likelihood = Likelihood(around, error, gain)
        log_weights = likelihood(around.at_hand)
        if belief is not None:
            likelihood, log_weights = _cooled(likelihood, log_weights)
        waited += belief is not None and likelihood.error == error
        kept, error = _resampled(random, SELECTION * log_weights), likelihood.error
        particles, ecgs = _moved(family, likelihood, particles[kept], around.at_hand[kept], random)
        belief = likelihood.belief(ecgs)
        if waited == PATIENCE:
            break
    return Sample(particles, likelihood, ecgs)


def _cooled(likelihood: Likelihood, heights: Floats) -> tuple[Likelihood, Floats]:
    """Return the likelihood of the next round, and the particles' log weights for it."""
    best, weights, evidence = likelihood, np.zeros(len(heights)), np.log(len(heights))
    while best.error > COLDEST:
        colder = likelihood.at(COOLING * best.error)
        tried = colder(colder.around.at_hand) - heights
        survivors = 1 / np.sum(softmax(tried) ** 2) / len(tried)
        if logsumexp(tried) < evidence or (survivors < SURVIVORS and best is not likelihood):
            break
        best, weights, evidence = colder, tried, logsumexp(tried)
    return best, weights


def _moved(
    family: Family, likelihood: Likelihood, particles: Floats, ecgs: Floats, random: Generator
) -> tuple[Floats, Floats]:
    """Return the particles and their ECGs, once they have taken `STEPS` on average."""
    heights, wanted = likelihood(ecgs), STEPS * particles.size
    for _ in range(MOST_TRIES * particles.shape[1]):
        proposed, log_ratio = family.propose(random, particles)
        new_heights = likelihood(new := likelihood.around.ecgs(proposed))
        taken = np.log(random.random(len(particles))) < new_heights - heights + log_ratio
        particles[taken], ecgs[taken] = proposed[taken], new[taken]
        heights[taken] = new_heights[taken]
        if (wanted := wanted - taken.sum()) <= 0:
            break
    return particles, ecgs


def _resampled(random: Generator, log_weights: Floats) -> np.ndarray:
    """Return the survivors of systematic resampling, in random order."""
    count = len(log_weights)
    picks = (np.arange(count) + random.random()) / count
    return random.permutation(softmax(log_weights).cumsum()[:-1].searchsorted(picks))
