"""From sites to an activation map and its leads, and from a further map to leads with bands."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.meters import Figure, timed
from ecguq.activation.conduction import Conduction, Excitation
from ecguq.activation.template import ActionPotential
from ecguq.anatomy.body import Body
from ecguq.anatomy.build import make_mesh
from ecguq.anatomy.tissues import heart_of
from ecguq.api.lead_fields import LeadFields
from ecguq.forward import ForwardModel
from ecguq.geometry.mesh import corner_pairs
from ecguq.heart.myocardium import Myocardium
from ecguq.pipeline.walk import Pipeline
from ecguq.source.sites import Places, excitation_of
from ecguq.study.load import load_study
from ecguq.study.sections import StudySettings
from ecguq.transfer.transfer import Transfer
from ecguq.types import Floats


def measure(studies: dict[str, Path], threads: int) -> Iterator[Figure]:
    study = load_study(studies["fine-heart"]).settings
    body = make_mesh(study)
    saved = Pipeline(study, threads, anatomy=body)["lead_fields"]
    fields, time = LeadFields(saved), np.arange(500.0)
    activation = np.load(studies["fine-heart"].parent / "activation.npy")
    model = ForwardModel.from_dataset(saved)
    transfer = Transfer(model.coupling, model.lead_fields.T).matrix

    def everywhere() -> Floats:
        u = ActionPotential()
        voltage = u.rest + (u.plateau - u.rest) / 2 * (
            1 + np.tanh((time[:, None] - activation) / u.upstroke)
        )
        return (voltage @ transfer).T

    slow, signals = timed(everywhere, 3)
    further = partial(fields.moments, time=time, activation=activation)
    fast, ecg = timed(partial(further, front="nodal"), 21)
    mean, std = (
        saved.mean_weight.values @ signals,
        np.linalg.norm(saved.mode_weight.values @ signals, axis=1),
    )
    errors = (
        abs(ours - exact).max(axis=-1) / abs(exact).max(axis=-1)
        for ours, exact in ((ecg.ecg_mean.values, mean), (ecg.ecg_std.values, std))
    )
    size = f"{len(activation):,} heart nodes and 500 samples"
    yield Figure(f"further map, nodal, {size}", 1e3 * fast, "ms", "about 20")
    yield Figure(f"further map, integrated, {size}", 1e3 * timed(further, 21)[0], "ms")
    yield Figure("further map, nodal, speed over the template everywhere", slow / fast, "×", "≥ 50")
    yield Figure(
        "further map, nodal, largest error over its lead's peak",
        100 * max(e.max() for e in errors),
        "%",
        "≤ 0.1",
    )

    yield from _beats(fields, heart_of(body.mesh, study), time)

    paper = load_study("paper").settings
    ring, source = make_mesh(paper), paper["source"] | {"eikonal": "marching"}
    site = body.mesh.points[fields.heart_nodes[0]].tolist()
    paced = source | {"sites": [{"position": site, "time": 0}]}
    for mesh, case in ((ring, paper | {"source": source}), (body, study | {"source": paced})):
        heart = heart_of(mesh.mesh, case)
        seconds, _ = timed(partial(_map_with_set_up, mesh, heart, case), 3)
        yield Figure(
            f"eikonal map with its set-up, {len(heart.nodes):,} nodes in {mesh.mesh.dimension}-D",
            seconds,
            "s",
        )


def _map_with_set_up(body: Body, heart: Myocardium, study: StudySettings) -> Floats:
    fresh = replace(heart)  # without the locator that an earlier call left
    return Conduction(fresh)(
        excitation_of(study["source"], Places(fresh, body), study.get("accuracy"))
    )


def _beats(fields: LeadFields, heart: Myocardium, time: Floats) -> Iterator[Figure]:
    """Each has new sites and a new velocity. Dijkstra takes turns with it, from the same nodes."""
    graph, random, seconds = _edges(heart), np.random.default_rng(0), []
    conduction = Conduction(heart)
    for _ in range(12):
        nodes = random.choice(len(heart.points), 4)
        sites = np.c_[heart.points[nodes], random.uniform(0, 20, len(nodes))]
        velocity = random.uniform([50, 20], [70, 35])
        rival, _ = timed(partial(dijkstra, graph, indices=nodes, min_only=True))
        quick, _ = timed(partial(fields.activation, sites, velocity, eikonal="first-order"))
        on_first_rung = Excitation(sites[:, :-1], sites[:, -1], velocity.tolist(), accuracy=np.inf)
        first, _ = timed(partial(conduction, on_first_rung))
        marching, fired = timed(partial(fields.activation, sites, velocity))
        leads, _ = timed(partial(fields.nominal, time=time, activation=fired))
        seconds.append([rival, quick, first, marching, leads, marching + leads])
    rival, quick, first, marching, leads, _ = np.median(seconds[1:], axis=0)
    yield Figure("first beat, with its set-up", seconds[0][-1], "s")
    yield Figure(f"beat, map from sites on {len(heart.points):,} nodes", 1e3 * marching, "ms")
    yield Figure("beat, twelve nominal leads of 500 samples", 1e3 * leads, "ms")
    yield Figure("one Dijkstra on the same edges", 1e3 * rival, "ms")
    yield Figure("beat, its map over one Dijkstra", marching / rival, "×", "< 60; aim for 20")
    yield Figure("beat, its map on the first rung alone", first, "s")
    yield Figure("beat, that map over one Dijkstra", first / rival, "×")
    climbed = np.mean([own[3] > 3 * own[2] for own in seconds[1:]])
    yield Figure("beats that need a further rung", float(100 * climbed), "%")
    both = (quick + leads) / rival
    yield Figure("beat, first-order, from sites to leads, over one Dijkstra", both, "×", "< 8")
    estimate, _ = timed(partial(fields.activation_error, sites, velocity))
    yield Figure("beat, the estimate of its map's error, with its set-up", estimate, "s")


def _edges(heart: Myocardium) -> csr_array:
    """Their lengths, both ways, so that Dijkstra has nothing to convert."""
    start, end = (heart.cells[:, k].ravel() for k in corner_pairs(heart.cells.shape[1]))
    graph = csr_array((np.ones(2 * len(start)), (np.r_[start, end], np.r_[end, start])))
    start, end = graph.nonzero()
    graph.data = np.linalg.norm(heart.points[start] - heart.points[end], axis=1)
    return graph
