"""The conditions of a recording: where its electrodes were, and the study's uncertain inputs.

They are standard normal numbers z. The ECG is a weighted sum of signals, with weights that
depend on z.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ecguq.activation.beat import Beat
from ecguq.ecg.covariance import LeadModes
from ecguq.forward import ForwardModel
from ecguq.inference.potentials import Potentials
from ecguq.transfer.transfer import Transfer
from ecguq.types import Floats

DRAWS = 64  # pairs, at least, over which the weights are regressed


@dataclass(frozen=True)
class Belief:
    """A Gaussian over z."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True)
class Linearised:
    """The weights over a belief: `at_mean` + (z − mean)·`slopes` + a remainder."""

    mean: Floats  # of z
    at_mean: Floats  # (lead, field)
    slopes: Floats  # (z, lead, field)
    remainders: Floats  # (draw, lead, field): a factor of the remainder's covariance


def fields_and_inputs(model: ForwardModel) -> Floats:
    """Return the lead fields and then their changes by the inputs, as (heart node, field)."""
    return np.vstack([model.lead_fields, *model.input_fields]).T


def input_sizes(model: ForwardModel, beat: Beat, ecg: Floats) -> Floats:
    """Return by which fraction one std of each uncertain input enlarges a beat's `ecg`."""
    weights = model.weights.as_placed
    fields = (Transfer(model.coupling, own.T) for own in model.input_fields)
    changes = [np.vdot(ecg, weights @ beat.signals(own, slice(None)).T) for own in fields]
    return np.array(changes) / (np.vdot(ecg, ecg) or 1)


class Conditions:
    """The weights of the signals of `fields_and_inputs`, under one placement.

    z has the electrodes' numbers first, and then one for each uncertain input.
    """

    def __init__(self, model: ForwardModel, placement: str, sizes: Floats) -> None:
        """`sizes` are the `input_sizes` of a typical beat."""
        weights, modes = model.weights, model.weights.covariance
        assert isinstance(modes, LeadModes)
        number = weights.layout.placement.values.tolist().index(placement)
        polynomials = ("electrode", "term", "field"), modes.polynomial_weight[number]
        layout = weights.layout.isel(placement=number).assign(potential_polynomial=polynomials)
        self._potentials, self._weights = Potentials(layout), weights
        self.lead_weight, self._sizes = layout.lead_weight.values, sizes
        self._moves = self._potentials.prior_factor.shape[2]
        size = self._moves + len(model.input_fields)
        self.prior = Belief(np.zeros(size), np.eye(size))

    def displacements(self, z: Floats) -> Floats:
        """Return the electrodes' moves in cm, as (..., electrode, direction), kept in range."""
        potentials = self._potentials
        moves = np.tensordot(z[..., : self._moves], potentials.prior_factor, (-1, -1))
        return potentials.within_range(potentials.centre + moves)

    def inputs(self, z: Floats) -> Floats:
        """Return the uncertain inputs in their stds."""
        return z[..., self._moves :]

    def weights(self, z: Floats, displaced: bool = True) -> Floats:
        """Return the weights as (..., lead, field), with the electrodes displaced or as given.

        What the inputs do to the ECG's size is a factor on all of it. As a sum, it could cancel
        the nominal ECG, and a large gain would then magnify the electrodes' moves.
        """
        moved = displaced * self.lead_weight @ self._potentials(self.displacements(z))
        inputs = self.inputs(z)[..., None, :, None] * self._weights.as_placed[:, None]
        inputs = inputs.reshape(*moved.shape[:-1], -1)
        larger = (self.inputs(z) @ self._sizes)[..., None, None]
        in_shape = (1 - larger) * self._weights.nominal + moved, inputs
        return np.exp(larger) * np.concatenate(in_shape, axis=-1)

    def field_weights(self, z: Floats) -> Floats:
        """Return the factors in `weights` of the nominal fields, and then of each input's."""
        larger = (self.inputs(z) @ self._sizes)[..., None]
        return np.exp(larger) * np.concatenate([1 - larger, self.inputs(z)], axis=-1)

    def held(self, z: Floats) -> Linearised:
        """Return the weights for conditions that are known."""
        weights = self.weights(z)
        return Linearised(z[:0], weights, np.zeros((0, *weights.shape)), 0 * weights[None])

    def linearised(self, belief: Belief | None, random: Generator) -> Linearised:
        """Regress the weights on z. As the belief narrows, only real displacements are left."""
        belief = belief or self.prior
        if not (size := len(belief.mean)):
            return self.held(belief.mean)
        # These draws have no chance correlations, and come in opposite pairs.
        count = max(DRAWS, 2 * size)
        half = np.linalg.qr(random.standard_normal((count, size)))[0] * count**0.5
        offsets = np.r_[half, -half] @ np.linalg.cholesky(belief.covariance).T
        drawn = self.weights(belief.mean + offsets)
        at_mean = drawn.mean(axis=0)
        slopes = np.tensordot(np.linalg.pinv(offsets), drawn, 1)
        remainders = (drawn - at_mean - np.tensordot(offsets, slopes, 1)) / len(drawn) ** 0.5
        return Linearised(belief.mean, at_mean, slopes, remainders)
