"""Beats from random sites, as a converged mesh would give them. They show what the search lacks."""

import numpy as np

from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import Tissues
from ecguq.forward import ForwardModel
from ecguq.inference.localise.pacing import Pacing
from ecguq.progress import in_threads
from ecguq.study.sections import StudySettings
from ecguq.transfer.carry import carry
from ecguq.types import Floats

PROBES = 128


def converged_beats(
    pacing: Pacing,
    body: Body,
    model: ForwardModel,
    study: StudySettings,
    threads: int,
) -> tuple[Floats, Floats]:
    """Return the probes' sites, and their ECGs as (probe, lead, time).

    `body` is the one that the model was solved on. The activation map's error is taken to be
    twice what halving the heart's edges takes off it. That is right for the first-order solver. For
    the default it is generous, and so also covers the facets, which err about as much.
    """
    finer = pacing.halved()
    finer_model = model.through(
        carry(finer.heart, body, Tissues(body.mesh, study["tissues"]), "cm")
    )
    random = np.random.default_rng([0, 1])  # a stream that no trial has
    sites = pacing.random_sites(random, PROBES)

    def converged(probe: int) -> Floats:
        coarse, fine = (p.beat(sites[probe]) for p in (pacing, finer))
        return 2 * finer_model.predict_converged(fine) - model.predict_converged(coarse)

    return sites, np.array(list(in_threads(converged, PROBES, "the probes", threads)))
