"""The one way from parameters to a beat. Studies, the library and inference all take it."""

from dataclasses import dataclass, replace

import numpy as np

from ecguq.activation.beat import Beat
from ecguq.activation.conduction import Conduction, Excitation
from ecguq.activation.regions import Region
from ecguq.activation.template import ActionPotential
from ecguq.anatomy.tissues import pair
from ecguq.geometry.mesh import lumped_mass
from ecguq.heart.myocardium import Myocardium
from ecguq.study.sections import SourceSettings
from ecguq.types import Floats


@dataclass(frozen=True)
class BeatParameters:
    """All that defines a beat. Maps have a time in ms for each node, infinite for never."""

    activation: Excitation | Floats  # where and how fast fronts start, or their map
    repolarisation: Floats | None = None  # a map; without one, `duration` gives it
    duration: float | list[float] | None = None  # in ms, or on the endocardium and epicardium
    action_potential: ActionPotential = ActionPotential()  # noqa: RUF009  # it is frozen
    front: str = "integrated"  # or nodal
    longer_at_base: float = 0  # ms, than at the apex
    shortening: float = 0  # of the duration, in ms for each ms that the habitual beat is late
    habitual: Floats | None = None  # that beat's map, where it is not this one's
    regions: tuple[Region, ...] = ()

    @classmethod
    def of(
        cls,
        source: SourceSettings,
        activation: Excitation | Floats,
        repolarisation: Floats | None = None,
    ) -> "BeatParameters":
        """Return a study's parameters, given its sites or maps. `parameters_of` adds its places."""
        shape = source["action_potential"]
        template = ActionPotential(
            shape["rest"], shape["plateau"], shape["upstroke"], shape["downstroke"]
        )
        gradients = shape.get("longer_at_base", 0), shape.get("shortening", 0)
        duration = shape.get("duration")
        return cls(activation, repolarisation, duration, template, source["front"], *gradients)

    def beat(self, time: Floats, conduction: Conduction | None = None) -> Beat:
        """Return the beat at these times, in the heart of `conduction`.

        Parameters that hold both of their maps need no heart.
        """
        activation, repolarisation = self.activation, self.repolarisation
        if isinstance(activation, Excitation):
            assert conduction
            activation = conduction(activation)
        if repolarisation is not None:
            repolarisation = np.where(np.isinf(activation), np.inf, repolarisation)
        elif self.duration is not None:
            heart = conduction.heart if conduction else None
            repolarisation = np.add(activation, self.durations(activation, heart))
        beat = Beat(time, activation, repolarisation, self.action_potential, self.front != "nodal")
        return replace(beat, levels=self._levels(activation))

    def durations(self, activation: Floats, heart: Myocardium | None) -> Floats:
        """Return the action potential's duration at each node, in ms."""
        key = "source.action_potential"

        def through_wall(duration: float | list[float] | None) -> Floats:
            assert duration
            inner, outer = pair(duration)
            if outer == inner:
                return np.full(len(activation), inner, float)
            assert heart
            return inner + (outer - inner) * heart.depth(f"{key}.duration")

        durations = through_wall(self.duration)
        if self.longer_at_base:
            assert heart
            apicobasal = heart.coordinate("apicobasal", f"{key}.longer_at_base")
            durations += self.longer_at_base * (apicobasal - 0.5)
        if self.shortening:
            assert heart
            habitual = activation if self.habitual is None else self.habitual
            fires = np.isfinite(habitual)
            mean = np.average(
                habitual[fires], weights=lumped_mass(heart.points, heart.cells)[fires]
            )
            durations[fires] -= self.shortening * (habitual[fires] - mean)
        for region in (region for region in self.regions if region.duration):
            durations = np.where(region.nodes, through_wall(region.duration), durations)
        return durations

    def _levels(self, activation: Floats) -> Floats | None:
        """Return each node's rest and plateau as two rows, or None if all have the template's."""
        if all(r.rest is None and r.plateau is None and not r.is_scar for r in self.regions):
            return None
        template = self.action_potential
        levels = np.outer([template.rest, template.plateau], np.ones(len(activation)))
        for region in self.regions:
            for row, value in zip(levels, (region.rest, region.plateau)):
                row[region.nodes] = row[region.nodes] if value is None else value
        if any(region.is_scar for region in self.regions):
            levels[:, np.isinf(activation)] = np.nan
        return levels
