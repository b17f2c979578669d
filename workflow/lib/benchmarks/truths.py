"""Beats whose maps are known, recorded with displaced electrodes and noise, on a finer mesh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.random import Generator

from ecguq.activation.conduction import Conduction, endocardium
from ecguq.activation.parameters import BeatParameters
from ecguq.anatomy.tissues import Tissues
from ecguq.forward import ForwardModel
from ecguq.geometry.mesh import sizes
from ecguq.inference.fitting.conditions import Conditions, fields_and_inputs
from ecguq.inference.fitting.excitations import Excitations
from ecguq.inference.fitting.sources import with_fronts
from ecguq.measured.relations import in_terms_of, independent
from ecguq.measured.waves import delineate
from ecguq.pipeline.walk import Pipeline
from ecguq.source.sites import Places, excitation_of, site_times
from ecguq.study.sections import SourceSettings, StudySettings
from ecguq.transfer.carry import carry
from ecguq.transfer.transfer import Transfer
from ecguq.types import Floats

ACCURACY = 0.02  # that the truths' lead fields are refined to
NOISE, GAIN = 0.02, 0.2  # mV, and the std of the gain's logarithm
TIME = np.arange(-60.0, 400)


class Truth(NamedTuple):
    beat: xr.Dataset  # as `measured.nc`
    activation: Floats  # at the nodes of the heart as given, in ms from the QRS onset


class Truths:
    """A study's heart with every edge halved, in a body that is refined and solved anew."""

    def __init__(self, study: StudySettings, placement: str, threads: int) -> None:
        pipeline = Pipeline(study | {"accuracy": ACCURACY}, threads)
        assert "uncertain" not in study, "the truths have the study's own conductivities"
        model, body = ForwardModel.from_dataset(pipeline["lead_fields"]), pipeline["refined"]
        self._nodes, self.heart = len(model.muscle.points), model.muscle.halved()
        self._model = model.through(
            carry(self.heart, body, Tissues(body.mesh, study["tissues"]), "cm")
        )
        self._conditions = Conditions(model, placement, np.zeros(0))
        self._conduction = Conduction(self.heart)
        self._fields = Transfer(self._model.coupling, fields_and_inputs(model))

    def from_prior(self, family: Excitations, random: Generator) -> Truth:
        """Draw a beat of the family, but with its roots between the candidates."""
        return self.recorded(self._drawn(family, random), random)

    def from_outside(self, family: Excitations, random: Generator) -> Truth:
        """Draw 5 to 13 roots, another anisotropy, and a smooth error of 3 ms in the map.

        The roots are those of a beat of the family, less some or with more anywhere on the
        endocardium.
        """
        source, count = self._drawn(family, random), random.integers(5, 14)
        anywhere = random.choice(self._inner_points(), count), random.uniform(15, 45, count)
        order = random.permutation(len(source["sites"]))
        own = np.array([site["position"] for site in source["sites"]]), site_times(source)
        roots, times = (np.r_[old[order], new][:count] for old, new in zip(own, anywhere))
        source = with_fronts(
            source, roots, times, 1.2 ** (random.choice([-1, 1]) * np.r_[1, -1, 0])
        )
        waves = self.heart.points @ random.normal(0, 1 / 2, (3, 50)) + 2 * np.pi * random.random(50)
        return self.recorded(source, random, 3 * np.cos(waves).sum(axis=1) / (50 / 2) ** 0.5)

    def _drawn(self, family: Excitations, random: Generator) -> SourceSettings:
        source, inner = family.source(family.draw(random, 1)[0]), self._inner_points()
        for site in source["sites"]:
            near = np.linalg.norm(inner - np.array(site["position"]), axis=1) < 0.3
            site["position"] = random.choice(inner[near]).tolist()
        return source

    def paced(self, source: SourceSettings, random: Generator) -> tuple[Truth, Floats]:
        """Record a source from one random site of the muscle, and return that site too."""
        volumes = sizes(self.heart.points, self.heart.cells)
        site = self.heart.points[random.choice(self.heart.cells, p=volumes / volumes.sum())].mean(0)
        return self.recorded(with_fronts(source, site[None], np.zeros(1), np.ones(3)), random), site

    def recorded(
        self, source: SourceSettings, random: Generator, late: Floats | float = 0
    ) -> Truth:
        """Record the QRS of a source with its positions in cm. `late` is added to its map."""
        fired = self._conduction(excitation_of(source, Places.in_cm(self.heart), np.inf)) + late
        beat = replace(BeatParameters.of(source, fired), duration=None).beat(TIME)
        weights = self._conditions.weights(random.standard_normal(len(self._conditions.prior.mean)))
        ecg = random.lognormal(0, GAIN) * weights @ beat.signals(self._fields, slice(None)).T
        waves, leads = delineate(TIME, ecg), self._conditions.lead_weight
        sums = in_terms_of(leads, independent(leads))
        ecg += NOISE * sums @ random.standard_normal((sums.shape[1], len(TIME)))
        arrays = {
            "ecg_measured": (("lead", "time"), ecg),
            "noise": ("lead", np.full(len(ecg), NOISE)),
            "lead_status": ("lead", ["recorded"] * len(ecg)),
        }
        coords = {"lead": self._model.weights.layout.lead.values, "time": TIME - waves.onset}
        measured = xr.Dataset(arrays, coords, {"qrs_duration": waves.end - waves.onset})
        return Truth(measured, fired[: self._nodes] - waves.onset)

    def _inner_points(self) -> Floats:
        return self.heart.points[np.unique(endocardium(self.heart)[0])]
