"""Leads that are sums of others. A cardiograph records eight of twelve, and adds up the rest."""

import numpy as np

from ecguq.placement.polynomials import orthonormalise
from ecguq.types import Floats, Ints


def independent(weights: Floats) -> Ints:
    """The leads that are no sums of earlier ones, for weights as (lead, electrode)."""
    return np.asarray(orthonormalise(weights.T, np.ones(weights.shape[1]))[1])


def from_independent(weights: Floats) -> Floats:
    """As (lead, independent lead)."""
    return weights @ np.linalg.pinv(weights[independent(weights)])
