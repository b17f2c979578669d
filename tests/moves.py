"""Measurements for the inference's tests: forward solutions read at displaced electrodes."""

import numpy as np
from scipy.stats import chi2

from ecguq.placement.electrodes import Electrodes
from ecguq.placement.joint import Joint
from ecguq.study.leads import lead_weights


def solved_at(run, displacements):
    """From (trial, electrode, direction) to (trial, lead, time), with no lead field or mode."""
    electrodes, forward = Electrodes(run.body, run.study), run.forward
    reach = np.linalg.norm(displacements, axis=2).max() + 1
    potentials = [
        electrodes.chart(electrode, reach).basis(moves)[:, forward.chest_node.values]
        @ forward.potential.values
        for electrode, moves in zip(electrodes.all, np.swapaxes(displacements, 0, 1))
    ]
    weights = list(lead_weights(run.study["leads"], electrodes.names).values())
    return np.einsum("le,edt->dlt", weights, potentials)


def drawn(run, placement, count, random):
    joint = Joint(Electrodes(run.body, run.study), placement, run.study["placements"][placement])
    return np.swapaxes(joint.draw(random, count), 0, 1)


def noisy(ecg, std, seed=0):
    return ecg + std * np.random.default_rng(seed).standard_normal(np.shape(ecg))


def holds(found, truth):
    """For each electrode, whether its 95 % region holds the truth."""
    error = (found.displacement_mean.values - truth)[..., None]
    distance = np.sum(error * np.linalg.solve(found.displacement_covariance.values, error), (1, 2))
    return distance < chi2.ppf(0.95, error.shape[1])


def claims(found):
    """The electrodes that are said to have moved, or to be swapped."""
    moved = found.electrode_verdict.astype(str).str.startswith("moved")
    return set(found.electrode.values[moved | found.swapped])
