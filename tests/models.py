"""Models whose answers are known in closed form, and the stages run in one process."""

from copy import deepcopy
from dataclasses import replace
from functools import cache, cached_property
from itertools import islice

import gmsh
import numpy as np
import pygmsh
import skfem

from ecguq.anatomy.body import Body
from ecguq.anatomy.meshing import generate
from ecguq.api.lead_fields import LeadFields
from ecguq.geometry.locate import Locator
from ecguq.geometry.mesh import Mesh
from ecguq.paths import STUDIES
from ecguq.pipeline.stages import BODY, STAGES, resolve
from ecguq.pipeline.walk import Pipeline, call
from ecguq.placement.densities import Densities
from ecguq.study.load import changed
from ecguq.study.schema import complete, validate
from studies import small_ring, variant

# A ball of muscle in a ball of torso, with Vm = SLOPE·x: a dipole at the centre.
RADIUS, CORE, SLOPE = 10.0, 3.0, 10.0
INSIDE, OUTSIDE, TORSO = 1.5, 3.5, 2.0


class Run:
    """A study's pipeline, whose stages are attributes. Each is made when it is first asked for."""

    def __init__(self, study, body=None, **made):
        validate(study)
        self.asked, self.study = deepcopy(study), complete(study, STUDIES)
        self.study["anatomy"].setdefault("unit", "cm")
        self.pipeline = Pipeline(self.study, 2, **made | ({"anatomy": body} if body else {}))
        self.given = self.anatomy

    def __getattr__(self, stage):
        if stage not in STAGES:
            raise AttributeError(stage)
        return self.pipeline[stage]

    @property
    def body(self):
        return self.pipeline[resolve([BODY], self.study)[BODY]]

    @cached_property
    def densities(self):
        return Densities.from_dataset(self.marginals)

    @property
    def converged(self):
        return self.ecg.ecg_nominal - self.ecg.ecg_mesh_error

    def sampled(self, draws):
        """Return the stage `monte_carlo` for this many draws."""
        checks = self.study["checks"] | {"monte_carlo": {"draws": draws, "batches": 1, "seed": 0}}
        made = self.pipeline.made | {"ecg": self.ecg, "forward": self.forward}
        return Pipeline(self.study | {"checks": checks}, 2, **made)["monte_carlo"]

    def split_over(self, jobs):
        """Return the lead fields as this many jobs of the workflow would solve them."""
        inputs = {"body": self.body, "conductor": self.conductor, "marginals": self.marginals}
        shares = [
            call(STAGES["shares"], inputs, study=self.study, number=k, of=jobs) for k in range(jobs)
        ]
        made = self.pipeline.made | {"shares": shares}
        made.pop("lead_fields", None)
        return Pipeline(self.study, **made)["lead_fields"]

    def dipole(self):
        voltage = SLOPE * self.given.mesh.points[None, : self.given.mesh.own_nodes, 0]
        return LeadFields(self.lead_fields).moments(time=[0], voltage=voltage).squeeze()


def dipole_amplitude(dimension):
    """U of the potential U·cos θ on the surface, from continuity of potential and current."""
    d, bulk = dimension, INSIDE + OUTSIDE
    growing, decaying = (d - 1) / RADIUS**d, 1 / CORE**d
    b = -INSIDE * SLOPE / (bulk * (growing + decaying) + TORSO * ((d - 1) * decaying - growing))
    return d * b / RADIUS ** (d - 1)


@cache
def ball(dimension, size):
    with pygmsh.occ.Geometry() as geometry:
        add = geometry.add_ball if dimension == 3 else geometry.add_disk
        solids = [add([0, 0, 0], radius) for radius in (RADIUS, CORE)]
        _, (whole, [core]) = geometry.env.fragment(solids[0].dim_tags, solids[1].dim_tags)
        geometry.synchronize()
        geometry.set_mesh_size_callback(
            lambda d, t, x, y, z, _: size * np.hypot.reduce([x, y, z, 2]) / RADIUS
        )
        gmsh.option.setNumber("Mesh.Algorithm3D", 10)
        shell = [tag for _, tag in whole if tag != core[1]]
        return Body.of(Mesh(*generate(geometry, {1: shell, 2: [core[1]]}, dimension)))


def in_ball(body, positions, leads, placement, changes=()):
    study = {
        "tissues": {
            "torso": {"tags": [1], "conductivity": TORSO},
            "heart": {"tags": [2], "intracellular": INSIDE, "extracellular": OUTSIDE},
        },
        "electrodes": {"positions": {name: list(map(float, at)) for name, at in positions.items()}},
        "leads": leads,
        "placements": {"only": placement},
    }
    return Run(changed(small_ring(study), dict(changes)), body)


@cache
def torso_body(chest_size=1.8):
    sizes = {"anatomy.torso": {"heart_size": 0.45, "chest_size": chest_size}}
    return Run(variant("torso", sizes)).body


def small_torso(changes=(), chest_size=1.8):
    coarse = {"time.step": 8, "checks": None, "uncertain": None, **dict(changes)}
    return Run(variant("torso", coarse), torso_body(chest_size))


def with_fibres(body, fibres):
    return replace(body, mesh=replace(body.mesh, fibres=fibres))


def halved(body):
    """Ever finer bodies, by scikit-fem's halving of every edge."""
    given = mesh = body.mesh
    locate = Locator(given.points, given.cells)
    while True:
        grid = (skfem.MeshTri, skfem.MeshTet)[mesh.dimension - 2]
        grid = grid(mesh.points.T.copy(), mesh.cells.T.copy()).refined()
        parent, onto = locate(grid.p[:, grid.t].mean(axis=1).T).simplex, locate(grid.p.T).basis
        onto.data[abs(onto.data) < 1e-9] = 0
        onto.eliminate_zeros()
        fibres = None if given.fibres is None else given.fibres[parent]
        cells = {"cells": grid.t.T, "tags": given.tags[parent], "fibres": fibres}
        mesh = replace(given, points=grid.p.T, node_values={}, prolongation=onto, **cells)
        yield Body.of(mesh, body.unit)


def converged(run, halvings):
    """The run's own source on ever finer meshes, and Richardson's limit of the last two."""
    ecgs = [run.ecg]
    for finer in islice(halved(run.given), halvings):
        same = {} if "mesh" in run.study["source"] else {"source": run.source}
        ecgs.append(Run(run.asked | {"mesh_error": False}, finer, **same).ecg)
    coarse, fine = (ecg[["ecg_nominal", "ecg_std"]] for ecg in ecgs[-2:])
    return fine + (fine - coarse) / 3


def gap(first, second):
    return float(abs(first - second).max())
