"""The study's beat, started from any one site at the time of its first."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ecguq.activation.beat import Beat
from ecguq.activation.conduction import Conduction, Excitation
from ecguq.activation.parameters import BeatParameters
from ecguq.geometry.mesh import sizes
from ecguq.heart.myocardium import Myocardium
from ecguq.source.sites import Places, excitation_of, parameters_of
from ecguq.study.sections import SourceSettings
from ecguq.types import Floats


@dataclass(frozen=True)
class Pacing:
    """A family of beats in one heart, which differ only in their one site."""

    conduction: Conduction
    excitation: Excitation  # `beat` gives it its site
    parameters: BeatParameters
    time: Floats
    places: Places
    source: SourceSettings

    @classmethod
    def of(cls, places: Places, source: SourceSettings, time: Floats) -> "Pacing":
        """Return the beats of a study's `source` in the heart of `places`, at these times."""
        # The first extrapolation is far finer than the candidates are, and the probes judge it.
        excitation, conduction = excitation_of(source, places, np.inf), Conduction(places.heart)
        excitation = replace(excitation, times=excitation.times[:1])
        if excitation.eikonal == "heat":  # it snaps a site to a node, which a search cannot use
            excitation = replace(excitation, eikonal="marching")
        parameters = parameters_of(source, places, conduction, excitation)
        return cls(conduction, excitation, parameters, time, places, source)

    def halved(self) -> "Pacing":
        """Return the same beats in the heart with every edge halved."""
        finer = Pacing.of(replace(self.places, heart=self.heart.halved()), self.source, self.time)
        return replace(
            finer, parameters=replace(finer.parameters, duration=self.parameters.duration)
        )

    @property
    def heart(self) -> Myocardium:
        return self.conduction.heart

    def beat(self, site: Floats) -> Beat:
        """Return the beat from the point of the muscle that is nearest to `site`."""
        excitation = replace(self.excitation, sites=site[None])
        return replace(self.parameters, activation=excitation).beat(self.time, self.conduction)

    def random_sites(self, random: Generator, count: int) -> Floats:
        """Draw sites uniformly in the muscle, as (site, axis)."""
        points, cells = self.heart.points, self.heart.cells
        volumes = sizes(points, cells)
        chosen = random.choice(np.arange(len(cells)), (count,), p=volumes / volumes.sum())
        weights = random.dirichlet(np.ones(cells.shape[1]), count)
        return np.einsum("sk,ski->si", weights, points[cells[chosen]])
