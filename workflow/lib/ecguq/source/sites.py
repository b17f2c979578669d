"""The activation map that a study's `sites` give."""

from collections.abc import Sequence

import numpy as np

from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import Heart, Tensors, pair, require_fibres
from ecguq.errors import InputError
from ecguq.geometry.boundary import boundary
from ecguq.geometry.locate import Located, Locator
from ecguq.source.eikonal import Eikonal
from ecguq.source.heat import heat_method
from ecguq.study.sections import SiteSettings, SourceSettings
from ecguq.types import Floats

FARTHEST = 1.0  # cm from the muscle
CM_PER_MS = 1e-3  # in one cm/s


def activation_from_sites(body: Body, heart: Heart, source: SourceSettings) -> Floats:
    located = locate_in_heart(body, heart, source["sites"], "source.sites")
    times = np.array([site["time"] for site in source["sites"]], float)
    if source["eikonal"] == "heat":
        node = int(located.basis.toarray().argmax())
        return times[0] + heat_method(heart.points, heart.cells, _velocity(heart, source), node)
    return conduction(body, heart, source)(located.simplex, located.basis @ heart.points, times)


def conduction(body: Body, heart: Heart, source: SourceSettings) -> Eikonal:
    """The muscle, with a fast sheet on the endocardium for the Purkinje network if it has one."""
    cells, velocity = heart.cells, _velocity(heart, source)
    if "endocardial_velocity" in source:
        facets = boundary(heart.points, cells)
        lining = depth(body, heart, source, "endocardial_velocity")[facets].max(axis=1) < 1e-6
        sheet = np.pad(facets[lining], [(0, 0), (0, 1)], "edge")
        fast = np.full(len(sheet), source["endocardial_velocity"] * CM_PER_MS)
        cells = np.r_[cells, sheet]
        fibres = np.pad(velocity.fibres, [(0, len(sheet)), (0, 0)])
        velocity = Tensors(np.r_[velocity.along, fast], np.r_[velocity.across, fast], fibres)
    return Eikonal(heart.points, cells, velocity)


def locate_in_heart(body: Body, heart: Heart, sites: Sequence[SiteSettings], key: str) -> Located:
    positions = [body.position(s["position"], f"{key}[{k}].position") for k, s in enumerate(sites)]
    located = Locator(heart.points, heart.cells)(np.array(positions))
    if located.distance.max() > min(FARTHEST, np.ptp(heart.points, axis=0).max() / 4):
        raise InputError(
            f"{key}[{located.distance.argmax()}].position: is {located.distance.max():.3g} cm "
            f"from the heart. Put it in the muscle; positions are in {body.unit}."
        )
    return located


def depth(body: Body, heart: Heart, source: SourceSettings, needed_by: str) -> Floats:
    """Through the wall, from 0 on the endocardium to 1 on the epicardium."""
    if source["depth"] not in body.mesh.node_values:
        raise InputError(
            f"source.{needed_by}: needs the depth in the wall, but the mesh has no node array "
            f"'{source['depth']}'. In source.depth, name one that is 0 on the endocardium and 1 "
            "on the epicardium."
        )
    return body.mesh.node_values[source["depth"]][heart.nodes]


def _velocity(heart: Heart, source: SourceSettings) -> Tensors:
    along, across = pair(source["velocity"]) * CM_PER_MS
    fibres = heart.intracellular.fibres
    require_fibres(fibres, along != across, "source.velocity")
    return Tensors(np.full(len(fibres), along), np.full(len(fibres), across), fibres)
